//! The audit log. Each entry's hash covers the one before it.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};
use serde_json::{Value, value::RawValue};

use crate::access::{Action, Kind, Person, Request, RequestId, RoleName, Time};
use crate::crypto::sha256;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct AuditEntry {
    /// From 1, without gaps. The store sets it.
    pub seq: u64,
    pub at: Time,
    pub event: String,
    pub request: Option<RequestId>,
    /// Whom it concerns.
    pub person: Option<Person>,
    pub role: Option<RoleName>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub asked: Option<Asked>,
    pub detail: Value,
}

/// What a request is for. Each of its entries repeats this, so that any one can be read alone.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Asked {
    pub kind: String,
    pub action: Action,
    /// Whose assignment it is, where that is not the person who asked.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub principal: Option<Person>,
    pub scope: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ticket: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
}

impl Asked {
    fn of(request: &Request) -> Self {
        let kind = match request.kind {
            Kind::Activation => "activation",
            Kind::Emergency => "emergency",
            Kind::Extension { .. } | Kind::SelfExtend => "extension",
            Kind::SelfRenew => "renewal",
            Kind::SelfDeactivate { .. } => "deactivation",
            Kind::Admin(_) => "admin",
        };
        Self {
            kind: kind.into(),
            action: request.action(),
            principal: Some(request.principal().clone()).filter(|principal| principal.id != request.person.id),
            scope: request.scope().to_string(),
            ticket: request.ask.ticket.clone(),
            reason: request.ask.reason.clone(),
        }
    }
}

impl AuditEntry {
    pub fn new(at: Time, event: &str, detail: Value) -> Self {
        Self { seq: 0, at, event: event.into(), request: None, person: None, role: None, asked: None, detail }
    }

    pub fn about_person(self, person: &Person) -> Self {
        Self { person: Some(person.clone()), ..self }
    }

    pub fn about(self, request: &Request) -> Self {
        Self {
            request: Some(request.id.clone()),
            person: Some(request.person.clone()),
            role: Some(request.role.clone()),
            asked: Some(Asked::of(request)),
            ..self
        }
    }
}

/// An entry as stored. The hash is over these very bytes, so they are kept as they are.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sealed {
    pub entry: Box<RawValue>,
    pub hash: String,
}

/// The newest entry, which vouches for all before it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Head {
    pub seq: u64,
    pub hash: String,
}

impl Head {
    /// SHA-256, in hex, of this head's hash followed by the next entry's JSON.
    pub fn hash_of_next(&self, entry_json: &str) -> String {
        hex::encode(sha256([&self.hash, entry_json].concat().as_bytes()))
    }

    pub fn append(&mut self, entry: AuditEntry) -> serde_json::Result<Sealed> {
        let entry = serde_json::value::to_raw_value(&AuditEntry { seq: self.seq + 1, ..entry })?;
        *self = Self { seq: self.seq + 1, hash: self.hash_of_next(entry.get()) };
        Ok(Sealed { entry, hash: self.hash.clone() })
    }
}

impl fmt::Display for Head {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.seq, self.hash)
    }
}

#[derive(Debug, thiserror::Error)]
#[error("a head is an entry's number, a colon and 64 hex digits, as in the daily digest")]
pub struct NotAHead;

impl FromStr for Head {
    type Err = NotAHead;

    /// Copying from a chat can bring along backticks, line breaks and invisible characters.
    fn from_str(text: &str) -> Result<Self, NotAHead> {
        let text: String = text.chars().filter(|c| c.is_ascii_graphic() && !"`'\"".contains(*c)).collect();
        let (seq, hash) = text.trim_end_matches('.').split_once(':').ok_or(NotAHead)?;
        let seq = seq.parse().ok().filter(|seq| *seq > 0).ok_or(NotAHead)?;
        let is_hash = hash.len() == 64 && hash.bytes().all(|byte| byte.is_ascii_hexdigit());
        is_hash.then(|| Self { seq, hash: hash.to_ascii_lowercase() }).ok_or(NotAHead)
    }
}
