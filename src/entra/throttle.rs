//! Keeps calls within a service's limits, and lets those that can wait yield to those that cannot.

use std::{collections::BTreeMap, time::Duration};

use parking_lot::Mutex;
use tokio::sync::{Semaphore, SemaphorePermit};

use super::GraphError;
use crate::{
    access::{Fault, Length, Time},
    clock::Clock,
};

/// The most calls of [`Priority::Low`] that are under way at once.
const LOW_AT_ONCE: usize = 6;
/// One that has not had its turn by then fails, so that no queue builds up behind a stalled service.
const LONGEST_QUEUE: Duration = Duration::from_secs(10);

/// A 429 for a call holds back the calls of its priority and of those below it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Priority {
    /// Grants, emergencies, approvals and removals.
    High,
    /// Reads for a grant that may turn out not to be needed.
    Speculative,
    /// Suggestions, listings and the watcher. Few run at once.
    Low,
}

pub struct Throttle {
    clock: Clock,
    /// From `Retry-After`: until when no call is made, by the priority of the call that was told to wait.
    quiet_until: Mutex<BTreeMap<Priority, Time>>,
    low_slots: Semaphore,
}

impl Throttle {
    pub fn new(clock: Clock) -> Self {
        Self { clock, quiet_until: Mutex::default(), low_slots: Semaphore::new(LOW_AT_ONCE) }
    }

    /// Waits until a call may be made, or refuses it. Hold the result for as long as the call lasts.
    pub async fn admit(&self, priority: Priority) -> Result<Option<SemaphorePermit<'_>>, GraphError> {
        let slot = match priority {
            Priority::High | Priority::Speculative => None,
            Priority::Low => {
                let slot = tokio::time::timeout(LONGEST_QUEUE, self.low_slots.acquire()).await;
                Some(slot.ok().and_then(Result::ok).ok_or(Fault::Throttled)?)
            }
        };
        let now = self.clock.now();
        let quiet_until = self.quiet_until.lock().range(..=priority).map(|(_, until)| *until).max();
        match quiet_until.filter(|until| now < *until) {
            None => Ok(slot),
            Some(until) => {
                let wait = Length::between(now, until).max(Length::seconds(1));
                Err(GraphError { retry_after: Some(wait), ..Fault::Throttled.into() })
            }
        }
    }

    /// Takes note that a call of this priority was told to wait.
    pub fn hold_back(&self, priority: Priority, wait: Option<Length>) {
        let Some(until) = wait.map(|wait| self.clock.now() + wait) else { return };
        // Calls that were under way together may be told different waits.
        self.quiet_until.lock().entry(priority).and_modify(|known| *known = until.max(*known)).or_insert(until);
    }
}
