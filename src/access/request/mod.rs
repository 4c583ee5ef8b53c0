//! A request: who asked for what, and all that has been learnt about it since.

mod apply;
mod ask;
mod bookkeeping;
mod call;
mod event;
mod getters;
mod queries;
mod sign_out;
mod state;
mod terms;
#[cfg(test)]
mod tests;
mod unmet;
mod votes;

use serde::{Deserialize, Serialize};

pub use self::{apply::*, ask::*, call::*, event::*, queries::*, sign_out::*, state::*, terms::*, unmet::*, votes::*};
use crate::access::{
    ChatUser, EntraRequestId, Person, Proof, Recipient, RequestId, Role, RoleName, Tally, Target, Time,
};

/// One role of one command, from its arrival to its end. Only [`Request::apply`] and the methods in `bookkeeping.rs`
/// change it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Request {
    id: RequestId,
    created: Time,
    person: Person,
    /// The person's sign-in name, from the first check on. Unlike their name, it is unique in the tenant.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    sign_in_name: Option<String>,
    #[serde(rename = "from")]
    asked_by: Recipient,
    role: RoleName,
    target: Target,
    kind: Kind,
    /// The role's mode when it was asked for.
    native: bool,
    bundle: Option<Bundle>,
    ask: Ask,
    state: State,
    /// What the policy allowed, once it has.
    terms: Option<Terms>,
    /// The MFA that was accepted for it. It stays good for this request, however long that waits.
    proof: Option<Proof>,
    panel: Option<Panel>,
    approvals: Vec<Vote>,
    /// An administrator has confirmed what it will do.
    confirmed: bool,
    /// How the review of an emergency was closed.
    finding: Option<Finding>,
    /// An early removal has failed, so the watcher does not try it each minute.
    removal_refused: bool,
    /// Set once Entra has asked for a stronger sign-in: the claims that it named, if any.
    challenge: Option<String>,
    /// When nothing but Entra stood in its way any more.
    ready: Time,
    /// When the engine next looks at it.
    due: Option<Time>,
    remind_at: Option<Time>,
    /// It is to be cancelled in Entra, or removed if it starts first.
    withdrawing: Option<EndCause>,
    /// Looks that got no further since the state last changed. The pause before the next grows with it.
    #[serde(rename = "tries")]
    retries: u32,
    /// How often the approvers have been called: by the card, and then by each reminder.
    #[serde(default)]
    calls_to_approvers: u32,
    /// How often an extension was sent while Entra still held the grant before it.
    #[serde(default)]
    hand_over_tries: u32,
    /// The person has been told that the present state is taking long.
    delay_told: bool,
    has_card: bool,
    /// It came from a backup that did not know its result. It may have been sent since, so it is never sent.
    #[serde(default)]
    restored: bool,
    /// The end that its approvers saw, or that it was scheduled with. The grant never goes past it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    latest_end: Option<Time>,
    /// How Entra's answer went beyond the request.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    mismatch: Option<Mismatch>,
    /// Its earlier bookings in Entra, each cancelled for an emergency.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    set_aside: Vec<EntraRequestId>,
    /// When the booking last passed its checks.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    rechecked: Option<Time>,
    /// When its removal was decided.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    ending_since: Option<Time>,
    /// Azure has answered the removal, so it is not sent again whatever the reads show.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    removal_answered: bool,
    /// The alarm for an end that is not confirmed has been raised.
    #[serde(default)]
    overstay_told: bool,
    /// The newest call to its approvers or reviewers.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    call: Option<Call>,
    /// The chat accounts that were sent a private copy of its card.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    copies: Vec<ChatUser>,
    /// At the last check, the role's policy wanted MFA of the app that is to assign it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    faces_admin_mfa: bool,
    /// It stays when that approval is voided, because later approvers saw it and may have relied on it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    approved_length: Option<Box<ApprovedLength>>,
    /// As read when it last went to the approvers.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    background: Option<Box<Background>>,
    /// The counts of what was done while its grant was held, where the logs are read.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    tally: Option<Box<Tally>>,
    /// The ending of its holder's sign-ins, where its revocation calls for that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    sign_out: Option<Box<SignOut>>,
}

impl Request {
    pub fn new(
        id: RequestId,
        person: Person,
        asked_by: Recipient,
        role: &Role,
        kind: Kind,
        ask: Ask,
        now: Time,
    ) -> Self {
        Self {
            id,
            created: now,
            person,
            sign_in_name: None,
            asked_by,
            role: role.name.clone(),
            target: role.target,
            ask,
            state: State::Checking,
            terms: None,
            proof: None,
            panel: None,
            approvals: Vec::new(),
            ready: now,
            due: Some(now),
            remind_at: None,
            withdrawing: None,
            kind,
            native: role.native,
            confirmed: false,
            finding: None,
            removal_refused: false,
            challenge: None,
            bundle: None,
            retries: 0,
            calls_to_approvers: 0,
            hand_over_tries: 0,
            delay_told: false,
            has_card: false,
            restored: false,
            latest_end: None,
            mismatch: None,
            set_aside: Vec::new(),
            rechecked: None,
            ending_since: None,
            removal_answered: false,
            overstay_told: false,
            call: None,
            copies: Vec::new(),
            faces_admin_mfa: false,
            approved_length: None,
            background: None,
            tally: None,
            sign_out: None,
        }
    }

    pub fn in_bundle(self, bundle: Option<Bundle>) -> Self {
        Self { bundle, ..self }
    }
}
