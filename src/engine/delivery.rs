//! Takes the outbox's letters to the chats, the webhook and the pager.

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
    access::{Channel, Length, Recipient, SourceError},
    clock::Clock,
    integrations::alerts::{Pager, Webhook},
    message::{Message, reply},
    store::{Address, AuditEntry, AuditEvent, CARDS, Letter, OUTBOX, Store, position},
};

const GIVE_UP_AFTER: Length = Length::hours(24);

/// How one attempt at a letter went.
type Attempt = Result<(), ChatError>;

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
            Ok(()) => {}
            Err(ChatError::Transient { cause, retry_after }) if self.clock.now() < letter.written + GIVE_UP_AFTER => {
                tracing::warn!(cause, %lane, "a message will be sent again");
                self.journal.outbox().pause(lane, self.clock.now(), retry_after);
                return Ok(());
            }
            Err(error) => give_up(&mut batch, lane, letter, &error),
        }
        batch.delete(&OUTBOX, position(number));
        self.journal.commit(batch).await?;
        self.journal.outbox().finish(lane, number);
        Ok(())
    }

    /// The outer error is the store's.
    async fn attempt(&self, letter: &Letter, batch: &mut Batch) -> Result<Attempt> {
        let Letter { nonce, message, .. } = letter;
        let not_set_up = |what: &str| Err(ChatError::Permanent(format!("no {what} is set up")));
        Ok(match &letter.to {
            Address::Person(to) => self.whisper(to, message, nonce).await,
            Address::Channel(channel) => self.post(channel, message, nonce).await.map(drop),
            Address::Card { card, channel, .. } => {
                let key = format!("{card}/{}", channel.key());
                let posted = self.store.get(&CARDS, &key).await?.map(Posted);
                let shown = self.edit_or_post(channel, posted, message, nonce).await;
                shown.map(|new| new.iter().for_each(|Posted(address)| batch.put(&CARDS, &key, address)))
            }
            Address::Webhook(body) => match Webhook::of(&self.settings.current(), &self.http) {
                Some(webhook) => webhook.send(nonce, body, self.clock.now()).await.map_err(Into::into),
                None => not_set_up("webhook"),
            },
            Address::Pager { key, details } => match Pager::of(&self.settings.current(), &self.http) {
                Some(pager) => pager.trigger(key, &first_line(message), details).await.map_err(Into::into),
                None => not_set_up("pager"),
            },
        })
    }

    async fn whisper(&self, to: &Recipient, message: &Message, nonce: &str) -> Attempt {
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

/// Audits the letter. A card goes to its owner in private instead.
fn give_up(batch: &mut Batch, lane: &Lane, letter: Letter, error: &ChatError) {
    tracing::error!(%error, %lane, "a message cannot be delivered");
    crate::metrics::undeliverable();
    let text = letter.message.plain(&|time| time.to_rfc3339());
    let detail = json!({ "to": lane.to_string(), "cause": error.to_string(), "text": text });
    batch.audit(AuditEntry::new(batch.now, AuditEvent::Undeliverable, detail));
    if let Address::Card { owner: Some(owner), .. } = letter.to {
        batch.send(Address::Person(owner), reply::channel_closed(letter.message));
    }
}

fn first_line(message: &Message) -> String {
    message.lines.first().map(|line| line.plain(&|time| time.format("%H:%M UTC").to_string())).unwrap_or_default()
}
