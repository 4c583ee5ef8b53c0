//! What can be asked of PIM, and what it answers.

use serde::{Deserialize, Serialize};

use crate::access::{Assignment, Condition, EntraRequestId, Length, ObjectId, ScheduleId, Scope, Time};

/// Graph's names for what a schedule request does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Action {
    AdminAssign,
    AdminUpdate,
    AdminExtend,
    AdminRenew,
    AdminRemove,
    SelfActivate,
    SelfDeactivate,
    SelfExtend,
    SelfRenew,
}

impl Action {
    /// It takes the person's own token.
    pub fn is_self(self) -> bool {
        matches!(self, Self::SelfActivate | Self::SelfDeactivate | Self::SelfExtend | Self::SelfRenew)
    }

    pub fn removes(self) -> bool {
        matches!(self, Self::AdminRemove | Self::SelfDeactivate)
    }
}

/// When an assignment ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Expiry {
    After(Length),
    At(Time),
    /// Only `/admin … permanent:true` leads to this.
    Never,
}

impl Expiry {
    pub fn end(self, start: Time) -> Time {
        match self {
            Self::After(length) => start + length,
            Self::At(end) => end,
            Self::Never => Time::MAX_UTC,
        }
    }
}

/// Entra's record of a schedule request.
#[derive(Clone, Debug)]
pub struct EntraRequest {
    pub id: EntraRequestId,
    pub progress: Progress,
    /// Entra's own word for that, to show to people. It may be one that Entra has not used before.
    pub status: String,
    pub schedule: Option<ScheduleId>,
    /// What Entra says that it took, where it says so.
    pub principal: Option<ObjectId>,
    pub scope: Option<Scope>,
    pub starts: Option<Time>,
    pub expiry: Option<Expiry>,
    pub condition: Option<Condition>,
}

/// How far Entra has got with a schedule request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Progress {
    /// A person in the portal has to approve it.
    AwaitsDecision,
    /// Entra is at work on it, or its status is not known.
    Working,
    /// Accepted, and not active before its start.
    Scheduled,
    Provisioned,
    /// Cancelled, denied or failed.
    Stopped,
}

impl Progress {
    pub fn is_open(self) -> bool {
        !matches!(self, Self::Provisioned | Self::Stopped)
    }
}

impl EntraRequest {
    /// The answer that an active assignment implies, for when the request itself cannot be read.
    pub fn of_assignment(held: Assignment) -> Option<Self> {
        Some(Self {
            id: EntraRequestId(held.schedule.clone()?.0),
            progress: Progress::Provisioned,
            status: "active".into(),
            schedule: held.schedule,
            principal: Some(held.principal),
            scope: Some(held.scope),
            starts: held.starts,
            expiry: Some(held.ends.map_or(Expiry::Never, Expiry::At)),
            condition: held.azure.condition,
        })
    }

    /// Whether it is a removal that has been carried out.
    pub fn is_revoked(&self) -> bool {
        self.status.eq_ignore_ascii_case("revoked")
    }

    /// `None` if Entra names no end.
    pub fn ends(&self) -> Option<Time> {
        match self.expiry? {
            Expiry::At(end) => Some(end),
            Expiry::After(length) => self.starts.map(|starts| starts + length),
            Expiry::Never => None,
        }
    }

    /// Whether `held` is the assignment that this request made.
    pub fn made(&self, held: &Assignment) -> bool {
        self.schedule.as_ref().is_some_and(|schedule| held.is_of(schedule))
    }
}
