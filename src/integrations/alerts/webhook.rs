//! Posts events to a webhook, signed as the Standard Webhooks specification describes.

use base64::{Engine, prelude::BASE64_STANDARD};
use reqwest::{Client, StatusCode, header::CONTENT_TYPE};
use secrecy::{ExposeSecret, SecretSlice};
use serde_json::Value;
use url::Url;

use crate::{
    access::{SourceError, Time},
    config::Config,
    crypto::hmac_sha256,
    http,
    integrations::remote,
};

/// The specification has every other failure tried again: a receiver that is being deployed, or has not got its
/// secret yet, answers 400, 401 or 404. The last two here are about one event, which would hold up all the rest.
const FINAL: [StatusCode; 3] = [StatusCode::GONE, StatusCode::PAYLOAD_TOO_LARGE, StatusCode::UNPROCESSABLE_ENTITY];

pub struct Webhook {
    http: Client,
    url: Url,
    key: SecretSlice<u8>,
}

impl Webhook {
    pub fn of(config: &Config, http: &Client) -> Option<Self> {
        let target = config.integrations.webhook.as_ref()?;
        let key = target.key.expose_secret().to_vec().into();
        Some(Self { http: http.clone(), url: target.url.clone(), key })
    }

    /// `id` is the same in every attempt at one event, and `now` is the time of this attempt.
    pub async fn send(&self, id: &str, body: &Value, now: Time) -> Result<(), SourceError> {
        let (body, timestamp) = (body.to_string(), now.timestamp());
        let signature = hmac_sha256(self.key.expose_secret(), format!("{id}.{timestamp}.{body}").as_bytes())
            .map_err(|_| SourceError::lasting("the event could not be signed"))?;
        let request = self
            .http
            .post(self.url.clone())
            .header(CONTENT_TYPE, "application/json")
            .header("webhook-id", id)
            .header("webhook-timestamp", timestamp)
            .header("webhook-signature", format!("v1,{}", BASE64_STANDARD.encode(signature)))
            .body(body);
        let response = remote::send(request).await?;
        let (transient, retry_after) = (!FINAL.contains(&response.status()), http::retry_after(&response));
        remote::successful(response).map(drop).map_err(|error| SourceError { transient, retry_after, ..error })
    }
}
