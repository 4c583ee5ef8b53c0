//! A call and its reply as plain values, so that the model needs no async code.

use std::collections::BTreeMap;

use axum::{
    Json,
    body::{Body, Bytes},
    http::{HeaderMap, Method, StatusCode, Uri, header},
    response::{Html, IntoResponse, Response},
};
use serde_json::Value;

pub type Parameters = BTreeMap<String, String>;

pub struct Incoming {
    pub method: Method,
    pub uri: Uri,
    pub headers: HeaderMap,
    pub body: Bytes,
}

impl Incoming {
    pub fn path(&self) -> &str {
        self.uri.path()
    }

    pub fn path_and_query(&self) -> &str {
        self.uri.path_and_query().map_or("/", |both| both.as_str())
    }

    pub fn segments(&self) -> Vec<String> {
        // A path is escaped as a form is, except that these three stand for themselves.
        let path = self.path().replace('+', "%2B").replace('&', "%26").replace('=', "%3D");
        let decode = |segment: &str| parameters(segment.as_bytes()).into_keys().collect();
        path.split('/').skip(1).map(decode).collect()
    }

    pub fn query(&self) -> Parameters {
        parameters(self.uri.query().unwrap_or_default().as_bytes())
    }

    pub fn form(&self) -> Parameters {
        if self.has_content_type("application/x-www-form-urlencoded") {
            parameters(&self.body)
        } else {
            Parameters::new()
        }
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    pub fn has_content_type(&self, expected: &str) -> bool {
        self.header("content-type").is_some_and(|sent| sent.starts_with(expected))
    }

    pub fn bearer(&self) -> Option<&str> {
        self.header("authorization")?.strip_prefix("Bearer ")
    }

    pub fn is_graph(&self) -> bool {
        self.path().starts_with("/v1.0/") || self.path().starts_with("/beta/")
    }

    pub fn is_write(&self) -> bool {
        self.is_graph() && self.method == Method::POST
    }

    pub fn is_azure(&self) -> bool {
        is_azure_path(self.path())
    }

    /// A dry run changes nothing, so it is not a write.
    pub fn is_azure_write(&self) -> bool {
        self.is_azure() && self.method != Method::GET && !self.path().to_lowercase().ends_with("/validate")
    }
}

/// Whether the path is one of Resource Manager's.
pub fn is_azure_path(path: &str) -> bool {
    let first = path.split('/').nth(1).unwrap_or_default();
    first.eq_ignore_ascii_case("subscriptions") || first.eq_ignore_ascii_case("providers")
}

fn parameters(encoded: &[u8]) -> Parameters {
    url::form_urlencoded::parse(encoded).into_owned().collect()
}

pub enum Reply {
    Json(u16, Value),
    Page(u16, String),
    NoContent,
    /// A 200 with no body.
    Empty,
    /// A 401 with this `WWW-Authenticate` header.
    Challenge(String, Value),
    Redirect(String),
    Throttled(Option<u64>, Value),
    /// The connection breaks in place of an answer with this status.
    Lost(u16),
}

impl Reply {
    pub fn status(&self) -> u16 {
        match self {
            Self::Json(status, _) | Self::Page(status, _) | Self::Lost(status) => *status,
            Self::NoContent => 204,
            Self::Empty => 200,
            Self::Challenge(..) => 401,
            Self::Redirect(_) => 302,
            Self::Throttled(..) => 429,
        }
    }
}

impl IntoResponse for Reply {
    fn into_response(self) -> Response {
        let status = StatusCode::from_u16(self.status()).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        match self {
            Self::Json(_, body) | Self::Throttled(None, body) => (status, Json(body)).into_response(),
            Self::Throttled(Some(seconds), body) => {
                (status, [(header::RETRY_AFTER, seconds.to_string())], Json(body)).into_response()
            }
            Self::Page(_, page) => (status, Html(page)).into_response(),
            Self::NoContent | Self::Empty => status.into_response(),
            Self::Challenge(challenge, body) => {
                (status, [(header::WWW_AUTHENTICATE, challenge)], Json(body)).into_response()
            }
            Self::Redirect(target) => (status, [(header::LOCATION, target)]).into_response(),
            // A body that fails at once makes the server drop the connection before it has sent the head.
            Self::Lost(_) => {
                let failure = Err::<Bytes, _>(std::io::Error::other("the reply was lost"));
                Body::from_stream(futures::stream::iter([failure])).into_response()
            }
        }
    }
}
