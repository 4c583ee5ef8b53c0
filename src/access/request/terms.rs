//! What the policy allowed.

use serde::{Deserialize, Serialize};

use crate::access::{AzureScope, Basis, Condition, Expiry, Place, ScheduleId, Time};

/// Where and when a grant applies, and what that rested on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Terms {
    pub place: Place,
    /// `None` is at once.
    pub start: Option<Time>,
    pub expiry: Expiry,
    /// The end was brought forward to the end of the eligibility, or of the change window.
    pub shortened: bool,
    pub ticket: Option<CheckedTicket>,
    /// What being on call did to the need for approval.
    pub duty: Duty,
    /// The assignment that an administrator was shown, and means to change.
    pub replaces: Option<ScheduleId>,
    /// Tenant-wide roles do not reach the place, or are not known to.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub isolated: bool,
    /// For `/admin`, what made the caller an administrator.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub basis: Option<Basis>,
    /// For an Azure role, the scope of the eligibility that it rests on. That scope's policy applies too.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub eligible_at: Option<AzureScope>,
    /// That eligibility's condition, which the grant must have too.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub condition: Option<Condition>,
}

impl Terms {
    /// The end, unless that depends on when the grant is made.
    pub fn fixed_end(&self) -> Option<Time> {
        match self.expiry {
            Expiry::At(end) => Some(end),
            Expiry::After(length) => self.start.map(|start| start + length),
            Expiry::Never => None,
        }
    }
}

/// A ticket that was accepted after a look-up.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CheckedTicket {
    pub system: String,
    /// `None` when the system was down and the role allows that: the ticket is unverified.
    pub url: Option<String>,
    /// The end of a change's planned window.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub closes: Option<Time>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub title: Option<String>,
}

/// Whether the person is on call.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Duty {
    #[default]
    Off,
    OnCall,
    /// A source could not be read, for this cause, and no other has them on call.
    Unknown(String),
}
