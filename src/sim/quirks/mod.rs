//! Ways in which tenants differ, or in which Microsoft's behaviour is not documented.

mod azure;
mod logs;

use chrono::Duration;
use serde_json::{Map, Value};

pub use self::azure::{
    AppCondition, AssignedTo, AzureQuirks, Bucket, ChosenEligibility, GrantedCondition, LockEffect, NarrowingPolicy,
    NextLink, Throttle,
};
pub use self::logs::LogQuirks;

/// How a list filtered by a user shows what the user has through a group.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum InheritedRows {
    #[default]
    WithUserId,
    WithGroupId,
    Absent,
}

/// A way in which a grant can differ from its request.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Distortion {
    NoExpiration,
    /// It lasts a day longer.
    Longer,
    /// It is made at this scope.
    Scope(String),
    /// It goes to the account or group of this name.
    Principal(String),
}

/// The default is a healthy tenant in which only the logs lag.
///
/// Of the switches outside `azure`, Resource Manager follows `latency`, `next_status`, `next_grant`, `never_expire`,
/// `unknown_fields` and `licensed`.
#[derive(Debug, Clone)]
pub struct Quirks {
    pub page_size: usize,
    /// Lists of requests, schedules and assignment instances show the tenant as it was this long ago.
    pub list_lag: Duration,
    /// Real time that each call to Graph or Resource Manager takes.
    pub latency: std::time::Duration,
    pub inherited_rows: InheritedRows,
    /// Directory roles behave as custom ones: a role's definition and PIM's rows each have an id for it
    /// that is not its template id.
    pub custom_role_ids: bool,
    /// `adminRemove` works, yet answers `RoleAssignmentDoesNotExist`.
    pub removal_answers_does_not_exist: bool,
    /// A policy's `admin_mfa` refuses an application, which has no MFA to show.
    pub admin_mfa_blocks_app: bool,
    pub echo_custom_data: bool,
    /// The next accepted grant takes this status and assigns nothing until it is decided.
    pub next_status: Option<String>,
    /// The next accepted grant differs from its request, and the answer says so.
    pub next_grant: Option<Distortion>,
    /// Assignments outlive their end time.
    pub never_expire: bool,
    /// Replies carry properties that no schema names.
    pub unknown_fields: bool,
    /// Without a licence PIM refuses every call, and active assignments become permanent.
    pub licensed: bool,
    /// Application permissions that nobody has consented to.
    pub missing_permissions: Vec<String>,
    /// Further application permissions that the app's tokens list.
    pub extra_permissions: Vec<String>,
    /// The app's tokens are not JWTs.
    pub opaque_tokens: bool,
    pub secret_expired: bool,
    /// Claims left out of ID tokens.
    pub omit_claims: Vec<String>,
    /// Claims set in ID tokens, whatever the truth.
    pub override_claims: Map<String, Value>,
    pub sign_with_unknown_key: bool,
    pub azure: AzureQuirks,
    pub logs: LogQuirks,
}

impl Default for Quirks {
    fn default() -> Self {
        Self {
            page_size: 20,
            list_lag: Duration::zero(),
            latency: std::time::Duration::ZERO,
            inherited_rows: InheritedRows::default(),
            custom_role_ids: false,
            removal_answers_does_not_exist: false,
            admin_mfa_blocks_app: true,
            echo_custom_data: false,
            next_status: None,
            next_grant: None,
            never_expire: false,
            unknown_fields: false,
            licensed: true,
            missing_permissions: Vec::new(),
            extra_permissions: Vec::new(),
            opaque_tokens: false,
            secret_expired: false,
            omit_claims: Vec::new(),
            override_claims: Map::new(),
            sign_with_unknown_key: false,
            azure: AzureQuirks::default(),
            logs: LogQuirks::default(),
        }
    }
}
