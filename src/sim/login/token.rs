//! The token endpoint.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use chrono::Duration;
use serde_json::{Map, Value, json};

use super::{Refusal, assertion, check_client, invalid_scope, issuer, keys, required};
use crate::sim::{
    APP_OBJECT_ID, CLIENT_ID, CLIENT_SECRET, TENANT_ID, graph,
    http::Parameters,
    model::{Authorization, Caller, TOKEN_LIFETIME, World, fingerprint},
};

const ASSERTION_TYPE: &str = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer";
const DATABASE_RESOURCE: &str = "https://ossrdbms-aad.database.windows.net";
/// Services that the tenant issues tokens for, and does not itself serve.
const OUTSIDE_AUDIENCES: &[&str] =
    &["https://monitor.azure.com", "https://monitor.azure.us", "https://monitor.azure.cn"];
const CODE_LIFETIME: Duration = Duration::minutes(10);

pub(super) fn issue(world: &mut World, form: &Parameters) -> Result<Value, Refusal> {
    let grant = required(form, "grant_type")?;
    check_client(form)?;
    check_credential(world, form)?;
    let mut reply = Map::new();
    let (token, lifetime) = match grant {
        "client_credentials" => {
            let scope = required(form, "scope")?;
            token_for(world, resource_of(scope)?).ok_or_else(|| invalid_scope(scope))?
        }
        "authorization_code" => {
            let authorization = redeem(world, form)?;
            let scopes = &authorization.sign_in.scopes;
            reply.insert("scope".to_owned(), json!(scopes.join(" ")));
            if scopes.iter().any(|scope| scope == "openid") {
                reply.insert("id_token".to_owned(), json!(keys::sign(world, &claims(world, &authorization))?));
            }
            (world.sessions.issue_token(Caller::Person(authorization.sign_in), world.now), TOKEN_LIFETIME)
        }
        other => {
            return Err(Refusal::new(
                "unsupported_grant_type",
                70003,
                format!("The app requested an unsupported grant type '{other}'."),
            ));
        }
    };
    reply.insert("token_type".to_owned(), json!("Bearer"));
    reply.insert("expires_in".to_owned(), json!(lifetime.num_seconds()));
    reply.insert("ext_expires_in".to_owned(), json!(lifetime.num_seconds()));
    reply.insert("access_token".to_owned(), json!(token));
    Ok(Value::Object(reply))
}

/// The app's token for a resource that the tenant knows, and how long it lasts.
pub(super) fn token_for(world: &mut World, resource: &str) -> Option<(String, Duration)> {
    match resource {
        DATABASE_RESOURCE => world.sessions.database_token.clone(),
        _ if OUTSIDE_AUDIENCES.contains(&resource) => {
            Some((world.sessions.issue_outside_token(resource, world.now), TOKEN_LIFETIME))
        }
        _ => (resource == world.origin).then(|| (application_token(world), TOKEN_LIFETIME)),
    }
}

/// Only the tenant reads its signature, and it does so by looking the whole token up.
fn application_token(world: &mut World) -> String {
    let id = uuid::Uuid::new_v4();
    let mut claims = Map::from_iter([("aud".to_owned(), json!(world.origin)), ("uti".to_owned(), json!(id))]);
    claims.insert("oid".to_owned(), json!(APP_OBJECT_ID));
    let roles = graph::granted(world);
    claims.extend((!roles.is_empty()).then(|| ("roles".to_owned(), json!(roles))));
    if world.quirks.opaque_tokens {
        return world.sessions.issue_token(Caller::Application, world.now);
    }
    let parts = [json!({"typ": "JWT", "alg": "RS256"}), Value::Object(claims), json!(id)];
    let token = parts.map(|part| BASE64_URL_SAFE_NO_PAD.encode(part.to_string())).join(".");
    world.sessions.admit(token, Caller::Application, world.now)
}

