//! The two ways to reach one person, and which is tried first.
//!
//! A targeted message appears in the conversation where the person spoke, but may not notify them. A message in their
//! personal chat does, but needs them to have the app.

use serde_json::Value;

use super::{Teams, runs::Dates};
use crate::{
    access::{Channel, ChatUser, Platform, Recipient},
    engine::{Chat, ChatError, Posted},
    message::{Message, welcome},
};

#[derive(Clone, Copy, Debug)]
enum Route {
    Targeted,
    PersonalChat,
}

impl Teams {
    /// Tries each route once. The error is transient if any route may yet work.
    pub(super) async fn send_private(&self, to: &Recipient, message: &Message, nonce: &str) -> Result<(), ChatError> {
        if to.channel.direct && self.references.personal_chat(&to.user).await?.as_ref() == Some(&to.channel.id) {
            return self.post(&to.channel, message, nonce).await.map(drop);
        }
        let activity = self.render(message, Dates::WhenFar).await?;
        if to.channel.direct || to.channel.id.is_empty() {
            return self.send_to_personal_chat(&to.user, &activity).await.map(drop);
        }
        let (first, second) = if self.recent.contains(&to.delivery, self.clock.now()) {
            (Route::Targeted, Route::PersonalChat)
        } else {
            (Route::PersonalChat, Route::Targeted)
        };
        let Err(first_error) = self.send_by(first, to, &activity).await else { return Ok(()) };
        tracing::info!(cause = %first_error, route = ?second, "a private message takes the other route");
        let Err(second_error) = self.send_by(second, to, &activity).await else { return Ok(()) };
        match (first_error, second_error) {
            (transient @ ChatError::Transient { .. }, _) | (_, transient @ ChatError::Transient { .. }) => {
                Err(transient)
            }
            (_, permanent) => {
                self.post(&to.channel, &welcome::no_private_route(&to.user), nonce).await.and(Err(permanent))
            }
        }
    }

    async fn send_by(&self, route: Route, to: &Recipient, activity: &Value) -> Result<(), ChatError> {
        match route {
            Route::Targeted => self.send_targeted(to, activity).await,
            Route::PersonalChat => self.send_to_personal_chat(&to.user, activity).await.map(drop),
        }
    }

    async fn send_targeted(&self, to: &Recipient, activity: &Value) -> Result<(), ChatError> {
        let member = self.references.member_id(&to.user).await?;
        self.connector.send_targeted(&self.conversation(&to.channel).await?, &member, &to.user.name, activity).await
    }

    pub(super) async fn send_to_personal_chat(&self, user: &ChatUser, activity: &Value) -> Result<Posted, ChatError> {
        let conversation = match self.references.personal_chat(user).await? {
            Some(chat) => self.conversation(&Channel::new(Platform::Teams, chat)).await?,
            None => {
                let member = self.references.member_id(user).await?;
                self.connector.open_chat(self.references.tenant_service().await?, &member).await?
            }
        };
        Ok(Posted(format!("{} {}", self.connector.send(&conversation, activity).await?, conversation.id)))
    }
}
