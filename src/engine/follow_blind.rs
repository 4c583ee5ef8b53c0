//! Follows a native request when the app may not read Entra's requests.

use super::{Engine, Result};
use crate::{
    access::{EndCause, EntraRequestId, Event, Expiry, Failure, Fault, Length, Obstacle, Receipt, Request},
    entra::GraphError,
};

/// Entra closes an approval after 24 hours.
const PORTAL_DECIDES_WITHIN: Length = Length::hours(25);

impl Engine {
    /// Reading requests takes the very permission that a native-only installation does without. An
    /// activation shows among the assignments all the same; a denial never does.
    pub(super) async fn follow_blind(&self, request: &mut Request, fault: Fault) -> Result<()> {
        if request.withdrawing == Some(EndCause::Deactivated) {
            return self.record(request, Event::NotRemoved(Obstacle::Entra(fault))).await;
        }
        match self.activation_since(request).await {
            Ok(Some(receipt)) => self.accept(request, receipt).await,
            Ok(None)
                if self.now()
                    >= request.ask.start.unwrap_or(request.ready).max(request.ready) + PORTAL_DECIDES_WITHIN =>
            {
                self.record(request, Event::Failed(Failure::Unconfirmed)).await
            }
            other => self.retry_later(request, other.err().as_ref()).await,
        }
    }

    /// The person's own assignment at the request's scope, if it began after the request did.
    pub(super) async fn activation_since(&self, request: &Request) -> Result<Option<Receipt>, GraphError> {
        let listed = self.graph.assignments_of(request.person.id, &[request.target]).await?;
        let earliest =
            request.terms.as_ref().and_then(|terms| terms.start).unwrap_or(request.created) - Length::minutes(1);
        let found = listed.into_iter().find(|held| {
            let is_new = held.starts.is_some_and(|starts| starts >= earliest);
            held.is_directly_at(&request.scope()) && is_new && held.activated == request.follows_its_grant()
        });
        Ok(found.and_then(|held| {
            let id = EntraRequestId(held.schedule.clone()?.0);
            Some(Receipt {
                id,
                status: "Provisioned".into(),
                schedule: held.schedule,
                starts: held.starts,
                principal: Some(held.principal),
                scope: Some(held.scope),
                expiry: Some(held.ends.map_or(Expiry::Never, Expiry::At)),
            })
        }))
    }
}
