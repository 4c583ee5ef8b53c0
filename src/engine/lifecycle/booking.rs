//! A booking is a request that Entra will start by itself. It is checked again shortly before its start and at it, or as
//! soon as possible if the bot was down then. It makes way for an emergency.

use super::Lifecycle;
use crate::{
    access::{
        EndCause, EntraRequestId, Event, Grant, Length, RECHECK_BEFORE, Request, RequestId, Unmet, Verdict,
        last_try_to_check,
    },
    engine::{
        error::{EngineError, Result},
        requests::LockedRequest,
        sync::back_off,
    },
};

impl Lifecycle {
    pub(super) async fn follow_booking(
        &self,
        request: &mut LockedRequest,
        id: &EntraRequestId,
        grant: &Grant,
    ) -> Result<()> {
        if request.withdrawing().is_some() || self.now() >= grant.ends {
            return self.follow(request, id).await;
        }
        self.void_unlinked_approvals(request).await?;
        let unmet = self.unmet_now(request).await?;
        if !unmet.is_empty() {
            return self.retry_or_withdraw(request, grant, unmet).await;
        }
        // Once it has started, the check is repeated for as long as Entra takes to show the grant. That is audited once.
        if request.rechecked().is_none_or(|passed| passed < grant.starts) {
            self.record(request, Event::Rechecked).await?;
        }
        if grant.starts <= self.now() { self.follow(request, id).await } else { Ok(()) }
    }

    async fn unmet_now(&self, request: &Request) -> Result<Vec<Unmet>> {
        let Some(role) = self.settings.role_of(request) else { return Ok(vec![Unmet::RoleNotListed]) };
        match self.facts.decide(request, &role).await.map(|decision| decision.verdict) {
            Ok(Verdict::Queue(_)) => Ok(Vec::new()),
            Ok(Verdict::Refuse(unmet)) => Ok(unmet),
            Ok(_) => Ok(vec![Unmet::NoLongerCleared]),
            Err(EngineError::Graph(error)) => Ok(vec![Unmet::Unreadable(error.fault)]),
            Err(error) => Err(error),
        }
    }

    async fn retry_or_withdraw(&self, request: &mut LockedRequest, grant: &Grant, unmet: Vec<Unmet>) -> Result<()> {
        let Some(last_try) = last_try_to_check(request, grant, &unmet, self.now()) else {
            return self.record(request, Event::Withdrawing(EndCause::Disqualified(unmet))).await;
        };
        let most = if self.now() + RECHECK_BEFORE < last_try { RECHECK_BEFORE } else { Length::seconds(5) };
        let due = last_try.min(self.now() + back_off(request.count_retry(), most));
        self.journal.schedule_next_step(request, due).await
    }

    /// Makes a booking meet the rules again now. Any other request is left as it is.
    pub async fn recheck(&self, request: &mut LockedRequest) -> Result<()> {
        if request.is_scheduled() {
            self.journal.schedule_next_step(request, self.now()).await?;
            self.advance(request).await?;
        }
        Ok(())
    }

    /// Locks the request, and rechecks it.
    pub async fn wake_for_recheck(&self, id: &RequestId) -> Result<()> {
        let Some(request) = self.requests.find(id).await? else { return Ok(()) };
        self.recheck(&mut self.requests.lock_first(&request).await?).await
    }

    /// Takes bookings out of Entra. The emergency stays due, and so is checked again, once none is left there.
    pub(super) async fn set_aside(&self, emergency: &mut LockedRequest, bookings: &[RequestId]) -> Result<()> {
        let mut must_wait = false;
        for mut booking in self.requests.siblings(emergency).into_iter().filter(|other| bookings.contains(other.id())) {
            if booking.withdrawing().is_none() {
                self.record(&mut booking, Event::Withdrawing(EndCause::SetAside)).await?;
            }
            self.advance(&mut booking).await?;
            must_wait |= booking.is_scheduled() && !booking.removal_refused();
        }
        if must_wait { self.retry_with_notice(emergency, None).await } else { Ok(()) }
    }
}