fn check_credential(world: &World, form: &Parameters) -> Result<(), Refusal> {
    let (number, text) = match form.get("client_secret") {
        None if form.get("client_assertion_type").is_some_and(|kind| kind == ASSERTION_TYPE) => {
            let endpoint = format!("{}/{TENANT_ID}/oauth2/v2.0/token", world.origin);
            return assertion::verify(world, CLIENT_ID, &endpoint, required(form, "client_assertion")?);
        }
        None => {
            (7_000_218, "The request body must contain the following parameter: 'client_assertion' or 'client_secret'.")
        }
        Some(secret) if secret != CLIENT_SECRET => (7_000_215, "Invalid client secret provided."),
        Some(_) if world.quirks.secret_expired => {
            (7_000_222, "The provided client secret keys for the app are expired.")
        }
        Some(_) => return Ok(()),
    };
    Err(Refusal::new("invalid_client", number, text))
}

fn resource_of(scope: &str) -> Result<&str, Refusal> {
    match scope.strip_suffix("/.default") {
        Some(resource) => Ok(resource),
        None => Err(Refusal::new(
            "invalid_scope",
            1_002_012,
            format!(
                "The provided value for scope {scope} is not valid. Client credential flows must have a scope value with /.default suffixed."
            ),
        )),
    }
}

fn redeem(world: &mut World, form: &Parameters) -> Result<Authorization, Refusal> {
    let refused = |number, text| Err(Refusal::new("invalid_grant", number, text));
    let code = required(form, "code")?;
    let redirect_uri = required(form, "redirect_uri")?;
    if !world.sessions.issued_code(code) {
        return refused(9_002_313, "Invalid request. Request is malformed or invalid.");
    }
    let Some(authorization) = world.sessions.spend_code(code) else {
        return refused(54005, "OAuth2 Authorization code was already redeemed.");
    };
    if world.now - authorization.sign_in.at > CODE_LIFETIME {
        return refused(70008, "The provided authorization code has expired.");
    }
    if redirect_uri != authorization.redirect_uri {
        return refused(500_112, "The reply address does not match the one provided when requesting the code.");
    }
    let verifier = form.get("code_verifier").filter(|verifier| (43..=128).contains(&verifier.len()));
    if verifier.is_none_or(|verifier| fingerprint(verifier.as_bytes()) != authorization.challenge) {
        return refused(
            501_481,
            "The Code_Verifier does not match the code_challenge supplied in the authorization request.",
        );
    }
    Ok(authorization)
}

fn claims(world: &World, authorization: &Authorization) -> Map<String, Value> {
    let sign_in = &authorization.sign_in;
    let profile =
        world.directory.object(&sign_in.user).filter(|_| sign_in.scopes.iter().any(|scope| scope == "profile"));
    let methods: &[&str] = if sign_in.mfa { &["pwd", "mfa"] } else { &["pwd"] };
    let mut claims: Map<String, Value> = [
        ("ver", json!("2.0")),
        ("iss", json!(issuer(world))),
        ("aud", json!(CLIENT_ID)),
        ("tid", json!(TENANT_ID)),
        ("sub", json!(fingerprint(format!("{CLIENT_ID}{}", sign_in.user).as_bytes()))),
        ("iat", json!(world.now.timestamp())),
        ("nbf", json!(world.now.timestamp())),
        ("exp", json!((world.now + TOKEN_LIFETIME).timestamp())),
        ("auth_time", json!(sign_in.at.timestamp())),
        ("amr", json!(methods)),
        ("nonce", json!(authorization.nonce)),
        ("acrs", json!(Some(&sign_in.acrs).filter(|acrs| !acrs.is_empty()))),
        ("oid", json!(profile.map(|user| &user.id))),
        ("name", json!(profile.map(|user| &user.name))),
        ("preferred_username", json!(profile.map(|user| user.address()))),
    ]
    .into_iter()
    .filter(|(_, value)| !value.is_null())
    .map(|(name, value)| (name.to_owned(), value))
    .collect();
    claims.extend(world.quirks.override_claims.clone());
    claims.retain(|name, _| !world.quirks.omit_claims.contains(name));
    claims
}
