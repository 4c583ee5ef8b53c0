//! The end of a grant. It has ended only when Entra no longer lists it.

use super::{LIST_LAG, Lifecycle, azure_lag::Held};
use crate::{
    access::{
        AfterRemoval, EndCause, Event, Failure, Grant, Kind, Length, Obstacle, Order, Removal, State, Time,
        after_failed_removal, decide_removal,
    },
    engine::{error::Result, requests::LockedRequest},
    entra::GraphError,
};

/// A removal is repeated only if the grant is still listed this long afterwards. Sooner, a lagging
/// list could lead to the removal of an assignment made in between.
const REMOVE_AGAIN_AFTER: Length = Length::minutes(2);

/// A grant that may still be there this long after the lists should have shown its end raises the alarm.
const OVERSTAY: Length = Length::minutes(1);

impl Lifecycle {
    pub(super) async fn remind(&self, request: &mut LockedRequest, grant: &Grant) -> Result<()> {
        let is_extended = self.requests.others(request).iter().any(|other| other.extends(request.id()));
        if self.now() < grant.ends && !is_extended {
            return self.record(request, Event::Reminded).await;
        }
        request.set_reminder(None);
        self.journal.schedule_next_step(request, grant.ends).await
    }

    /// Sees whether the grant is gone, and removes it if Entra is not about to.
    pub(super) async fn end(&self, request: &mut LockedRequest, grant: &Grant) -> Result<()> {
        let Held { listed, removal_is_taken } = match self.held_at_end(request, grant).await {
            Ok(Some(held)) => held,
            unknown => return self.look_again_later(request, grant, unknown.err().as_ref()).await,
        };
        // A lapse of the licence, for one, takes the end from a grant. Then it falls to pimento to remove it.
        let will_not_expire = listed.iter().any(|held| grant.is_outlasted_by(held)) && !request.removal_refused();
        let now = self.now();
        let wants_removal = match *request.state() {
            State::Active(_) if will_not_expire => return self.record(request, Event::Ending(EndCause::Expired)).await,
            State::Ending { removal_sent, .. } => {
                (now < grant.ends || will_not_expire)
                    && removal_sent.is_none_or(|sent| now >= sent + REMOVE_AGAIN_AFTER && !removal_is_taken)
            }
            _ => false,
        };
        match decide_removal(request, grant, &listed) {
            Removal::Gone { still_held } => {
                self.record(request, Event::Ended { cause: EndCause::Expired, still_held }).await
            }
            Removal::Entangled if wants_removal => {
                self.record(request, Event::NotRemoved(Obstacle::OtherAssignment)).await
            }
            // The listing may still show the grant after someone has replaced it with an assignment of theirs.
            Removal::Allowed(order) if wants_removal => {
                match self.pim.schedule_exists(request, &grant.schedule).await {
                    Ok(true) => self.remove(request, grant, order).await,
                    other => self.look_again_later(request, grant, other.err().as_ref()).await,
                }
            }
            Removal::Entangled | Removal::Allowed(_) => self.look_again_later(request, grant, None).await,
        }
    }

    async fn remove(&self, request: &mut LockedRequest, grant: &Grant, order: Order) -> Result<()> {
        self.record(request, Event::Removing).await?;
        // The request stays due, so the next step reads the result back.
        let Err(error) = self.pim.submit(order, None).await else {
            if request.scope().in_azure().is_some() {
                request.note_removal_answered();
            }
            return Ok(());
        };
        match after_failed_removal(&error.fault, error.maybe_done) {
            AfterRemoval::Verify => Ok(()),
            AfterRemoval::Retry => {
                self.record(request, Event::NotSent(error.fault.clone())).await?;
                self.look_again_later(request, grant, Some(&error)).await
            }
            AfterRemoval::GiveUp => self.record(request, Event::NotRemoved(Obstacle::Entra(error.fault))).await,
        }
    }

    /// For an end that is not confirmed: says so on the card, and in time to the security channels.
    async fn look_again_later(
        &self,
        request: &mut LockedRequest,
        grant: &Grant,
        error: Option<&GraphError>,
    ) -> Result<()> {
        match request.state() {
            // A few seconds of lag are not worth an edit. After that the card stops saying "active".
            State::Active(_) if self.now() >= grant.ends + LIST_LAG => {
                self.record(request, Event::Ending(EndCause::Expired)).await?
            }
            State::Active(_) | State::Ending { cause: EndCause::Expired, .. } => {}
            _ => self.tell_delay(request, None).await?,
        }
        self.report_overstay(request, error).await?;
        self.retry_later(request, error).await
    }

    /// Raises the alarm, once, if the grant should be gone by now. `error` is why its end cannot be confirmed.
    pub(super) async fn report_overstay(&self, request: &mut LockedRequest, error: Option<&GraphError>) -> Result<()> {
        let lag = request.target().kind().list_lag();
        if request.overstay_told() || request.must_end_by().is_none_or(|end| self.now() < end + lag + OVERSTAY) {
            return Ok(());
        }
        self.record(request, Event::Overstayed(error.map(|error| error.fault.clone()))).await
    }

    /// For a removal that a person ordered. It is never sent twice, and the grants that it ended are closed with it.
    pub(super) async fn verify_removal(&self, request: &mut LockedRequest, sent: Time) -> Result<()> {
        let (asked, scope) = (self.now(), request.scope());
        let listed = match self.held_after_removal(request).await {
            Ok(Some(listed)) if !listed.iter().any(|held| held.is_directly_at(&scope)) => listed,
            Ok(_) if asked >= sent + request.target().kind().list_lag() => {
                return self.record(request, Event::Failed(Failure::Unconfirmed)).await;
            }
            other => {
                self.tell_delay(request, None).await?;
                return self.retry_later(request, other.err().as_ref()).await;
            }
        };
        let cause = match request.kind() {
            Kind::Admin(_) => EndCause::RemovedBy(request.person().clone()),
            _ => EndCause::Deactivated,
        };
        let still_held = listed.iter().any(|held| request.is_covered_by(held));
        self.close_superseded(request, cause, still_held).await?;
        self.record(request, Event::Done { schedule: None, ends: None }).await
    }
}
