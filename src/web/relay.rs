//! How one instance passes a request to the leader.
//!
//! The request holds a Teams token or a sign-in code, and instances speak plain HTTP to each other. So the request and its
//! answer are encrypted with a key that the leader leaves in the database. Whoever takes over a dead leader's address learns
//! nothing, and cannot answer. The key proves nothing about the request: the leader checks it like any other.

use std::net::SocketAddr;

use axum::{
    body::{Body, Bytes, to_bytes},
    extract::Request,
    http::{HeaderMap, HeaderName, HeaderValue, StatusCode, header},
    response::Response,
};
use base64::{Engine as _, prelude::BASE64_STANDARD};
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::{
    crypto::{seal, sha256, unseal},
    http::BODY_LIMIT,
};

pub const PATH: &str = "/relay";
/// Room for the longest body and headers, once they are encoded.
pub const SEALED_LIMIT: usize = 4 * BODY_LIMIT;
const REQUEST_CONTEXT: &[u8] = b"request";

/// Where the leader listens, and its key. Each leader makes a new one.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Contact {
    pub address: SocketAddr,
    key: [u8; 32],
}

/// A request that has been read whole, so that it can be tried more than once.
#[derive(Serialize, Deserialize)]
pub struct HeldRequest {
    method: String,
    uri: String,
    content: Content,
}

#[derive(Serialize, Deserialize)]
struct Answer {
    status: u16,
    content: Content,
}

#[derive(Serialize, Deserialize)]
struct Content {
    headers: Vec<(String, String)>,
    /// In Base64.
    body: String,
}

#[derive(Debug, thiserror::Error)]
pub enum RelayError {
    #[error("it does not answer there")]
    Unreachable,
    #[error("it no longer leads")]
    NotLeading,
    #[error("something else answers there")]
    Stranger,
}

impl Content {
    fn new(headers: &HeaderMap, body: &[u8]) -> Self {
        // These describe one connection, and not the message.
        let of_connection = [header::CONNECTION, header::TRANSFER_ENCODING, header::CONTENT_LENGTH, header::EXPECT];
        let kept = headers.iter().filter(|(name, _)| !of_connection.contains(name));
        let headers = kept.filter_map(|(name, value)| Some((name.to_string(), value.to_str().ok()?.to_owned())));
        Self { headers: headers.collect(), body: BASE64_STANDARD.encode(body) }
    }

    fn parts(&self) -> Option<(HeaderMap, Body)> {
        let header = |(name, value): &(String, String)| {
            Some((name.parse::<HeaderName>().ok()?, value.parse::<HeaderValue>().ok()?))
        };
        Some((self.headers.iter().map(header).collect::<Option<_>>()?, BASE64_STANDARD.decode(&self.body).ok()?.into()))
    }
}

impl HeldRequest {
    /// `None` if its body is too long, or broke off.
    pub async fn read(request: Request) -> Option<Self> {
        let (head, body) = request.into_parts();
        let content = Content::new(&head.headers, &to_bytes(body, BODY_LIMIT).await.ok()?);
        Some(Self { method: head.method.to_string(), uri: head.uri.to_string(), content })
    }

    pub fn to_request(&self) -> Option<Request> {
        let (headers, body) = self.content.parts()?;
        let mut request = Request::builder().method(self.method.as_str()).uri(&self.uri).body(body).ok()?;
        *request.headers_mut() = headers;
        Some(request)
    }
}

impl Contact {
    pub fn new(address: SocketAddr) -> Self {
        Self { address, key: rand::random() }
    }

    /// Has the leader answer the request.
    pub async fn pass_on(&self, http: &reqwest::Client, request: &HeldRequest) -> Result<Response, RelayError> {
        let sealed = self.seal(REQUEST_CONTEXT, request).ok_or(RelayError::Unreachable)?;
        let context = sha256(&sealed);
        let sent = http.post(format!("http://{}{PATH}", self.address)).body(sealed).send().await;
        let sent = sent.map_err(|_| RelayError::Unreachable)?;
        if sent.status() == StatusCode::SERVICE_UNAVAILABLE {
            return Err(RelayError::NotLeading);
        }
        if sent.content_length().is_none_or(|length| length > SEALED_LIMIT as u64) {
            return Err(RelayError::Stranger);
        }
        let body = sent.bytes().await.map_err(|_| RelayError::Unreachable)?;
        let response = self.unseal(&context, &body).and_then(|Answer { status, content }| {
            let (headers, body) = content.parts()?;
            let mut response = Response::builder().status(status).body(body).ok()?;
            *response.headers_mut() = headers;
            Some(response)
        });
        response.ok_or(RelayError::Stranger)
    }

    /// The leader's side: opens the request, has `answer` answer it, and seals that for this request alone.
    /// `None` if it was not sealed with the key.
    pub async fn take(&self, sealed: Bytes, answer: impl AsyncFnOnce(Request) -> Response) -> Option<Vec<u8>> {
        let request = self.unseal::<HeldRequest>(REQUEST_CONTEXT, &sealed)?.to_request()?;
        let (head, body) = answer(request).await.into_parts();
        let content = Content::new(&head.headers, &to_bytes(body, BODY_LIMIT).await.ok()?);
        self.seal(&sha256(&sealed), &Answer { status: head.status.as_u16(), content })
    }

    fn seal(&self, context: &[u8], message: &impl Serialize) -> Option<Vec<u8>> {
        seal(&self.key, context, &serde_json::to_vec(message).ok()?).ok()
    }

    fn unseal<T: DeserializeOwned>(&self, context: &[u8], sealed: &[u8]) -> Option<T> {
        serde_json::from_slice(&unseal(&self.key, context, sealed)?).ok()
    }
}
