//! The messages that wait. Each channel and each person has a lane of its own, kept in order, so a
//! broken one holds up no other.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt,
    sync::atomic::{AtomicU64, Ordering},
};

use parking_lot::Mutex;

use crate::{
    access::{ChatUser, Length, Recipient, RequestId, Time},
    engine::{error::Result, sync::back_off},
    store::{Address, Letter, OUTBOX, Store},
};

/// The name of a lane, as the log and the audit log show it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Lane(String);

impl Lane {
    fn of(address: &Address) -> Self {
        match address {
            Address::Card { channel, .. } | Address::Channel(channel) => Self(format!("channel {}", channel.key())),
            Address::Webhook(_) => Self("webhook".into()),
            Address::Sentinel(_) => Self("sentinel".into()),
            Address::Pager { .. } => Self("pager".into()),
            Address::Person(recipient) => Self::of_person(recipient),
            Address::Copy { to, .. } => Self::of_account(to),
        }
    }

    pub fn of_person(recipient: &Recipient) -> Self {
        Self::of_account(&recipient.user)
    }

    fn of_account(user: &ChatUser) -> Self {
        Self(format!("person {}", user.key()))
    }
}

impl fmt::Display for Lane {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

#[derive(Default)]
pub struct Outbox {
    last_number: AtomicU64,
    lanes: Mutex<BTreeMap<Lane, Queue>>,
    /// The request and the number of each letter that is part of a call.
    of_calls: Mutex<BTreeSet<(RequestId, u64)>>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Turn {
    Urgent,
    Ordinary,
    Last,
}

impl Turn {
    fn of(letter: &Letter) -> Self {
        match (letter.urgent, letter.can_wait) {
            (true, _) => Self::Urgent,
            (false, false) => Self::Ordinary,
            (false, true) => Self::Last,
        }
    }
}

struct Queue {
    /// By turn, and then by number.
    letters: BTreeMap<(Turn, u64), Letter>,
    /// When to try next. `None` while a task is at work on it.
    due: Option<Time>,
    /// No attempt is made before this.
    paused_until: Option<Time>,
    failures: u32,
}

impl Outbox {
    pub(super) async fn load(store: &Store) -> Result<Self> {
        let (outbox, mut last) = (Self::default(), 0);
        let add = |key: String, letter| {
            last = key.parse().unwrap_or(last + 1);
            outbox.add(vec![(last, letter)]);
        };
        store.each(&OUTBOX, add).await?;
        Ok(Self { last_number: last.into(), ..outbox })
    }

    /// Gives each letter its place in the store.
    pub(super) fn number(&self, letters: Vec<Letter>) -> Vec<(u64, Letter)> {
        let first = self.last_number.fetch_add(letters.len() as u64, Ordering::Relaxed) + 1;
        (first..).zip(letters).collect()
    }

    /// Takes letters that are on disk. Returns whether any needs a lane that no task is at work on.
    pub(super) fn add(&self, letters: Vec<(u64, Letter)>) -> bool {
        let (mut lanes, mut has_new_lane) = (self.lanes.lock(), false);
        for (number, letter) in letters {
            let queue = lanes.entry(Lane::of(&letter.to)).or_insert_with(|| {
                has_new_lane = true;
                Queue { letters: BTreeMap::new(), due: Some(Time::MIN_UTC), paused_until: None, failures: 0 }
            });
            self.of_calls.lock().extend(letter.call.as_ref().map(|call| (call.request.clone(), number)));
            queue.letters.insert((Turn::of(&letter), number), letter);
        }
        has_new_lane
    }

    /// How many letters wait, and when the oldest was written.
    pub(super) fn backlog(&self) -> (usize, Option<Time>) {
        let lanes = self.lanes.lock();
        let written = || lanes.values().flat_map(|queue| queue.letters.values()).map(|letter| letter.written);
        (written().count(), written().min())
    }

    pub fn next_timer(&self) -> Option<Time> {
        self.lanes.lock().values().filter_map(|queue| queue.due).min()
    }

    /// The lanes that need a task now.
    pub fn take_due(&self, now: Time) -> Vec<Lane> {
        let take = |(lane, queue): (&Lane, &mut Queue)| queue.due.take_if(|due| *due <= now).map(|_| lane.clone());
        self.lanes.lock().iter_mut().filter_map(take).collect()
    }

    /// `None` ends the lane's task: the lane is then gone, or has a timer.
    pub fn next_letter(&self, lane: &Lane, now: Time) -> Option<(u64, Letter)> {
        let mut lanes = self.lanes.lock();
        let queue = lanes.get_mut(lane)?;
        if queue.paused_until.is_some_and(|until| now < until) {
            queue.due = queue.paused_until;
            return None;
        }
        let next = queue.letters.first_key_value().map(|((_, number), letter)| (*number, letter.clone()));
        if next.is_none() {
            lanes.remove(lane);
        }
        next
    }

    /// Pauses the lane after a failure, for longer each time, and for at least `retry_after`.
    pub fn pause(&self, lane: &Lane, now: Time, retry_after: Option<Length>) {
        if let Some(queue) = self.lanes.lock().get_mut(lane) {
            // Replies are first tried outside the lane, so many can fail during one pause. They count as one failure.
            let is_paused = queue.paused_until.is_some_and(|until| now < until);
            let pause = if is_paused { Length::ZERO } else { back_off(queue.failures, Length::minutes(1)) };
            queue.failures += u32::from(!is_paused);
            queue.paused_until = queue.paused_until.max(Some(now + pause.max(retry_after.unwrap_or(Length::ZERO))));
        }
    }

    pub(super) fn has_letters_of_call(&self, request: &RequestId) -> bool {
        self.of_calls.lock().range((request.clone(), 0)..=(request.clone(), u64::MAX)).next().is_some()
    }

    /// Forgets a letter. Returns the request whose call it was part of.
    pub(super) fn finish(&self, lane: &Lane, number: u64) -> Option<RequestId> {
        let mut lanes = self.lanes.lock();
        let queue = lanes.get_mut(lane)?;
        queue.failures = 0;
        let letter = [Turn::Urgent, Turn::Ordinary, Turn::Last]
            .into_iter()
            .find_map(|turn| queue.letters.remove(&(turn, number)))?;
        let request = letter.call?.request;
        self.of_calls.lock().remove(&(request.clone(), number));
        Some(request)
    }
}
