//! What other people have said of a request: approvals, denials and reviews.

use serde::{Deserialize, Serialize};

use crate::access::{ChatUser, Length, ObjectId, Person, RequestId, ScheduleId, Time};

/// One person's approval or denial.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Vote {
    pub person: Person,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sign_in_name: Option<String>,
    pub chat_user: ChatUser,
    pub note: Option<String>,
    pub at: Time,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rests_on: Option<Box<ApproverBasis>>,
    /// The most time that it approves, if that is less than was asked for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub length: Option<Length>,
}

/// The shortest time that any approver has approved.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ApprovedLength {
    pub length: Length,
    pub by: Person,
}

/// What helps approvers to judge a request. No decision rests on it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Background {
    /// What Entra calls the role or the group, if that could be read.
    pub entra_name: Option<String>,
    /// How often pimento gave the person this role within [`Self::PERIOD`]. Extensions do not count.
    pub times_taken: usize,
    /// They made more than [`Self::MOST_READ`] requests in that time, and the older ones are not counted.
    pub is_partial: bool,
}

impl Background {
    pub const DAYS: u32 = 30;
    pub const PERIOD: Length = Length::days(Self::DAYS);
    pub const MOST_READ: usize = 100;
}

/// Why an approval stopped counting.
#[derive(Clone, Copy, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum VoidCause {
    /// The chat account that gave it is no longer the approver's, so it may have been a thief's.
    Unlinked,
    /// Its giver is no longer among the role's approvers.
    NotApprover,
}

/// The approvers of a waiting request, as last read. It is for display: a click reads them again.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Panel {
    pub approvers: Vec<Person>,
    pub quorum: usize,
    pub wants_reason: bool,
    pub lapses: Time,
}

/// An assignment that someone acts on: a role, a membership, or a role held through a membership.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Basis {
    /// Revoking any of these voids the act.
    pub schedules: Vec<ScheduleId>,
    /// From this time on it may be gone without anyone having taken it away. `None` is never.
    pub may_end: Option<Time>,
}

impl Basis {
    /// A basis that needs both.
    pub fn and(mut self, other: Self) -> Self {
        self.schedules.extend(other.schedules);
        Self { may_end: self.may_end.into_iter().chain(other.may_end).min(), ..self }
    }

    pub fn may_have_run_out(&self, now: Time) -> bool {
        self.may_end.is_some_and(|end| end <= now)
    }

    /// The one that will last longest.
    pub fn strongest(bases: impl IntoIterator<Item = Self>) -> Option<Self> {
        bases.into_iter().max_by_key(|basis| basis.may_end.unwrap_or(Time::MAX_UTC))
    }
}

/// What an approval rested on, if that could run out.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ApproverBasis {
    pub basis: Basis,
    /// The users and groups that Entra and the settings named as approvers then. Another list is no running out.
    pub named: Vec<ObjectId>,
}

/// How a review was closed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Finding {
    pub reviewer: Person,
    pub justified: bool,
    pub note: String,
}

/// Keeps a person from emergencies with one role, after one was revoked or found unjustified.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bar {
    /// The emergency that led to it.
    pub request: RequestId,
    pub by: Person,
    pub until: Time,
}
