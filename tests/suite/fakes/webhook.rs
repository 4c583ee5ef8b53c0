//! A receiver of Standard Webhooks. It keeps only what is properly signed.

use axum::{
    http::{Method, StatusCode},
    response::{IntoResponse, Response},
};
use base64::{Engine, prelude::BASE64_STANDARD};
use openssl::{hash::MessageDigest, pkey::PKey, sign::Signer};
use serde_json::Value;

use super::service::{Call, Service, World};

/// The key of the scheme's published test vector.
pub const SECRET: &str = "MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw";

pub type Receiver = Service<Inbox>;

#[derive(Clone, Debug, PartialEq)]
pub struct Delivery {
    pub id: String,
    pub timestamp: i64,
    pub body: Value,
}

#[derive(Default)]
pub struct Inbox(Vec<Delivery>);

impl Receiver {
    /// The `[webhook]` table that points here, as environment variables.
    pub fn settings(&self) -> Vec<(&str, &str)> {
        vec![("PIMENTO_WEBHOOK__URL", self.url()), ("PIMENTO_WEBHOOK__SECRET", SECRET)]
    }

    /// What it accepted, repeats included.
    pub fn events(&self) -> Vec<Delivery> {
        self.world().0.clone()
    }
}

pub fn is_signed(id: &str, timestamp: &str, body: &[u8], signatures: &str) -> bool {
    let key = PKey::hmac(&BASE64_STANDARD.decode(SECRET).unwrap()).unwrap();
    let signed = [id.as_bytes(), timestamp.as_bytes(), body].join(&b'.');
    let mut tags = signatures.split(' ').filter_map(|it| BASE64_STANDARD.decode(it.strip_prefix("v1,")?).ok());
    let expected = Signer::new(MessageDigest::sha256(), &key).unwrap().sign_oneshot_to_vec(&signed).unwrap();
    tags.any(|tag| tag == expected)
}

impl World for Inbox {
    fn answer(&mut self, call: &Call) -> Response {
        let (id, timestamp) = (call.header("webhook-id"), call.header("webhook-timestamp"));
        if call.method != Method::POST || call.header("content-type") != "application/json" {
            return Self::error(call, 400);
        }
        if !is_signed(id, timestamp, &call.body, call.header("webhook-signature")) {
            return Self::error(call, 401);
        }
        let body = serde_json::from_slice(&call.body).unwrap();
        self.0.push(Delivery { id: id.into(), timestamp: timestamp.parse().unwrap(), body });
        StatusCode::NO_CONTENT.into_response()
    }

    fn error(_call: &Call, status: u16) -> Response {
        StatusCode::from_u16(status).unwrap().into_response()
    }
}
