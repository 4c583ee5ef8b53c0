//! Who may take a role, and who holds one.

use serde::{Deserialize, Serialize};

use crate::access::{AzureDetails, Length, ObjectId, Person, ScheduleId, Scope, Target, Time};

/// Privileged Role Administrator and Global Administrator.
pub const ADMINISTRATORS: [Target; 2] = [
    Target::Role(ObjectId::from_u128(0xe8611ab8_c189_46e8_94e1_60213ab1f814)),
    Target::Role(ObjectId::from_u128(0x62e90394_69f5_4237_9190_012177145e10)),
];

/// Entra's times are rounded, and come from another clock.
pub const TIME_TOLERANCE: Length = Length::minutes(2);

/// An eligibility or an assignment, as something that applies at a scope.
pub trait Scoped {
    fn scope_and_details(&self) -> (&Scope, &AzureDetails);

    /// As [`Scope::covers`], with what Azure has shown of management groups.
    fn covers(&self, other: &Scope, other_is_isolated: bool) -> bool {
        let (scope, details) = self.scope_and_details();
        let is_above = details.above.as_ref().zip(other.in_azure()).is_some_and(|(shown, other)| shown.covers(other));
        is_above || scope.covers(other, other_is_isolated)
    }
}

impl Scoped for Eligibility {
    fn scope_and_details(&self) -> (&Scope, &AzureDetails) {
        (&self.scope, &self.azure)
    }
}

impl Scoped for Assignment {
    fn scope_and_details(&self) -> (&Scope, &AzureDetails) {
        (&self.scope, &self.azure)
    }
}

/// The right to take a role.
#[derive(Clone, Debug)]
pub struct Eligibility {
    pub target: Target,
    pub scope: Scope,
    /// Held by the person, rather than by a group that they are in.
    pub direct: bool,
    /// The group that holds it, where that is known.
    pub group: Option<ObjectId>,
    pub starts: Option<Time>,
    /// No later than the person's membership of that group, where that could be read.
    pub ends: Option<Time>,
    pub azure: AzureDetails,
}

impl Eligibility {
    /// Brings its end forward to `end`, if that is earlier.
    pub fn cap_at(&mut self, end: Option<Time>) {
        self.ends = self.ends.into_iter().chain(end).min();
    }

    pub fn in_force(&self, at: Time) -> bool {
        self.starts.is_none_or(|starts| starts <= at) && self.ends.is_none_or(|ends| at < ends)
    }
}

/// An active assignment.
#[derive(Clone, Debug)]
pub struct Assignment {
    pub principal: ObjectId,
    pub principal_name: Option<String>,
    pub target: Target,
    pub scope: Scope,
    pub schedule: Option<ScheduleId>,
    /// Held by the principal, rather than by a group that it is in.
    pub direct: bool,
    /// Made by the principal from an eligibility, rather than by an administrator or an app.
    pub activated: bool,
    pub starts: Option<Time>,
    pub ends: Option<Time>,
    pub azure: AzureDetails,
}

impl Assignment {
    pub fn is_of(&self, schedule: &ScheduleId) -> bool {
        self.schedule.as_ref() == Some(schedule)
    }

    /// In the principal's own name, and at this very scope: what a removal or a change would take.
    pub fn is_directly_at(&self, scope: &Scope) -> bool {
        self.direct && self.scope.is(scope)
    }

    pub fn holder(&self) -> Person {
        Person { id: self.principal, name: self.principal_name.clone().unwrap_or_else(|| self.principal.to_string()) }
    }

    /// When Entra will first allow a change, if that is still to come.
    pub fn changeable_from(&self, now: Time) -> Option<Time> {
        self.starts.map(|starts| starts + Length::ENTRA_MINIMUM).filter(|from| now < *from)
    }
}

/// An assignment that a request made, as Entra confirmed it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Grant {
    pub schedule: ScheduleId,
    pub starts: Time,
    /// [`Time::MAX_UTC`] if it has no end.
    pub ends: Time,
}

impl Grant {
    /// `None` is never.
    pub fn end(&self) -> Option<Time> {
        Some(self.ends).filter(|ends| *ends < Time::MAX_UTC)
    }

    /// To the minute: Entra's start and end are a moment apart from what was asked for.
    pub fn length(&self) -> Length {
        Length::between(self.starts, self.ends + Length::seconds(30)).whole_minutes()
    }

    /// Whether `held` is this grant, with a later end than Entra gave it, or none.
    pub fn is_outlasted_by(&self, held: &Assignment) -> bool {
        held.is_of(&self.schedule) && held.ends.is_none_or(|ends| self.ends + TIME_TOLERANCE < ends)
    }

    /// Entra refuses a removal before this.
    pub fn removable_from(&self) -> Time {
        self.starts + Length::ENTRA_MINIMUM
    }
}
