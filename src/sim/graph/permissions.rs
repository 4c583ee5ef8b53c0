//! Who is calling, and whether they may.

use serde_json::json;

use super::{Collection, Family};
use crate::sim::{
    http::Incoming,
    model::{Caller, GraphError, Kind, World},
};

const ASSIGN_ROLES: &str = "RoleAssignmentSchedule.ReadWrite.Directory";
const READ_ROLES: &str = "RoleManagement.Read.Directory";
const READ_USERS: &str = "User.Read.All";
const READ_GROUPS: &str = "GroupMember.Read.All";
const READ_UNITS: &str = "AdministrativeUnit.Read.All";
const ASSIGN_GROUPS: &str = "PrivilegedAssignmentSchedule.ReadWrite.AzureADGroup";
const READ_GROUP_ELIGIBILITY: &str = "PrivilegedEligibilitySchedule.Read.AzureADGroup";
const READ_GROUP_POLICIES: &str = "RoleManagementPolicy.Read.AzureADGroup";

/// What the application holds, less the tenant's `missing_permissions`.
const CONSENTED: [&str; 8] = [
    ASSIGN_ROLES,
    READ_ROLES,
    READ_USERS,
    READ_GROUPS,
    READ_UNITS,
    ASSIGN_GROUPS,
    READ_GROUP_ELIGIBILITY,
    READ_GROUP_POLICIES,
];

pub fn granted(world: &World) -> Vec<String> {
    let consented = CONSENTED.map(String::from).into_iter();
    let held = consented.filter(|permission| !world.quirks.missing_permissions.contains(permission));
    held.chain(world.quirks.extra_permissions.clone()).collect()
}

#[derive(Clone, Copy)]
pub(super) enum Need {
    Users,
    Groups,
    Units,
    RoleDefinitions,
    DirectoryLog,
    AttributeLog,
    SignOut,
    Policies(Family),
    Pim(Family, Collection),
}

impl Need {
    /// Any one of these is enough.
    fn permissions(self) -> &'static [&'static str] {
        match self {
            Self::Users => &[READ_USERS],
            Self::Groups => &[READ_GROUPS],
            Self::Units => &[READ_UNITS],
            Self::RoleDefinitions => &[READ_ROLES],
            Self::DirectoryLog => &["AuditLog.Read.All"],
            Self::AttributeLog => &["CustomSecAttributeAuditLogs.Read.All"],
            Self::SignOut => &["User.RevokeSessions.All"],
            Self::Policies(Family::Roles) => &["RoleManagementPolicy.Read.Directory", READ_ROLES],
            Self::Policies(Family::Groups) => &[READ_GROUP_POLICIES],
            Self::Pim(Family::Roles, Collection::Requests) => &[ASSIGN_ROLES],
            Self::Pim(Family::Roles, Collection::Eligibilities) => {
                &["RoleEligibilitySchedule.Read.Directory", READ_ROLES]
            }
            Self::Pim(Family::Roles, _) => &[ASSIGN_ROLES, READ_ROLES],
            Self::Pim(Family::Groups, Collection::Eligibilities) => &[READ_GROUP_ELIGIBILITY],
            Self::Pim(Family::Groups, Collection::Requests) => &[ASSIGN_GROUPS],
            Self::Pim(Family::Groups, _) => &[ASSIGN_GROUPS, "PrivilegedAssignmentSchedule.Read.AzureADGroup"],
        }
    }
}

pub fn authenticate(world: &World, call: &Incoming) -> Result<Caller, GraphError> {
    let refused = |message| GraphError::new(401, "InvalidAuthenticationToken", message);
    let token = call.bearer().ok_or_else(|| refused("Access token is empty."))?;
    let caller = world
        .sessions
        .caller(token, world.now)
        .ok_or_else(|| refused("Access token has expired or is not yet valid."))?;
    if let Caller::Person(person) = caller
        && world.directory.object(&person.user).is_none_or(|user| user.kind != Kind::User { enabled: true })
    {
        return Err(refused("Continuous access evaluation resulted in challenge."));
    }
    Ok(caller.clone())
}

pub(super) fn require(world: &World, caller: &Caller, need: Need) -> Result<(), GraphError> {
    let holds = |permission: &&str| {
        let consented = CONSENTED.contains(permission);
        match caller {
            Caller::Application => granted(world).iter().any(|granted| granted == permission),
            Caller::Person(person) => {
                person.scopes.iter().any(|scope| scope == permission || (consented && scope == ".default"))
            }
        }
    };
    let permitted = need.permissions().iter().any(holds);
    match (matches!(need, Need::Pim(..) | Need::Policies(_)), permitted) {
        (false, false) => Err(GraphError::new(
            403,
            "Authorization_RequestDenied",
            "Insufficient privileges to complete the operation.",
        )),
        (true, false) => {
            // PIM's own error arrives as JSON inside the message.
            let inner = json!({
                "errorCode": "PermissionScopeNotGranted",
                "message": format!("Authorization failed due to missing permission scope {}.", need.permissions().join(",")),
                "instanceAnnotations": [],
            });
            Err(GraphError::new(403, "UnknownError", inner.to_string()))
        }
        (true, true) if !world.quirks.licensed => Err(GraphError::unlicensed()),
        (_, true) => Ok(()),
    }
}

/// A person's token reaches only that person's own records.
pub(super) fn require_own(caller: &Caller, principal: Option<&str>) -> Result<(), GraphError> {
    match caller {
        Caller::Person(person) if principal != Some(&person.user) => Err(GraphError::unauthorized()),
        _ => Ok(()),
    }
}
