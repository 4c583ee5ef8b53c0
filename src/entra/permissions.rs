//! The permissions that a set of settings needs, and those that it can do without.

use crate::{
    access::{
        AzureScope, Log,
        TargetKind::{Azure, DirectoryRole, Group},
    },
    config::Config,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Permission {
    pub name: &'static str,
    /// For a person's sign-in, rather than for the app's own token.
    pub delegated: bool,
    pub why: &'static str,
}

/// Resource Manager's one delegated permission. It carries all of the person's access to Azure.
pub const AZURE_AS_USER: &str = "user_impersonation";
pub const ROLE_WRITE: &str = "RoleAssignmentSchedule.ReadWrite.Directory";
pub const GROUP_WRITE: &str = "PrivilegedAssignmentSchedule.ReadWrite.AzureADGroup";
pub const GROUP_READ: &str = "PrivilegedAssignmentSchedule.Read.AzureADGroup";
pub const UNIT_READ: &str = "AdministrativeUnit.Read.All";
pub const AUDIT_LOG_READ: &str = "AuditLog.Read.All";
pub const ATTRIBUTE_LOG_READ: &str = "CustomSecAttributeAuditLogs.Read.All";
/// An action of an Azure role, and no permission of the app. Reader and User Access Administrator have it through `*/read`.
pub const AZURE_LOG_READ: &str = "Microsoft.Insights/eventtypes/values/read";

/// An application permission that the bot works without, though less well.
#[derive(Clone, Copy)]
pub struct Optional {
    pub permission: Permission,
    /// What is lost without it.
    pub without: &'static str,
    /// A wider permission that does as well.
    pub covered_by: Option<&'static str>,
}

pub const OPTIONAL: [Optional; 2] = [
    Optional {
        permission: Permission {
            name: GROUP_READ,
            delegated: false,
            why: "to end a grant with the PIM membership of the group that makes its holder eligible",
        },
        without: "a grant is not capped at the end of a PIM membership of the eligible group",
        covered_by: Some(GROUP_WRITE),
    },
    Optional {
        permission: Permission {
            name: UNIT_READ,
            delegated: false,
            why: "to name administrative units, and to see which are restricted",
        },
        without: "someone who is eligible tenant-wide cannot narrow a role to a unit, and units go by id",
        covered_by: None,
    },
];

/// The optional permissions that would add something to those that these settings need.
pub fn optional(config: &Config) -> Vec<Optional> {
    let needed = needed(config);
    let is_needed = |name: &str| needed.iter().any(|it| !it.delegated && it.name == name);
    let has_scopes = config.catalog.roles.iter().any(|role| role.target.kind() == DirectoryRole);
    OPTIONAL
        .into_iter()
        .filter(|it| !is_needed(it.permission.name) && !it.covered_by.is_some_and(is_needed))
        .filter(|it| has_scopes || it.permission.name != UNIT_READ)
        .collect()
}

/// What a new installation is given: the permissions that are [`needed`], and then the [`optional`] ones.
pub fn to_grant(config: &Config) -> Vec<Permission> {
    needed(config).into_iter().chain(optional(config).into_iter().map(|it| it.permission)).collect()
}

/// Whether sign-in needs [`AZURE_AS_USER`]. The app's own rights in Azure come from a role assignment, not from a permission.
pub fn needs_azure_as_user(config: &Config) -> bool {
    config.catalog.roles.iter().any(|role| role.native && role.target.kind() == Azure)
}

/// Where the app needs [`AZURE_LOG_READ`] for the receipts of grants at `scope`. A resource group's events are in its
/// subscription's log, and Microsoft does not say that a role in the group is enough to read them.
pub fn azure_log_scope(scope: &AzureScope) -> AzureScope {
    scope.subscription_id().map_or_else(|| scope.clone(), AzureScope::subscription)
}

/// The Graph permissions without which something in these settings cannot work.
pub fn needed(config: &Config) -> Vec<Permission> {
    let roles = &config.catalog.roles;
    let has = |kind| roles.iter().any(|role| role.target.kind() == kind);
    let writes = |kind| roles.iter().any(|role| role.target.kind() == kind && (!role.native || config.admin.enabled));
    let reads_members = config.admin.enabled
        || !config.integrations.on_call_names().is_empty()
        || roles.iter().any(|role| !role.native || role.approval.required);
    let signs_out = roles.iter().any(|role| role.sign_out_on_revoke);
    let reads = |log: Log| config.activity.reads(&log);
    let signs_in = config.server.public_url.is_some();
    let native_groups = roles.iter().any(|role| role.native && role.target.kind() == Group);
    let why_read_roles = if has(DirectoryRole) {
        "to read eligibility, assignments and policies"
    } else {
        "to see who is an administrator, and so may pause grants or review"
    };
    let table = [
        (writes(DirectoryRole), ROLE_WRITE, false, "to grant and remove directory roles"),
        (true, "RoleManagement.Read.Directory", false, why_read_roles),
        (true, "User.Read.All", false, "to see whether an account is enabled, and its groups"),
        (reads_members, "GroupMember.Read.All", false, "to read the members of approver and on-call groups"),
        (writes(Group), GROUP_WRITE, false, "to grant and remove group memberships"),
        (has(Group) && !writes(Group), GROUP_READ, false, "to read group assignments"),
        (has(Group), "PrivilegedEligibilitySchedule.Read.AzureADGroup", false, "to read eligibility for groups"),
        (has(Group), "RoleManagementPolicy.Read.AzureADGroup", false, "to read groups' policies"),
        (signs_out, "User.RevokeSessions.All", false, "to sign out someone whose grant is revoked"),
        (reads(Log::Directory), AUDIT_LOG_READ, false, "to read what was done while a role was held"),
        (reads(Log::Attributes), ATTRIBUTE_LOG_READ, false, "to read what was done to custom security attributes"),
        (signs_in, "openid", true, "to sign people in"),
        (signs_in, "profile", true, "to learn who signed in"),
        (
            signs_in && has(DirectoryRole),
            ROLE_WRITE,
            true,
            "for native mode, /renew, and /extend of an administrator's assignment",
        ),
        (signs_in && native_groups, GROUP_WRITE, true, "for groups in native mode"),
    ];
    table
        .into_iter()
        .filter(|(needed, ..)| *needed)
        .map(|(_, name, delegated, why)| Permission { name, delegated, why })
        .collect()
}
