//! A person's sign-in: OpenID Connect's authorization code flow, with PKCE.

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use chrono::DateTime;
use reqwest::Client;
use secrecy::{ExposeSecret, SecretString};
use serde::Deserialize;
use serde_json::{Value, json};
use url::Url;

use super::{
    GraphError,
    credential::{App, as_app, exchange},
    keys::{TokenError, Verifier, invalid},
    permissions::{AZURE_AS_USER, GROUP_WRITE, ROLE_WRITE},
};
use crate::{
    access::{Attempt, Fault, ObjectId, Person, SIGN_IN_WITHIN, SignInNeed, SignedIn, StepUp},
    clock::Clock,
    config,
    crypto::sha256,
    http,
};

#[derive(Debug, thiserror::Error)]
pub enum SignInError {
    #[error(transparent)]
    Exchange(#[from] GraphError),
    #[error(transparent)]
    Token(#[from] TokenError),
}

pub struct SignIn {
    http: Client,
    app: App,
    verifier: Verifier,
    public_url: Url,
    graph_origin: String,
    arm_origin: String,
    clock: Clock,
}

#[derive(Deserialize)]
struct Issued {
    id_token: SecretString,
    access_token: Option<SecretString>,
}

#[derive(Deserialize)]
struct Claims {
    oid: Option<ObjectId>,
    tid: Option<ObjectId>,
    nonce: Option<String>,
    name: Option<String>,
    preferred_username: Option<String>,
    auth_time: Option<i64>,
    amr: Option<Vec<String>>,
    #[serde(default)]
    acrs: Value,
}

pub fn discovery_url(settings: &config::Entra) -> Url {
    http::join(&settings.login_url, [&settings.tenant_id.to_string(), "v2.0", ".well-known", "openid-configuration"])
}

/// The private link that starts a sign-in.
pub fn sign_in_link(public_url: &Url, state: &str) -> Url {
    http::join(public_url, ["signin", state])
}

impl SignIn {
    pub fn new(settings: &config::Entra, public_url: Url, http: Client, clock: Clock) -> Self {
        Self {
            verifier: Verifier::new(http.clone(), discovery_url(settings), clock.clone()),
            clock,
            http,
            app: App::of(settings),
            public_url,
            graph_origin: settings.graph_url.origin().ascii_serialization(),
            arm_origin: settings.arm_url.origin().ascii_serialization(),
        }
    }

    /// Presents the credential as the exchange of a code would.
    pub async fn probe_credential(&self) -> Result<(), GraphError> {
        as_app(&self.http, &self.app, &self.graph_origin, self.clock.now()).await.map(drop)
    }

    pub fn redirect_uri(&self) -> Url {
        http::join(&self.public_url, ["signin", "callback"])
    }

    /// Where the browser goes to sign in.
    pub async fn authorize_url(&self, state: &str, attempt: &Attempt, need: &SignInNeed) -> Result<Url, TokenError> {
        let published = self.verifier.published().await?;
        let mut url = published.metadata.authorization_endpoint.clone().ok_or(TokenError::NoKeys(Fault::Unreadable))?;
        let permissions = [
            (need.role_token, &self.graph_origin, ROLE_WRITE),
            (need.group_token, &self.graph_origin, GROUP_WRITE),
            (need.azure_token, &self.arm_origin, AZURE_AS_USER),
        ];
        let wanted = permissions.iter().filter(|(wanted, ..)| *wanted);
        let scope =
            wanted.fold("openid profile".to_owned(), |scope, (_, origin, name)| format!("{scope} {origin}/{name}"));
        let challenge = BASE64_URL_SAFE_NO_PAD.encode(sha256(attempt.verifier.as_bytes()));
        url.query_pairs_mut().extend_pairs([
            ("client_id", self.app.client_id.to_string().as_str()),
            ("response_type", "code"),
            ("redirect_uri", self.redirect_uri().as_str()),
            // `oid` comes only with `profile`. Without `offline_access` there is no refresh token.
            ("scope", &scope),
            ("state", state),
            ("nonce", &attempt.nonce),
            ("code_challenge", &challenge),
            ("code_challenge_method", "S256"),
            ("prompt", "login"),
            // Entra honours this, though it is not documented. It can also cap the tokens' life, so it is never 0.
            ("max_age", &SIGN_IN_WITHIN.as_seconds().to_string()),
        ]);
        if let Some(step_up) = StepUp::both(need.proof.clone(), need.for_entra.clone()) {
            let mut claims = claims_request(&step_up);
            let challenge: Value =
                need.challenge.as_ref().and_then(|json| serde_json::from_str(json).ok()).unwrap_or_default();
            if let (Some(Value::Object(asked)), Some(Value::Object(demanded))) =
                (claims.get_mut("access_token"), challenge.get("access_token"))
            {
                asked.extend(demanded.clone());
            }
            url.query_pairs_mut().append_pair("claims", &claims.to_string());
        }
        Ok(url)
    }

    /// Who signed in, and their access token.
    pub async fn redeem(&self, code: &str, attempt: &Attempt) -> Result<(SignedIn, Option<SecretString>), SignInError> {
        let endpoint = self
            .verifier
            .published()
            .await?
            .metadata
            .token_endpoint
            .clone()
            .ok_or(TokenError::NoKeys(Fault::Unreadable))?;
        let redirect_uri = self.redirect_uri();
        let grant = [
            ("grant_type", "authorization_code"),
            ("code", code),
            ("redirect_uri", redirect_uri.as_str()),
            ("code_verifier", &attempt.verifier),
        ];
        let issued: Issued = exchange(&self.http, &self.app, endpoint, &grant, self.clock.now()).await?;
        let audience = self.app.client_id.to_string();
        let claims: Claims = self.verifier.verify(issued.id_token.expose_secret(), &audience, None).await?.claims;
        if claims.nonce.as_ref() != Some(&attempt.nonce) {
            return Err(invalid("it was issued for another sign-in").into());
        }
        if claims.tid != Some(self.app.tenant_id) {
            return Err(invalid("it is from another tenant").into());
        }
        let id = claims.oid.ok_or(invalid("it has no oid claim"))?;
        let contexts = claims.acrs.as_array().cloned().unwrap_or_else(|| vec![claims.acrs.clone()]);
        let signed_in = SignedIn {
            person: Person { id, name: claims.preferred_username.or(claims.name).unwrap_or_else(|| id.to_string()) },
            at: claims.auth_time.and_then(|seconds| DateTime::from_timestamp(seconds, 0)),
            methods: claims.amr,
            contexts: contexts.iter().filter_map(Value::as_str).map(Into::into).collect(),
        };
        Ok((signed_in, issued.access_token))
    }
}

/// Asking for `amr` makes Entra prompt for MFA, though that is not documented. A context, with a
/// Conditional Access policy, is the documented way.
fn claims_request(need: &StepUp) -> Value {
    let mfa = json!({ "values": ["mfa"] });
    let acrs = match need.contexts.as_slice() {
        [] => return json!({ "id_token": { "amr": mfa }, "access_token": { "amr": mfa } }),
        [one] => json!({ "essential": true, "value": one }),
        several => json!({ "essential": true, "values": several }),
    };
    json!({ "id_token": { "amr": mfa, "acrs": acrs }, "access_token": { "amr": mfa, "acrs": acrs } })
}
