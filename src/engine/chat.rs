//! The seam between the engine and a chat platform.

use std::sync::Arc;

use async_trait::async_trait;
use serde::{Deserialize, Serialize};

use crate::{
    access::{Channel, ChatUser, Length, ObjectId, Person, Platform, Recipient},
    entra::CredentialStatus,
    message::Message,
};

/// A platform's own address for a message that it posted.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Posted(pub String);

/// The texts hold no token and no URL: they are logged and audited.
#[derive(Debug, thiserror::Error)]
pub enum ChatError {
    #[error("{cause}")]
    Transient { cause: String, retry_after: Option<Length> },
    /// The message to edit has been deleted.
    #[error("the message is gone")]
    Gone,
    #[error("{0}")]
    Permanent(String),
}

/// What the engine needs from a chat platform: sending messages, and telling who is who.
///
/// Each method makes one bounded attempt; the outbox does the retrying. `nonce` is at most 25
/// letters and digits and the same on every attempt, for a platform that can drop a repeat.
#[async_trait]
pub trait Chat: Send + Sync {
    fn platform(&self) -> Platform;

    /// The one slash command that every command follows, on a platform that has one. Its adapter puts it in the messages
    /// that it sends, and the engine on the pages of a sign-in.
    fn slash_command(&self) -> Option<&str> {
        None
    }

    /// The Entra account behind a chat account, on a platform that itself signs people in with Entra.
    fn entra_id(&self, _user: &ChatUser) -> Option<ObjectId> {
        None
    }

    /// The Entra account or group with this name, on a platform where a name is an exact id, as in the demo.
    fn principal_named(&self, _name: &str) -> Option<ObjectId> {
        None
    }

    /// The reverse of [`Chat::entra_id`].
    fn account_of(&self, _person: &Person) -> Option<ChatUser> {
        None
    }

    /// The account behind a mention in a command. `mention_id` is what the platform put inside the mention.
    async fn mentioned(&self, mention_id: &str, _said_in: &Channel) -> Option<ChatUser> {
        Some(ChatUser { platform: self.platform(), id: mention_id.into(), name: mention_id.into() })
    }

    /// Whether the bot's own Entra credential for this platform works, if the platform has one.
    async fn credential_status(&self) -> CredentialStatus {
        CredentialStatus::Unknown
    }

    async fn post(&self, channel: &Channel, message: &Message, nonce: &str) -> Result<Posted, ChatError>;

    async fn edit(&self, channel: &Channel, posted: &Posted, message: &Message) -> Result<(), ChatError>;

    /// Whether a mention of this person in this channel or thread reaches them. A platform that cannot tell takes a
    /// channel to be open to everyone, and a thread to nobody, since a thread may be private.
    async fn mention_reaches(&self, _user: &ChatUser, channel: &Channel) -> bool {
        channel.thread.is_none()
    }

    /// The bot's own chat with this person, on a platform where a whisper vanishes and notifies nobody. What a channel
    /// refuses to show them goes there, and not in a whisper.
    fn channel_with(&self, _user: &ChatUser) -> Option<Channel> {
        None
    }

    /// Posts in the bot's own chat with this person, where the message notifies them and can be edited.
    async fn post_direct(&self, user: &ChatUser, message: &Message, nonce: &str) -> Result<Posted, ChatError>;

    /// Edits what [`Chat::post_direct`] posted.
    async fn edit_direct(&self, user: &ChatUser, posted: &Posted, message: &Message) -> Result<(), ChatError>;

    /// Shows the message to one person, and never to anyone else. The delivery and the channel's id are
    /// empty when it answers nothing that they said.
    async fn whisper(&self, to: &Recipient, message: &Message, nonce: &str) -> Result<(), ChatError>;
}

/// The platforms that are set up.
#[derive(Clone)]
pub struct Chats(Arc<[Arc<dyn Chat>]>);

impl Chats {
    pub fn new(chats: Vec<Arc<dyn Chat>>) -> Self {
        Self(chats.into())
    }

    pub fn get(&self, platform: Platform) -> Result<&dyn Chat, ChatError> {
        self.iter()
            .find(|chat| chat.platform() == platform)
            .ok_or_else(|| ChatError::Permanent(format!("{platform} is not set up")))
    }

    pub fn iter(&self) -> impl Iterator<Item = &dyn Chat> {
        self.0.iter().map(AsRef::as_ref)
    }
}
