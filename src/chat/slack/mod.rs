//! Slack: commands, clicks and events come in over Socket Mode, and messages go out over the Web API.

mod adapter;
mod answer;
mod api;
mod connection;
mod home;
mod inbound;
pub mod manifest;
mod marks;
mod members;
mod pace;
mod probe;
mod reason;
mod render;
mod replies;
mod socket;
mod text;
mod views;

use std::{
    sync::{Arc, atomic::AtomicBool},
    time::Duration,
};

use async_trait::async_trait;
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::sync::OnceCell;
use tokio_util::task::TaskTracker;

use self::{
    api::{Api, ApiError, Installation},
    inbound::direct,
    members::{Member, Members},
    render::{message_body, with},
    replies::{Replies, Route},
};
use crate::{
    access::{Channel, ChatUser, Length, Platform, Recipient},
    chat::saved_buttons::SavedButtons,
    clock::Clock,
    config,
    engine::{Chat, ChatError, Posted},
    message::Message,
    store::Store,
};

/// How long a reply of the adapter's own waits for Slack's limits, which last up to a minute.
const WAIT_TO_REPLY: Length = Length::seconds(90);

/// How long anything else waits for a look-up of someone who is not speaking.
const WAIT_FOR_NAME: Duration = Duration::from_secs(1);

/// A failure that no retry fixes.
#[derive(Debug, thiserror::Error)]
pub enum SlackError {
    #[error("{0} to the bot token. Copy it from the app's OAuth & Permissions page into PIMENTO_SLACK__BOT_TOKEN")]
    BotToken(String),
    #[error("{0} to the app token. Make one with connections:write, and put it in PIMENTO_SLACK__APP_TOKEN")]
    AppToken(String),
    #[error("the Slack bot token is for the workspace {0}, which is not slack.team_id")]
    Workspace(String),
    #[error("cannot set up HTTP for Slack: {0}")]
    Http(#[from] reqwest::Error),
}

pub struct Slack {
    settings: config::Slack,
    clock: Clock,
    api: Arc<Api>,
    installation: OnceCell<Installation>,
    members: Members,
    replies: Replies,
    buttons: SavedButtons,
    online: AtomicBool,
    /// What goes on after an envelope has been acknowledged.
    answering: TaskTracker,
}

impl Slack {
    /// Builds the adapter, without connecting to anything.
    pub fn new(settings: &config::Slack, store: &Store, clock: &Clock) -> Result<Arc<Self>, SlackError> {
        let answering = TaskTracker::new();
        // A closed tracker still takes tasks, and can be waited for.
        answering.close();
        let api = Arc::new(Api::new(settings, clock)?);
        Ok(Arc::new(Self {
            settings: settings.clone(),
            clock: clock.clone(),
            installation: OnceCell::new(),
            members: Members::new(&api, clock),
            api,
            replies: Replies::default(),
            buttons: SavedButtons::new(store, clock),
            online: AtomicBool::new(false),
            answering,
        }))
    }

    /// Waits until every envelope that was acknowledged has been dealt with.
    pub async fn settle(&self) {
        self.answering.wait().await;
    }

    async fn installation(&self) -> Result<&Installation, ApiError> {
        self.installation.get_or_try_init(|| async { self.api.write("auth.test", &json!({})).await }).await
    }

    async fn member(&self, id: &str) -> Result<Option<Member>, ApiError> {
        self.members.find(self.installation().await?, id).await
    }

    /// As [`Self::member`], for when nothing may be held up. `None` also if Slack does not say in time.
    async fn member_at_once(&self, id: &str) -> Option<Option<Member>> {
        tokio::time::timeout(WAIT_FOR_NAME, self.member(id)).await.ok()?.ok()
    }

    /// Whether Slack says that this account could not answer a call, though a channel may still list it.
    async fn is_shut_out(&self, user: &ChatUser) -> bool {
        matches!(self.member_at_once(&user.id).await, Some(None))
    }

    /// Answers in private. No outbox stands behind the adapter's own replies, so this waits for Slack's limits itself.
    async fn reply(&self, to: &Recipient, message: &Message) -> Result<(), ChatError> {
        self.api.pace.wait_out_limits(WAIT_TO_REPLY, || self.whisper(to, message, "")).await
    }

