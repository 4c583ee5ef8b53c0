//! The terminal as a chat with one channel, for the demo.

use async_trait::async_trait;
use parking_lot::Mutex;

use crate::{
    access::{Channel, ChatUser, DeliveryId, ObjectId, Origin, Platform, Recipient},
    engine::{Chat, ChatError, Posted},
    message::{Button, Message},
};

/// A message as it reaches the screen.
#[derive(Clone, Debug)]
pub struct Shown {
    /// The account that alone can see it, or `None` for the channel.
    pub private_to: Option<String>,
    pub message: Message,
    pub edit: bool,
}

type Directory = Box<dyn Fn(&str) -> Option<ObjectId> + Send + Sync>;

pub struct Terminal {
    directory: Directory,
    show: Box<dyn Fn(&Shown) + Send + Sync>,
    /// Oldest first. A message's place is its address.
    messages: Mutex<Vec<Remembered>>,
}

struct Remembered {
    private_to: Option<String>,
    /// All that it has or had.
    buttons: Vec<Button>,
}

impl Terminal {
    /// `directory` gives the id of an account or group by its name.
    pub fn new(show: impl Fn(&Shown) + Send + Sync + 'static, directory: Directory) -> Self {
        Self { directory, show: Box::new(show), messages: Mutex::default() }
    }

    pub fn channel() -> Channel {
        Channel::new(Platform::Terminal, "channel")
    }

    pub fn user(account: &str) -> ChatUser {
        ChatUser { platform: Platform::Terminal, id: account.into(), name: account.into() }
    }

    /// A new delivery from this account.
    pub fn origin(account: &str) -> Origin {
        let delivery = DeliveryId(uuid::Uuid::new_v4().to_string());
        Origin { from: Recipient { user: Self::user(account), channel: Self::channel(), delivery }, zone: None }
    }

    /// A button that fits, from the newest message that the account can see and that has or had one.
    pub fn newest_button(&self, account: &str, fits: impl Fn(&Button) -> bool) -> Option<Button> {
        let messages = self.messages.lock();
        let visible = messages.iter().rev().filter(|m| m.private_to.as_deref().is_none_or(|to| to == account));
        visible.flat_map(|message| message.buttons.iter().rev()).find(|button| fits(button)).cloned()
    }

    fn replace(&self, posted: &Posted, message: &Message) -> Result<(), ChatError> {
        let mut messages = self.messages.lock();
        let remembered = posted.0.parse().ok().and_then(|place: usize| messages.get_mut(place));
        let remembered = remembered.ok_or(ChatError::Gone)?;
        remembered.buttons.extend(message.buttons.clone());
        (self.show)(&Shown { private_to: remembered.private_to.clone(), message: message.clone(), edit: true });
        Ok(())
    }

    fn add(&self, private_to: Option<String>, message: &Message) -> Posted {
        let mut messages = self.messages.lock();
        messages.push(Remembered { private_to: private_to.clone(), buttons: message.buttons.clone() });
        (self.show)(&Shown { private_to, message: message.clone(), edit: false });
        Posted((messages.len() - 1).to_string())
    }
}

#[async_trait]
impl Chat for Terminal {
    fn platform(&self) -> Platform {
        Platform::Terminal
    }

    fn principal_named(&self, name: &str) -> Option<ObjectId> {
        (self.directory)(&name.trim_start_matches('@').to_lowercase())
    }

    async fn post(&self, _: &Channel, message: &Message, _: &str) -> Result<Posted, ChatError> {
        Ok(self.add(None, message))
    }

    async fn edit(&self, _: &Channel, posted: &Posted, message: &Message) -> Result<(), ChatError> {
        self.replace(posted, message)
    }

    async fn post_direct(&self, user: &ChatUser, message: &Message, _: &str) -> Result<Posted, ChatError> {
        Ok(self.add(Some(user.id.clone()), message))
    }

    async fn edit_direct(&self, _: &ChatUser, posted: &Posted, message: &Message) -> Result<(), ChatError> {
        self.replace(posted, message)
    }

    async fn whisper(&self, to: &Recipient, message: &Message, _: &str) -> Result<(), ChatError> {
        self.add(Some(to.user.id.clone()), message);
        Ok(())
    }
}
