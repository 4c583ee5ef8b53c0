//! Takes Entra's word for where a request stands.

use super::{LIST_LAG, Lifecycle};
use crate::{
    access::{Action, EndCause, EntraRequest, Event, Failure, Grant, Length, Progress, Request, State, find_mismatch},
    engine::{error::Result, requests::LockedRequest},
    entra::GraphError,
};

impl Lifecycle {
    pub(super) async fn accept(&self, request: &mut LockedRequest, answer: EntraRequest) -> Result<()> {
        if request.mismatch().is_none()
            && answer.progress != Progress::Stopped
            && let Some(mismatch) = find_mismatch(request, &answer, self.now())
        {
            let (id, status) = (answer.id.clone(), answer.status.clone());
            let mismatch = self.facts.with_names(mismatch).await;
            self.record(request, Event::Mismatched { id, status, mismatch }).await?;
        }
        let grant = answer.grant(request.terms(), self.now());
        match (answer.progress, request.withdrawing()) {
            (Progress::Provisioned, _) => self.accept_grant(request, grant).await,
            (Progress::Stopped, Some(EndCause::SetAside)) => self.record(request, Event::SetAside).await,
            (Progress::Stopped, Some(_)) => self.record(request, Event::Withdrawn).await,
            (Progress::Stopped, None) => self.record(request, Event::Failed(Failure::Stopped(answer.status))).await,
            (Progress::Scheduled | Progress::AwaitsDecision | Progress::Working, _) => {
                self.accept_open(request, answer, grant).await
            }
        }
    }

    async fn accept_grant(&self, request: &mut LockedRequest, grant: Grant) -> Result<()> {
        if matches!(request.action(), Action::AdminUpdate | Action::AdminExtend) {
            self.close_superseded(request, EndCause::ReplacedBy(request.person().clone()), true).await?;
        }
        if !request.follows_its_grant() && request.withdrawing().is_none() {
            return self.record(request, Event::Done { ends: grant.end(), schedule: Some(grant.schedule) }).await;
        }
        let reminder = self.settings.role_of(request).and_then(|role| role.reminder_for(&grant));
        request.set_reminder(reminder);
        self.record(request, Event::Granted(grant)).await
    }

    /// Entra has the request, and has neither made it active nor stopped it.
    async fn accept_open(&self, request: &mut LockedRequest, answer: EntraRequest, grant: Grant) -> Result<()> {
        match request.state() {
            State::Scheduled { .. } if self.now() >= grant.ends + LIST_LAG => {
                self.record(request, Event::Failed(Failure::Unconfirmed)).await
            }
            State::Scheduled { .. } => self.retry_later(request, None).await,
            _ if answer.progress == Progress::Scheduled && grant.starts > self.now() => {
                self.record(request, Event::Scheduled { id: answer.id, grant }).await
            }
            State::Pending { status, .. } if *status == answer.status => self.retry_later(request, None).await,
            _ => {
                let awaits_decision = answer.progress == Progress::AwaitsDecision;
                self.record(request, Event::Pending { id: answer.id, status: answer.status, awaits_decision }).await?;
                self.retry_later(request, None).await
            }
        }
    }

    /// Stands in for an answer when the app may not read Entra's requests: the person's own assignment at the request's
    /// scope, if it began after the request did.
    pub(super) async fn answer_from_assignments(&self, request: &Request) -> Result<Option<EntraRequest>, GraphError> {
        let earliest = request.terms().and_then(|terms| terms.start).unwrap_or(request.created()) - Length::minutes(1);
        let found = self.assignments(request).await?.into_iter().find(|held| {
            let is_new = held.starts.is_some_and(|starts| starts >= earliest);
            held.is_directly_at(&request.scope()) && is_new && held.activated == request.follows_its_grant()
        });
        Ok(found.and_then(EntraRequest::of_assignment))
    }
}
