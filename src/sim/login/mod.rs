//! The Microsoft identity platform: discovery, sign-in and tokens.

mod assertion;
mod authorize;
mod identity;
mod keys;
mod token;

pub use assertion::{accepts, federated_token};
use serde_json::{Value, json};

use super::{
    CLIENT_ID, TENANT_ID,
    http::{Incoming, Parameters, Reply},
    model::{Time, World},
};

/// An OAuth error with its AADSTS number.
struct Refusal {
    error: &'static str,
    number: u32,
    text: String,
}

impl Refusal {
    fn new(error: &'static str, number: u32, text: impl Into<String>) -> Self {
        Self { error, number, text: text.into() }
    }

    fn description(&self) -> String {
        format!("AADSTS{}: {}", self.number, self.text)
    }

    fn reply(&self, now: Time) -> Reply {
        let status = match self.error {
            "invalid_client" => 401,
            "server_error" => 500,
            _ => 400,
        };
        let id = uuid::Uuid::new_v4();
        let timestamp = now.format("%Y-%m-%d %H:%M:%SZ").to_string();
        let description =
            format!("{}\r\nTrace ID: {id}\r\nCorrelation ID: {id}\r\nTimestamp: {timestamp}", self.description());
        let body = json!({
            "error": self.error,
            "error_description": description,
            "error_codes": [self.number],
            "timestamp": timestamp,
            "trace_id": id,
            "correlation_id": id,
        });
        Reply::Json(status, body)
    }
}

pub fn answer(world: &mut World, call: &Incoming) -> Reply {
    let segments = call.segments();
    let segments: Vec<&str> = segments.iter().map(String::as_str).collect();
    let body = match (call.method.as_str(), segments.as_slice()) {
        ("GET", ["metadata", "identity", "oauth2", "token"]) => {
            return identity::answer(world, call, identity::Host::VirtualMachine);
        }
        ("GET", ["msi", "token"]) => return identity::answer(world, call, identity::Host::AppService),
        (_, [tenant, _, ..]) if !tenant.eq_ignore_ascii_case(TENANT_ID) => {
            Err(Refusal::new("invalid_request", 90002, format!("Tenant '{tenant}' not found.")))
        }
        ("POST", [_, "oauth2", "v2.0", "token"]) => token::issue(world, &call.form()),
        ("GET" | "POST", [_, "oauth2", "v2.0", "authorize"]) => {
            return authorize::answer(world, call);
        }
        ("GET", [_, "v2.0", ".well-known", "openid-configuration"]) => Ok(configuration(world)),
        ("GET", [_, "discovery", "v2.0", "keys"]) => keys::published(world),
        _ => return Reply::Page(404, "Not found".to_owned()),
    };
    body.map_or_else(|refusal| refusal.reply(world.now), |body| Reply::Json(200, body))
}

fn issuer(world: &World) -> String {
    format!("{}/{TENANT_ID}/v2.0", world.origin)
}

fn configuration(world: &World) -> Value {
    let base = format!("{}/{TENANT_ID}", world.origin);
    json!({
        "issuer": issuer(world),
        "authorization_endpoint": format!("{base}/oauth2/v2.0/authorize"),
        "token_endpoint": format!("{base}/oauth2/v2.0/token"),
        "jwks_uri": format!("{base}/discovery/v2.0/keys"),
        "token_endpoint_auth_methods_supported": ["client_secret_post", "private_key_jwt"],
        "response_types_supported": ["code"],
        "response_modes_supported": ["query"],
        "subject_types_supported": ["pairwise"],
        "id_token_signing_alg_values_supported": ["RS256"],
        "scopes_supported": ["openid", "profile", "email", "offline_access"],
    })
}

fn required<'a>(parameters: &'a Parameters, name: &str) -> Result<&'a str, Refusal> {
    parameters.get(name).map(String::as_str).filter(|value| !value.is_empty()).ok_or_else(|| {
        Refusal::new(
            "invalid_request",
            900_144,
            format!("The request body must contain the following parameter: '{name}'."),
        )
    })
}

fn check_client(parameters: &Parameters) -> Result<(), Refusal> {
    let client = required(parameters, "client_id")?;
    if client.eq_ignore_ascii_case(CLIENT_ID) {
        return Ok(());
    }
    let text = format!("Application with identifier '{client}' was not found in the directory 'Contoso'.");
    Err(Refusal::new("unauthorized_client", 700_016, text))
}

fn invalid_scope(scope: &str) -> Refusal {
    let text =
        format!("The provided value for the input parameter 'scope' is not valid. The scope {scope} is not valid.");
    Refusal::new("invalid_scope", 70011, text)
}
