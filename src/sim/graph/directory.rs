//! Reading users, groups, units and role definitions.

use serde_json::{Value, json};

use super::{
    format::{merged, trimmed},
    odata::Query,
    permissions::{Need, require},
    unknown_path,
};
use crate::sim::model::{Caller, GraphError, Kind, Object, Role, World, guid};

pub fn read(world: &World, caller: &Caller, path: &[&str], query: &Query) -> Result<Value, GraphError> {
    let directory = &world.directory;
    let selecting = query.option("$select").is_some();
    match path {
        ["users"] => {
            require(world, caller, Need::Users)?;
            let filter = query.filter(&["mail"])?;
            let row = |object: &Object| object.is_user().then(|| properties(object, selecting));
            Ok(query.page(directory.objects(), |object| row(object).filter(|row| filter.accepts(row))))
        }
        ["users", key, rest @ ..] => {
            require(world, caller, Need::Users)?;
            query.filter(&[])?;
            let user = directory.user(key).ok_or_else(|| GraphError::no_such_object(key))?;
            let groups = world.groups_of(&user.id);
            let groups = groups.iter().filter_map(|id| directory.object(id));
            match rest {
                [] => Ok(query.entity(properties(user, selecting))),
                ["transitiveMemberOf"] => {
                    let memberships = groups.map(|group| typed(group, selecting)).chain(roles_held(world, user));
                    Ok(query.page(memberships, Some))
                }
                _ => Err(unknown_path(path)),
            }
        }
        ["groups", id, rest @ ..] => {
            require(world, caller, Need::Groups)?;
            query.filter(&[])?;
            let group = directory
                .object(id)
                .filter(|object| object.is_group())
                .ok_or_else(|| GraphError::no_such_object(id))?;
            let is_member = |object: &Object| world.groups_of(&object.id).contains(&group.id);
            match rest {
                [] => Ok(query.entity(properties(group, selecting))),
                ["transitiveMemberOf"] => {
                    let parents = world.groups_of(&group.id);
                    Ok(query.page(parents.iter(), |id| directory.object(id).map(|parent| typed(parent, selecting))))
                }
                ["transitiveMembers"] => {
                    Ok(query.page(directory.objects(), |object| is_member(object).then(|| typed(object, selecting))))
                }
                _ => Err(unknown_path(path)),
            }
        }
        ["directory", "administrativeUnits"] => {
            require(world, caller, Need::Units)?;
            Ok(query.page(directory.units(), |unit| Some(properties(unit, selecting))))
        }
        ["directory", "administrativeUnits", id] => {
            require(world, caller, Need::Units)?;
            let unit = directory.object(id).filter(|object| object.is_unit());
            Ok(query.entity(properties(unit.ok_or_else(|| GraphError::no_such_object(id))?, selecting)))
        }
        ["roleManagement", "directory", "roleDefinitions"] => {
            require(world, caller, Need::RoleDefinitions)?;
            let filter = query.filter(&["id", "displayName", "templateId"])?;
            let roles = directory.roles.iter().filter(|role| role.access.is_none());
            Ok(query.page(roles, |role| Some(role_definition(world, role)).filter(|row| filter.accepts(row))))
        }
        _ => Err(unknown_path(path)),
    }
}

/// A user's memberships include the directory roles that the user holds.
pub(super) fn roles_held<'a>(world: &'a World, user: &Object) -> impl Iterator<Item = Value> + use<'a> {
    world
        .ledger
        .schedules_of(&user.id)
        .filter(|schedule| schedule.in_force_at(world.now) && schedule.triple.scope == "/")
        .filter_map(|schedule| world.directory.role(schedule.triple.role))
        .filter(|role| role.access.is_none())
        .map(|role| {
            json!({
                "@odata.type": "#microsoft.graph.directoryRole",
                "id": guid(&role.id),
                "displayName": role.display_name,
                "roleTemplateId": role.id,
            })
        })
}

/// A user's `accountEnabled`, `userType` and `signInSessionsValidFromDateTime` come only when `$select` asks for them.
fn properties(object: &Object, selecting: bool) -> Value {
    let named = json!({"id": object.id, "displayName": object.name});
    match object.kind {
        Kind::User { enabled } => {
            let user = merged(
                named,
                json!({"userPrincipalName": object.address(), "mail": object.mail.clone().unwrap_or_else(|| object.address()), "jobTitle": null}),
            );
            let selected = json!({
                "accountEnabled": enabled,
                "userType": if object.is_guest { "Guest" } else { "Member" },
                "signInSessionsValidFromDateTime": object.sessions_valid_from.map(trimmed),
            });
            if selecting { merged(user, selected) } else { user }
        }
        Kind::Group { role_assignable } => merged(
            named,
            json!({"isAssignableToRole": role_assignable.then_some(true), "securityEnabled": true, "mail": null}),
        ),
        Kind::Unit { restricted } => {
            merged(named, json!({"description": null, "isMemberManagementRestricted": restricted.then_some(true)}))
        }
    }
}

/// An object in a place that can hold several kinds.
pub fn typed(object: &Object, selecting: bool) -> Value {
    let kind = match object.kind {
        Kind::User { .. } => "#microsoft.graph.user",
        Kind::Group { .. } => "#microsoft.graph.group",
        Kind::Unit { .. } => "#microsoft.graph.administrativeUnit",
    };
    merged(json!({"@odata.type": kind}), properties(object, selecting))
}

/// The id by which this part of Graph knows a directory role.
pub fn role_id(world: &World, role: &Role, part: &str) -> String {
    if world.quirks.custom_role_ids { guid(&format!("{part} {}", role.id)) } else { role.id.clone() }
}

pub fn role_definition(world: &World, role: &Role) -> Value {
    json!({
        "id": role_id(world, role, "definitions"),
        "templateId": role.id,
        "displayName": role.display_name,
        "description": null,
        "isBuiltIn": !world.quirks.custom_role_ids,
        "isEnabled": true,
        "resourceScopes": ["/"],
        "rolePermissions": [],
        "version": "1",
    })
}
