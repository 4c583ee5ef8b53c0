//! PIM's records as Resource Manager shows them. The nulls here are dropped before an answer leaves.

use serde_json::{Value, json};

use super::{AUTHORIZATION, SUBSCRIPTION_PROVIDER};
use crate::sim::{
    APP_OBJECT_ID,
    graph::format::{duration, merged, precise, trimmed},
    model::{Eligibility, Expiry, Level, Request, RoleKey, Schedule, Time, Triple, World, guid},
};

pub(super) const CONDITION_VERSION: &str = "2.0";

/// The id of one of PIM's records.
pub(super) fn record_id(scope: &str, kind: &str, name: &str) -> String {
    let provider = if scope.starts_with("/subscriptions/") { SUBSCRIPTION_PROVIDER } else { "" };
    format!("{provider}{scope}{AUTHORIZATION}/{kind}/{name}")
}

pub(super) fn record(scope: &str, kind: &str, name: &str, properties: Value) -> Value {
    merged(resource(scope, kind, name, properties), json!({"id": record_id(scope, kind, name)}))
}

/// One of Resource Manager's own resources, whose id starts with its scope.
pub(super) fn resource(scope: &str, kind: &str, name: &str, properties: Value) -> Value {
    json!({
        "properties": properties,
        "name": name,
        "id": format!("{scope}{AUTHORIZATION}/{kind}/{name}"),
        "type": format!("Microsoft.Authorization/{kind}"),
    })
}

/// It names the subscription at or below one, and no scope at all above.
pub(super) fn role_id(world: &World, role: RoleKey, scope: &str) -> String {
    let subscription = world.azure.subscription_of(scope).map_or("", |subscription| &subscription.path);
    let id = world.azure.role(role).map_or("", |role| &role.id);
    format!("{subscription}{AUTHORIZATION}/roleDefinitions/{id}")
}

pub(super) fn role_type(built_in: bool) -> &'static str {
    if built_in { "BuiltInRole" } else { "CustomRole" }
}

pub(super) fn expanded_role(world: &World, key: RoleKey, scope: &str) -> Value {
    let role = world.azure.role(key);
    json!({
        "id": role_id(world, key, scope),
        "displayName": role.map(|role| role.display_name),
        "type": role.map(|role| role_type(role.built_in)),
    })
}

pub(super) fn shown_scope(world: &World, path: &str) -> String {
    if world.quirks.azure.lower_case_scopes { path.to_lowercase() } else { path.to_owned() }
}

pub(super) fn expanded_scope(world: &World, path: &str) -> Value {
    let scope = world.azure.scope(path);
    let kind = scope.map(|scope| match scope.level {
        Level::ManagementGroup => "managementgroup",
        Level::Subscription => "subscription",
        Level::ResourceGroup => "resourcegroup",
        Level::VirtualMachine => "Microsoft.Compute/virtualMachines",
    });
    json!({"id": shown_scope(world, path), "displayName": scope.map(|scope| &scope.name), "type": kind})
}

/// Who holds what where, and under which condition.
pub(super) fn terms(world: &World, triple: &Triple, condition: Option<&str>) -> Value {
    json!({
        "scope": shown_scope(world, &triple.scope),
        "roleDefinitionId": role_id(world, triple.role, &triple.scope),
        "principalId": triple.principal,
        "principalType": principal_type(world, &triple.principal),
        "condition": condition,
        "conditionVersion": condition.map(|_| CONDITION_VERSION),
    })
}

fn principal_type(world: &World, id: &str) -> &'static str {
    match world.directory.object(id) {
        Some(object) if object.is_group() => "Group",
        Some(_) => "User",
        None => "ServicePrincipal",
    }
}

fn with_terms(world: &World, triple: &Triple, condition: Option<&str>, fields: Value) -> Value {
    let object = world.directory.object(&triple.principal);
    let expanded = json!({"expandedProperties": {
        "principal": {
            "id": triple.principal,
            "displayName": object.map_or("pimento", |object| object.name.as_str()),
            "email": object.filter(|it| it.is_user()).map(|user| user.mail.clone().unwrap_or_else(|| user.address())),
            "type": principal_type(world, &triple.principal),
        },
        "roleDefinition": expanded_role(world, triple.role, &triple.scope),
        "scope": expanded_scope(world, &triple.scope),
    }});
    merged(merged(terms(world, triple, condition), fields), expanded)
}

/// The eligibility that an activation used, while it lasts.
fn linked<'a>(world: &'a World, request: &Request) -> Option<&'a Eligibility> {
    let id = request.order.linked_eligibility.as_ref()?;
    world.ledger.eligibilities().find(|eligibility| eligibility.id.eq_ignore_ascii_case(id))
}

fn eligibility_schedule_id(eligibility: &Eligibility) -> String {
    record_id(&eligibility.triple.scope, "roleEligibilitySchedules", &eligibility.id.to_uppercase())
}

