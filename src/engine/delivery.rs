//! Takes the outbox's letters to the chats, the webhook, Sentinel and the pager.

use std::sync::Arc;

use reqwest::Client;
use serde_json::json;

use super::{
    chat::{ChatError, Chats, Posted},
    error::Result,
    journal::{Batch, Journal, Lane, nonce},
    settings::Settings,
    sync::KeyedLock,
};
use crate::{
    access::{Channel, ChatUser, Length, Recipient, RequestId, SourceError},
    clock::Clock,
    integrations::alerts::{Pager, Sentinel, Webhook},
    message::{Message, reply},
    store::{
        Address, AuditEntry, AuditEvent, CARDS, Letter, OUTBOX, PartOfCall, REACHED, Store, card_in_parent, copy_key,
        position, reached_key,
    },
};

const GIVE_UP_AFTER: Length = Length::hours(24);

/// How one attempt at a letter went.
type Attempt = Result<Arrived, ChatError>;

/// Where a letter ended up.
enum Arrived {
    In(Channel),
    With(ChatUser),
    /// At the webhook, Sentinel or the pager, or as an edit of a private copy, which notifies nobody.
    Unnoticed,
}

impl From<SourceError> for ChatError {
    fn from(SourceError { cause, transient, retry_after }: SourceError) -> Self {
        if transient { Self::Transient { cause, retry_after } } else { Self::Permanent(cause) }
    }
}

pub struct Delivery {
    store: Store,
    clock: Clock,
    chats: Chats,
    journal: Arc<Journal>,
    settings: Settings,
    http: Client,
    sentinel: Sentinel,
    /// One task at a time works on a lane, so its letters keep their order.
    lane_locks: KeyedLock<Lane>,
}

impl Delivery {
    pub fn new(
        settings: &Settings,
        http: &Client,
        store: &Store,
        clock: &Clock,
        chats: &Chats,
        journal: &Arc<Journal>,
    ) -> Self {
        Self {
            store: store.clone(),
            clock: clock.clone(),
            chats: chats.clone(),
            journal: journal.clone(),
            settings: settings.clone(),
            http: http.clone(),
            sentinel: Sentinel::new(&settings.current().entra, http, clock),
            lane_locks: KeyedLock::default(),
        }
    }

    /// Delivers the lane's letters until it is empty or must pause.
    pub async fn drain(&self, lane: &Lane) {
        let _guard = self.lane_locks.lock(lane.clone()).await;
        let outbox = self.journal.outbox();
        while let Some((number, letter)) = outbox.next_letter(lane, self.clock.now()) {
            if let Err(error) = self.deliver(lane, number, letter).await {
                tracing::error!(%error, %lane, "the outbox cannot use the store");
                outbox.pause(lane, self.clock.now(), None);
            }
        }
    }

    /// Answers a command in private. The first attempt does not need the store, so it works when the store does not.
    /// After a passing fault the answer goes into the outbox.
    pub async fn reply(&self, to: &Recipient, message: &Message) {
        let nonce = nonce();
        let Err(error) = self.whisper(to, message, &nonce).await else { return };
        let ChatError::Transient { cause, retry_after } = error else {
            return tracing::warn!(%error, "a private reply was not delivered");
        };
        let (lane, mut batch) = (Lane::of_person(to), self.journal.begin());
        tracing::warn!(cause, %lane, "a message will be sent again");
        batch.send_with_nonce(Address::Person(to.clone()), message.clone(), nonce);
        // Keeps the lane's task away from the letter until the pause is set.
        let _guard = self.lane_locks.lock(lane.clone()).await;
        match self.journal.commit(batch).await {
            Ok(()) => self.journal.outbox().pause(&lane, self.clock.now(), retry_after),
            Err(error) => tracing::warn!(%error, "a private reply was not delivered"),
        }
    }

