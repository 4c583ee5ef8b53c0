//! Requests that Entra holds and has not yet made active: pending ones, and those with a later start.

use super::{Engine, Result, submit::LIST_LAG};
use crate::{
    access::{
        Action, EndCause, EntraRequestId, Event, Failure, Fault, Grant, Obstacle, Progress, Receipt, Request,
        ScheduleId, State, decide_withdrawal, find_mismatch,
    },
    entra::GraphError,
};

impl Engine {
    pub(super) async fn follow(&self, request: &mut Request, id: &EntraRequestId) -> Result<()> {
        if let State::Scheduled { grant, .. } = request.state.clone()
            && request.withdrawing.is_none()
            && self.now() < grant.ends
            && !(self.recheck(request, &grant).await? && grant.starts <= self.now())
        {
            return Ok(());
        }
        let receipt = match self.graph.receipt(request.target, id).await {
            Ok(Some(receipt)) => receipt,
            Ok(None) if self.now() >= request.deadline() => {
                return self.record(request, Event::Failed(Failure::Entra(Fault::NotFound))).await;
            }
            Err(GraphError { fault: fault @ Fault::Permission(_), .. }) if request.action().is_self() => {
                return self.follow_blind(request, fault).await;
            }
            other => {
                let error = other.err();
                self.report_overstay(request, error.as_ref()).await?;
                return self.retry_later(request, error.as_ref()).await;
            }
        };
        let receipt = self.confirmed_by_listing(request, receipt).await;
        let withdrawal = decide_withdrawal(request, &receipt);
        if withdrawal.is_some() {
            // Like every write, it directly follows a commit.
            self.sleep_until(request, self.now()).await?;
        }
        match withdrawal {
            Some(withdrawal) => match self.graph.cancel(withdrawal).await {
                Ok(()) => self.accept_withdrawal(request, id, None).await,
                Err(error) if error.fault.is_transient() => self.retry_later(request, Some(&error)).await,
                Err(error) => self.accept_withdrawal(request, id, Some(error.fault)).await,
            },
            None => self.accept(request, receipt).await,
        }
    }

    /// Graph refuses to cancel what has started in the meantime, so either answer is read back.
    async fn accept_withdrawal(
        &self,
        request: &mut Request,
        id: &EntraRequestId,
        refusal: Option<Fault>,
    ) -> Result<()> {
        match (self.graph.receipt(request.target, id).await, refusal) {
            (Ok(Some(receipt)), _) if receipt.progress() != Progress::Pending => self.accept(request, receipt).await,
            // One who no longer qualifies is removed once it starts, so that intent is kept.
            (Ok(_), Some(fault)) if matches!(request.withdrawing, Some(EndCause::Deactivated | EndCause::SetAside)) => {
                self.record(request, Event::NotRemoved(Obstacle::Entra(fault))).await
            }
            (other, _) => self.retry_later(request, other.err().as_ref()).await,
        }
    }

    /// Takes Entra's word for where the request stands.
    pub(super) async fn accept(&self, request: &mut Request, receipt: Receipt) -> Result<()> {
        if request.mismatch.is_none()
            && receipt.progress() != Progress::Stopped
            && let Some(mismatch) = find_mismatch(request, &receipt, self.now())
        {
            let (id, status) = (receipt.id.clone(), receipt.status.clone());
            self.record(request, Event::Mismatched { id, status, mismatch }).await?;
        }
        if receipt.progress() == Progress::Provisioned
            && matches!(request.action(), Action::AdminUpdate | Action::AdminExtend)
        {
            self.close_superseded(request, EndCause::ReplacedBy(request.person.clone()), true).await?;
        }
        let grant = self.grant_of(request, &receipt);
        let is_booked = receipt.is_booked() && grant.starts > self.now();
        match (receipt.progress(), &request.state) {
            (Progress::Provisioned, _) if !request.follows_its_grant() && request.withdrawing.is_none() => {
                let ends = grant.end();
                self.record(request, Event::Done { schedule: Some(grant.schedule), ends }).await
            }
            (Progress::Provisioned, _) => {
                request.remind_at = self.config.catalog.get(&request.role).and_then(|role| role.reminder_for(&grant));
                self.record(request, Event::Granted(grant)).await
            }
            (Progress::Stopped, _) if request.withdrawing == Some(EndCause::SetAside) => {
                self.record(request, Event::SetAside).await
            }
            (Progress::Stopped, _) if request.withdrawing.is_some() => self.record(request, Event::Withdrawn).await,
            (Progress::Stopped, _) => self.record(request, Event::Failed(Failure::Stopped(receipt.status))).await,
            (Progress::Pending, State::Scheduled { .. }) if self.now() >= grant.ends + LIST_LAG => {
                self.record(request, Event::Failed(Failure::Unconfirmed)).await
            }
            (Progress::Pending, State::Scheduled { .. }) => self.retry_later(request, None).await,
            (Progress::Pending, _) if is_booked => {
                self.record(request, Event::Scheduled { id: receipt.id, grant }).await
            }
            (Progress::Pending, State::Pending { status, .. }) if *status == receipt.status => {
                self.retry_later(request, None).await
            }
            (Progress::Pending, _) => {
                self.record(request, Event::Pending { id: receipt.id, status: receipt.status }).await?;
                self.retry_later(request, None).await
            }
        }
    }

    /// Entra's own times, where it gives them.
    fn grant_of(&self, request: &Request, receipt: &Receipt) -> Grant {
        let terms = request.terms.as_ref();
        let starts = receipt.starts.or(terms.and_then(|terms| terms.start)).unwrap_or(self.now());
        Grant {
            schedule: receipt.schedule.clone().unwrap_or(ScheduleId(receipt.id.0.clone())),
            starts,
            ends: receipt.expiry.or(terms.map(|terms| terms.expiry)).map_or(starts, |expiry| expiry.end(starts)),
        }
    }
}
