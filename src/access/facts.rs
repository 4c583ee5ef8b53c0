//! What Entra says about a person, a role and a schedule request.

use super::{EntraRequestId, Expiry, Length, ObjectId, Person, ScheduleId, Scope, Target, Time};

#[derive(Clone, Debug)]
pub struct Account {
    pub id: ObjectId,
    pub name: String,
    pub sign_in_name: Option<String>,
    pub mail: Option<String>,
    pub enabled: bool,
    /// Sign-ins before this are void: the sessions were revoked then, or the password was changed.
    pub sessions_valid_from: Option<Time>,
}

impl Account {
    pub fn person(&self) -> Person {
        Person { id: self.id, name: self.name.clone() }
    }
}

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

#[derive(Clone, Debug)]
pub struct Group {
    pub name: String,
    pub role_assignable: bool,
}

/// A role's own rules for activation.
#[derive(Clone, Debug)]
pub struct Policy {
    pub max: Length,
    pub justification: bool,
    pub ticket: bool,
    pub mfa: bool,
    pub auth_context: Option<String>,
    pub approval: Option<ApprovalRule>,
    /// Rules that are switched on and that pimento cannot enforce.
    pub unknown_rules: Vec<String>,
    /// The longest assignment that an administrator, and so the app, may make.
    pub admin_max: Option<Length>,
    /// An administrator must have MFA to assign it, which an app never has.
    pub admin_mfa: bool,
}

#[derive(Clone, Debug, Default)]
pub struct ApprovalRule {
    /// Users and groups. None means the Privileged Role and Global Administrators.
    pub approvers: Vec<ObjectId>,
    pub approver_justification: bool,
}

/// Entra's record of a schedule request.
#[derive(Clone, Debug)]
pub struct Receipt {
    pub id: EntraRequestId,
    /// Entra's own word, which may be one that it has not used before.
    pub status: String,
    pub schedule: Option<ScheduleId>,
    /// What Entra says that it took, where it says so.
    pub principal: Option<ObjectId>,
    pub scope: Option<Scope>,
    pub starts: Option<Time>,
    pub expiry: Option<Expiry>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Progress {
    Provisioned,
    Stopped,
    Pending,
}

impl Receipt {
    /// `None` if Entra names no end.
    pub fn ends(&self) -> Option<Time> {
        match self.expiry? {
            Expiry::At(end) => Some(end),
            Expiry::After(length) => self.starts.map(|starts| starts + length),
            Expiry::Never => None,
        }
    }

    /// Accepted, and not active before its start.
    pub fn is_booked(&self) -> bool {
        ["granted", "schedulecreated"].contains(&self.status.to_ascii_lowercase().as_str())
    }

    /// Whether `held` is the assignment that this request made.
    pub fn made(&self, held: &Assignment) -> bool {
        self.schedule.as_ref().is_some_and(|schedule| held.is_of(schedule))
    }

    pub fn progress(&self) -> Progress {
        match self.status.to_ascii_lowercase().as_str() {
            "provisioned" => Progress::Provisioned,
            "canceled" | "denied" | "admindenied" | "failed" | "revoked" | "timedout" => Progress::Stopped,
            _ => Progress::Pending,
        }
    }
}
