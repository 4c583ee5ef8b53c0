//! The Bot Connector's REST API.

use std::time::Duration;

use backon::{BackoffBuilder, ExponentialBuilder};
use reqwest::{Client, Method, Response, StatusCode};
use secrecy::ExposeSecret;
use serde_json::{Value, json};
use url::Url;

use super::activity::Account;
use crate::{
    access::{Length, ObjectId},
    clock::Clock,
    config,
    engine::ChatError,
    entra::{App, CredentialStatus, Tokens},
    http,
};

const RETRIES: usize = 3;
/// A short wait is sat out here. A longer one is the outbox's.
const LONGEST_WAIT: Duration = Duration::from_secs(5);

pub struct Conversation {
    /// On a listed host: the bot's token is sent there.
    pub service: Url,
    pub id: String,
}

impl Conversation {
    fn url(&self, tail: &[&str]) -> Url {
        http::join(&self.service, ["v3", "conversations", &self.id].iter().chain(tail))
    }
}

pub struct Connector {
    http: Client,
    tokens: Tokens,
    app_id: ObjectId,
    tenant: ObjectId,
    targeting_hosts: config::ServiceHosts,
}

impl Connector {
    pub fn new(settings: &config::Teams, entra: &config::Entra, http: Client, clock: Clock) -> Self {
        let app = App {
            login_url: entra.login_url.clone(),
            tenant_id: entra.tenant_id,
            client_id: settings.app_id,
            credential: settings.credential.clone(),
        };
        let tokens = Tokens::new(http.clone(), app, settings.issuer, clock);
        Self {
            http,
            tokens,
            app_id: settings.app_id,
            tenant: entra.tenant_id,
            targeting_hosts: settings.targeting_hosts.clone(),
        }
    }

    pub async fn credential_status(&self) -> CredentialStatus {
        self.tokens.credential_status().await
    }

    /// Yields the message's id, which is empty if the connector only queued it.
    pub async fn send(&self, to: &Conversation, activity: &Value) -> Result<String, ChatError> {
        Ok(id_in(&self.call(Method::POST, to.url(&["activities"]), Some(activity)).await?))
    }

    /// Only `member` sees it.
    pub async fn send_targeted(
        &self,
        to: &Conversation,
        member: &str,
        name: &str,
        activity: &Value,
    ) -> Result<(), ChatError> {
        if !self.targeting_hosts.allow(&to.service) {
            return Err(ChatError::Permanent("targeted messages are not used with this connector".into()));
        }
        let mut url = to.url(&["activities"]);
        url.set_query(Some("isTargetedActivity=true"));
        let activity = with(activity, "recipient", json!({ "id": member, "name": name, "isTargeted": true }));
        self.call(Method::POST, url, Some(&activity)).await.map(drop)
    }

    pub async fn update(&self, within: &Conversation, id: &str, activity: &Value) -> Result<(), ChatError> {
        self.call(Method::PUT, within.url(&["activities", id]), Some(&with(activity, "id", id.into()))).await.map(drop)
    }

    /// Fails unless the person has the app.
    pub async fn open_chat(&self, service: Url, member: &str) -> Result<Conversation, ChatError> {
        let parameters = json!({
            "isGroup": false,
            "bot": { "id": format!("28:{}", self.app_id) },
            "members": [{ "id": member }],
            "tenantId": self.tenant,
            "channelData": { "tenant": { "id": self.tenant } },
        });
        let url = http::join(&service, ["v3", "conversations"]);
        let id = Some(id_in(&self.call(Method::POST, url, Some(&parameters)).await?)).filter(|id| !id.is_empty());
        Ok(Conversation { service, id: id.ok_or_else(unreadable)? })
    }

    pub async fn member(&self, of: &Conversation, id: &str) -> Result<Account, ChatError> {
        serde_json::from_value(self.call(Method::GET, of.url(&["members", id]), None).await?).map_err(|_| unreadable())
    }

    /// Reads a page of members, which the bot may do only where it is installed.
    pub async fn probe(&self, conversation: &Conversation) -> Result<(), ChatError> {
        self.call(Method::GET, conversation.url(&["pagedmembers"]), None).await.map(drop)
    }

    /// Repeats only what the connector has certainly not carried out, since it cannot drop a repeat.
    async fn call(&self, method: Method, url: Url, body: Option<&Value>) -> Result<Value, ChatError> {
        let mut response = self.attempt(&method, &url, body).await?;
        // With jitter, so that the calls of one burst do not collide again.
        let pauses = ExponentialBuilder::new().with_min_delay(Duration::from_secs(1)).with_jitter();
        let mut has_new_token = false;
        for pause in pauses.with_max_times(RETRIES).build() {
            let asked = http::retry_after(&response).map(Length::to_std);
            let wait = asked.unwrap_or(pause.min(LONGEST_WAIT));
            match response.status() {
                StatusCode::UNAUTHORIZED if !has_new_token => {
                    self.tokens.forget();
                    has_new_token = true;
                }
                StatusCode::TOO_MANY_REQUESTS | StatusCode::PRECONDITION_FAILED if wait <= LONGEST_WAIT => {
                    tokio::time::sleep(wait).await;
                }
                _ => break,
            }
            response = self.attempt(&method, &url, body).await?;
        }
        let (status, retry_after) = (response.status(), http::retry_after(&response));
        let answer: Value = response.json().await.unwrap_or_default();
        let code = answer.pointer("/error/code").and_then(Value::as_str).unwrap_or_default();
        let code: String = code.chars().filter(char::is_ascii_alphanumeric).take(60).collect();
        let cause = format!("Teams answered {} {code}", status.as_u16()).trim_end().to_owned();
        match status.as_u16() {
            200..300 => Ok(answer),
            404 if method == Method::PUT => Err(ChatError::Gone),
            401 | 408 | 412 | 429 | 500.. => Err(ChatError::Transient { cause, retry_after }),
            _ => Err(ChatError::Permanent(cause)),
        }
    }

    async fn attempt(&self, method: &Method, url: &Url, body: Option<&Value>) -> Result<Response, ChatError> {
        let token = self.tokens.get().await.map_err(|error| ChatError::Transient {
            cause: format!("the bot got no token ({error}); check teams.app_id and its credential"),
            retry_after: error.retry_after,
        })?;
        let mut request = self.http.request(method.clone(), url.clone()).bearer_auth(token.expose_secret());
        if let Some(body) = body {
            request = request.json(body);
        }
        request.send().await.map_err(|error| ChatError::Transient {
            cause: if crate::http::is_untrusted(&error) {
                "the TLS certificate of Teams is not trusted; see SSL_CERT_FILE".into()
            } else {
                format!("Teams is not answering: {}", error.without_url())
            },
            retry_after: None,
        })
    }
}

fn with(activity: &Value, key: &str, value: Value) -> Value {
    let mut fields = activity.as_object().cloned().unwrap_or_default();
    fields.insert(key.into(), value);
    fields.into()
}

fn id_in(answer: &Value) -> String {
    answer.get("id").and_then(Value::as_str).unwrap_or_default().into()
}

fn unreadable() -> ChatError {
    ChatError::Permanent("Teams gave an answer that cannot be read".into())
}
