//! What someone holds around the end of a grant. Graph's lists are taken at their word. Azure's lag by minutes in both
//! directions, so there the schedule and the removal are each read by their id too.

use super::Lifecycle;
use crate::{
    access::{Action, Assignment, AzureScope, Fault, Grant, Request, State, is_over_in_azure},
    entra::GraphError,
};

pub(super) struct Held {
    pub listed: Vec<Assignment>,
    /// The service has the removal that was sent, so it must not be sent again.
    pub removal_is_taken: bool,
}

impl Lifecycle {
    /// `None` while it cannot be told whether the grant is there.
    pub(super) async fn held_at_end(&self, request: &Request, grant: &Grant) -> Result<Option<Held>, GraphError> {
        let (holder, scope) = request.held_as();
        let listing = self.pim.assignments(holder, request.target(), &scope);
        let Some(scope) = scope.in_azure() else {
            return Ok(Some(Held { listed: listing.await?, removal_is_taken: false }));
        };
        let removal = async {
            match request.state() {
                State::Ending { removal_sent: Some(_), .. } => {
                    self.pim.azure.find_entra_request(request, Action::AdminRemove).await
                }
                _ => Ok(None),
            }
        };
        let (mut listed, schedule, removal) =
            tokio::try_join!(listing, self.pim.azure.schedule(scope, &grant.schedule), removal)?;
        let (is_listed, now) = (listed.iter().any(|held| held.is_of(&grant.schedule)), self.now());
        // A schedule that has run out and is no longer listed gives nothing, though it may still be read.
        match schedule.filter(|found| is_listed || found.ends.is_none_or(|ends| now < ends)) {
            Some(_) if is_listed => {}
            Some(found) => listed.push(found),
            None if is_over_in_azure(grant, is_listed, removal.as_ref(), now) => {
                listed.retain(|held| !held.is_of(&grant.schedule));
                self.check_access_is_gone(request, scope, &listed).await?;
            }
            None => return Ok(None),
        }
        Ok(Some(Held { listed, removal_is_taken: removal.is_some() || request.removal_answered() }))
    }

    /// A resource lock can keep the role assignment after PIM has ended its schedule. Where the person holds the role at
    /// this scope in some other way, the two cannot be told apart.
    async fn check_access_is_gone(
        &self,
        request: &Request,
        scope: &AzureScope,
        listed: &[Assignment],
    ) -> Result<(), GraphError> {
        let (holder, here) = request.held_as();
        let may_hold_it = |other: &Request| other.scope().is(&here) && !other.is_waiting() && !other.action().removes();
        if listed.iter().any(|held| held.is_directly_at(&here)) || self.requests.others(request).iter().any(may_hold_it)
        {
            return Ok(());
        }
        match self.pim.azure.is_assigned(scope, holder, request.target()).await {
            Ok(true) => Err(Fault::StillAssigned.into()),
            Err(error) if error.fault.is_transient() => Err(error),
            Ok(false) | Err(_) => Ok(()),
        }
    }

    /// For a request that is itself a removal. `None` until Azure says that it has carried that out.
    pub(super) async fn held_after_removal(&self, request: &Request) -> Result<Option<Vec<Assignment>>, GraphError> {
        let (listed, here) = (self.assignments(request).await?, request.scope());
        if here.in_azure().is_none() {
            return Ok(Some(listed));
        }
        if !self.pim.find_entra_request(request).await?.is_some_and(|removal| removal.is_revoked()) {
            return Ok(None);
        }
        let mut confirmed = Vec::new();
        for held in listed {
            let is_stale = match &held.schedule {
                Some(id) if held.is_directly_at(&here) => !self.pim.schedule_exists(request, id).await?,
                _ => false,
            };
            confirmed.extend((!is_stale).then_some(held));
        }
        Ok(Some(confirmed))
    }

    /// For a grant that the list lacks. In Azure its schedule must be gone too.
    pub(super) async fn confirms_vanishing(&self, request: &Request) -> bool {
        match (request.scope().in_azure(), request.grant()) {
            (Some(_), Some(grant)) => matches!(self.pim.schedule_exists(request, &grant.schedule).await, Ok(false)),
            _ => true,
        }
    }
}
