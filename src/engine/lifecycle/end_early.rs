//! Ends what has not run its course: at someone's word, or because Entra no longer has it.

use serde_json::json;

use super::Lifecycle;
use crate::{
    access::{Assignment, Bar, EMERGENCY_DAY, EndCause, Event, Person, Request, State, has_vanished},
    engine::{error::Result, requests::LockedRequest},
    message::emergency,
    store::{AuditEntry, AuditEvent, BARS, person_and_role},
};

impl Lifecycle {
    /// Ends a grant with its extension, or withdraws a request. Returns false if there was nothing to do.
    pub async fn end_early(&self, request: &mut LockedRequest, cause: EndCause) -> Result<bool> {
        let event = match request.state() {
            State::Active(_) => Event::Ending(cause),
            _ if request.is_waiting() => Event::Cancelled,
            _ if request.can_withdraw() => Event::Withdrawing(cause),
            _ => return Ok(false),
        };
        self.drop_extensions(request).await?;
        self.apply(request, event).await?;
        Ok(true)
    }

    /// Withdraws the extensions of this grant that have not started.
    pub async fn drop_extensions(&self, request: &LockedRequest) -> Result<()> {
        for mut extension in self.requests.siblings(request) {
            if extension.extends(request.id()) && extension.grant().is_none() {
                Box::pin(self.end_early(&mut extension, EndCause::Deactivated)).await?;
            }
        }
        Ok(())
    }

    /// Withdraws the other requests at a removal's scope that have not started. Returns whether none is left.
    pub(super) async fn withdraw_unstarted_siblings(&self, removal: &LockedRequest) -> Result<bool> {
        let is_unstarted = |other: &Request| other.will_grant() && other.scope().is(&removal.scope());
        for mut other in self.requests.siblings(removal).into_iter().filter(|other| is_unstarted(other)) {
            self.end_early(&mut other, EndCause::RemovedBy(removal.person().clone())).await?;
        }
        Ok(!self.requests.others(removal).iter().any(is_unstarted))
    }

    /// Bars the person's emergencies for the role, and ends this one and any other that they have begun.
    pub async fn revoke_emergency(&self, emergency: &mut LockedRequest, reviewer: &Person) -> Result<()> {
        let _hold = self.journal.sign_outs().hold(emergency.principal().id);
        self.bar(emergency, reviewer).await?;
        self.plan_sign_out(emergency).await?;
        self.end_early(emergency, EndCause::RemovedBy(reviewer.clone())).await?;
        for mut other in self.requests.siblings(emergency).into_iter().filter(|other| other.is_emergency()) {
            self.plan_sign_out(&mut other).await?;
            self.end_early(&mut other, EndCause::RemovedBy(reviewer.clone())).await?;
        }
        Ok(())
    }

    /// An administrator's removal of an emergency grant counts as revoking it.
    pub(super) async fn bar_emergency_being_removed(&self, removal: &LockedRequest) -> Result<()> {
        for other in self.requests.siblings(removal) {
            if other.is_emergency() && other.grant().is_some() && other.scope().is(&removal.scope()) {
                self.bar(&other, removal.person()).await?;
            }
        }
        Ok(())
    }

    async fn bar(&self, emergency: &LockedRequest, by: &Person) -> Result<()> {
        if self.facts.bar_on(emergency).await?.is_some_and(|bar| bar.request == *emergency.id()) {
            return Ok(());
        }
        let mut batch = self.journal.begin();
        let bar = Bar { request: emergency.id().clone(), by: by.clone(), until: batch.now + EMERGENCY_DAY };
        batch.put(&BARS, person_and_role(emergency), &bar);
        batch.audit(
            AuditEntry::new(batch.now, AuditEvent::Barred, json!({ "by": by, "until": bar.until })).about(emergency),
        );
        batch.set_urgent(true);
        batch.post(&self.journal.review_channels(emergency), &emergency::barred(emergency, &bar));
        self.journal.commit(batch).await
    }

    /// For a grant that some wider listing lacks. That only raises the doubt: a read of the holder's own assignments, under
    /// the lock, settles it.
    pub async fn close_if_gone(&self, request: &Request) -> Result<()> {
        let mut request = self.requests.lock(request).await?;
        let listed = self.assignments(&request).await?;
        self.close_if_vanished(&mut request, &listed).await
    }

    /// `listed` must have been read under the request's lock.
    pub(super) async fn close_if_vanished(&self, request: &mut LockedRequest, listed: &[Assignment]) -> Result<()> {
        if has_vanished(request, listed, self.now()) && self.confirms_vanishing(request).await {
            let still_held = listed.iter().any(|held| request.is_covered_by(held));
            self.drop_extensions(request).await?;
            self.record(request, Event::Ended { cause: EndCause::RemovedElsewhere, still_held }).await?;
        }
        Ok(())
    }

    pub(super) async fn close_vanished_siblings(
        &self,
        request: &mut LockedRequest,
        listed: &[Assignment],
    ) -> Result<()> {
        // Azure's listing is for the request's own scope.
        let scope = request.scope();
        let is_in_the_listing = |other: &LockedRequest| scope.in_azure().is_none() || other.scope().is(&scope);
        for mut other in self.requests.siblings(request).into_iter().filter(is_in_the_listing) {
            self.close_if_vanished(&mut other, listed).await?;
        }
        self.requests.refresh(request).await
    }

    /// Closes the bot's own grant that a person's order has removed or replaced.
    pub(super) async fn close_superseded(
        &self,
        order: &LockedRequest,
        cause: EndCause,
        still_held: bool,
    ) -> Result<()> {
        for mut ended in self.requests.siblings(order) {
            if ended.grant().is_some_and(|grant| grant.removable_from() <= self.now())
                && ended.scope().is(&order.scope())
            {
                self.drop_extensions(&ended).await?;
                self.record(&mut ended, Event::Ended { cause: cause.clone(), still_held }).await?;
            }
        }
        if let Some(schedule) = order.terms().and_then(|terms| terms.replaces.as_ref())
            && let Some(mut assignment) = self.requests.sibling_that_made(order, schedule).await?
        {
            self.journal.end_receipt_early(&mut assignment).await?;
        }
        Ok(())
    }
}
