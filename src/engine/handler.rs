//! What every handler of a command takes and returns.

use super::EngineError;
use crate::{
    access::{Account, Person, Recipient, Request},
    message::{Message, reply},
};

/// Who is speaking, once their chat account has been tied to an Entra account.
pub struct Caller {
    pub person: Person,
    pub from: Recipient,
}

impl Caller {
    /// For a button on their own request. If it came in a direct chat, what follows still belongs in
    /// the request's channel.
    pub fn back_at(&self, request: &Request) -> Self {
        let mut from = self.from.clone();
        if from.channel.direct && from.channel.platform == request.from.channel.platform {
            from.channel = request.from.channel.clone();
        }
        Self { person: self.person.clone(), from }
    }
}

/// How a handler ends.
pub enum Answer {
    /// Said to the caller, and not stored.
    Private(Message),
    /// The outbox has whatever must be said. This sums it up.
    Receipt(Message),
}

impl From<Message> for Answer {
    fn from(message: Message) -> Self {
        Self::Private(message)
    }
}

/// Why a handler stopped early.
pub enum Stop {
    Say(Message),
    Error(EngineError),
}

impl Stop {
    pub fn into_message(self) -> Message {
        match self {
            Self::Say(message) => message,
            Self::Error(EngineError::Graph(error)) => reply::entra_failed(&error.fault),
            Self::Error(EngineError::Illegal(error)) => {
                tracing::error!(%error, "a command could not be carried out");
                reply::bug()
            }
            Self::Error(error) => {
                tracing::error!(%error, "a command could not be carried out");
                reply::store_failed()
            }
        }
    }
}

impl From<Message> for Stop {
    fn from(message: Message) -> Self {
        Self::Say(message)
    }
}

impl<E: Into<EngineError>> From<E> for Stop {
    fn from(error: E) -> Self {
        Self::Error(error.into())
    }
}

pub type Handled<T = Answer> = std::result::Result<T, Stop>;

/// For a command that shows the tenant's affairs, or ties a chat account to it.
pub fn usable(account: Option<Account>) -> Handled<Account> {
    Ok(account.filter(|account| account.enabled).ok_or_else(reply::account_unusable)?)
}
