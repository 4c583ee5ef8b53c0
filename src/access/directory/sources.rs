//! What on-call and ticket systems say.

use crate::access::{Account, Length, ObjectId, Time};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Responder {
    Account(ObjectId),
    /// Whoever has this address as their sign-in name or as their `mail`. In lower case.
    Email(String),
    /// Only the account that signs in with this address. In lower case.
    SignInName(String),
    /// A shift that names no address, and whose summary is nobody's `oncall_id`. It matches no account.
    Unmatched(String),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Shift {
    pub who: Responder,
    pub name: String,
    pub until: Option<Time>,
}

impl Shift {
    pub fn is_of(&self, account: &Account) -> bool {
        let is = |own: &Option<String>, address| own.as_ref().is_some_and(|own| own.eq_ignore_ascii_case(address));
        match &self.who {
            Responder::Account(id) => *id == account.id,
            Responder::Email(address) => is(&account.sign_in_name, address) || is(&account.mail, address),
            Responder::SignInName(address) => is(&account.sign_in_name, address),
            Responder::Unmatched(_) => false,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum TicketState {
    Open {
        url: String,
        title: Option<String>,
    },
    /// An approved change, whose work may be done only from `opens` until `closes`.
    Planned {
        url: String,
        title: Option<String>,
        opens: Time,
        closes: Time,
    },
    Closed {
        status: String,
    },
    Unknown,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{cause}")]
pub struct SourceError {
    /// A short plain phrase, with no secret and no URL.
    pub cause: String,
    /// Whether the same call may well succeed a little later.
    pub transient: bool,
    pub retry_after: Option<Length>,
}

impl SourceError {
    pub fn passing(cause: impl Into<String>) -> Self {
        Self { cause: cause.into(), transient: true, retry_after: None }
    }

    pub fn lasting(cause: impl Into<String>) -> Self {
        Self { cause: cause.into(), transient: false, retry_after: None }
    }
}

/// The present shifts of each on-call source, by its name.
pub type Rota = Vec<(String, Result<Vec<Shift>, SourceError>)>;

/// What the ticket's own system said.
#[derive(Clone, Debug)]
pub struct TicketLookup {
    pub system: String,
    pub answer: Result<TicketState, SourceError>,
}
