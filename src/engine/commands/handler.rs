//! What every handler of a command takes and returns.

use crate::{
    access::{Person, Recipient, Request},
    command::Input,
    engine::error::EngineError,
    message::{Message, form, reply},
};

/// Who is speaking, once their chat account has been tied to an Entra account.
pub struct Caller {
    pub person: Person,
    pub from: Recipient,
}

impl Caller {
    /// For a button on their own request. If it was pressed in a direct chat, what follows still belongs in
    /// the request's channel.
    pub fn in_channel_of(&self, request: &Request) -> Self {
        let (mut from, channel) = (self.from.clone(), &request.asked_by().channel);
        if from.channel.direct && from.channel.platform == channel.platform {
            from.channel = channel.clone();
        }
        Self { person: self.person.clone(), from }
    }
}

/// How a handler ends.
pub enum Answer {
    /// Said to the caller, and not stored.
    Private(Message),
    /// The outbox has whatever must be said. This sums it up, for a platform that must answer every command.
    Summary(Message),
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
    /// If the input was a form, brings it back with this option marked.
    pub fn with_form(self, input: &Input, option: &str) -> Self {
        match self {
            Self::Say(message) => Self::Say(form::returned(message, input, Some(option))),
            error => error,
        }
    }

    pub fn into_message(self) -> Message {
        match self {
            Self::Say(message) => message,
            Self::Error(EngineError::Graph(error)) => reply::entra_failed(&error.fault),
            Self::Error(error) => {
                tracing::error!(%error, "a command could not be carried out");
                if matches!(error, EngineError::Illegal(_)) { reply::bug() } else { reply::store_failed() }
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

pub type Handled<T = Answer> = Result<T, Stop>;
