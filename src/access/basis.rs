//! What made someone an administrator or an approver when they acted, and whether their act still stands.
//!
//! A booking can start days after it was ordered or approved, and such people usually hold their own role for an
//! hour. So their act stands when that role merely runs out or is given back, and falls when it is taken away.

use serde::{Deserialize, Serialize};

use super::{Assignment, ObjectId, ScheduleId, Target, Time};

/// An assignment that someone acts on: a role, a membership, or a role held through a membership.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Basis {
    /// Revoking any of these voids the act.
    pub schedules: Vec<ScheduleId>,
    /// From this time on it may be gone without anyone having taken it away. `None` is never.
    pub may_end: Option<Time>,
}

impl Basis {
    /// `can_give_back` is for a grant of pimento's, which its holder can deactivate like a portal's activation.
    pub fn of(held: &Assignment, can_give_back: bool, now: Time) -> Self {
        let may_end = if held.activated || can_give_back { Some(now) } else { held.ends };
        Self { schedules: held.schedule.iter().cloned().collect(), may_end }
    }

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

/// Privileged Role Administrator and Global Administrator.
pub const ADMINISTRATORS: [Target; 2] = [
    Target::Role(ObjectId::from_u128(0xe8611ab8_c189_46e8_94e1_60213ab1f814)),
    Target::Role(ObjectId::from_u128(0x62e90394_69f5_4237_9190_012177145e10)),
];

/// Whether this assignment makes its holder an administrator now.
pub fn makes_administrator(held: &Assignment, now: Time) -> bool {
    ADMINISTRATORS.contains(&held.target) && held.scope.is_tenant() && held.ends.is_none_or(|ends| now < ends)
}
