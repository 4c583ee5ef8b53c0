//! Follows a request that Entra holds and has not yet made active, and cancels it there if it is being withdrawn.

use super::Lifecycle;
use crate::{
    access::{
        EndCause, EntraRequest, EntraRequestId, Event, Failure, Fault, Length, Obstacle, Progress, Request, Withdrawal,
        decide_withdrawal, gives_up_cancelling,
    },
    engine::{error::Result, requests::LockedRequest},
};

/// Entra closes an approval after 24 hours.
const PORTAL_DECIDES_WITHIN: Length = Length::hours(25);

impl Lifecycle {
    pub(super) async fn follow(&self, request: &mut LockedRequest, id: &EntraRequestId) -> Result<()> {
        let answer = match self.pim.entra_request(request, id).await {
            Ok(Some(answer)) => self.confirmed_by_listing(request, answer).await,
            Ok(None) if self.now() >= request.deadline() => {
                return self.record(request, Event::Failed(Failure::Entra(Fault::NotFound))).await;
            }
            Err(error) if error.fault.hides_requests_of(request) => {
                return self.follow_by_assignments(request, error.fault).await;
            }
            other => {
                let error = other.err();
                self.report_overstay(request, error.as_ref()).await?;
                return self.retry_later(request, error.as_ref()).await;
            }
        };
        match decide_withdrawal(request, &answer) {
            Some(withdrawal) => self.cancel(request, id, withdrawal).await,
            None => self.accept(request, answer).await,
        }
    }

    /// A request's status is not documented to change at its start. The assignment shows in any case.
    async fn confirmed_by_listing(&self, request: &Request, answer: EntraRequest) -> EntraRequest {
        let has_started = answer.starts.is_some_and(|starts| starts <= self.now());
        if !(request.is_scheduled() && has_started && answer.progress.is_open()) {
            return answer;
        }
        let is_listed = self.assignments(request).await.unwrap_or_default().iter().any(|held| answer.made(held));
        if is_listed { EntraRequest { progress: Progress::Provisioned, ..answer } } else { answer }
    }

    async fn cancel(&self, request: &mut LockedRequest, id: &EntraRequestId, withdrawal: Withdrawal) -> Result<()> {
        // Like every write, it directly follows a commit, which shows that this instance still has the store.
        self.journal.schedule_next_step(request, self.now()).await?;
        let refusal = match self.pim.cancel(withdrawal).await {
            Err(error) if error.fault.is_transient() => return self.retry_later(request, Some(&error)).await,
            answer => answer.err().map(|error| error.fault),
        };
        // Graph refuses to cancel what has started in the meantime, so either answer is read back.
        match (self.pim.entra_request(request, id).await, refusal) {
            (Ok(Some(answer)), _) if !answer.progress.is_open() => self.accept(request, answer).await,
            (Ok(_), Some(fault)) if gives_up_cancelling(request) => {
                self.record(request, Event::NotRemoved(Obstacle::Entra(fault))).await
            }
            (other, _) => self.retry_later(request, other.err().as_ref()).await,
        }
    }

    /// Reading requests takes the very permission that a native-only installation does without. An
    /// activation shows among the assignments all the same; a denial never does.
    async fn follow_by_assignments(&self, request: &mut LockedRequest, fault: Fault) -> Result<()> {
        if request.withdrawing() == Some(&EndCause::Deactivated) {
            return self.record(request, Event::NotRemoved(Obstacle::Entra(fault))).await;
        }
        let decided_by = request.ask().start.unwrap_or(request.ready()).max(request.ready()) + PORTAL_DECIDES_WITHIN;
        match self.answer_from_assignments(request).await {
            Ok(Some(answer)) => self.accept(request, answer).await,
            Ok(None) if self.now() >= decided_by => self.record(request, Event::Failed(Failure::Unconfirmed)).await,
            other => self.retry_later(request, other.err().as_ref()).await,
        }
    }
}
