//! The commands that have just arrived, whose senders are still looking at the conversation.

use parking_lot::Mutex;

use crate::{
    access::{DeliveryId, Length, Time},
    chat::deliveries::Deliveries,
};

/// How long someone is taken to wait for an answer.
const WAITS_FOR: Length = Length::minutes(1);

/// Kept in memory only: after a restart, nobody is taken to be waiting.
#[derive(Default)]
pub struct RecentCommands(Mutex<Deliveries<Time, ()>>);

impl RecentCommands {
    pub fn add(&self, delivery: &DeliveryId, now: Time) {
        self.0.lock().add(delivery, (), now + WAITS_FOR, now);
    }

    pub fn contains(&self, delivery: &DeliveryId, now: Time) -> bool {
        self.0.lock().find(delivery, now).is_some()
    }
}
