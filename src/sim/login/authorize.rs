//! The sign-in page. It takes an account's name on trust.

use maud::{DOCTYPE, Markup, html};
use serde_json::Value;
use url::Url;

use super::{Refusal, check_client, invalid_scope, required};
use crate::sim::{
    http::{Incoming, Parameters, Reply},
    model::{Authorization, Kind, SignIn, USER_IMPERSONATION, World},
};

pub fn answer(world: &mut World, call: &Incoming) -> Reply {
    sign_in(world, call).unwrap_or_else(|refusal| Reply::Page(400, page(&html! { p { (refusal.description()) } })))
}

fn sign_in(world: &mut World, call: &Incoming) -> Result<Reply, Refusal> {
    let query = call.query();
    check_client(&query)?;
    check_flow(&query)?;
    let redirect_uri = required(&query, "redirect_uri")?;
    let mut target = redirect_target(redirect_uri)?;
    let challenge = required(&query, "code_challenge")?.to_owned();
    let scopes = scopes(world, required(&query, "scope")?)?;
    let acrs = contexts_asked_for(&query)?;
    if call.method == "GET" {
        return Ok(Reply::Page(200, page(&form())));
    }

    let form = call.form();
    let name = required(&form, "account")?;
    let user = world.directory.account(name).ok().or_else(|| world.directory.user(name));
    let user = user.ok_or_else(|| {
        Refusal::new("invalid_grant", 50034, format!("The user account {name} does not exist in the directory."))
    })?;
    if user.kind != (Kind::User { enabled: true }) {
        return Err(Refusal::new("invalid_grant", 50057, "The user account is disabled."));
    }
    let mfa = form.get("mfa").is_some_and(|mfa| mfa == "true");
    let code = world.sessions.issue_code(Authorization {
        sign_in: SignIn { user: user.id.clone(), at: world.now, mfa, acrs, scopes },
        redirect_uri: redirect_uri.to_owned(),
        challenge,
        nonce: query.get("nonce").cloned(),
    });
    target.query_pairs_mut().append_pair("code", &code).extend_pairs(query.get("state").map(|state| ("state", state)));
    Ok(Reply::Redirect(target.into()))
}

fn check_flow(query: &Parameters) -> Result<(), Refusal> {
    if required(query, "response_type")? != "code" || query.get("response_mode").is_some_and(|mode| mode != "query") {
        return Err(Refusal::new("unsupported_response_type", 70005, "The response type or mode is not supported."));
    }
    if required(query, "code_challenge_method")? != "S256" || required(query, "code_challenge")?.len() != 43 {
        return Err(Refusal::new("invalid_request", 501_491, "Invalid size of Code_Challenge parameter."));
    }
    if query.contains_key("amr_values") {
        return Err(Refusal::new("invalid_request", 901_002, "The 'amr_values' request parameter is not supported."));
    }
    Ok(())
}

/// Any address that Entra would let an application register counts as registered.
fn redirect_target(uri: &str) -> Result<Url, Refusal> {
    let registrable = |url: &Url| {
        url.scheme() == "https" || (url.scheme() == "http" && matches!(url.host_str(), Some("localhost" | "127.0.0.1")))
    };
    Url::parse(uri).ok().filter(registrable).ok_or_else(|| {
        let text = format!("The redirect URI '{uri}' does not match the redirect URIs configured for the application.");
        Refusal::new("invalid_request", 50011, text)
    })
}

/// A Graph permission may be bare, or prefixed with Graph's origin. Resource Manager's must have the prefix.
///
/// A token serves one of the two: the one whose permission is named first.
fn scopes(world: &World, asked: &str) -> Result<Vec<String>, Refusal> {
    let prefix = format!("{}/", world.origin);
    let mut scopes = asked
        .split_whitespace()
        .map(|scope| match scope.strip_prefix(&prefix).unwrap_or(scope) {
            foreign if foreign.contains('/') || scope == USER_IMPERSONATION => Err(invalid_scope(foreign)),
            permission => Ok(permission.to_owned()),
        })
        .collect::<Result<Vec<_>, _>>()?;
    let is_permission = |scope: &str| !matches!(scope, "openid" | "profile" | "email" | "offline_access");
    let for_azure = scopes.iter().find(|scope| is_permission(scope)).is_some_and(|first| first == USER_IMPERSONATION);
    scopes.retain(|scope| !is_permission(scope) || (scope == USER_IMPERSONATION) == for_azure);
    Ok(scopes)
}

/// No Conditional Access policy guards a context here, so whatever is asked for is issued, with or without MFA.
fn contexts_asked_for(query: &Parameters) -> Result<Vec<String>, Refusal> {
    let Some(claims) = query.get("claims") else {
        return Ok(Vec::new());
    };
    let claims: Value = serde_json::from_str(claims)
        .map_err(|_| Refusal::new("invalid_request", 90100, "The claims parameter is not valid."))?;
    let mut contexts: Vec<String> = ["/id_token/acrs", "/access_token/acrs"]
        .into_iter()
        .filter_map(|pointer| claims.pointer(pointer))
        .flat_map(|acrs| {
            acrs.get("value").into_iter().chain(acrs.get("values").and_then(Value::as_array).into_iter().flatten())
        })
        .filter_map(|context| context.as_str().map(str::to_owned))
        .collect();
    contexts.sort();
    contexts.dedup();
    Ok(contexts)
}

fn form() -> Markup {
    html! {
        form method="post" {
            p { label { "Account " input name="account" required autofocus; } }
            p { label { input type="checkbox" name="mfa" value="true" checked; " Pass MFA" } }
            button { "Sign in" }
        }
    }
}

fn page(content: &Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head { meta charset="utf-8"; title { "Simulated sign-in" } }
            body { h1 { "Sign in to the simulated tenant" } (content) }
        }
    };
    page.into_string()
}
