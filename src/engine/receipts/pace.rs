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
    Planned,
    /// `doctor`, which shares its pace with nobody.
    Check,
}

impl Demand {
    /// Its share of the five. Neither those who ask nor the planned reads can take all, and starve the other.
    fn share(self) -> usize {
        match self {
            Self::Asked => 3,
            Self::Planned => 4,
            Self::Check => REQUESTS,
        }
    }
}

#[derive(Default)]
pub struct Pace(Mutex<Recent>);

#[derive(Default)]
struct Recent {
    /// When the last requests were sent, newest first.
    sent: VecDeque<(Time, Demand)>,
    quiet_until: Option<Time>,
}

impl Pace {
    /// Counts a request that is sent now, or says when to ask again.
    pub fn take_turn(&self, demand: Demand, now: Time) -> Result<(), Time> {
        let mut recent = self.0.lock();
        let of_its_share = recent.sent.iter().filter(|(_, whose)| *whose == demand).nth(demand.share() - 1);
        let oldest_in_the_way = of_its_share.or(recent.sent.get(REQUESTS - 1));
        let free_at = oldest_in_the_way.map(|(sent, _)| *sent + PERIOD).max(recent.quiet_until);
        if let Some(later) = free_at.filter(|free_at| now < *free_at) {
            return Err(later);
        }
        recent.sent.push_front((now, demand));
        recent.sent.truncate(REQUESTS);
        Ok(())
    }

    /// For a 429, which may come without `Retry-After`.
    pub fn hold_back(&self, now: Time, retry_after: Option<Length>) {
        let mut recent = self.0.lock();
        recent.quiet_until = recent.quiet_until.max(Some(now + retry_after.unwrap_or(PERIOD).max(Length::seconds(1))));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn neither_demand_takes_every_turn() {
        for (first, second, turns) in
            [(Demand::Asked, Demand::Planned, [3, 2]), (Demand::Planned, Demand::Asked, [4, 1])]
        {
            let (pace, now) = (Pace::default(), Time::UNIX_EPOCH);
            let taken = [first, second].map(|demand| (0..9).filter(|_| pace.take_turn(demand, now).is_ok()).count());
            assert_eq!(taken, turns);
            assert_eq!(pace.take_turn(second, now), Err(now + PERIOD));
            assert_eq!(pace.take_turn(second, now + PERIOD), Ok(()));
        }
    }
}