pub(super) fn request(world: &World, request: &Request, as_of: Time) -> Value {
    let order = &request.order;
    let scope = &order.triple.scope;
    let expiration = match order.expiry {
        Expiry::Never => json!({"type": "NoExpiration"}),
        Expiry::At(end) => json!({"type": "AfterDateTime", "endDateTime": with_offset(end)}),
        Expiry::After(length) => json!({"type": "AfterDuration", "duration": duration(length)}),
    };
    let start = request.starts.unwrap_or_else(|| order.span(request.created).0);
    let schedule = json!({"startDateTime": with_offset(start), "expiration": expiration});
    let mut request_type = order.action.name().to_owned();
    if let Some(initial) = request_type.get_mut(..1) {
        initial.make_ascii_uppercase();
    }
    let status = request.status_at(as_of);
    let requestor = if order.action.is_self() { order.triple.principal.as_str() } else { APP_OBJECT_ID };
    let target = request.schedule_id.as_ref().map(|name| record_id(scope, "roleAssignmentSchedules", name));
    let fields = json!({
        "targetRoleAssignmentScheduleId": target,
        "linkedRoleEligibilityScheduleId": linked(world, request).map(eligibility_schedule_id),
        "requestType": request_type,
        "status": status,
        "approvalId": (status == "PendingApproval").then(|| guid(&format!("approval of {}", request.id))),
        "scheduleInfo": (!order.action.removes()).then_some(schedule),
        "ticketInfo": {"ticketNumber": order.ticket_number, "ticketSystem": order.ticket_system},
        "justification": order.justification,
        "requestorId": requestor,
        "createdOn": precise(request.created),
    });
    let properties = with_terms(world, &order.triple, order.condition.as_deref(), fields);
    record(scope, "roleAssignmentScheduleRequests", &request.id, properties)
}

fn with_offset(time: Time) -> String {
    precise(time).replace('Z', "+00:00")
}

/// What a schedule and its instance share.
fn assignment(world: &World, schedule: &Schedule, member_type: &str, fields: Value) -> Value {
    let request = schedule.request.as_deref().and_then(|id| world.ledger.request(id));
    let eligibility = request.and_then(|request| linked(world, request));
    // A person's own activation says `Group` when the eligibility was a group's.
    let through_group = eligibility.is_some_and(|it| it.triple.principal != schedule.triple.principal);
    let member_type = if through_group { "Group" } else { member_type };
    let assignment_type = if schedule.activated { "Activated" } else { "Assigned" };
    let shared = json!({
        "assignmentType": assignment_type,
        "memberType": member_type,
        "linkedRoleEligibilityScheduleId": eligibility.map(eligibility_schedule_id),
        "startDateTime": trimmed(schedule.start),
        "endDateTime": schedule.end.map(trimmed),
        "createdOn": trimmed(schedule.created),
    });
    with_terms(world, &schedule.triple, schedule.condition.as_deref(), merged(shared, fields))
}

pub(super) fn schedule(world: &World, schedule: &Schedule, member_type: &str, as_of: Time) -> Value {
    let scope = &schedule.triple.scope;
    let status = if schedule.start <= as_of { "Provisioned" } else { "Granted" };
    let request = schedule.request.as_ref().map(|name| record_id(scope, "roleAssignmentScheduleRequests", name));
    let fields =
        json!({"roleAssignmentScheduleRequestId": request, "status": status, "updatedOn": trimmed(schedule.created)});
    record(scope, "roleAssignmentSchedules", &schedule.id, assignment(world, schedule, member_type, fields))
}

/// The name of a schedule's instance, and of the role assignment behind it.
pub(super) fn assignment_name(schedule: &Schedule) -> String {
    match schedule.request {
        Some(_) => guid(&format!("assignment of {}", schedule.id)),
        None => schedule.id.clone(),
    }
}

/// Azure writes some GUIDs in upper case. Here the schedule's always is, so that no client passes by luck.
pub(super) fn instance(world: &World, schedule: &Schedule, member_type: &str) -> Value {
    let (scope, name) = (&schedule.triple.scope, assignment_name(schedule));
    let fields = json!({
        "roleAssignmentScheduleId": record_id(scope, "roleAssignmentSchedules", &schedule.id.to_uppercase()),
        "originRoleAssignmentId": format!("{scope}{AUTHORIZATION}/roleAssignments/{name}"),
        "status": "Provisioned",
    });
    record(scope, "roleAssignmentScheduleInstances", &name, assignment(world, schedule, member_type, fields))
}

pub(super) fn eligibility(world: &World, eligibility: &Eligibility, member_type: &str) -> Value {
    let fields = json!({
        "roleEligibilityScheduleId": eligibility_schedule_id(eligibility),
        "status": "Provisioned",
        "startDateTime": trimmed(eligibility.start),
        "endDateTime": eligibility.end.map(trimmed),
        "memberType": member_type,
        "createdOn": trimmed(eligibility.start),
    });
    let properties = with_terms(world, &eligibility.triple, eligibility.condition.as_deref(), fields);
    let name = guid(&format!("instance of {}", eligibility.id));
    record(&eligibility.triple.scope, "roleEligibilityScheduleInstances", &name, properties)
}
