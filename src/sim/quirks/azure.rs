//! A switch for each way in which Resource Manager's behaviour is not documented, or is known to vary.

use chrono::Duration;

/// What a condition on the application's own role does to its grants and removals.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum AppCondition {
    /// There is none, or PIM ignores it.
    Ignored,
    /// Only the roles with these short names may be handed out.
    Allows(Vec<String>),
    /// Every request is refused.
    Fatal,
}

/// Whose policy binds a person who activates below the scope of the eligibility.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum NarrowingPolicy {
    Target,
    Eligibility,
    Both,
}

/// Which of several covering eligibilities an activation uses, when it names none.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ChosenEligibility {
    Nearest,
    Farthest,
}

/// What becomes of a grant's condition. The answer shows it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum GrantedCondition {
    Kept,
    Dropped,
    Replaced(String),
}

/// Whose rows the filter `assignedTo()` gives to an application.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum AssignedTo {
    /// The person's, and those of every group that they are in.
    NestedGroups,
    /// The person's, and those of the groups that they are directly in.
    DirectGroups,
    OwnRows,
    Nobody,
    /// The filter is ignored.
    Everybody,
    /// The call fails with a 400.
    Refused,
}

/// What a resource lock does to PIM at and below its scope.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LockEffect {
    Ignored,
    /// A grant is answered with 201 and `FailedAsResourceIsLocked`.
    RefuseGrants,
    /// A schedule ends, but its role assignment stays until the lock goes.
    KeepAssignments,
}

/// Where `nextLink` leads.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum NextLink {
    NextPage,
    SamePage,
    /// To the next page, but at this origin.
    Origin(String),
}

/// A token bucket.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Bucket {
    pub burst: i32,
    /// How long one token takes to come back.
    pub refill: Duration,
}

/// The limits for each caller in each subscription. Calls outside any subscription share one more pair of buckets.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Throttle {
    pub reads: Bucket,
    pub writes: Bucket,
}

impl Throttle {
    /// Bursts of 250 reads and 200 writes, refilled at 25 and 10 a second.
    pub const DOCUMENTED: Self = Self {
        reads: Bucket { burst: 250, refill: Duration::milliseconds(40) },
        writes: Bucket { burst: 200, refill: Duration::milliseconds(100) },
    };
}

/// The default is a healthy Resource Manager with no lag and no throttle.
#[derive(Debug, Clone)]
pub struct AzureQuirks {
    /// False for a cloud that has no PIM for Azure resources.
    pub has_pim: bool,
    pub rbac_administrator_may_grant: bool,
    pub app_condition: AppCondition,
    /// PIM reports missing rights as 403 `AuthorizationFailed`, in place of 400 `InsufficientPermissions`.
    pub refuses_with_403: bool,
    pub validate_checks_rights: bool,
    pub narrowing_policy: NarrowingPolicy,
    pub chosen_eligibility: ChosenEligibility,
    /// `AdminAssign` deletes the principal's own eligibilities that cover it.
    pub grant_removes_eligibility: bool,
    /// `AdminUpdate` and `AdminExtend` delete the eligibility at their scope, as in Graph.
    pub update_removes_eligibility: bool,
    pub granted_condition: GrantedCondition,
    pub assigned_to: AssignedTo,
    /// A policy's `admin_mfa` refuses an application, which has no MFA to show.
    pub admin_mfa_blocks_app: bool,
    /// A person's write without MFA meets a `WWW-Authenticate` challenge, whatever the policy says.
    pub writes_need_mfa: bool,
    /// A removal fails if its `targetRoleAssignmentScheduleId` is not the schedule in force.
    pub removal_honours_target: bool,
    /// A start in the past is refused, in place of being moved to the present.
    pub refuses_past_start: bool,
    /// The status of `RoleAssignmentRequestExists`.
    pub repeated_guid_status: u16,
    pub locks: LockEffect,
    /// Lists of requests, schedules, assignment instances and role assignments show Azure as it was this long ago.
    pub list_lag: Duration,
    /// The same for lists of eligibilities.
    pub eligibility_lag: Duration,
    /// The same for a request, schedule or role assignment that is read by its id.
    pub read_lag: Duration,
    /// Lists give rows below the scope in spite of `atScope()`.
    pub ignores_at_scope: bool,
    /// A list of policy assignments gives every role in spite of its filter.
    pub ignores_role_filter: bool,
    /// Policy assignments lack `effectiveRules`, so the policy must be read by its id.
    pub omits_effective_rules: bool,
    /// The scopes in PIM's rows are in lower case.
    pub lower_case_scopes: bool,
    pub page_size: usize,
    pub next_link: NextLink,
    /// It runs on the tenant's clock, so a bucket refills only when that clock moves.
    pub throttle: Option<Throttle>,
}

impl Default for AzureQuirks {
    fn default() -> Self {
        Self {
            has_pim: true,
            rbac_administrator_may_grant: true,
            app_condition: AppCondition::Ignored,
            refuses_with_403: false,
            validate_checks_rights: true,
            narrowing_policy: NarrowingPolicy::Target,
            chosen_eligibility: ChosenEligibility::Nearest,
            grant_removes_eligibility: false,
            update_removes_eligibility: true,
            granted_condition: GrantedCondition::Kept,
            assigned_to: AssignedTo::NestedGroups,
            admin_mfa_blocks_app: true,
            writes_need_mfa: false,
            removal_honours_target: false,
            refuses_past_start: false,
            repeated_guid_status: 409,
            locks: LockEffect::Ignored,
            list_lag: Duration::zero(),
            eligibility_lag: Duration::zero(),
            read_lag: Duration::zero(),
            ignores_at_scope: false,
            ignores_role_filter: false,
            omits_effective_rules: false,
            lower_case_scopes: false,
            page_size: 1000,
            next_link: NextLink::NextPage,
            throttle: None,
        }
    }
}
