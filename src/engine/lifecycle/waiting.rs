//! The steps of a request that Entra does not have yet, and that waits for something.

use super::Lifecycle;
use crate::{
    access::{Event, Length, Request},
    engine::{error::Result, requests::LockedRequest},
};

/// Each later reminder of the approvers waits twice as long as the one before.
const FIRST_REMINDER: Length = Length::minutes(5);
/// This long before its start, an extension makes sure that its grant has not been removed, which would end it too.
const LAST_LOOK_BEFORE: Length = Length::seconds(20);

impl Lifecycle {
    /// Reminds the approvers, or lets the request lapse.
    pub(super) async fn await_approval(&self, request: &mut LockedRequest) -> Result<()> {
        let now = self.now();
        let Some(lapses) = request.panel().map(|panel| panel.lapses).filter(|lapses| now < *lapses) else {
            return self.record(request, Event::Lapsed).await;
        };
        // The card itself is the first call.
        let earlier_calls = request.count_call_to_approvers();
        if earlier_calls > 0 {
            self.record(request, Event::ApproversReminded).await?;
        }
        let pause = Length::seconds(FIRST_REMINDER.as_seconds() << earlier_calls.min(10));
        self.journal.schedule_next_step(request, lapses.min(now + pause)).await
    }

    /// For an extension, and for a removal that must wait out Entra's five minutes.
    pub(super) async fn await_start(&self, request: &mut LockedRequest) -> Result<()> {
        let Some(start) = request.terms().and_then(|terms| terms.start).filter(|start| self.now() < *start) else {
            return self.record(request, Event::HandOver).await;
        };
        let last_look = start - LAST_LOOK_BEFORE;
        if self.now() < last_look {
            return self.journal.schedule_next_step(request, last_look).await;
        }
        self.journal.schedule_next_step(request, start).await?;
        match self.assignments(request).await {
            Ok(listed) => self.close_vanished_siblings(request, &listed).await,
            Err(_) => Ok(()),
        }
    }

    /// The journal makes the booking due in the very transaction that closes the emergency, so the timer is only a fallback.
    pub(super) async fn await_end_of_emergency(&self, booking: &mut LockedRequest) -> Result<()> {
        let is_in_the_way = |other: &Request| other.is_emergency() && other.scope().is(&booking.scope());
        if self.requests.others(booking).iter().any(is_in_the_way) {
            self.journal.schedule_next_step(booking, self.now() + Length::hours(1)).await
        } else {
            self.record(booking, Event::HandOver).await
        }
    }
}
