//! Discord: slash commands and buttons come in over the gateway, and messages go out over REST.

mod adapter;
mod commands;
mod connection;
mod gateway;
mod inbound;
mod interaction;
mod markup;
mod permissions;
mod probe;
mod render;
mod replies;
mod rest;
mod rows;
mod socket;

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering},
};

use async_trait::async_trait;
use serenity::all::{ChannelId, GuildId, MessageId, UserId};

use self::{render::Rendered, replies::Replies, rest::Rest};
use crate::{
    access::{Channel, ChatUser, Platform, Recipient},
    chat::saved_buttons::SavedButtons,
    clock::Clock,
    config,
    engine::{Chat, ChatError, Posted},
    message::Message,
    store::Store,
};

/// A failure that no retry fixes.
#[derive(Debug, thiserror::Error)]
pub enum DiscordError {
    #[error(
        "Discord does not accept the bot token. Reset it on the Bot page of the Developer Portal, \
         and put the new one in PIMENTO_DISCORD__TOKEN"
    )]
    Token,
    #[error("discord.guild_id is 0. Set it to the server's id")]
    NoGuild,
    #[error(
        "Discord refuses the commands for server {guild} ({cause}). Check discord.guild_id, and \
         add the bot to that server with the bot and applications.commands scopes"
    )]
    Registration { guild: u64, cause: String },
    #[error("Discord refuses the gateway's intents, though none is asked for. Upgrade pimento")]
    Intents,
    #[error("Discord wants this bot to use shards, as in thousands of servers. Give pimento a bot of its own")]
    Sharding,
    #[error("Discord no longer serves this version of its gateway. Upgrade pimento")]
    Version,
    #[error("cannot set up HTTP for Discord: {0}")]
    Http(#[from] reqwest::Error),
}

pub struct Discord {
    guild: GuildId,
    rest: Rest,
    replies: Replies,
    buttons: SavedButtons,
    online: AtomicBool,
    registered: AtomicBool,
}

impl Discord {
    /// Builds the adapter, without connecting to anything.
    pub fn new(config: &config::Discord, store: &Store, clock: &Clock) -> Result<Arc<Self>, DiscordError> {
        if config.guild_id == 0 {
            return Err(DiscordError::NoGuild);
        }
        Ok(Arc::new(Self {
            guild: GuildId::new(config.guild_id),
            rest: Rest::new(config)?,
            replies: Replies::default(),
            buttons: SavedButtons::new(store, clock),
            online: AtomicBool::new(false),
            registered: AtomicBool::new(false),
        }))
    }

    /// The bot's direct messages with this person.
    async fn chat_with(&self, user: &ChatUser) -> Result<Channel, ChatError> {
        let id = self.rest.dm_channel(snowflake(&user.id).ok_or_else(|| not_an_id(&user.id))?).await?;
        Ok(Channel { direct: true, ..Channel::new(Platform::Discord, id.to_string()) })
    }

    /// Whether the commands are registered and the gateway is connected.
    pub fn is_connected(&self) -> bool {
        self.online.load(Ordering::Relaxed) && self.registered.load(Ordering::Relaxed)
    }

    async fn send_dm(&self, user: UserId, message: &Message, nonce: &str) -> Result<(), ChatError> {
        let channel = self.rest.dm_channel(user).await?;
        self.rest.post(channel, &Rendered::from(message).post(nonce)).await.map(drop)
    }
}

#[async_trait]
impl Chat for Discord {
    fn platform(&self) -> Platform {
        Platform::Discord
    }

    async fn mention_reaches(&self, user: &ChatUser, channel: &Channel) -> bool {
        let (Some(user), Some(id), None) = (snowflake(&user.id), snowflake(&channel.id), &channel.thread) else {
            return false;
        };
        permissions::can_view(&self.rest, self.guild, user, id).await.unwrap_or(false)
    }

    async fn post(&self, channel: &Channel, message: &Message, nonce: &str) -> Result<Posted, ChatError> {
        self.buttons.save(message).await?;
        let body = Rendered::from(message).post(nonce);
        let id = self.rest.post(address(channel)?, &body).await?;
        Ok(Posted(id.to_string()))
    }

    async fn edit(&self, channel: &Channel, posted: &Posted, message: &Message) -> Result<(), ChatError> {
        let id: MessageId = snowflake(&posted.0).ok_or(ChatError::Gone)?;
        self.buttons.save(message).await?;
        self.rest.edit(address(channel)?, id, &Rendered::from(message).edit()).await
    }

    async fn post_direct(&self, user: &ChatUser, message: &Message, nonce: &str) -> Result<Posted, ChatError> {
        self.post(&self.chat_with(user).await?, message, nonce).await
    }

    async fn edit_direct(&self, user: &ChatUser, posted: &Posted, message: &Message) -> Result<(), ChatError> {
        self.edit(&self.chat_with(user).await?, posted, message).await
    }

    async fn whisper(&self, to: &Recipient, message: &Message, nonce: &str) -> Result<(), ChatError> {
        let user: UserId = snowflake(&to.user.id).ok_or_else(|| not_an_id(&to.user.id))?;
        self.buttons.save(message).await?;
        let Some(reply) = self.replies.find(&to.delivery, user) else {
            return self.send_dm(user, message, nonce).await;
        };
        let Err(ephemeral) = reply.say(&self.rest, message, nonce).await else { return Ok(()) };
        tracing::warn!(error = %ephemeral, "an ephemeral reply failed, and goes as a DM");
        let Err(dm) = self.send_dm(user, message, nonce).await else { return Ok(()) };
        reply.keep_unsent(message, nonce).await;
        // Many people refuse DMs. That must not end the attempts while an ephemeral reply may yet work.
        Err(if matches!(ephemeral, ChatError::Transient { .. }) { ephemeral } else { dm })
    }
}

fn address(channel: &Channel) -> Result<ChannelId, ChatError> {
    let id = channel.thread.as_ref().unwrap_or(&channel.id);
    snowflake(id).ok_or_else(|| not_an_id(id))
}

fn snowflake<Id: From<std::num::NonZeroU64>>(text: &str) -> Option<Id> {
    text.parse().ok().map(Id::from)
}

fn not_an_id(text: &str) -> ChatError {
    ChatError::Permanent(format!("{text:?} is not a Discord id"))
}
