//! Who spoke and where, in terms that fit every chat platform.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{DeliveryId, ObjectId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Platform {
    Discord,
    Teams,
    Slack,
    Terminal,
}

/// The name that people read.
impl fmt::Display for Platform {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Discord => "Discord",
            Self::Teams => "Teams",
            Self::Slack => "Slack",
            Self::Terminal => "terminal",
        })
    }
}

/// A chat account. Its name is for display, and its owner can change it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ChatUser {
    pub platform: Platform,
    pub id: String,
    pub name: String,
}

impl ChatUser {
    pub fn key(&self) -> String {
        self.platform.qualify(&self.id)
    }
}

impl PartialEq for ChatUser {
    fn eq(&self, other: &Self) -> bool {
        self.platform == other.platform && self.id == other.id
    }
}

impl Eq for ChatUser {}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Channel {
    pub platform: Platform,
    /// The id by which the settings name it.
    pub id: String,
    /// The platform's own address for a reply, where that is a thread inside the channel.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub thread: Option<String>,
    /// A chat between the bot and one person.
    #[serde(default)]
    pub direct: bool,
}

impl Channel {
    pub fn new(platform: Platform, id: impl Into<String>) -> Self {
        Self { platform, id: id.into(), thread: None, direct: false }
    }

    /// The channel itself, if this is a thread in it.
    pub fn parent(&self) -> Option<Self> {
        self.thread.as_ref().map(|_| Self { thread: None, ..self.clone() })
    }

    /// The same for every thread of one channel.
    pub fn key(&self) -> String {
        self.platform.qualify(&self.id)
    }
}

impl Platform {
    /// The platform's name in store keys and in the settings. It never changes once released.
    pub fn key(self) -> &'static str {
        match self {
            Self::Discord => "discord",
            Self::Teams => "teams",
            Self::Slack => "slack",
            Self::Terminal => "terminal",
        }
    }

    /// An id with its platform in front, as the settings and the store write it.
    pub fn qualify(self, id: &str) -> String {
        format!("{}:{id}", self.key())
    }
}

/// Someone to tell in private.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Recipient {
    pub user: ChatUser,
    /// Where they spoke.
    pub channel: Channel,
    /// The command or click being answered.
    pub delivery: DeliveryId,
}

impl Recipient {
    /// For a message that answers nothing that they said.
    pub fn unprompted(user: ChatUser) -> Self {
        let channel = Channel { direct: true, ..Channel::new(user.platform, "") };
        Self { user, channel, delivery: DeliveryId(String::new()) }
    }
}

/// The source of a command or click, as the platform verified it.
#[derive(Clone, Debug)]
pub struct Origin {
    pub from: Recipient,
    /// The reader's time zone, where the platform sends it.
    pub zone: Option<chrono_tz::Tz>,
}

/// A person is an Entra object id. The name is for display.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Person {
    pub id: ObjectId,
    pub name: String,
}
