//! What `Microsoft.Authorization` serves outside PIM: role assignments and definitions, permissions and locks.

use serde_json::{Value, json};

use super::{Context, gate, lists::Selection, query::Query, rows, unknown_type};
use crate::sim::{
    LockLevel,
    graph::format::{merged, precise},
    model::{AzureRole, GraphError, Lock, Schedule, Time, World},
};

const VERSIONS: &[&str] = &["2022-04-01"];

pub(super) fn read(world: &World, context: &Context, kind: &str, rest: &[&str]) -> Result<Value, GraphError> {
    let (query, scope) = (&context.query, &context.scope.path);
    query.require_version(if kind == "locks" { &["2016-09-01", "2020-05-01"] } else { VERSIONS })?;
    gate::require_reader(world, &context.caller, scope)?;
    match (kind, rest) {
        ("roleassignments", []) => assignments(world, context),
        ("roleassignments", [name]) => assignment(world, scope, name),
        ("roledefinitions", _) => definitions(world, scope, rest, query),
        ("permissions", []) => {
            let role = world.azure.rights_at(scope).role().and_then(|key| world.azure.role(key));
            Ok(query.page(role, permissions))
        }
        ("locks", []) => locks(world, context),
        _ => Err(unknown_type(rest)),
    }
}

fn gives_access(world: &World, schedule: &Schedule, as_of: Time) -> bool {
    schedule.in_force_at(as_of) || world.is_kept_by_lock(schedule)
}

fn assignments(world: &World, context: &Context) -> Result<Value, GraphError> {
    let selection = Selection::new(world, context, &["atScope", "assignedTo", "principalId"])?;
    let as_of = world.now - world.quirks.azure.list_lag;
    let app_assignments = world.azure.app_assignments();
    let schedules = app_assignments.iter().chain(world.ledger.schedules());
    let listed = schedules.filter(|it| gives_access(world, it, as_of) && selection.includes(&it.triple));
    Ok(context.query.page(listed, |schedule| assignment_row(world, schedule)))
}

fn assignment(world: &World, scope: &str, name: &str) -> Result<Value, GraphError> {
    let as_of = world.now - world.quirks.azure.read_lag;
    let app_assignments = world.azure.app_assignments();
    let mut schedules = app_assignments.iter().chain(world.ledger.schedules());
    let found = schedules
        .find(|it| it.triple.scope == scope && gives_access(world, it, as_of) && rows::assignment_name(it) == name);
    found.map(|schedule| assignment_row(world, schedule)).ok_or_else(|| {
        GraphError::new(404, "RoleAssignmentNotFound", format!("The role assignment '{name}' is not found."))
    })
}

fn assignment_row(world: &World, schedule: &Schedule) -> Value {
    let terms = rows::terms(world, &schedule.triple, schedule.condition.as_deref());
    let times = json!({"createdOn": precise(schedule.start), "updatedOn": precise(schedule.start)});
    rows::resource(&schedule.triple.scope, "roleAssignments", &rows::assignment_name(schedule), merged(terms, times))
}

/// `scope` is empty for the tenant's own list, which needs no rights.
pub(super) fn definitions(world: &World, scope: &str, rest: &[&str], query: &Query) -> Result<Value, GraphError> {
    query.require_version(VERSIONS)?;
    let row = |role: &AzureRole| {
        let properties = json!({
            "roleName": role.display_name,
            "type": rows::role_type(role.built_in),
            "assignableScopes": ["/"],
            "permissions": [permissions(role)],
        });
        let id = json!({"id": rows::role_id(world, role.key, scope)});
        merged(rows::resource(scope, "roleDefinitions", &role.id, properties), id)
    };
    match rest {
        [] => {
            let name = query.filter(&["roleName"])?.role_name;
            let is_wanted =
                |role: &&AzureRole| name.as_ref().is_none_or(|it| it.eq_ignore_ascii_case(role.display_name));
            Ok(query.page(world.azure.roles.iter().filter(is_wanted), row))
        }
        [id] => world.azure.role_with_id(id).map(row).ok_or_else(|| {
            let message = format!("The specified role definition with ID '{id}' does not exist.");
            GraphError::new(404, "RoleDefinitionDoesNotExist", message)
        }),
        _ => Err(unknown_type(rest)),
    }
}

fn permissions(role: &AzureRole) -> Value {
    json!({"actions": role.actions, "notActions": role.not_actions, "dataActions": [], "notDataActions": []})
}

/// The locks above the scope, at it and, without `atScope()`, below it. Management groups have no locks.
fn locks(world: &World, context: &Context) -> Result<Value, GraphError> {
    let (azure, scope) = (&world.azure, &context.scope.path);
    azure.subscription_of(scope).ok_or_else(|| unknown_type(&["locks"]))?;
    let with_below = !context.query.filter(&["atScope"])?.at_scope;
    let is_listed = |lock: &&Lock| azure.covers(&lock.scope, scope) || (with_below && azure.covers(scope, &lock.scope));
    Ok(context.query.page(azure.locks.iter().filter(is_listed), |lock| {
        let level = match lock.level {
            LockLevel::CanNotDelete => "CanNotDelete",
            LockLevel::ReadOnly => "ReadOnly",
        };
        rows::resource(&lock.scope, "locks", &lock.name, json!({"level": level}))
    }))
}