    async fn deliver(&self, lane: &Lane, number: u64, letter: Letter) -> Result<()> {
        let mut batch = self.journal.begin();
        match self.attempt(&letter, &mut batch).await? {
            Ok(arrived) => {
                if let Some(call) = &letter.call {
                    for user in self.reached_by(&letter.message, arrived, call).await {
                        batch.put(&REACHED, reached_key(&call.request, &user), &self.clock.now());
                    }
                }
            }
            Err(ChatError::Transient { cause, retry_after }) if self.clock.now() < letter.written + GIVE_UP_AFTER => {
                tracing::warn!(cause, %lane, "a message will be sent again");
                self.journal.outbox().pause(lane, self.clock.now(), retry_after);
                return Ok(());
            }
            Err(error) => give_up(&mut batch, &self.chats, lane, letter, &error),
        }
        batch.delete(&OUTBOX, position(number));
        self.journal.commit(batch).await?;
        self.journal.finish_letter(lane, number);
        Ok(())
    }

    /// The outer error is the store's.
    async fn attempt(&self, letter: &Letter, batch: &mut Batch) -> Result<Attempt> {
        let Letter { nonce, message, .. } = letter;
        let not_set_up = |what: &str| Err(ChatError::Permanent(format!("no {what} is set up")));
        Ok(match &letter.to {
            Address::Person(to) => self.whisper(to, message, nonce).await.map(|()| Arrived::With(to.user.clone())),
            Address::Channel(channel) => self.post_or_go_to_parent(channel, message, nonce).await,
            Address::Card { card, channel, .. } => self.show_card(card, channel, letter, batch).await?,
            Address::Copy { request, to, edit_only } => self.show_copy(request, to, *edit_only, letter, batch).await?,
            Address::Webhook(body) => match Webhook::of(&self.settings.current(), &self.http) {
                Some(webhook) => {
                    webhook.send(nonce, body, self.clock.now()).await.map(|()| Arrived::Unnoticed).map_err(Into::into)
                }
                None => not_set_up("webhook"),
            },
            Address::Sentinel(event) => match &self.settings.current().integrations.sentinel {
                Some(target) => {
                    let sent = self.sentinel.send(target, nonce, letter.written, event).await;
                    sent.map(|()| Arrived::Unnoticed).map_err(Into::into)
                }
                None => not_set_up("Sentinel"),
            },
            Address::Pager { key, details } => match Pager::of(&self.settings.current(), &self.http) {
                Some(pager) => pager
                    .trigger(key, &first_line(message), details)
                    .await
                    .map(|()| Arrived::Unnoticed)
                    .map_err(Into::into),
                None => not_set_up("pager"),
            },
        })
    }

    /// The people whom a call's message has notified. In a channel it looks for no more than the call needs.
    async fn reached_by(&self, message: &Message, arrived: Arrived, call: &PartOfCall) -> Vec<ChatUser> {
        let channel = match arrived {
            Arrived::In(channel) => channel,
            Arrived::With(user) => return vec![user],
            Arrived::Unnoticed => return Vec::new(),
        };
        let Ok(chat) = self.chats.get(channel.platform) else { return Vec::new() };
        let mut reached = Vec::new();
        for user in message.mentions() {
            if reached.len() < call.needed && chat.mention_reaches(user, &channel).await {
                reached.push(user.clone());
            }
        }
        reached
    }

    async fn post_or_go_to_parent(&self, channel: &Channel, message: &Message, nonce: &str) -> Attempt {
        match (self.post(channel, message, nonce).await, channel.parent()) {
            (Err(ChatError::Permanent(_) | ChatError::Gone), Some(parent)) => {
                self.post(&parent, message, nonce).await.map(|_| Arrived::In(parent))
            }
            (posted, _) => posted.map(|_| Arrived::In(channel.clone())),
        }
    }

    /// Posts or edits a card. One that its thread refuses moves to the thread's channel, and stays there.
    async fn show_card(&self, card: &str, channel: &Channel, letter: &Letter, batch: &mut Batch) -> Result<Attempt> {
        let key = card_key(card, channel);
        let Some(parent) = channel.parent() else { return self.show_card_at(&key, channel, letter, batch).await };
        let parent_key = card_key(&card_in_parent(card), &parent);
        let has_moved =
            self.store.get(&CARDS, &key).await?.is_none() && self.store.get(&CARDS, &parent_key).await?.is_some();
        if !has_moved {
            match self.show_card_at(&key, channel, letter, batch).await? {
                Err(ChatError::Permanent(_) | ChatError::Gone) => {}
                shown => return Ok(shown),
            }
        }
        let shown = self.show_card_at(&parent_key, &parent, letter, batch).await?;
        Ok(shown.inspect(|_| batch.delete(&CARDS, &key)))
    }

