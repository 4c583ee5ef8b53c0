//! Slack's Web API and response URLs. A failure is usually a 200 with `ok: false`.

use reqwest::{Client, RequestBuilder, Response, StatusCode};
use secrecy::{ExposeSecret, SecretString};
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::Value;
use url::Url;

use super::pace::{Pace, RetryAfter, TooEarly};
use crate::{access::Length, clock::Clock, config, engine::ChatError, http};

/// Slack's word for a fault of its own.
const PASSING: [&str; 6] =
    ["internal_error", "fatal_error", "service_unavailable", "request_timeout", "team_added_to_org", "ratelimited"];
/// The card is then posted anew.
const CANNOT_BE_EDITED: [&str; 3] = ["message_not_found", "edit_window_closed", "cant_update_message"];
/// No retry mends these.
const DEAD_TOKEN: [&str; 7] = [
    "invalid_auth",
    "not_authed",
    "account_inactive",
    "team_disabled",
    "token_revoked",
    "token_expired",
    "not_allowed_token_type",
];
/// For a 429 that names no wait.
const USUAL_WAIT: Length = Length::seconds(30);

/// The texts hold no token and no URL.
#[derive(Clone, Debug, thiserror::Error)]
pub enum ApiError {
    #[error("Slack answered {code}{}", needed.as_ref().map(|scope| format!(" (it needs the scope {scope})")).unwrap_or_default())]
    Refused { code: String, needed: Option<String> },
    #[error("Slack asks for a wait of {0}")]
    Limited(Length),
    #[error("{0}")]
    Unreachable(String),
}

impl ApiError {
    pub fn is(&self, codes: &[&str]) -> bool {
        matches!(self, Self::Refused { code, .. } if codes.contains(&code.as_str()))
    }

    pub fn is_dead_token(&self) -> bool {
        self.is(&DEAD_TOKEN)
    }

    /// Whether the same call might work if it were simply made again.
    fn is_passing(&self) -> bool {
        matches!(self, Self::Unreachable(_)) || self.is(&PASSING)
    }
}

impl RetryAfter for ApiError {
    fn retry_after(&self) -> Option<Length> {
        if let Self::Limited(wait) = self { Some(*wait) } else { None }
    }
}

impl From<TooEarly> for ApiError {
    fn from(TooEarly(wait): TooEarly) -> Self {
        Self::Limited(wait)
    }
}

impl From<ApiError> for ChatError {
    fn from(error: ApiError) -> Self {
        let cause = error.to_string();
        match error {
            ApiError::Limited(wait) => Self::Transient { cause, retry_after: Some(wait) },
            _ if error.is_passing() => Self::Transient { cause, retry_after: None },
            _ if error.is(&CANNOT_BE_EDITED) => Self::Gone,
            _ => Self::Permanent(cause),
        }
    }
}

/// Where a command or click is answered. Whoever has it can post there, so it has no `Debug`.
#[derive(Clone)]
pub struct ResponseUrl(Url);

pub struct Api {
    http: Client,
    settings: config::Slack,
    pub pace: Pace,
}

/// What `auth.test` says of the bot token.
#[derive(Clone, Deserialize)]
pub struct Installation {
    pub team_id: String,
    pub user_id: String,
    pub enterprise_id: Option<String>,
}

impl Api {
    pub fn new(settings: &config::Slack, clock: &Clock) -> reqwest::Result<Self> {
        Ok(Self { http: http::client()?, settings: settings.clone(), pace: Pace::new(clock) })
    }

    /// For the methods that take no JSON. They change nothing, so after a passing fault it asks once more.
    pub async fn read<T: DeserializeOwned>(&self, method: &'static str, query: &[(&str, &str)]) -> Result<T, ApiError> {
        let request = |url: Url| self.http.get(url).bearer_auth(self.settings.bot_token.expose_secret()).query(query);
        match async { parse(self.call(method, request).await?).await }.await {
            Err(error) if error.is_passing() => {}
            answer => return answer,
        }
        parse(self.call(method, request).await?).await
    }

    pub async fn write<T: DeserializeOwned>(&self, method: &'static str, body: &Value) -> Result<T, ApiError> {
        parse(self.call(method, |url| self.post(url, &self.settings.bot_token).json(body)).await?).await
    }

