//! How roles and assignments are identified.

/// A role's short name.
pub type RoleKey = &'static str;

/// What PIM keys an assignment on.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Triple {
    pub principal: String,
    pub role: RoleKey,
    /// A `directoryScopeId`, or `app:` and an `appScopeId`. `/` for a group. A path for an Azure role.
    pub scope: String,
}
