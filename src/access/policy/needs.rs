//! What a role asks of anyone: its policy in Entra and its settings, taken together.

use crate::access::{EmergencySettings, Length, Policy, Role, StepUp};

#[derive(Clone, Debug)]
pub struct Needs {
    pub max: Length,
    pub ticket: bool,
    pub reason: bool,
    /// A reason, for which a ticket stands in.
    pub justification: bool,
    pub step_up: Option<StepUp>,
    pub approval: bool,
    /// What Entra checks itself, in native mode.
    pub entra_step_up: Option<StepUp>,
    pub entra_approval: bool,
    /// Entra wants MFA of whoever assigns the role, so it will probably refuse the app. The write is tried all the same.
    pub admin_mfa: bool,
}

impl Needs {
    pub(super) fn in_emergency(self, settings: &EmergencySettings) -> Self {
        Self {
            max: self.max.min(settings.max),
            ticket: false,
            reason: true,
            step_up: (!settings.waive_mfa).then(|| self.step_up.unwrap_or_default()),
            approval: false,
            ..self
        }
    }

    pub fn max_total(&self, role: &Role) -> Length {
        role.max_total.unwrap_or(self.max.plus(self.max))
    }

    /// In native mode, Entra is left to judge its own MFA and approval.
    pub fn of(role: &Role, policy: &Policy) -> Self {
        let entras = StepUp::of(policy.mfa, policy.auth_context.as_ref());
        let ours = StepUp::of(role.require_mfa, role.auth_context.as_ref());
        let (step_up, entra_step_up) = if role.native { (ours, entras) } else { (StepUp::both(entras, ours), None) };
        let admin_max = policy.admin_max.filter(|_| !role.native);
        Self {
            max: [role.max, admin_max].into_iter().flatten().fold(policy.max, Length::min),
            ticket: policy.ticket || role.require_ticket || role.require_open_ticket,
            reason: role.require_reason,
            justification: policy.justification,
            step_up,
            entra_step_up,
            approval: role.approval.required || (policy.approval.is_some() && !role.native),
            entra_approval: policy.approval.is_some() && role.native,
            admin_mfa: policy.admin_mfa && !role.native,
        }
    }
}
