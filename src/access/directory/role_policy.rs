//! A role's own rules in Entra.

use crate::access::{Length, ObjectId};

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
