//! `/approve`, `/deny` and `/pending`, and the wait for them.

use serde_json::json;

use super::{
    Engine, Result,
    handler::{Answer, Caller, Handled},
};
use crate::{
    access::{Account, Event, Length, NoVote, Person, Proof, Request, RequestId, State, StepUp, Vote},
    message::{approval, reply, sign_in},
    store::{AuditEntry, AuditEvent, Purpose},
};

/// Each later reminder waits twice as long as the one before.
const FIRST_REMINDER: Length = Length::minutes(5);

impl Engine {
    /// `fresh` is a proof made for this very approval.
    pub(super) async fn approve(
        &self,
        caller: &Caller,
        id: RequestId,
        note: Option<String>,
        fresh: Option<&Proof>,
    ) -> Handled {
        let request = self.find_request(&id).await?.ok_or_else(reply::no_such_request)?;
        let (account, mut vote) = self.vote(caller, &request, note, true).await?;
        let role = self.config.catalog.get(&request.role).ok_or_else(reply::no_such_request)?;
        let must_sign_in_again = self.must_sign_in_again(&caller.from, &account).await?;
        if let Some(step_up) = role.approval.approver_step_up.clone().or(must_sign_in_again.then(StepUp::default)) {
            let need = role.proof_need(step_up);
            if !self.is_proved(&caller.from, &account, &need, fresh).await? {
                let link =
                    self.new_sign_in_link(&caller.from, Purpose::Approve { request: id, note: vote.note }).await?;
                return Ok(sign_in::for_approval(&request, link).into());
            }
        }
        vote.rests_on = self.approver_basis(account.id, role).await?.map(Box::new);
        let (_turn, mut request) = self.hold(&request).await?;
        if request.approved_by(account.id) {
            return Err(approval::no_vote(&request, NoVote::AlreadyApproved, &[]).into());
        }
        self.record_vote(caller, &mut request, Event::Approved(vote)).await?;
        self.advance(&mut request).await?;
        Ok(approval::approved(&request).into())
    }

    /// A denial grants nothing, so it needs no MFA.
    pub(super) async fn deny(&self, caller: &Caller, id: RequestId, note: Option<String>) -> Handled {
        let request = self.find_request(&id).await?.ok_or_else(reply::no_such_request)?;
        let (_, vote) = self.vote(caller, &request, note, false).await?;
        let (_turn, mut request) = self.hold_first(&request).await?;
        self.record_vote(caller, &mut request, Event::Denied(vote)).await?;
        Ok(Answer::Receipt(reply::where_it_stands(&request)))
    }

    /// The request, and the voter's link, may have changed while the vote was checked.
    async fn record_vote(&self, caller: &Caller, request: &mut Request, vote: Event) -> Handled<()> {
        if !request.is_open_to_votes(self.now()) {
            return Err(approval::too_late(request).into());
        }
        if self.person_of(&caller.from.user) != Some(caller.person.id) {
            return Err(reply::not_linked().into());
        }
        Ok(self.record(request, vote).await?)
    }

    /// Checks the caller's right to vote before anything is said of the request's state.
    async fn vote(
        &self,
        caller: &Caller,
        request: &Request,
        note: Option<String>,
        approving: bool,
    ) -> Handled<(Account, Vote)> {
        let (account, panel) = tokio::join!(self.graph.account(caller.person.id), self.panel_now(request));
        let (account, (approvers, wants_reason)) = (account?, panel?);
        let enabled = account.filter(|account| account.enabled).ok_or_else(approval::account_unusable);
        let right = request.check_voter(caller.person.id, &caller.from.user, &approvers, approving);
        if right != Err(NoVote::NotApprover) && !request.is_open_to_votes(self.now()) {
            enabled?;
            return Err(approval::too_late(request).into());
        }
        if let Err(why) = right {
            let detail = json!({ "voter": caller.person, "chat_user": caller.from.user, "cause": why });
            self.audit(AuditEntry::new(self.now(), AuditEvent::VoteRefused, detail).about(request)).await?;
            enabled?;
            return Err(approval::no_vote(request, why, &approvers).into());
        }
        let account = enabled?;
        if wants_reason && note.is_none() {
            return Err(approval::reason_needed(request, approving).into());
        }
        let (person, chat_user) = (account.person(), caller.from.user.clone());
        Ok((account, Vote { person, chat_user, note, at: self.now(), rests_on: None }))
    }

    /// The approvers as Entra has them now, and whether they must give a reason.
    async fn panel_now(&self, request: &Request) -> Result<(Vec<Person>, bool)> {
        let Some(role) = self.config.catalog.get(&request.role) else { return Ok((Vec::new(), false)) };
        let policy = self.policy(request.target).await?;
        Ok((self.approvers(role, &policy).await?, policy.approval.is_some_and(|rule| rule.approver_justification)))
    }

    pub(super) async fn pending(&self, caller: &Caller) -> Handled {
        let waiting = self.ledger.lock().matching(|request| request.state == State::AwaitingApproval);
        let mut panels = std::collections::HashMap::new();
        let mut theirs = Vec::new();
        for request in waiting {
            if !panels.contains_key(&request.role) {
                panels.insert(request.role.clone(), self.panel_now(&request).await?.0);
            }
            if panels
                .get(&request.role)
                .is_some_and(|panel| request.check_voter(caller.person.id, &caller.from.user, panel, true).is_ok())
            {
                theirs.push(request);
            }
        }
        Ok(approval::pending(&theirs, &self.reviews_for(caller).await?).into())
    }

    /// Reminds the approvers, or lets the request lapse.
    pub(super) async fn await_approval(&self, request: &mut Request) -> Result<()> {
        let now = self.now();
        let Some(lapses) = request.panel.as_ref().map(|panel| panel.lapses).filter(|lapses| now < *lapses) else {
            return self.record(request, Event::Lapsed).await;
        };
        if request.tries > 0 {
            self.record(request, Event::ApproversReminded).await?;
        }
        let pause = Length::seconds(FIRST_REMINDER.as_seconds() << request.tries.min(10));
        request.tries += 1;
        self.sleep_until(request, lapses.min(now + pause)).await
    }
}
