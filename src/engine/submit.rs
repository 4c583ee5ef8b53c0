//! From the check to the grant, and what to do when Entra's answer is lost.

use super::{Engine, EngineError, Result, advance::back_off};
use crate::{
    access::{Action, Event, Failure, Fault, Kind, Length, Order, Request, State, Terms, Time, Unmet, Verdict, decide},
    entra::GraphError,
};

/// A write that is not in Entra's lists this long after it ended is taken not to have happened.
pub const LIST_LAG: Length = Length::seconds(30);

impl Engine {
    /// Reads the facts, asks the policy, and does what it says.
    pub(super) async fn check(&self, request: &mut Request) -> Result<()> {
        if request.restored {
            return self.resolve_restored(request).await;
        }
        if request.withdrawing.is_some() {
            return self.record(request, Event::Withdrawn).await;
        }
        if self.now() >= request.deadline() {
            return self.record(request, Event::Failed(Failure::TooLate)).await;
        }
        let Some(role) = self.config.catalog.get(&request.role) else {
            return self.record(request, Event::Refused(vec![Unmet::RoleNotListed])).await;
        };
        let mut facts = match self.facts(request, role).await {
            Ok(facts) => facts,
            Err(EngineError::Graph(error)) if error.fault.is_transient() => {
                return self.wait_for_entra(request, &error).await;
            }
            Err(EngineError::Graph(error)) => {
                return self.record(request, Event::Failed(Failure::Entra(error.fault))).await;
            }
            Err(error) => return Err(error),
        };
        self.close_vanished(std::mem::take(&mut facts.others), &facts.assignments).await?;
        facts.others = self.others(request);
        *request = self.latest(request).await?;
        if request.is_closed() {
            return Ok(());
        }
        if let Some(account) = &facts.account {
            request.person.name.clone_from(&account.name);
        }
        let in_doubt = matches!(request.state, State::Submitting { .. });
        // An approval from a chat account that has since been cut off may have been a thief's.
        request.approvals.retain(|vote| self.person_of(&vote.chat_user) == Some(vote.person.id));
        let decision = decide(request, role, &facts, self.now());
        request.proof = decision.proof;
        if !matches!(decision.verdict, Verdict::Refuse(_)) {
            self.replace_unsigned(request).await?;
        }
        match decision.verdict {
            // What they now hold may be this very request, which one list shows before the other.
            Verdict::Refuse(_) | Verdict::Queue(_) if in_doubt && !facts.assignments.is_empty() => {
                self.retry_later(request, None).await
            }
            Verdict::Refuse(unmet) if request.is_booked() && unmet.iter().all(Unmet::may_pass) => {
                self.retry_later(request, None).await
            }
            Verdict::Refuse(unmet) => self.record(request, Event::Refused(unmet)).await,
            // The sign-in that sent the first write is spent, and that write may yet turn up.
            Verdict::SignIn(_) if in_doubt && request.action().is_self() => {
                self.record(request, Event::Failed(Failure::Unconfirmed)).await
            }
            Verdict::SignIn(need) => self.record(request, Event::SignInNeeded(need)).await,
            Verdict::Approval(terms, panel) => self.record(request, Event::ApprovalNeeded(terms, panel)).await,
            Verdict::Withdraw if self.withdraw_coming(request).await? => {
                self.record(request, Event::Done { schedule: None, ends: None }).await
            }
            Verdict::Withdraw => self.retry_later(request, None).await,
            Verdict::SetAside(bookings) => {
                if self.set_aside(&bookings).await? {
                    return Ok(());
                }
                self.tell_delay(request, None).await?;
                self.retry_later(request, None).await
            }
            Verdict::Confirm(terms) => self.record(request, Event::ConfirmationNeeded(terms)).await,
            Verdict::Queue(terms) => self.record(request, Event::Queued(terms)).await,
            Verdict::Grant(..) if self.now() >= request.deadline() => {
                self.record(request, Event::Failed(Failure::TooLate)).await
            }
            Verdict::Grant(terms, order) => self.send(request, terms, order).await,
        }
    }

