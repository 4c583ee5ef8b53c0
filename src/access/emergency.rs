//! Break-glass access, being on call, and the review that follows.

use serde::{Deserialize, Serialize};

use super::{Facts, Length, ObjectId, Person, RequestId, Role, Time, Unmet};

/// The daily limit counts back this far, and a bar lasts this long.
pub const EMERGENCY_DAY: Length = Length::hours(24);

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

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Duty {
    #[default]
    Off,
    OnCall,
    /// A source could not be read, for this cause, and no other has them on call.
    Unknown(String),
}

#[derive(Clone, Debug, Default)]
pub struct EmergencyFacts {
    pub in_a_group: bool,
    /// When each of the person's emergencies with this role in the last day began, oldest first.
    pub recent: Vec<Time>,
    pub bar: Option<Bar>,
}

/// Keeps a person from emergencies with one role, after one was revoked or found unjustified.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bar {
    /// The emergency that led to it.
    pub request: RequestId,
    pub by: Person,
    pub until: Time,
}

/// How a review was closed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Finding {
    pub reviewer: Person,
    pub justified: bool,
    pub note: String,
}

pub(super) fn emergency_rule(role: &Role, facts: &Facts, now: Time) -> Option<Unmet> {
    let Some(settings) = &role.emergency else { return Some(Unmet::NoEmergency) };
    if let Some(bar) = facts.emergency.bar.as_ref().filter(|bar| now < bar.until) {
        return Some(Unmet::Barred(bar.clone()));
    }
    let may = facts.emergency.in_a_group || (settings.on_call && facts.duty == Duty::OnCall);
    let recent = &facts.emergency.recent;
    match &facts.duty {
        Duty::Unknown(cause) if !may && settings.on_call => Some(Unmet::OnCallUnknown(cause.clone())),
        _ if !may => Some(Unmet::NotAResponder { on_call: settings.on_call, group: !settings.groups.is_empty() }),
        _ => {
            let oldest_that_counts = recent.get(recent.len().checked_sub(settings.per_day)?)?;
            Some(Unmet::EmergencyLimit { per_day: settings.per_day, next: *oldest_that_counts + EMERGENCY_DAY })
        }
    }
}
