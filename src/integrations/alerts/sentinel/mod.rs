//! Sends events to Azure Monitor's Logs Ingestion API, which fills the tables that Microsoft Sentinel reads.

mod record;

use reqwest::{Client, StatusCode};
use secrecy::ExposeSecret;
use serde_json::Value;

use crate::{
    access::{Length, SourceError, Time},
    clock::Clock,
    config::{self, Cloud, SentinelTarget},
    entra::{App, GraphError, Tokens},
    http,
    integrations::remote,
};

const API_VERSION: (&str, &str) = ("api-version", "2023-01-01");

/// It keeps the token, so one serves for the whole run. The target can change at a reload, and comes with each call.
pub struct Sentinel {
    http: Client,
    cloud: Cloud,
    tokens: Tokens,
}

#[derive(Debug, thiserror::Error)]
pub enum SentinelError {
    /// A reload has put a new `[sentinel]` in force, and the new `entra.cloud` waits for a restart.
    #[error("it is in another cloud than the one that the bot was started in")]
    OtherCloud,
    #[error("the bot got no token for it ({:?})", .0.fault)]
    NoToken(GraphError),
    #[error("{0}")]
    NoAnswer(SourceError),
    #[error("it answered HTTP {}{}", .status.as_u16(), in_brackets(.code))]
    Refused { status: StatusCode, code: Option<String>, retry_after: Option<Length> },
}

fn in_brackets(code: &Option<String>) -> String {
    code.as_ref().map(|code| format!(" ({code})")).unwrap_or_default()
}

/// Only a 413 is about the event itself. All else can pass or be mended while the event waits: a new role assignment
/// is answered with 403 or 503 for up to half an hour, and a wrong rule or stream with 404 or 400.
impl From<SentinelError> for SourceError {
    fn from(error: SentinelError) -> Self {
        let (transient, retry_after) = match &error {
            SentinelError::Refused { status, retry_after, .. } => {
                (*status != StatusCode::PAYLOAD_TOO_LARGE, *retry_after)
            }
            SentinelError::NoToken(error) => (true, error.retry_after),
            SentinelError::OtherCloud | SentinelError::NoAnswer(_) => (true, None),
        };
        Self { cause: error.to_string(), transient, retry_after }
    }
}

impl Sentinel {
    pub fn new(entra: &config::Entra, http: &Client, clock: &Clock) -> Self {
        let tokens = Tokens::new(http.clone(), App::of(entra), entra.cloud.monitor(), clock.clone());
        Self { http: http.clone(), cloud: entra.cloud, tokens }
    }

    /// `event` is what the webhook would get, `at` is when it happened, and `id` is the same in every attempt at it.
    pub async fn send(&self, target: &SentinelTarget, id: &str, at: Time, event: &Value) -> Result<(), SourceError> {
        Ok(self.upload(target, &[record::of(id, at, event)]).await?)
    }

    /// Makes the call with no records, which needs the same rights and adds no row.
    pub async fn probe(&self, target: &SentinelTarget) -> Result<(), SentinelError> {
        self.upload(target, &[]).await
    }

    async fn upload(&self, target: &SentinelTarget, records: &[Value]) -> Result<(), SentinelError> {
        if target.cloud != self.cloud {
            return Err(SentinelError::OtherCloud);
        }
        let token = self.tokens.get().await.map_err(SentinelError::NoToken)?;
        let path = ["dataCollectionRules", target.rule_id.as_str(), "streams", target.stream.as_str()];
        let request = self.http.post(http::join(&target.endpoint, path)).query(&[API_VERSION]);
        let request = request.bearer_auth(token.expose_secret()).json(records);
        let response = remote::send(request).await.map_err(SentinelError::NoAnswer)?;
        let status = response.status();
        match status {
            // The API has no other success, so a 200 is some proxy's page.
            StatusCode::NO_CONTENT => return Ok(()),
            StatusCode::UNAUTHORIZED => self.tokens.forget(),
            _ => {}
        }
        let code = response.headers().get("x-ms-error-code").and_then(|code| code.to_str().ok()).map(remote::label);
        Err(SentinelError::Refused { status, code, retry_after: http::retry_after(&response) })
    }
}
