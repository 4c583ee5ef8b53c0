//! The end of a grant. It has ended only when Entra no longer lists it.

use super::{Engine, Result, submit::LIST_LAG};
use crate::access::{
    Assignment, EndCause, Event, Failure, Fault, Grant, Kind, Length, Obstacle, Order, Removal, Request, State,
    TIME_TOLERANCE, Time, decide_removal,
};
use crate::entra::GraphError;

/// A removal is repeated only if the grant is still listed this long afterwards. Sooner, a lagging
/// list could lead to the removal of an assignment made in between.
const REMOVE_AGAIN_AFTER: Length = Length::minutes(2);

/// A grant that is still listed this long after its end is reported.
const OVERSTAY: Length = Length::minutes(3);

/// A new grant may be missing from the lists this long.
const MAY_LAG: Length = Length::minutes(2);

impl Engine {
    /// Closes those of `requests` whose grant Entra has stopped listing before its end. The caller holds
    /// their turn, and has read `listed` during it.
    pub(super) async fn close_vanished(&self, requests: Vec<Request>, listed: &[Assignment]) -> Result<()> {
        for mut request in requests {
            let State::Active(grant) = &request.state else { continue };
            if request.held_as().0 != request.principal().id {
                continue;
            }
            let is_newer = |held: &Assignment| {
                held.is_directly_at(&request.scope()) && held.starts.is_none_or(|starts| starts >= grant.starts)
            };
            if let Removal::Gone { still_held } = decide_removal(&request, grant, listed)
                && self.now() < grant.ends
                && (listed.iter().any(is_newer) || self.now() >= grant.starts + MAY_LAG)
            {
                self.drop_extensions(&request).await?;
                self.record(&mut request, Event::Ended { cause: EndCause::RemovedElsewhere, still_held }).await?;
            }
        }
        Ok(())
    }

    /// Closes the bot's own grant that an administrator's order has removed or replaced.
    pub(super) async fn close_superseded(&self, order: &Request, cause: EndCause, still_held: bool) -> Result<()> {
        for mut ended in self.others(order) {
            if ended.grant().is_some_and(|grant| grant.removable_from() <= self.now())
                && ended.scope().is(&order.scope())
            {
                self.drop_extensions(&ended).await?;
                self.record(&mut ended, Event::Ended { cause: cause.clone(), still_held }).await?;
            }
        }
        Ok(())
    }

    pub(super) async fn remind(&self, request: &mut Request, grant: &Grant) -> Result<()> {
        let is_extended = self.others(request).iter().any(|other| other.extends(&request.id));
        if self.now() < grant.ends && !is_extended {
            return self.record(request, Event::Reminded).await;
        }
        request.remind_at = None;
        self.sleep_until(request, grant.ends).await
    }

    pub(super) async fn end(&self, request: &mut Request, grant: &Grant) -> Result<()> {
        let listed = match self.graph.assignments_of(request.held_as().0, &[request.target]).await {
            Ok(listed) => listed,
            Err(error) => {
                self.mark_overdue(request, grant).await?;
                self.report_overstay(request, Some(&error)).await?;
                return self.retry_later(request, Some(&error)).await;
            }
        };
        // A lapse of the licence, for one, takes the end from a grant. Then it falls to pimento to remove it.
        let has_lost_its_end = |held: &Assignment| {
            held.is_of(&grant.schedule) && held.ends.is_none_or(|ends| grant.ends + TIME_TOLERANCE < ends)
        };
        let will_not_expire = listed.iter().any(has_lost_its_end) && !request.removal_refused;
        if will_not_expire && matches!(request.state, State::Active(_)) {
            return self.record(request, Event::Ending(EndCause::Expired)).await;
        }
        let now = self.now();
        let wants_removal = (now < grant.ends || will_not_expire)
            && matches!(request.state, State::Ending { removal_sent, .. }
                if removal_sent.is_none_or(|sent| now >= sent + REMOVE_AGAIN_AFTER));
        match decide_removal(request, grant, &listed) {
            Removal::Gone { still_held } => {
                self.record(request, Event::Ended { cause: EndCause::Expired, still_held }).await
            }
            Removal::Entangled if wants_removal => {
                self.record(request, Event::NotRemoved(Obstacle::OtherAssignment)).await
            }
            // The listing may still show the grant after someone has replaced it with an assignment of theirs.
            Removal::Allowed(order) if wants_removal => {
                match self.graph.schedule_exists(request.target, &grant.schedule).await {
                    Ok(true) => self.remove(request, order).await,
                    other => {
                        let error = other.err();
                        self.tell_delay(request, None).await?;
                        self.report_overstay(request, error.as_ref()).await?;
                        self.retry_later(request, error.as_ref()).await
                    }
                }
            }
            _ => {
                self.mark_overdue(request, grant).await?;
                self.report_overstay(request, None).await?;
                self.retry_later(request, None).await
            }
        }
    }

