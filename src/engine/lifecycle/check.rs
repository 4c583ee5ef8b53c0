//! Reads the facts, asks the policy, and does what it says. Every wait for a person leads back here.

use super::Lifecycle;
use crate::{
    access::{Action, Event, Facts, Failure, Role, State, Unmet, Verdict, VoidCause, Vote, decide, refused_unread},
    engine::{
        error::{EngineError, Result},
        requests::LockedRequest,
    },
};

impl Lifecycle {
    pub(super) async fn check(&self, request: &mut LockedRequest) -> Result<()> {
        if request.is_restored() {
            return self.resolve_restored(request).await;
        }
        if request.withdrawing().is_some() {
            return self.record(request, Event::Withdrawn).await;
        }
        if self.now() >= request.deadline() {
            return self.record(request, Event::Failed(Failure::TooLate)).await;
        }
        let for_removal = || (request.action() == Action::AdminRemove).then(|| Role::unlisted(request));
        let Some(role) = self.settings.role_of(request).or_else(for_removal) else {
            return self.record(request, Event::Refused(vec![Unmet::RoleNotListed])).await;
        };
        if let Some(mut rule) = refused_unread(request, &role) {
            self.facts.name_listed_scopes(&mut rule);
            return self.record(request, Event::Refused(vec![rule])).await;
        }
        let mut facts = match self.facts.read(request, &role).await {
            Ok(facts) => facts,
            Err(EngineError::Graph(error)) if error.fault.is_transient() => {
                return self.retry_with_notice(request, Some(&error)).await;
            }
            Err(EngineError::Graph(error)) => {
                let event = match self.facts.misspelt_group(request, &role, &error.fault).await {
                    Some(rule) => Event::Refused(vec![rule]),
                    None => Event::Failed(Failure::Entra(error.fault)),
                };
                return self.record(request, event).await;
            }
            Err(error) => return Err(error),
        };

        // A grant that was removed in the portal must not stand in the way. Closing it may cancel this very request, if
        // that is its extension.
        self.close_vanished_siblings(request, &facts.assignments).await?;
        if request.is_closed() {
            return Ok(());
        }
        facts.own.others = self.requests.others(request);

        self.void_unlinked_approvals(request).await?;
        let mut decision = decide(request, &role, &facts, self.now());
        Box::pin(self.facts.with_azure_places(request, &role, &mut decision.verdict)).await;
        request.note_check(facts.account.as_ref(), decision.proof);
        request.note_policy(&facts.policy);
        if matches!(decision.verdict, Verdict::Approval(..) | Verdict::Send(..)) {
            // From here on the request has only the approvals that count, and its card and its write name those.
            let has_left = |vote: &Vote| facts.approvers.iter().all(|approver| approver.id != vote.person.id);
            self.void_approvals(request, VoidCause::NotApprover, has_left).await?;
        }
        if !matches!(decision.verdict, Verdict::Refuse(_)) {
            self.replace_earlier_attempt(request).await?;
        }
        self.carry_out(request, decision.verdict, &facts).await
    }

    /// An approval from a chat account that has since been cut off, or taken out of the settings, may have been a thief's.
    pub(super) async fn void_unlinked_approvals(&self, request: &mut LockedRequest) -> Result<()> {
        let is_unlinked = |vote: &Vote| self.identities.person_of(&vote.chat_user) != Some(vote.person.id);
        self.void_approvals(request, VoidCause::Unlinked, is_unlinked).await
    }

    async fn void_approvals(
        &self,
        request: &mut LockedRequest,
        cause: VoidCause,
        is_void: impl Fn(&Vote) -> bool,
    ) -> Result<()> {
        if request.approvals().iter().any(&is_void) {
            let mut batch = self.journal.begin();
            batch.void_approvals(request, cause, is_void);
            self.journal.commit(batch).await?;
        }
        Ok(())
    }

    async fn carry_out(&self, request: &mut LockedRequest, verdict: Verdict, facts: &Facts) -> Result<()> {
        let is_in_doubt = matches!(request.state(), State::Submitting { .. });
        let event = match verdict {
            // What they now hold may be this very request, which one list shows before the other.
            Verdict::Refuse(_) | Verdict::Queue(_) if is_in_doubt && !facts.assignments.is_empty() => {
                return self.retry_later(request, None).await;
            }
            Verdict::Refuse(unmet) if request.is_booking() && unmet.iter().all(Unmet::may_pass) => {
                return self.retry_later(request, None).await;
            }
            Verdict::Refuse(unmet) => Event::Refused(unmet),
            // The sign-in that sent the first write is spent, and that write may yet turn up.
            Verdict::SignIn(_) if is_in_doubt && request.action().is_self() => Event::Failed(Failure::Unconfirmed),
            Verdict::SignIn(need) => Event::SignInNeeded(need),
            Verdict::Approval(terms, panel) => {
                let background = self.facts.background(request).await?;
                request.set_background(background);
                Event::ApprovalNeeded(terms, panel)
            }
            Verdict::Confirm(terms) => Event::ConfirmationNeeded(terms),
            Verdict::Queue(terms) => Event::Queued(terms),
            Verdict::SetAside(bookings) => return self.set_aside(request, &bookings).await,
            Verdict::AfterEmergency => Event::SetAside,
            Verdict::Withdraw => {
                let all_withdrawn = self.withdraw_unstarted_siblings(request).await?;
                if !all_withdrawn {
                    return self.retry_later(request, None).await;
                }
                Event::Done { schedule: None, ends: None }
            }
            Verdict::Send(..) if self.now() >= request.deadline() => Event::Failed(Failure::TooLate),
            Verdict::Send(terms, order) => return self.submit(request, terms, order).await,
        };
        self.record(request, event).await
    }

    /// Someone who has lost their sign-in link has asked again.
    async fn replace_earlier_attempt(&self, request: &LockedRequest) -> Result<()> {
        for mut other in self.requests.siblings(request) {
            let is_same_wish = other.person().id == request.person().id
                && other.action() == request.action()
                && other.scope().is(&request.scope());
            if is_same_wish && !other.is_booking() && matches!(other.state(), State::AwaitingSignIn { .. }) {
                self.record(&mut other, Event::Replaced).await?;
            }
        }
        Ok(())
    }
}