    /// Someone who has lost their sign-in link has asked again.
    async fn replace_unsigned(&self, request: &Request) -> Result<()> {
        for mut other in self.others(request) {
            let is_same_wish = other.person.id == request.person.id
                && other.action() == request.action()
                && other.scope().is(&request.scope());
            if is_same_wish && !other.is_booked() && matches!(other.state, State::AwaitingSignIn { .. }) {
                self.record(&mut other, Event::Replaced).await?;
            }
        }
        Ok(())
    }

    async fn wait_for_entra(&self, request: &mut Request, error: &GraphError) -> Result<()> {
        self.tell_delay(request, Some(error)).await?;
        self.retry_later(request, Some(error)).await
    }

    async fn send(&self, request: &mut Request, terms: Terms, order: Order) -> Result<()> {
        let in_doubt = matches!(request.state, State::Submitting { .. });
        self.record(request, Event::Submitting(terms)).await?;
        if request.kind == Kind::Emergency {
            self.replace_waiting(request).await?;
        }
        // Entra refuses a removal while a later start is booked.
        if request.action() == Action::AdminRemove {
            self.withdraw_coming(request).await?;
            self.bar_after_removal(request).await?;
        }
        let (token, action) = (self.persons_tokens.lock().remove(&request.id), request.action());
        let error = match self.graph.submit(order, token).await {
            // Graph has answered "does not exist" to removals that worked, so only a look decides.
            Ok(_) | Err(GraphError { maybe_done: true, .. } | GraphError { fault: Fault::NotAssigned, .. })
                if action.removes() =>
            {
                return self.record(request, Event::RemovalSent).await;
            }
            Ok(receipt) => return self.accept(request, receipt).await,
            Err(error) => error,
        };
        let met_own_write =
            in_doubt && matches!(error.fault, Fault::AlreadyAssigned | Fault::RequestPending | Fault::TooShort);
        if error.maybe_done || met_own_write {
            self.record(request, Event::Unanswered).await
        } else if let Some(claims) =
            error.fault.wants_sign_in().filter(|_| action.is_self() && request.challenge.is_none())
        {
            self.record(request, Event::Challenged(claims)).await
        } else if error.fault == Fault::AlreadyAssigned
            && !request.native
            && matches!(request.kind, Kind::Extension { .. })
        {
            // Entra has yet to let go of the grant before it, and every second is a gap.
            self.record(request, Event::NotSent(error.fault)).await?;
            let pause = back_off(request.tries / 4, Length::seconds(15));
            request.tries += 1;
            self.sleep_until(request, self.now() + pause).await
        } else if error.fault.is_transient() || self.meets_a_booking_just_cancelled(request, &error.fault) {
            self.record(request, Event::NotSent(error.fault.clone())).await?;
            self.wait_for_entra(request, &error).await
        } else {
            self.record(request, Event::Failed(Failure::Entra(error.fault))).await
        }
    }

    /// Entra may take a moment to let go of a booking that was set aside.
    fn meets_a_booking_just_cancelled(&self, request: &Request, fault: &Fault) -> bool {
        *fault == Fault::RequestPending
            && request.kind == Kind::Emergency
            && self.others(request).iter().any(|other| other.state == State::SetAside)
    }

    /// Nothing is sent again, and nothing is called failed, until Entra has been seen not to have it.
    pub(super) async fn resolve_doubt(&self, request: &mut Request, sent: Time) -> Result<()> {
        if request.restored {
            return self.resolve_restored(request).await;
        }
        if request.action().removes() {
            return self.record(request, Event::RemovalSent).await;
        }
        let asked = self.now();
        let found = match self.graph.find_receipt(request).await {
            Err(GraphError { fault: Fault::Permission(_), .. }) if request.action().is_self() => {
                self.activation_since(request).await
            }
            found => found,
        };
        match found {
            Ok(Some(receipt)) => self.accept(request, receipt).await,
            Ok(None) if asked >= sent + LIST_LAG => self.check(request).await,
            Ok(None) => {
                self.tell_delay(request, None).await?;
                self.retry_later(request, None).await
            }
            Err(error) => self.wait_for_entra(request, &error).await,
        }
    }
}
