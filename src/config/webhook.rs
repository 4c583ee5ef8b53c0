//! The `[webhook]` table.

use std::path::PathBuf;

use base64::{Engine, prelude::BASE64_STANDARD};
use secrecy::{ExposeSecret, SecretSlice, SecretString};
use serde::{Deserialize, Serialize};
use url::Url;

use super::{ConfigError, source::Source, values::Textual};

/// The least that Standard Webhooks allows.
const KEY_BYTES: usize = 24;
const URL: &str = "webhook.url";
const URL_FILE: &str = "webhook.url_file";

pub struct WebhookTarget {
    /// It often holds a token, so it is never shown.
    pub url: Url,
    /// Whether the address was given as a secret, so that even its host is kept out of the audit log.
    pub(super) is_url_secret: bool,
    pub key: SecretSlice<u8>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WebhookTable {
    #[serde(skip_serializing)]
    url: Option<SecretString>,
    url_file: Option<PathBuf>,
    #[serde(skip_serializing)]
    secret: Option<SecretString>,
    secret_file: Option<PathBuf>,
}

pub fn resolve(table: &WebhookTable, source: &Source) -> Result<WebhookTarget, ConfigError> {
    let (url, is_url_secret) = address(table, source)?;
    let secret = source.secret("webhook.secret", &table.secret, &table.secret_file)?;
    let encoded = secret.expose_secret().strip_prefix("whsec_").unwrap_or(secret.expose_secret());
    let key = BASE64_STANDARD.decode(encoded).ok().filter(|key| key.len() >= KEY_BYTES).ok_or_else(|| {
        let given_in = if table.secret.is_some() { "webhook.secret" } else { "webhook.secret_file" };
        let problem = format!("this must be {KEY_BYTES} or more bytes in base64; `openssl rand -base64 32` makes one");
        source.error(given_in, problem)
    })?;
    Ok(WebhookTarget { url, is_url_secret, key: key.into() })
}

/// The address, and whether it was given as a secret. Unlike other secrets, it may also be written in the settings.
fn address(table: &WebhookTable, source: &Source) -> Result<(Url, bool), ConfigError> {
    let written = source.written(URL).map(str::trim);
    let text = match (written, &table.url) {
        (Some(_), _) if table.url_file.is_some() => {
            return Err(source.error(URL_FILE, "give url or url_file, not both"));
        }
        (Some(_), Some(url)) => url.clone(),
        _ => source.secret(URL, &table.url, &table.url_file)?,
    };
    let (text, given_in) = (text.expose_secret().trim(), if table.url.is_some() { URL } else { URL_FILE });
    let url = Url::read(text).map_err(|problem| source.error(given_in, problem))?;
    Ok((url, written != Some(text)))
}
