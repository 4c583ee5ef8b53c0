//! Microsoft Teams: signed activities come in over HTTP, and Adaptive Cards go out through the connector.

mod activity;
mod adapter;
mod admission;
mod card;
mod connector;
mod form;
mod inbound;
mod invoke;
mod package;
mod private;
mod probe;
mod recent;
mod references;
mod runs;
#[cfg(test)]
mod tests;
mod text;
mod views;

use std::sync::Arc;

use async_trait::async_trait;
use serde_json::Value;
use tokio_util::task::TaskTracker;

pub use self::package::package;
use self::{
    admission::Admission,
    connector::{Connector, Conversation},
    recent::RecentCommands,
    references::References,
    runs::{Dates, Style},
};
use crate::{
    access::{Channel, ChatUser, ObjectId, Person, Platform, Recipient},
    clock::Clock,
    config,
    engine::{Chat, ChatError, Posted},
    entra::CredentialStatus,
    message::{Message, Span},
    store::Store,
};

pub struct Teams {
    tenant: ObjectId,
    admission: Admission,
    connector: Connector,
    references: References,
    recent: RecentCommands,
    store: Store,
    clock: Clock,
    /// What goes on after an activity has been answered.
    tasks: TaskTracker,
}

impl Teams {
    /// Builds the adapter, without connecting to anything.
    pub fn new(
        settings: &config::Teams,
        entra: &config::Entra,
        store: Store,
        clock: Clock,
    ) -> reqwest::Result<Arc<Self>> {
        let http = crate::http::client()?;
        let tasks = TaskTracker::new();
        // A closed tracker still takes tasks, and can be waited for.
        tasks.close();
        Ok(Arc::new(Self {
            tenant: entra.tenant_id,
            admission: Admission::new(settings, entra.tenant_id, http.clone(), clock.clone()),
            connector: Connector::new(settings, entra, http, clock.clone()),
            references: References::new(settings, store.clone()),
            store,
            recent: RecentCommands::default(),
            clock,
            tasks,
        }))
    }

    /// Waits until every activity that was answered has been dealt with, or is in the engine's hands.
    pub async fn settle(&self) {
        self.tasks.wait().await;
    }

    async fn render(&self, message: &Message, dates: Dates) -> Result<Value, ChatError> {
        Ok(card::activity(message, &self.style(message, dates).await?, None))
    }

    async fn style(&self, message: &Message, dates: Dates) -> Result<Style, ChatError> {
        let mut style = Style { now: self.clock.now(), dates, channel_names: Vec::new() };
        for span in message.lines.iter().chain(message.fields.iter().map(|f| &f.value)).flat_map(|text| &text.0) {
            if let Span::Channel(channel) = span {
                style.channel_names.extend(self.references.name_of(channel).await?.map(|name| (channel.key(), name)));
            }
        }
        Ok(style)
    }

    /// Where a reply goes: the thread, if there is one.
    async fn conversation(&self, channel: &Channel) -> Result<Conversation, ChatError> {
        let id = channel.thread.as_ref().unwrap_or(&channel.id).clone();
        Ok(Conversation { service: self.references.service_for(&channel.id).await?, id })
    }

    /// The channel or chat itself, whose members can be looked up.
    async fn container(&self, channel: &Channel) -> Result<Conversation, ChatError> {
        Ok(Conversation { id: channel.id.clone(), ..self.conversation(channel).await? })
    }
}

#[async_trait]
impl Chat for Teams {
    fn platform(&self) -> Platform {
        Platform::Teams
    }

    fn entra_id(&self, user: &ChatUser) -> Option<ObjectId> {
        user.id.parse().ok()
    }

    fn account_of(&self, person: &Person) -> Option<ChatUser> {
        Some(account(person.id, &person.name))
    }

    async fn mentioned(&self, mention_id: &str, said_in: &Channel) -> Option<ChatUser> {
        let look_up = async { self.connector.member(&self.container(said_in).await?, mention_id).await };
        let member = look_up.await.inspect_err(|error| tracing::warn!(%error, "a mention was not resolved")).ok()?;
        member.object_id().filter(|_| !member.is_outside(self.tenant)).map(|id| account(id, member.name()))
    }

    async fn credential_status(&self) -> CredentialStatus {
        self.connector.credential_status().await
    }

    /// Every member of a channel sees its threads. Someone who cannot be looked up is taken to be no member.
    async fn mention_reaches(&self, user: &ChatUser, channel: &Channel) -> bool {
        let look_up = async {
            self.connector.member(&self.container(channel).await?, &self.references.member_id(user).await?).await
        };
        look_up.await.is_ok()
    }

    async fn post_direct(&self, user: &ChatUser, message: &Message, _nonce: &str) -> Result<Posted, ChatError> {
        self.send_to_personal_chat(user, &self.render(message, Dates::WhenFar).await?).await
    }

    async fn edit_direct(&self, _: &ChatUser, posted: &Posted, message: &Message) -> Result<(), ChatError> {
        let (_, chat) = posted.0.split_once(' ').ok_or(ChatError::Gone)?;
        self.edit(&Channel::new(Platform::Teams, chat), posted, message).await
    }

    async fn post(&self, channel: &Channel, message: &Message, _nonce: &str) -> Result<Posted, ChatError> {
        let activity = self.render_in(channel, message, Dates::WhenFar).await?;
        let mut conversation = self.conversation(channel).await?;
        let mut sent = self.connector.send(&conversation, &activity).await;
        // The thread may have been deleted, or have begun with a targeted message, which takes no reply.
        if channel.thread.is_some() && matches!(sent, Err(ChatError::Permanent(_))) {
            conversation.id.clone_from(&channel.id);
            sent = self.connector.send(&conversation, &activity).await;
        }
        Ok(Posted(format!("{} {}", sent?, conversation.id)))
    }

    /// A targeted message yields no address, so what is edited never was one.
    async fn edit(&self, channel: &Channel, posted: &Posted, message: &Message) -> Result<(), ChatError> {
        let (activity_id, id) = posted.0.split_once(' ').filter(|(id, _)| !id.is_empty()).ok_or(ChatError::Gone)?;
        let conversation = Conversation { id: id.into(), ..self.conversation(channel).await? };
        self.connector.update(&conversation, activity_id, &self.render_in(channel, message, Dates::Always).await?).await
    }

    async fn whisper(&self, to: &Recipient, message: &Message, nonce: &str) -> Result<(), ChatError> {
        self.send_private(to, message, nonce).await
    }
}

/// A Teams account goes by its Entra object id.
fn account(id: ObjectId, name: &str) -> ChatUser {
    ChatUser { platform: Platform::Teams, id: id.to_string(), name: name.into() }
}
