//! Keeps calls within a service's limits, and lets those that can wait yield to those that cannot.

use std::time::Duration;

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

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Priority {
    /// Grants, emergencies, approvals and removals.
    High,
    /// Suggestions, listings and the watcher. Few run at once, and a 429 for one holds back only its own kind.
    Low,
}

pub struct Throttle {
    clock: Clock,
    quiet: Mutex<Quiet>,
    low_slots: Semaphore,
}

/// From `Retry-After`: until when no call of each priority is made.
#[derive(Default)]
struct Quiet {
    high: Option<Time>,
    low: Option<Time>,
}

impl Throttle {
    pub fn new(clock: Clock) -> Self {
        Self { clock, quiet: Mutex::default(), low_slots: Semaphore::new(LOW_AT_ONCE) }
    }

    /// Waits until a call may be made, or refuses it. Hold the result for as long as the call lasts.
    pub async fn admit(&self, priority: Priority) -> Result<Option<SemaphorePermit<'_>>, GraphError> {
        let slot = match priority {
            Priority::High => None,
            Priority::Low => {
                let slot = tokio::time::timeout(LONGEST_QUEUE, self.low_slots.acquire()).await;
                Some(slot.ok().and_then(Result::ok).ok_or(Fault::Throttled)?)
            }
        };
        let now = self.clock.now();
        match self.quiet_until(priority).filter(|until| now < *until) {
            None => Ok(slot),
            Some(until) => {
                let wait = Length::between(now, until).max(Length::seconds(1));
                Err(GraphError { retry_after: Some(wait), ..Fault::Throttled.into() })
            }
        }
    }

    fn quiet_until(&self, priority: Priority) -> Option<Time> {
        let quiet = self.quiet.lock();
        match priority {
            Priority::High => quiet.high,
            Priority::Low => quiet.low.max(quiet.high),
        }
    }

    /// Takes note that a call of this priority was told to wait.
    pub fn hold_back(&self, priority: Priority, wait: Option<Length>) {
        let mut quiet = self.quiet.lock();
        let until = match priority {
            Priority::High => &mut quiet.high,
            Priority::Low => &mut quiet.low,
        };
        // Calls that were under way together may be told different waits.
        *until = (*until).max(wait.map(|wait| self.clock.now() + wait));
    }
}