    /// A new address for one socket. Asking for it takes no share of the traffic; dialling it does.
    pub async fn socket_url(&self) -> Result<SecretString, ApiError> {
        #[derive(Deserialize)]
        struct Opened {
            url: SecretString,
        }
        let response = self.call("apps.connections.open", |url| self.post(url, &self.settings.app_token)).await?;
        Ok(parse::<Opened>(response).await?.url)
    }

    /// The bot token's scopes, if Slack names them.
    pub async fn granted_scopes(&self) -> Result<Option<Vec<String>>, ApiError> {
        let response = self.call("auth.test", |url| self.post(url, &self.settings.bot_token)).await?;
        let listed = response.headers().get("x-oauth-scopes").and_then(|header| header.to_str().ok());
        let scopes = listed.map(|listed| listed.split(',').map(|scope| scope.trim().to_owned()).collect());
        parse::<Value>(response).await.map(|_| scopes)
    }

    /// `None` unless it is on the API's own origin, or on `hooks.` of that host.
    pub fn response_url(&self, given: &str) -> Option<ResponseUrl> {
        let (url, api) = (Url::parse(given).ok()?, &self.settings.api_url);
        let is_hooks = url.scheme() == "https"
            && url.port().is_none()
            && url.host_str()?.strip_prefix("hooks.").is_some_and(|rest| Some(rest) == api.host_str());
        (is_hooks || url.origin() == api.origin()).then_some(ResponseUrl(url))
    }

    /// It sends no token, since the address is its own proof.
    pub async fn respond(&self, to: &ResponseUrl, body: &Value) -> Result<(), ApiError> {
        let response = send(self.http.post(to.0.clone()).json(body)).await?;
        let status = response.status();
        // Success can be a bare `ok`, which is not JSON.
        match response.json::<Value>().await {
            Ok(answer) if answer.get("ok") == Some(&Value::Bool(false)) => Err(refusal(&answer)),
            _ if status.is_success() => Ok(()),
            _ => Err(ApiError::Refused { code: status.as_u16().to_string(), needed: None }),
        }
    }

    /// Every call of the Web API is made here. After a 429, the method is not called until the wait is over.
    async fn call(
        &self,
        method: &'static str,
        request: impl FnOnce(Url) -> RequestBuilder,
    ) -> Result<Response, ApiError> {
        self.pace.check(method)?;
        let response = send(request(http::join(&self.settings.api_url, [method]))).await;
        if let Err(ApiError::Limited(wait)) = &response {
            self.pace.hold(method, *wait);
        }
        response
    }

    fn post(&self, url: Url, token: &SecretString) -> RequestBuilder {
        self.http.post(url).bearer_auth(token.expose_secret())
    }
}

async fn send(request: RequestBuilder) -> Result<Response, ApiError> {
    let response = request.send().await.map_err(|error| {
        ApiError::Unreachable(match http::is_untrusted(&error) {
            true => "Slack's certificate is not trusted on this host".into(),
            false => format!("cannot reach Slack: {}", error.without_url()),
        })
    })?;
    match response.status() {
        StatusCode::TOO_MANY_REQUESTS => Err(ApiError::Limited(http::retry_after(&response).unwrap_or(USUAL_WAIT))),
        status if status.is_server_error() => Err(ApiError::Unreachable(format!("Slack answered {status}"))),
        _ => Ok(response),
    }
}

async fn parse<T: DeserializeOwned>(response: Response) -> Result<T, ApiError> {
    let status = response.status();
    // The parser's error may quote the answer, which may hold a socket's address.
    let unreadable = || ApiError::Unreachable(format!("Slack's answer ({status}) could not be read"));
    let answer: Value = response.json().await.map_err(|_| unreadable())?;
    if answer.get("ok") != Some(&Value::Bool(true)) {
        return Err(refusal(&answer));
    }
    serde_json::from_value(answer).map_err(|_| unreadable())
}

fn refusal(answer: &Value) -> ApiError {
    let word = |key: &str| {
        let is_plain = |c: &char| c.is_ascii_alphanumeric() || "_:.,".contains(*c);
        Some(answer.get(key)?.as_str()?.chars().filter(is_plain).take(80).collect::<String>())
    };
    ApiError::Refused { code: word("error").unwrap_or("an error with no name".into()), needed: word("needed") }
}