    fn body(&self, message: &Message, channel: &Channel) -> Value {
        let body = with(message_body(message, &self.settings.command), "channel", channel.id.as_str());
        match &channel.thread {
            Some(thread) => with(body, "thread_ts", thread.as_str()),
            None => body,
        }
    }

    /// Answers in private where the person spoke, if they can still be answered there.
    async fn say_in_place(&self, to: &Recipient, message: &Message) -> Result<(), ChatError> {
        match self.replies.take_route(&to.delivery, &to.user.id, self.clock.now()) {
            Some(Route::Url(url)) => {
                // After a click, the reply would otherwise replace the card for everyone.
                let body = with(message_body(message, &self.settings.command), "replace_original", false);
                let body = to.channel.thread.iter().fold(body, |body, thread| with(body, "thread_ts", thread.as_str()));
                Ok(self.api.respond(&url, &with(body, "response_type", "ephemeral")).await?)
            }
            Some(Route::Ephemeral) if !to.channel.direct => {
                let body = with(self.body(message, &to.channel), "user", to.user.id.as_str());
                Ok(self.api.write::<Value>("chat.postEphemeral", &body).await.map(drop)?)
            }
            _ => Err(ChatError::Permanent("there is no private way to answer where they spoke".into())),
        }
    }
}

#[async_trait]
impl Chat for Slack {
    fn platform(&self) -> Platform {
        Platform::Slack
    }

    fn slash_command(&self) -> Option<&str> {
        Some(&self.settings.command)
    }

    async fn mentioned(&self, mention_id: &str, _: &Channel) -> Option<ChatUser> {
        Some(self.member(mention_id).await.ok()??.user)
    }

    fn channel_with(&self, user: &ChatUser) -> Option<Channel> {
        Some(direct(&user.id))
    }

    /// Only a channel's members are notified.
    async fn mention_reaches(&self, user: &ChatUser, channel: &Channel) -> bool {
        if self.is_shut_out(user).await {
            return false;
        }
        if channel.direct {
            return channel.id == user.id;
        }
        let found = self.members.is_in_channel(&user.id, &channel.id).await;
        found.inspect_err(|error| tracing::warn!(%error, "cannot tell who is in a channel")).unwrap_or(false)
    }

    async fn post(&self, channel: &Channel, message: &Message, _: &str) -> Result<Posted, ChatError> {
        #[derive(Deserialize)]
        struct Address {
            channel: String,
            ts: String,
        }
        self.buttons.save(message).await?;
        self.api.pace.count_post(&channel.id).map_err(ApiError::from)?;
        // A post to a person's id lands in a `D…` conversation, and only that id takes an edit.
        let Address { channel, ts } = self.api.write("chat.postMessage", &self.body(message, channel)).await?;
        Ok(Posted(format!("{channel}/{ts}")))
    }

    async fn edit(&self, _: &Channel, posted: &Posted, message: &Message) -> Result<(), ChatError> {
        let (channel, ts) = posted.0.split_once('/').ok_or(ChatError::Gone)?;
        self.buttons.save(message).await?;
        let body = with(self.body(message, &Channel::new(Platform::Slack, channel)), "ts", ts);
        Ok(self.api.write::<Value>("chat.update", &body).await.map(drop)?)
    }

    async fn post_direct(&self, user: &ChatUser, message: &Message, nonce: &str) -> Result<Posted, ChatError> {
        if self.is_shut_out(user).await {
            return Err(ChatError::Permanent("their account is deactivated, or is outside the workspace".into()));
        }
        self.post(&direct(&user.id), message, nonce).await
    }

    async fn edit_direct(&self, user: &ChatUser, posted: &Posted, message: &Message) -> Result<(), ChatError> {
        self.edit(&direct(&user.id), posted, message).await
    }

    async fn whisper(&self, to: &Recipient, message: &Message, nonce: &str) -> Result<(), ChatError> {
        self.buttons.save(message).await?;
        let Err(error) = self.say_in_place(to, message).await else { return Ok(()) };
        tracing::debug!(%error, "a private reply goes as a direct message");
        self.post(&direct(&to.user.id), message, nonce).await.map(drop)
    }
}
