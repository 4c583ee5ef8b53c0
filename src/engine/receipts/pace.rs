//! Keeps the reads of a service's logs to five requests in 10 s.

use std::collections::VecDeque;

use parking_lot::Mutex;

use crate::access::{Length, Time};

const REQUESTS: usize = 5;
/// A second more than the limit's, since requests are counted when they arrive, and not when they leave.
const PERIOD: Length = Length::seconds(11);

/// Whom a read is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Demand {
    /// Someone has typed `/activity`, and waits.
    Asked,
    /// These leave one request of the five to those who ask.
    Planned,
}

#[derive(Default)]
pub struct Pace(Mutex<Recent>);

#[derive(Default)]
struct Recent {
    /// When the last requests were sent, newest first.
    sent: VecDeque<Time>,
    quiet_until: Option<Time>,
}

impl Pace {
    /// Counts a request that is sent now, or says when to ask again.
    pub fn take_turn(&self, demand: Demand, now: Time) -> Result<(), Time> {
        let mut recent = self.0.lock();
        let allowed = if demand == Demand::Asked { REQUESTS } else { REQUESTS - 1 };
        let free_at = recent.sent.get(allowed - 1).map(|sent| *sent + PERIOD).max(recent.quiet_until);
        if let Some(later) = free_at.filter(|free_at| now < *free_at) {
            return Err(later);
        }
        recent.sent.push_front(now);
        recent.sent.truncate(REQUESTS);
        Ok(())
    }

    /// For a 429, which may come without `Retry-After`.
    pub fn hold_back(&self, now: Time, retry_after: Option<Length>) {
        let mut recent = self.0.lock();
        recent.quiet_until = recent.quiet_until.max(Some(now + retry_after.unwrap_or(PERIOD).max(Length::seconds(1))));
    }
}
