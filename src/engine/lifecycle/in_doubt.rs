//! A write whose answer was lost. Graph has no idempotency key, so the request is looked for by the marker in its
//! justification. Nothing is sent again, and nothing is called failed, until Entra has been seen not to have it.

use super::{LIST_LAG, Lifecycle};
use crate::{
    access::{EntraRequest, Event, Failure, State, Time},
    engine::{error::Result, requests::LockedRequest},
};

impl Lifecycle {
    pub(super) async fn resolve_doubt(&self, request: &mut LockedRequest, sent: Time) -> Result<()> {
        if request.is_restored() {
            return self.resolve_restored(request).await;
        }
        if request.action().removes() {
            return self.record(request, Event::RemovalSent).await;
        }
        let asked = self.now();
        let found = match self.pim.find_entra_request(request).await {
            Err(error) if error.fault.hides_requests_of(request) => self.answer_from_assignments(request).await,
            found => found,
        };
        match found {
            Ok(Some(answer)) => self.accept(request, answer).await,
            Ok(None) if asked >= sent + LIST_LAG => self.check(request).await,
            other => self.retry_with_notice(request, other.err().as_ref()).await,
        }
    }

    /// For a request that a backup caught before its result. It is adopted if Entra has it, and is never sent.
    pub(super) async fn resolve_restored(&self, request: &mut LockedRequest) -> Result<()> {
        let may_lag = matches!(*request.state(), State::Submitting { sent, .. } if self.now() < sent + LIST_LAG);
        match self.pim.find_entra_request(request).await {
            Ok(Some(_)) if request.action().removes() => self.record(request, Event::RemovalSent).await,
            Ok(Some(answer)) => self.adopt(request, answer).await,
            Ok(None) if may_lag => self.retry_later(request, None).await,
            Ok(None) => self.record(request, Event::Failed(Failure::Restored)).await,
            Err(error) if error.fault.hides_requests_of(request) => {
                self.record(request, Event::Failed(Failure::Unconfirmed)).await
            }
            Err(error) => self.retry_with_notice(request, Some(&error)).await,
        }
    }

    async fn adopt(&self, request: &mut LockedRequest, answer: EntraRequest) -> Result<()> {
        let listed = match self.assignments(request).await {
            Ok(listed) => listed,
            Err(error) => return self.retry_later(request, Some(&error)).await,
        };
        // The policy may have chosen the scope after the backup.
        if let Some(held) = listed.iter().find(|held| answer.made(held)) {
            request.adopt_scope(&held.scope);
        }
        self.accept(request, answer).await?;
        // An answer still says Provisioned when its grant has been removed.
        self.close_if_vanished(request, &listed).await
    }
}
