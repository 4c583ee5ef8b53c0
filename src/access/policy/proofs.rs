//! When a sign-in is needed, and when an earlier one is enough.

use crate::access::{
    Account, Facts, Length, Proof, ProofNeed, Request, Reuse, Role, SignInNeed, StepUp, TargetKind, Time,
};

/// Entra reuses a sign-in for an authentication context no longer than this.
const CONTEXT_WITHIN: Length = Length::minutes(10);

/// How one chat account has signed in.
#[derive(Clone, Debug, Default)]
pub struct SignInRecord {
    /// Its newest proof of MFA.
    pub proof: Option<Proof>,
    /// When it signed in for its `/link`.
    pub linked: Option<Time>,
}

impl SignInRecord {
    /// When this chat account last signed in.
    pub fn last(&self) -> Option<Time> {
        self.linked.max(self.proof.as_ref().map(|proof| proof.at))
    }

    /// Whether the account's sessions have been revoked since this chat account last signed in.
    pub fn is_voided_by(&self, account: &Account) -> bool {
        self.last().is_some_and(|last| account.has_voided(last))
    }

    /// Whether `fresh`, which was made for this very step, or else the newest proof meets the need.
    pub fn proves(&self, need: &ProofNeed, account: &Account, fresh: Option<&Proof>, now: Time) -> bool {
        fresh.is_some_and(|proof| proof.meets(account.id, &need.step_up) && !account.has_voided(proof.at))
            || self.reusable(need, account, now).is_some()
    }

    /// Whether an approver's MFA is enough for this role. One whose sessions were revoked always needs some.
    pub fn may_approve(&self, role: &Role, account: &Account, fresh: Option<&Proof>, now: Time) -> bool {
        let step_up = role.approval.approver_step_up.clone().or(self.is_voided_by(account).then(StepUp::default));
        step_up.is_none_or(|step_up| self.proves(&role.proof_need(step_up), account, fresh, now))
    }

    /// The newest proof, if it can stand for something other than what it was made for.
    fn reusable(&self, need: &ProofNeed, account: &Account, now: Time) -> Option<&Proof> {
        let proof = self.proof.as_ref()?;
        let within = if need.step_up.contexts.is_empty() { need.within } else { need.within.min(CONTEXT_WITHIN) };
        let serves = match proof.reuse {
            Reuse::Never => false,
            Reuse::Roles => !need.for_admin,
            Reuse::Admin => true,
        };
        let is_valid =
            proof.meets(account.id, &need.step_up) && now < proof.at + within && !account.has_voided(proof.at);
        (serves && is_valid).then_some(proof)
    }
}

/// The proof already accepted for this request, or else a recent one from its chat account.
pub(super) fn accepted_proof(request: &Request, facts: &Facts, need: &ProofNeed, now: Time) -> Option<Proof> {
    let account = facts.account.as_ref()?;
    // A booking cannot ask for a new proof. It stands once its chat account has signed in again.
    let is_valid =
        |proof: &Proof| !account.has_voided(proof.at) || (request.is_booking() && !facts.must_sign_in_again());
    let its_own = request.proof().filter(|proof| proof.meets(account.id, &need.step_up) && is_valid(proof));
    its_own.or(facts.own.sign_ins.reusable(need, account, now)).cloned()
}

/// A sign-in that yields a token with which to send the request in the person's own name.
pub(super) fn sign_in_for_token(request: &Request, proof: Option<StepUp>, for_entra: Option<StepUp>) -> SignInNeed {
    let kind = request.target().kind();
    let challenge = request.challenge().cloned();
    SignInNeed {
        proof,
        for_entra: for_entra.or(challenge.as_ref().map(|_| StepUp::default())),
        challenge,
        role_token: kind == TargetKind::DirectoryRole,
        group_token: kind == TargetKind::Group,
        azure_token: kind == TargetKind::Azure,
    }
}
