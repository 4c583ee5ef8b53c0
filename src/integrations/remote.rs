//! What the on-call, ticket and alert clients share: limits on time and size, and plain words for failures.
//!
//! No error repeats a reply or reqwest's own text, since either may hold a secret address.

use std::time::Duration;

use reqwest::{Client, RequestBuilder, Response, header};
use secrecy::ExposeSecret;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::{
    access::{Length, SourceError},
    config::PagerDutyApi,
    http,
};

/// Somebody who has been paged is waiting.
const PATIENCE: Duration = Duration::from_secs(5);
const SIZE_LIMIT: usize = 8 << 20;
const LABEL_LIMIT: usize = 80;

pub const UNTRUSTED: &str = "its TLS certificate is not trusted";

/// Limits a whole look-up, however many calls it makes.
pub async fn promptly<T>(look_up: impl Future<Output = Result<T, SourceError>>) -> Result<T, SourceError> {
    tokio::time::timeout(PATIENCE, look_up).await.unwrap_or_else(|_| Err(late()))
}

pub async fn send(request: RequestBuilder) -> Result<Response, SourceError> {
    request.send().await.map_err(broken)
}

pub fn successful(response: Response) -> Result<Response, SourceError> {
    let status = response.status().as_u16();
    let error = match status {
        200..=299 => return Ok(response),
        300..=399 => SourceError::lasting("it redirects to another address"),
        401 => SourceError::lasting("it refused the bot's credentials"),
        403 => SourceError::lasting("it denied the bot access"),
        429 => SourceError::passing("it is limiting the bot's calls"),
        408 | 500.. => SourceError::passing(format!("it failed with HTTP {status}")),
        _ => SourceError::lasting(format!("it answered HTTP {status}")),
    };
    let retry_after = http::retry_after(&response).or_else(|| limit_reset(&response));
    Err(SourceError { retry_after: retry_after.filter(|_| error.transient), ..error })
}

/// PagerDuty's form of `Retry-After`. It comes with every reply, and counts only with a 429.
fn limit_reset(response: &Response) -> Option<Length> {
    let seconds = response.headers().get("ratelimit-reset")?.to_str().ok()?.trim().parse().ok()?;
    (response.status() == 429).then(|| Length::seconds(seconds).min(Length::hours(1)))
}

/// The body of a successful reply.
pub async fn body(response: Response) -> Result<Vec<u8>, SourceError> {
    read(successful(response)?).await
}

/// Succeeds if a 404 is the system's own way to say that it has no such thing. A wrong address, a proxy and a site that
/// is down answer 404 too.
pub async fn not_found(response: Response, is_its_own: impl Fn(&Value) -> bool) -> Result<(), SourceError> {
    match serde_json::from_slice(&read(response).await?) {
        Ok(body) if is_its_own(&body) => Ok(()),
        _ => Err(SourceError::passing("it answered HTTP 404, as a wrong address or a site that is down does")),
    }
}

async fn read(mut response: Response) -> Result<Vec<u8>, SourceError> {
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await.map_err(broken)? {
        if body.len() + chunk.len() > SIZE_LIMIT {
            return Err(SourceError::lasting(format!("its answer is larger than {} MiB", SIZE_LIMIT >> 20)));
        }
        body.extend_from_slice(&chunk);
    }
    Ok(body)
}

pub async fn json<T: DeserializeOwned>(response: Response) -> Result<T, SourceError> {
    serde_json::from_slice(&body(response).await?).map_err(|_| unreadable())
}

/// Passing, since it is most often a maintenance page.
pub fn unreadable() -> SourceError {
    SourceError::passing("its answer could not be read")
}

/// A name or a status from another system, as one short line.
pub fn label(text: &str) -> String {
    let words: Vec<_> = text.split(|c: char| c.is_whitespace() || c.is_control()).filter(|w| !w.is_empty()).collect();
    words.join(" ").chars().take(LABEL_LIMIT).collect()
}

pub fn pagerduty_get(http: &Client, api: &PagerDutyApi, path: &[&str]) -> RequestBuilder {
    http.get(http::join(&api.url, path))
        .header(header::AUTHORIZATION, format!("Token token={}", api.token.expose_secret()))
        .header(header::ACCEPT, "application/vnd.pagerduty+json;version=2")
}

fn late() -> SourceError {
    SourceError::passing("it did not answer in time")
}

fn broken(error: reqwest::Error) -> SourceError {
    if error.is_builder() {
        SourceError::lasting("its secret holds a character that cannot be sent")
    } else if http::is_untrusted(&error) {
        SourceError::lasting(UNTRUSTED)
    } else if error.is_timeout() {
        late()
    } else {
        SourceError::passing("it could not be reached")
    }
}
