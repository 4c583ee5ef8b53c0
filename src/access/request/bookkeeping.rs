//! The changes to a request that are no step of the state machine. None of them can move it toward a grant.

use crate::access::{
    Account, Background, Call, ChatUser, Finding, Place, Policy, Proof, Recipient, Request, Scope, SignOut, State,
    Tally, Terms, Time, Vote,
};

impl Request {
    pub fn set_due(&mut self, due: Time) {
        self.due = Some(due);
    }

    /// When to remind its holder that the grant is about to end.
    pub fn set_reminder(&mut self, at: Option<Time>) {
        self.remind_at = at;
    }

    /// Counts a look that got no further, and returns how many came before it.
    pub fn count_retry(&mut self) -> u32 {
        count(&mut self.retries)
    }

    /// Counts a call to the approvers, and returns how many came before it.
    pub fn count_call_to_approvers(&mut self) -> u32 {
        count(&mut self.calls_to_approvers)
    }

    /// Counts a write that met the grant before it, and returns how many came before it.
    pub fn count_hand_over_try(&mut self) -> u32 {
        count(&mut self.hand_over_tries)
    }

    pub fn note_removal_answered(&mut self) {
        self.removal_answered = true;
    }

    pub fn note_card_shown(&mut self) {
        self.has_card = true;
    }

    pub fn set_call(&mut self, call: Call) {
        self.call = Some(call);
    }

    pub fn note_copy_sent(&mut self, to: &ChatUser) {
        if !self.copies.contains(to) {
            self.copies.push(to.clone());
        }
    }

    /// Returns who has a private copy, for the last edit of those copies.
    pub fn take_copies(&mut self) -> Vec<ChatUser> {
        std::mem::take(&mut self.copies)
    }

    /// Keeps the person's names as Entra has them, and the proof that the policy has just accepted.
    pub fn note_check(&mut self, account: Option<&Account>, proof: Option<Proof>) {
        if let Some(account) = account {
            self.person.name.clone_from(&account.name);
            self.sign_in_name.clone_from(&account.sign_in_name);
        }
        self.proof = proof;
    }

    /// Keeps what people must be warned of before they sign in or approve.
    pub fn note_policy(&mut self, policy: &Policy) {
        self.faces_admin_mfa = policy.admin_mfa && !self.action().is_self() && !self.action().removes();
    }

    pub fn set_background(&mut self, background: Background) {
        self.background = Some(Box::new(background));
    }

    /// Removes the approvals that no longer count, and returns them.
    #[must_use = "each needs its audit entry"]
    pub fn void_approvals(&mut self, is_void: impl Fn(&Vote) -> bool) -> Vec<Vote> {
        self.approvals.extract_if(.., |vote| is_void(vote)).collect()
    }

    pub fn set_finding(&mut self, finding: Finding) {
        self.finding = Some(finding);
    }

    /// Forgets the finding, and whom the earlier call reached.
    pub fn reopen_review(&mut self) -> Option<Finding> {
        self.call = None;
        self.finding.take()
    }

    pub fn set_tally(&mut self, tally: Tally) {
        self.tally = Some(Box::new(tally));
    }

    pub fn set_sign_out(&mut self, sign_out: SignOut) {
        self.sign_out = Some(Box::new(sign_out));
    }

    /// Makes private replies answer this newer command, if it is from the chat account that asked.
    pub fn answer_to(&mut self, command: &Recipient) {
        if command.user == self.asked_by.user {
            self.asked_by.delivery = command.delivery.clone();
        }
    }

    /// For a request read from a backup: unless Entra was known to have it, whether it was sent is in doubt.
    /// Returns whether it is.
    pub fn restore(&mut self, now: Time) -> bool {
        let in_doubt = self.is_waiting() || matches!(self.state, State::Submitting { .. });
        if in_doubt {
            self.state = State::Submitting { sent: now, resent: true };
            (self.restored, self.due, self.retries) = (true, Some(now), 0);
        }
        in_doubt
    }

    /// For a restored request that had no scope yet: takes that of the assignment that it made.
    pub fn adopt_scope(&mut self, scope: &Scope) {
        if self.place().is_none() {
            self.ask.scope = Some(Place { scope: scope.clone(), name: None });
        }
    }

    /// Fills in what format 1 kept under other names, or not at all.
    pub fn upgrade_from_format_1(&mut self) {
        if self.state == State::AwaitingApproval {
            self.calls_to_approvers = std::mem::take(&mut self.retries);
        }
        if self.panel.is_some() {
            self.latest_end = self.terms.as_ref().and_then(Terms::fixed_end);
        }
    }
}

fn count(counter: &mut u32) -> u32 {
    std::mem::replace(counter, counter.saturating_add(1))
}
