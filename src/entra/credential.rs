//! Trades a credential for a token: at Entra's token endpoint, or with the host's managed identity.

use std::path::PathBuf;

use jsonwebtoken::{Algorithm, Header};
use reqwest::Client;
use secrecy::{ExposeSecret, SecretString};
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::{Value, json};
use url::Url;

use super::GraphError;
use crate::{
    access::{Fault, Length, ObjectId, Time},
    config::{self, Certificate, Credential, ManagedIdentity, read_text},
    crypto::sign_jwt,
    http,
};

const ASSERTION_TYPE: &str = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer";
const ASSERTION_LIFE: Length = Length::minutes(10);
/// The metadata service throttles a caller that tries again any sooner.
const MANAGED_PAUSE: Length = Length::seconds(2);

/// An app registration, and the proof that we are it.
#[derive(Clone)]
pub struct App {
    pub login_url: Url,
    pub tenant_id: ObjectId,
    pub client_id: ObjectId,
    pub credential: Credential,
}

impl App {
    pub fn of(settings: &config::Entra) -> Self {
        Self {
            login_url: settings.login_url.clone(),
            tenant_id: settings.tenant_id,
            client_id: settings.client_id,
            credential: settings.credential.clone(),
        }
    }
}

#[derive(Deserialize)]
pub struct Issued {
    pub access_token: SecretString,
    pub expires_in: u32,
}

#[derive(Default, Deserialize)]
struct Refusal {
    #[serde(default)]
    error_codes: Vec<u32>,
}

/// A token of the app registration itself.
pub async fn as_app(http: &Client, app: &App, resource: &str, now: Time) -> Result<Issued, GraphError> {
    let url = http::join(&app.login_url, [&app.tenant_id.to_string(), "oauth2", "v2.0", "token"]);
    let scope = format!("{resource}/.default");
    exchange(http, app, url, &[("grant_type", "client_credentials"), ("scope", &scope)], now).await
}

/// Sends a grant to a token endpoint as the app, and reads its answer or its refusal.
pub async fn exchange<T: DeserializeOwned>(
    http: &Client,
    app: &App,
    endpoint: Url,
    grant: &[(&str, &str)],
    now: Time,
) -> Result<T, GraphError> {
    let client_id = app.client_id.to_string();
    let proof = proof(app, &endpoint, now).await?;
    let mut form = [grant, &[("client_id", &client_id)]].concat();
    form.extend(proof.iter().map(|(name, value)| (*name, value.expose_secret())));
    let response = http.post(endpoint).form(&form).send().await.map_err(|error| {
        let error = GraphError::broken(error);
        tracing::warn!(fault = ?error.fault, error = error.detail, "the token endpoint is not answering");
        // Whatever the token was for has not been sent.
        GraphError { maybe_done: false, ..error }
    })?;
    let (status, retry_after) = (response.status(), http::retry_after(&response));
    let body = response.bytes().await.map_err(|_| Fault::Unreachable)?;
    let fault = match status.as_u16() {
        200 => return serde_json::from_slice(&body).map_err(|_| Fault::Unreadable.into()),
        429 => Fault::Throttled,
        408 | 500.. => Fault::Unreachable,
        _ => {
            Fault::Credential(serde_json::from_slice::<Refusal>(&body).unwrap_or_default().error_codes.first().copied())
        }
    };
    tracing::warn!(%status, ?fault, "no token was issued");
    Err(GraphError { retry_after, ..fault.into() })
}

/// The form fields that prove to `endpoint` that we are the app.
async fn proof(app: &App, endpoint: &Url, now: Time) -> Result<Vec<(&'static str, SecretString)>, GraphError> {
    let assertion = match &app.credential {
        Credential::Secret(secret) => return Ok(vec![("client_secret", secret.clone())]),
        Credential::Certificate(certificate) => sign(app, certificate, endpoint, now)?,
        Credential::WorkloadIdentity(file) => read_token(file.clone()).await?,
        Credential::ManagedIdentity(identity) => {
            managed_token(identity, identity.exchange_audience, now).await?.access_token
        }
    };
    Ok(vec![("client_assertion_type", ASSERTION_TYPE.into()), ("client_assertion", assertion)])
}

