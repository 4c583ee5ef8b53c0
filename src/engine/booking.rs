//! Keeps a grant with a later start honest until that start.

use super::{Engine, EngineError, Result, advance::back_off};
use crate::access::{
    EndCause, Event, Grant, Kind, Length, Progress, RECHECK_BEFORE, Receipt, Request, RequestId, State, Time, Unmet,
    Verdict, decide,
};

/// A booking that cannot be checked is cancelled this long before its start. Later, Entra would start it, and allow no
/// removal for five minutes.
const LAST_CALL: Length = Length::seconds(10);

impl Engine {
    /// Shortly before the start and at it, or as soon as possible if the bot was down then. True if it still qualifies.
    pub(super) async fn recheck(&self, request: &mut Request, grant: &Grant) -> Result<bool> {
        let unmet = self.unmet_now(request).await?;
        if unmet.is_empty() {
            // Once it has started, the check is repeated for as long as Entra takes to show the grant.
            if request.rechecked.is_none_or(|passed| passed < grant.starts) {
                self.record(request, Event::Rechecked).await?;
            }
            return Ok(true);
        }
        match give_up_at(request, grant, self.now()).filter(|_| unmet.iter().all(Unmet::may_pass)) {
            Some(last_try) => {
                let pause = back_off(
                    request.tries,
                    Length::seconds(if self.now() + RECHECK_BEFORE < last_try { 120 } else { 5 }),
                );
                request.tries += 1;
                self.sleep_until(request, last_try.min(self.now() + pause)).await?;
            }
            None => self.record(request, Event::Withdrawing(EndCause::Disqualified(unmet))).await?,
        }
        Ok(false)
    }

    async fn unmet_now(&self, request: &Request) -> Result<Vec<Unmet>> {
        let Some(role) = self.config.catalog.get(&request.role) else { return Ok(vec![Unmet::RoleNotListed]) };
        match self.facts(request, role).await.map(|facts| decide(request, role, &facts, self.now()).verdict) {
            Ok(Verdict::Queue(_)) => Ok(Vec::new()),
            Ok(Verdict::Refuse(unmet)) => Ok(unmet),
            Ok(_) => Ok(vec![Unmet::NoLongerCleared]),
            Err(EngineError::Graph(error)) => Ok(vec![Unmet::Unreadable(error.fault)]),
            Err(error) => Err(error),
        }
    }

    /// Takes bookings out of Entra for an emergency. True once none is left there.
    pub(super) async fn set_aside(&self, bookings: &[RequestId]) -> Result<bool> {
        let mut all_out = true;
        for id in bookings {
            let Some(mut booking) = self.find_request(id).await? else { continue };
            if booking.withdrawing.is_none() {
                self.record(&mut booking, Event::Withdrawing(EndCause::SetAside)).await?;
            }
            self.advance(&mut booking).await?;
            all_out &= !matches!(booking.state, State::Scheduled { .. }) || booking.removal_refused;
        }
        Ok(all_out)
    }

    /// The end of the emergency makes the booking due at once, in the same transaction.
    pub(super) async fn await_end_of_emergency(&self, booking: &mut Request) -> Result<()> {
        let is_in_the_way = |other: &Request| other.kind == Kind::Emergency && other.scope().is(&booking.scope());
        if self.others(booking).iter().any(is_in_the_way) {
            self.sleep_until(booking, self.now() + Length::hours(1)).await
        } else {
            self.record(booking, Event::HandOver).await
        }
    }

    /// Makes a scheduled request meet the rules again now.
    pub(super) async fn recheck_now(&self, request: &mut Request) -> Result<()> {
        if matches!(request.state, State::Scheduled { .. }) {
            self.sleep_until(request, self.now()).await?;
            self.advance(request).await?;
        }
        Ok(())
    }

    /// A request's status is not documented to change at its start. The assignment shows in any case.
    pub(super) async fn confirmed_by_listing(&self, request: &Request, receipt: Receipt) -> Receipt {
        let has_started = receipt.starts.is_some_and(|starts| starts <= self.now());
        if !(matches!(request.state, State::Scheduled { .. }) && has_started && receipt.progress() == Progress::Pending)
        {
            return receipt;
        }
        let listed = self.graph.assignments_of(request.principal().id, &[request.target]).await.unwrap_or_default();
        if listed.iter().any(|held| receipt.made(held)) {
            Receipt { status: "Provisioned".into(), ..receipt }
        } else {
            receipt
        }
    }
}

/// Until when a check that cannot be made is tried again. `None` once that time has come.
fn give_up_at(request: &Request, grant: &Grant, now: Time) -> Option<Time> {
    let has_just_passed = request.rechecked.is_some_and(|passed| grant.starts - RECHECK_BEFORE <= passed);
    // Once it has started, nothing can be done about it for five minutes anyway.
    let last_try =
        if has_just_passed || grant.starts <= now { grant.removable_from() } else { grant.starts - LAST_CALL };
    (now < last_try).then_some(last_try)
}
