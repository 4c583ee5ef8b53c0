//! The commands that have just arrived, whose senders are still looking at the conversation.

use std::collections::{HashSet, VecDeque};

use parking_lot::Mutex;

use crate::access::{DeliveryId, Length, Time};

/// How long someone is taken to wait for an answer.
const WAITS_FOR: Length = Length::minutes(1);

/// Kept in memory only: after a restart, nobody is taken to be waiting.
#[derive(Default)]
pub struct RecentCommands(Mutex<Commands>);

#[derive(Default)]
struct Commands {
    deliveries: HashSet<DeliveryId>,
    oldest_first: VecDeque<(Time, DeliveryId)>,
}

impl Commands {
    fn forget_old(&mut self, now: Time) {
        while let Some((_, old)) = self.oldest_first.pop_front_if(|(arrived, _)| *arrived + WAITS_FOR <= now) {
            self.deliveries.remove(&old);
        }
    }
}

impl RecentCommands {
    pub fn add(&self, delivery: &DeliveryId, now: Time) {
        let mut commands = self.0.lock();
        commands.forget_old(now);
        if commands.deliveries.insert(delivery.clone()) {
            commands.oldest_first.push_back((now, delivery.clone()));
        }
    }

    pub fn contains(&self, delivery: &DeliveryId, now: Time) -> bool {
        let mut commands = self.0.lock();
        commands.forget_old(now);
        commands.deliveries.contains(delivery)
    }
}