fn sign(app: &App, certificate: &Certificate, endpoint: &Url, now: Time) -> Result<SecretString, Fault> {
    let mut header = Header::new(Algorithm::PS256);
    header.x5t_s256 = Some(certificate.thumbprint.clone());
    let claims = json!({
        "aud": endpoint,
        "iss": app.client_id,
        "sub": app.client_id,
        "jti": uuid::Uuid::new_v4(),
        "iat": now.timestamp(),
        "nbf": now.timestamp(),
        "exp": (now + ASSERTION_LIFE).timestamp(),
    });
    sign_jwt(&header, &claims, &certificate.key).map(Into::into).map_err(|error| {
        tracing::error!(%error, "the certificate's key cannot sign");
        Fault::Credential(None)
    })
}

async fn read_token(file: PathBuf) -> Result<SecretString, Fault> {
    let read = tokio::task::spawn_blocking(move || {
        let text = read_text(&file).inspect_err(|problem| tracing::warn!(?file, problem, "no federated token"));
        text.ok().filter(|text| !text.trim().is_empty())
    });
    read.await.ok().flatten().map(|text| text.trim().into()).ok_or(Fault::NoTokenFile)
}

/// The hosts differ in which lifetime they give, and in whether it is a number or a string.
#[derive(Deserialize)]
struct Managed {
    access_token: SecretString,
    #[serde(default)]
    expires_in: Value,
    #[serde(default)]
    expires_on: Value,
}

/// A token of the identity itself. A proxy would get it in the clear, so none is used.
pub async fn managed_token(identity: &ManagedIdentity, resource: &str, now: Time) -> Result<Issued, GraphError> {
    let unreachable = |error: reqwest::Error| {
        tracing::warn!(error = ?error.without_url(), "the managed identity's endpoint is not answering");
        GraphError { retry_after: Some(MANAGED_PAUSE), ..Fault::Unreachable.into() }
    };
    let request = http::direct_client().map_err(unreachable)?.get(identity.endpoint.clone());
    let (request, version) = match &identity.header {
        Some(header) => (request.header("x-identity-header", header.expose_secret()), "2019-08-01"),
        None => (request.header("metadata", "true"), "2018-02-01"),
    };
    let mut query = vec![("api-version", version.to_owned()), ("resource", resource.to_owned())];
    query.extend(identity.client_id.map(|id| ("client_id", id.to_string())));
    let response = request.query(&query).send().await.map_err(unreachable)?;
    let (status, retry_after) = (response.status(), http::retry_after(&response));
    let body = response.bytes().await.map_err(unreachable)?;
    let fault = match status.as_u16() {
        200 => return read_managed(&body, now).ok_or(Fault::Unreadable.into()),
        429 => Fault::Throttled,
        // The metadata service answers 404 and 410 while it is being updated.
        404 | 408 | 410 | 500.. => Fault::Unreachable,
        _ => Fault::NoManagedIdentity,
    };
    tracing::warn!(%status, ?fault, "the managed identity gave no token");
    let retry_after = retry_after.or(fault.is_transient().then_some(MANAGED_PAUSE));
    Err(GraphError { retry_after, ..fault.into() })
}

fn read_managed(body: &[u8], now: Time) -> Option<Issued> {
    let Managed { access_token, expires_in, expires_on } = serde_json::from_slice(body).ok()?;
    let number = |value: &Value| value.as_i64().or_else(|| value.as_str()?.parse().ok());
    let until_end = number(&expires_on).map(|end| end.saturating_sub(now.timestamp()));
    let life = until_end.into_iter().chain(number(&expires_in)).min()?;
    Some(Issued { access_token, expires_in: life.try_into().unwrap_or(0) })
}