    async fn show_card_at(&self, key: &str, channel: &Channel, letter: &Letter, batch: &mut Batch) -> Result<Attempt> {
        let posted = self.store.get(&CARDS, key).await?.map(Posted);
        let shown = self.edit_or_post(channel, posted, &letter.message, &letter.nonce).await;
        if let Ok(Some(Posted(address))) = &shown {
            batch.put(&CARDS, key, address);
        }
        Ok(shown.map(|_| Arrived::In(channel.clone())))
    }

    /// Posts or edits a private copy. One that its holder has deleted is sent again only by a reminder.
    async fn show_copy(
        &self,
        request: &RequestId,
        to: &ChatUser,
        edit_only: bool,
        letter: &Letter,
        batch: &mut Batch,
    ) -> Result<Attempt> {
        let key = copy_key(request, to);
        let posted = self.store.get(&CARDS, &key).await?.map(Posted);
        let chat = match self.chats.get(to.platform) {
            Ok(chat) => chat,
            Err(error) => return Ok(Err(error)),
        };
        Ok(match posted {
            Some(posted) => match chat.edit_direct(to, &posted, &letter.message).await {
                Err(ChatError::Gone) => {
                    batch.delete(&CARDS, &key);
                    Ok(Arrived::Unnoticed)
                }
                edited => edited.map(|()| Arrived::Unnoticed),
            },
            None if edit_only => Ok(Arrived::Unnoticed),
            None => chat.post_direct(to, &letter.message, &letter.nonce).await.map(|Posted(address)| {
                batch.put(&CARDS, &key, &address);
                Arrived::With(to.clone())
            }),
        })
    }

    async fn whisper(&self, to: &Recipient, message: &Message, nonce: &str) -> Result<(), ChatError> {
        self.chats.get(to.user.platform)?.whisper(to, message, nonce).await
    }

    async fn post(&self, channel: &Channel, message: &Message, nonce: &str) -> Result<Posted, ChatError> {
        self.chats.get(channel.platform)?.post(channel, message, nonce).await
    }

    /// Returns the card's address if it had to be posted anew.
    async fn edit_or_post(
        &self,
        channel: &Channel,
        posted: Option<Posted>,
        message: &Message,
        nonce: &str,
    ) -> Result<Option<Posted>, ChatError> {
        if let Some(posted) = posted {
            match self.chats.get(channel.platform)?.edit(channel, &posted, message).await {
                Err(ChatError::Gone) => {}
                edited => return edited.map(|()| None),
            }
        }
        self.post(channel, message, nonce).await.map(Some)
    }
}

fn card_key(card: &str, channel: &Channel) -> String {
    format!("{card}/{}", channel.key())
}

/// Audits the letter. A card goes to its owner in private instead.
fn give_up(batch: &mut Batch, chats: &Chats, lane: &Lane, letter: Letter, error: &ChatError) {
    tracing::error!(%error, %lane, "a message cannot be delivered");
    crate::metrics::undeliverable();
    let text = letter.message.plain(&|time| time.to_rfc3339());
    let detail = json!({ "to": lane.to_string(), "cause": error.to_string(), "text": text });
    batch.audit(AuditEntry::new(batch.now, AuditEvent::Undeliverable, detail));
    let channel_with = |user: &ChatUser| chats.get(user.platform).ok()?.channel_with(user);
    match letter.to {
        Address::Card { card, channel, owner: Some(owner) } => {
            let to = match channel_with(&owner.user).filter(|own| own.key() != channel.key()) {
                Some(channel) => Address::Card { card, channel, owner: None },
                None => Address::Person(owner),
            };
            batch.send(to, reply::channel_closed(letter.message));
        }
        // That card is edited in silence, so the mention of its outcome must follow it. A call finds its own way.
        Address::Channel(channel) if !channel.direct && letter.call.is_none() => {
            let theirs: Vec<Channel> = letter.message.mentions().into_iter().filter_map(channel_with).collect();
            batch.post(&theirs, &letter.message);
        }
        _ => {}
    }
}

fn first_line(message: &Message) -> String {
    message.lines.first().map(|line| line.plain(&|time| time.format("%H:%M UTC").to_string())).unwrap_or_default()
}
