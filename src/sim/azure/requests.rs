//! Making, trying out, reading and cancelling a schedule request.

use chrono::SubsecRound;
use serde::Deserialize;
use serde_json::Value;

use super::{AUTHORIZATION, Context, gate, is_guid, last_segment, rows};
use crate::sim::{
    graph::order::{Expiration, TicketInfo, expiry},
    model::{Action, Expiry, GraphError, Order, Request, RoleKey, Time, Triple, World},
};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Body {
    properties: Properties,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct Properties {
    request_type: String,
    principal_id: String,
    role_definition_id: String,
    justification: Option<String>,
    ticket_info: Option<TicketInfo>,
    schedule_info: Option<ScheduleInfo>,
    condition: Option<String>,
    condition_version: Option<String>,
    linked_role_eligibility_schedule_id: Option<String>,
    target_role_assignment_schedule_id: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct ScheduleInfo {
    start_date_time: Option<Time>,
    expiration: Option<Expiration>,
}

pub(super) fn submit(world: &mut World, context: &Context, name: &str) -> Result<Value, GraphError> {
    let (order, target) = parse(world, context, name)?;
    gate::require_writer(world, context, &order, true)?;
    if world.ledger.request(name).is_some() {
        let message = format!("A role assignment request with Id: {name} already exists");
        return Err(GraphError::new(world.quirks.azure.repeated_guid_status, "RoleAssignmentRequestExists", message));
    }
    let accepted = world.check_azure_order(&context.caller, order, target.as_deref())?;
    let request = world.submit_to_azure(name, accepted);
    Ok(rows::request(world, &request, world.now))
}

pub(super) fn validate(world: &World, context: &Context, name: &str) -> Result<Value, GraphError> {
    let (order, target) = parse(world, context, name)?;
    gate::require_writer(world, context, &order, world.quirks.azure.validate_checks_rights)?;
    let accepted = world.check_azure_order(&context.caller, order, target.as_deref())?;
    Ok(rows::request(world, &world.preview_in_azure(name, accepted), world.now))
}

pub(super) fn read(world: &World, context: &Context, name: &str) -> Result<Value, GraphError> {
    let as_of = world.now - world.quirks.azure.read_lag;
    Ok(rows::request(world, find(world, context, name, as_of)?, as_of))
}

pub(super) fn cancel(world: &mut World, context: &Context, name: &str) -> Result<(), GraphError> {
    let request = find(world, context, name, world.now)?.clone();
    gate::require_writer(world, context, &request.order, true)?;
    world.cancel(&request)
}

fn find<'a>(world: &'a World, context: &Context, name: &str, as_of: Time) -> Result<&'a Request, GraphError> {
    let request = world.ledger.request(name).filter(|it| it.sent_to == context.scope.path && it.is_kept_at(as_of));
    let owner = request.map_or(gate::object_id(&context.caller), |request| &request.order.triple.principal);
    gate::require_pim_reader(world, context, Some(owner))?;
    request.ok_or_else(|| {
        GraphError::new(404, "RoleAssignmentScheduleRequestNotFound", "The role assignment request is not found.")
    })
}

/// The order, and the name of the schedule that the request says it is for.
fn parse(world: &World, context: &Context, name: &str) -> Result<(Order, Option<String>), GraphError> {
    let call = context.query.call;
    if !call.has_content_type("application/json") {
        return Err(GraphError::new(415, "UnsupportedMediaType", "Only 'application/json' is supported."));
    }
    let Body { properties: body } = serde_json::from_slice(&call.body).map_err(|error| {
        GraphError::new(400, "InvalidRequestContent", format!("The request content could not be deserialized: {error}"))
    })?;
    let action = Action::parse(&body.request_type).filter(|_| is_guid(name)).ok_or_else(GraphError::invalid_request)?;
    let (start, expiry) = match &body.schedule_info {
        _ if action.removes() => (None, Expiry::Never),
        Some(ScheduleInfo { start_date_time, expiration }) => {
            let expiry = expiration.as_ref().map_or(Some(Expiry::Never), expiry);
            (start_date_time.map(|start| start.trunc_subsecs(3)), expiry.ok_or_else(GraphError::invalid_request)?)
        }
        None => return Err(GraphError::invalid_request()),
    };
    let starts_too_early = world.quirks.azure.refuses_past_start && start.is_some_and(|start| start < world.now);
    if starts_too_early || body.condition_version.is_some_and(|version| version != rows::CONDITION_VERSION) {
        return Err(GraphError::invalid_request());
    }
    let principal = world.directory.object(&body.principal_id).filter(|object| !object.is_unit());
    let principal = principal.ok_or_else(|| GraphError::new(400, "SubjectNotFound", "The subject is not found."))?;
    let role = role(world, &body.role_definition_id)?;
    let ticket = body.ticket_info.unwrap_or_default();
    let name_in = |id: String| last_segment(&id).to_owned();
    let order = Order {
        action,
        triple: Triple { principal: principal.id.clone(), role, scope: context.scope.path.clone() },
        start,
        expiry,
        justification: body.justification,
        ticket_number: ticket.ticket_number,
        ticket_system: ticket.ticket_system,
        custom_data: None,
        condition: body.condition.filter(|_| !action.removes()),
        linked_eligibility: body.linked_role_eligibility_schedule_id.filter(|_| action.is_self()).map(name_in),
    };
    Ok((order, body.target_role_assignment_schedule_id.map(name_in)))
}

/// The id must be a path. What comes before the provider is not checked, and may even lack its first slash.
fn role(world: &World, id: &str) -> Result<RoleKey, GraphError> {
    let folded = format!("/{id}").to_lowercase();
    let (_, guid) =
        folded.split_once(&format!("{AUTHORIZATION}/roleDefinitions/").to_lowercase()).ok_or_else(|| {
            GraphError::new(400, "InvalidRoleDefinitionId", format!("The role definition ID '{id}' is not valid."))
        })?;
    let role = world.azure.role_with_id(guid).map(|role| role.key);
    role.ok_or_else(|| GraphError::new(400, "RoleNotFound", "The role is not found."))
}
