//! What the policy answers.

use crate::access::{Needs, Order, Panel, Proof, RequestId, SignInNeed, Terms, Unmet};

/// The policy's answer, with what `/explain` and `/roles` show beside it.
#[derive(Debug)]
pub struct Decision {
    pub needs: Needs,
    /// The proof that meets the need for MFA.
    pub proof: Option<Proof>,
    /// Being on call stands in for approval.
    pub skips_approval: bool,
    pub verdict: Verdict,
}

/// What is to happen next to a request.
#[derive(Debug)]
pub enum Verdict {
    /// With every rule that is not met.
    Refuse(Vec<Unmet>),
    /// An administrator must first confirm these terms.
    Confirm(Terms),
    SignIn(SignInNeed),
    Approval(Terms, Panel),
    /// Nothing is missing, and nothing is to be sent before its start.
    Queue(Terms),
    /// Send this to Entra now. It may grant, change or remove.
    Send(Terms, Order),
    /// An emergency is allowed, once these bookings are out of Entra.
    SetAside(Vec<RequestId>),
    /// It is for later, and only its maker's emergency is in the way. It is checked again when that is over.
    AfterEmergency,
    /// An administrator's removal of what has not started.
    Withdraw,
}