    /// Raises the alarm, once, if the grant should be gone by now. `error` is why its end cannot be confirmed.
    pub(super) async fn report_overstay(&self, request: &mut Request, error: Option<&GraphError>) -> Result<()> {
        if request.overstay_told || request.must_end_by().is_none_or(|end| self.now() < end + OVERSTAY) {
            return Ok(());
        }
        self.record(request, Event::Overstayed(error.map(|error| error.fault.clone()))).await
    }

    /// For a removal that a person ordered. It is never sent twice, and the grants that it ended are closed with it.
    pub(super) async fn verify_removal(&self, request: &mut Request, sent: Time) -> Result<()> {
        let (asked, scope) = (self.now(), request.scope());
        let listed = match self.graph.assignments_of(request.principal().id, &[request.target]).await {
            Ok(listed) if !listed.iter().any(|held| held.is_directly_at(&scope)) => listed,
            Ok(_) if asked >= sent + REMOVE_AGAIN_AFTER => {
                return self.record(request, Event::Failed(Failure::Unconfirmed)).await;
            }
            other => {
                self.tell_delay(request, None).await?;
                return self.retry_later(request, other.err().as_ref()).await;
            }
        };
        let cause = match request.kind {
            Kind::Admin(_) => EndCause::RemovedBy(request.person.clone()),
            _ => EndCause::Deactivated,
        };
        let still_held = listed.iter().any(|held| request.is_covered_by(&held.scope));
        self.close_superseded(request, cause, still_held).await?;
        self.record(request, Event::Done { schedule: None, ends: None }).await
    }

    /// A few seconds of lag are not worth an edit. After that the card stops saying "active".
    async fn mark_overdue(&self, request: &mut Request, grant: &Grant) -> Result<()> {
        match request.state {
            State::Active(_) if self.now() >= grant.ends + LIST_LAG => {
                self.record(request, Event::Ending(EndCause::Expired)).await
            }
            State::Ending { cause: EndCause::Expired, .. } | State::Active(_) => Ok(()),
            _ => self.tell_delay(request, None).await,
        }
    }

    async fn remove(&self, request: &mut Request, order: Order) -> Result<()> {
        self.record(request, Event::Removing).await?;
        match self.graph.submit(order, None).await {
            // Graph has answered "does not exist" to removals that worked. The next look decides.
            Err(error) if !error.maybe_done && error.fault != Fault::NotAssigned => {
                // "Too short" means that Entra's five minutes end a moment after ours.
                if error.fault.is_transient() || error.fault == Fault::TooShort {
                    self.record(request, Event::NotSent(error.fault.clone())).await?;
                    self.tell_delay(request, None).await?;
                    self.report_overstay(request, Some(&error)).await?;
                    self.retry_later(request, Some(&error)).await
                } else {
                    self.record(request, Event::NotRemoved(Obstacle::Entra(error.fault))).await
                }
            }
            _ => Ok(()),
        }
    }
}
