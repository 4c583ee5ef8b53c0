//! The interactions that can still be answered. Their tokens are kept in memory only.

use std::{sync::Arc, time::Duration};

use parking_lot::Mutex;
use secrecy::{ExposeSecret, SecretString};
use serenity::{
    all::{ApplicationId, UserId},
    http::{LightMethod, Route},
};
use tokio::time::Instant;

use super::{render::Rendered, rest::Rest};
use crate::{access::DeliveryId, chat::deliveries::Deliveries, engine::ChatError, message::Message};

/// Discord honours a token for 15 minutes.
const LIFETIME: Duration = Duration::from_secs(14 * 60);

/// The private side of one deferred interaction.
pub struct Reply {
    application_id: ApplicationId,
    user: UserId,
    token: SecretString,
    expires: Instant,
    /// Held during each call, so that two replies cannot both take the placeholder.
    placeholder: tokio::sync::Mutex<Placeholder>,
}

/// The "thinking…" message that a deferred interaction shows.
enum Placeholder {
    Empty,
    /// It is still empty, because this message could not be sent.
    Awaiting {
        message: Box<Message>,
        nonce: String,
    },
    /// With the message that has this nonce, or with a summary.
    Filled {
        nonce: Option<String>,
    },
}

impl Reply {
    pub fn new(application_id: ApplicationId, user: UserId, token: SecretString) -> Self {
        let placeholder = Placeholder::Empty.into();
        Self { application_id, user, token, expires: Instant::now() + LIFETIME, placeholder }
    }

    /// In the placeholder if that is free, and otherwise as an ephemeral follow-up.
    pub async fn say(&self, rest: &Rest, message: &Message, nonce: &str) -> Result<(), ChatError> {
        let mut placeholder = self.placeholder.lock().await;
        match &*placeholder {
            // The outbox is trying again with what `close` has shown meanwhile.
            Placeholder::Filled { nonce: Some(shown) } if shown == nonce => Ok(()),
            Placeholder::Filled { .. } => {
                let (application_id, token) = (self.application_id, self.token.expose_secret());
                let route = Route::WebhookFollowupMessages { application_id, token };
                rest.answer(LightMethod::Post, route, &Rendered::from(message).follow_up()).await
            }
            Placeholder::Empty | Placeholder::Awaiting { .. } => {
                self.fill(rest, message.into()).await?;
                *placeholder = Placeholder::Filled { nonce: Some(nonce.into()) };
                Ok(())
            }
        }
    }

    /// Keeps the first message that could not be sent, for [`Self::close`] to show.
    pub async fn keep_unsent(&self, message: &Message, nonce: &str) {
        let mut placeholder = self.placeholder.lock().await;
        if matches!(*placeholder, Placeholder::Empty) {
            *placeholder = Placeholder::Awaiting { message: Box::new(message.clone()), nonce: nonce.into() };
        }
    }

    /// Fills the placeholder, unless a reply already has: with an unsent message, or else with the summary.
    pub async fn close(&self, rest: &Rest, summary: &Message) -> Result<(), ChatError> {
        let mut placeholder = self.placeholder.lock().await;
        let (message, nonce) = match &*placeholder {
            Placeholder::Empty => (summary, None),
            Placeholder::Awaiting { message, nonce } => (&**message, Some(nonce.clone())),
            Placeholder::Filled { .. } => return Ok(()),
        };
        self.fill(rest, message.into()).await?;
        *placeholder = Placeholder::Filled { nonce };
        Ok(())
    }

    async fn fill(&self, rest: &Rest, message: Rendered) -> Result<(), ChatError> {
        let (application_id, token) = (self.application_id, self.token.expose_secret());
        let route = Route::WebhookOriginalInteractionResponse { application_id, token };
        rest.answer(LightMethod::Patch, route, &message.placeholder()).await
    }
}

#[derive(Default)]
pub struct Replies(Mutex<Deliveries<Instant, Arc<Reply>>>);

impl Replies {
    /// A redelivery gets the reply that the first delivery opened.
    pub fn open(&self, delivery: &DeliveryId, reply: Reply) -> Arc<Reply> {
        let expires = reply.expires;
        self.0.lock().add(delivery, Arc::new(reply), expires, Instant::now()).clone()
    }

    /// Only the person who sent an interaction sees its replies, so it serves nobody else.
    pub fn find(&self, delivery: &DeliveryId, user: UserId) -> Option<Arc<Reply>> {
        self.0.lock().find(delivery, Instant::now()).filter(|reply| reply.user == user).cloned()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const USER: UserId = UserId::new(7);

    fn reply() -> Reply {
        Reply::new(ApplicationId::new(1), USER, "token".into())
    }

    fn delivery(number: usize) -> DeliveryId {
        DeliveryId(number.to_string())
    }

    #[test]
    fn a_reply_serves_only_its_sender_and_only_while_its_token_lives() {
        let replies = Replies::default();
        replies.open(&delivery(1), reply());
        replies.open(&delivery(2), Reply { expires: Instant::now(), ..reply() });
        assert!(replies.find(&delivery(1), USER).is_some());
        assert!(replies.find(&delivery(1), UserId::new(8)).is_none());
        assert!(replies.find(&delivery(2), USER).is_none());
    }
}
