//! Takes the outbox's letters to the chats, the webhook and the pager.

use serde_json::json;

use super::{ChatError, Engine, Posted, Result, record::Batch};
use crate::{
    access::{Length, SourceError},
    message::reply,
    store::{Address, AuditEntry, AuditEvent, CARDS, Letter, OUTBOX, position},
};

const GIVE_UP_AFTER: Length = Length::hours(24);

impl From<SourceError> for ChatError {
    fn from(SourceError { cause, transient, retry_after }: SourceError) -> Self {
        if transient { Self::Transient { cause, retry_after } } else { Self::Permanent(cause) }
    }
}

impl Engine {
    /// How many messages wait, and how long the oldest has.
    pub fn backlog(&self) -> (usize, Option<Length>) {
        let outbox = self.outbox.lock();
        (outbox.written().count(), outbox.written().min().map(|oldest| Length::between(oldest, self.now())))
    }

    /// Takes letters that have been committed.
    pub(super) fn post_letters(&self, letters: Vec<(u64, Letter)>) {
        for (number, letter) in letters {
            let new_lane = self.outbox.lock().add(number, letter);
            if let Some(lane) = new_lane {
                self.spawn_delivery(lane);
            }
        }
    }

    pub(super) fn spawn_delivery(&self, lane: String) {
        let engine = self.clone();
        self.tasks.spawn(async move { engine.deliver_lane(lane).await });
    }

    /// Until the lane is empty or must pause.
    pub(super) async fn deliver_lane(&self, lane: String) {
        let _turn = self.lanes.take(lane.clone()).await;
        loop {
            let Some((number, letter)) = self.outbox.lock().next_letter(&lane, self.now()) else { break };
            if let Err(error) = self.deliver(&lane, number, letter).await {
                tracing::error!(%error, lane, "the outbox cannot use the store");
                self.outbox.lock().pause(&lane, self.now(), None);
            }
        }
        self.timers_changed.notify_one();
    }

    async fn deliver(&self, lane: &str, number: u64, letter: Letter) -> Result<()> {
        let mut batch = Batch::new(self.now());
        match self.attempt(&letter, &mut batch).await? {
            Ok(()) => {}
            Err(ChatError::Transient { cause, retry_after }) if self.now() < letter.written + GIVE_UP_AFTER => {
                tracing::warn!(cause, lane, "a message will be sent again");
                self.outbox.lock().pause(lane, self.now(), retry_after);
                return Ok(());
            }
            Err(error) => {
                tracing::error!(%error, lane, "a message cannot be delivered");
                crate::metrics::undeliverable();
                let text = letter.message.plain(&|time| time.to_rfc3339());
                let detail = json!({ "to": lane, "cause": error.to_string(), "text": text });
                batch.transaction.audit(AuditEntry::new(batch.now, AuditEvent::Undeliverable, detail));
                if let Address::Card { owner: Some(owner), .. } = letter.to {
                    batch.send(Address::Person(owner), reply::channel_closed(letter.message));
                }
            }
        }
        batch.transaction.delete(&OUTBOX, position(number));
        self.commit(batch).await?;
        self.outbox.lock().finish(lane, number);
        Ok(())
    }

    async fn attempt(&self, letter: &Letter, batch: &mut Batch) -> Result<Result<(), ChatError>> {
        let Letter { nonce, message, .. } = letter;
        let (card, channel) = match &letter.to {
            Address::Person(to) => {
                return Ok(async { self.chat(to.user.platform)?.whisper(to, message, nonce).await }.await);
            }
            Address::Webhook(body) => {
                let Some(webhook) = &self.webhook else {
                    return Ok(Err(ChatError::Permanent("no webhook is set up".into())));
                };
                return Ok(webhook.send(nonce, body, self.now()).await.map_err(Into::into));
            }
            Address::Pager { key, details } => {
                let Some(pager) = &self.pager else {
                    return Ok(Err(ChatError::Permanent("no pager is set up".into())));
                };
                let summary = message
                    .lines
                    .first()
                    .map(|line| line.plain(&|time| time.format("%H:%M UTC").to_string()))
                    .unwrap_or_default();
                return Ok(pager.trigger(key, &summary, details).await.map_err(Into::into));
            }
            Address::Channel(channel) => (None, channel),
            Address::Card { card, channel, .. } => (Some(format!("{card}/{}", channel.key())), channel),
        };
        let posted = match &card {
            Some(key) => self.store.get(&CARDS, key).await?.map(Posted),
            None => None,
        };
        let show = async {
            let chat = self.chat(channel.platform)?;
            if let Some(posted) = &posted {
                match chat.edit(channel, posted, message).await {
                    Err(ChatError::Gone) => {}
                    edited => return edited,
                }
            }
            let Posted(address) = chat.post(channel, message, nonce).await?;
            if let Some(key) = card {
                batch.transaction.put(&CARDS, key, &address);
            }
            Ok(())
        };
        Ok(show.await)
    }
}
