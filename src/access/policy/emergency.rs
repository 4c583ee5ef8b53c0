//! Who may take a role in an emergency, and how often.

use crate::access::{Duty, Facts, Length, Role, Time, Unmet};

/// The daily limit counts back this far, and a bar lasts this long.
pub const EMERGENCY_DAY: Length = Length::hours(24);

/// The rule that stands in the way of an emergency, if one does.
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
