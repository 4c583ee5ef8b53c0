//! A role, as the settings describe it.

use regex::Regex;

use crate::access::{AzureScope, Channel, Grant, Length, ObjectId, ProofNeed, RoleName, StepUp, Target, Time};

/// A regular expression that the whole ticket must match.
#[derive(Clone, Debug)]
pub struct TicketPattern {
    source: String,
    whole: Regex,
}

impl TicketPattern {
    pub fn new(source: &str) -> Result<Self, regex::Error> {
        // Compiled alone first, so that a stray `)` cannot escape the anchors.
        Regex::new(source)?;
        Ok(Self { source: source.into(), whole: Regex::new(&format!("^(?:{source})$"))? })
    }

    pub fn matches(&self, ticket: &str) -> bool {
        self.whole.is_match(ticket)
    }

    pub fn as_str(&self) -> &str {
        &self.source
    }
}

/// These rules add to the role's policy in Entra.
#[derive(Clone, Debug)]
pub struct Role {
    pub name: RoleName,
    pub target: Target,
    /// For an Azure role: the scopes at and below which it may be granted.
    pub scopes: Vec<AzureScope>,
    /// People sign in, and Entra itself judges each activation.
    pub native: bool,
    pub default_for: Length,
    pub max: Option<Length>,
    /// The cap on a grant and its extensions together.
    pub max_total: Option<Length>,
    /// Zero for no reminder.
    pub remind_before: Length,
    pub require_ticket: bool,
    pub ticket_pattern: Option<TicketPattern>,
    pub require_open_ticket: bool,
    pub allow_unverified_ticket: bool,
    /// The names of its on-call sources.
    pub on_call: Vec<String>,
    pub on_call_skips_approval: bool,
    pub emergency: Option<EmergencySettings>,
    /// A revocation or a disqualification also ends the holder's sign-ins.
    pub sign_out_on_revoke: bool,
    pub require_reason: bool,
    /// The fewest letters and digits that a reason may have.
    pub min_reason: usize,
    pub require_mfa: bool,
    pub auth_context: Option<String>,
    /// How long a proof of MFA can be used again.
    pub mfa_within: Length,
    pub approval: ApprovalSettings,
    /// Where else a request that needs approval is posted.
    pub approve_in: Vec<Channel>,
    pub notify_approvers: NotifyApprovers,
    /// Where it may be asked for. Empty means anywhere.
    pub channels: Vec<Channel>,
    /// Where else its outcomes are posted.
    pub announce: Vec<Channel>,
}

impl Role {
    /// What this role asks of a proof, from whoever takes or approves it.
    pub fn proof_need(&self, step_up: StepUp) -> ProofNeed {
        ProofNeed { step_up, within: self.mfa_within, for_admin: false }
    }

    /// A short grant gets none: its holder has only just read when it ends.
    pub fn reminder_for(&self, grant: &Grant) -> Option<Time> {
        let before = self.remind_before;
        (before > Length::ZERO && grant.length() > before.plus(before)).then(|| grant.ends - before)
    }
}

/// A role's settings for approval.
#[derive(Clone, Debug)]
pub struct ApprovalSettings {
    /// Even where Entra asks for none.
    pub required: bool,
    /// Users and groups. Where Entra asks for approval, they only narrow its approvers.
    pub approvers: Vec<ObjectId>,
    pub quorum: usize,
    pub within: Length,
    /// What an approver's sign-in must show, unless they need none.
    pub approver_step_up: Option<StepUp>,
}

/// A role's settings for emergencies.
#[derive(Clone, Debug)]
pub struct EmergencySettings {
    /// Whoever is on call for the role may use it.
    pub on_call: bool,
    /// So may the members of these groups.
    pub groups: Vec<ObjectId>,
    pub max: Length,
    pub per_day: usize,
    pub waive_mfa: bool,
    pub page: bool,
    /// Users and groups. None means the role's approvers.
    pub reviewers: Vec<ObjectId>,
}

/// How a role's approvers and reviewers first hear of a request.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum NotifyApprovers {
    /// By a mention in a channel, and in private only if that reaches too few.
    #[default]
    Channel,
    /// In private as well, from the start.
    Private,
}
