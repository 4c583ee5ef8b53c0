//! Reads the body of a schedule request.

use chrono::{Duration, SubsecRound};
use serde::Deserialize;

use super::Family;
use crate::sim::{
    http::Incoming,
    model::{Access, Action, Expiry, GraphError, Kind, Order, Role, Time, Triple, World},
};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct Body {
    action: String,
    principal_id: String,
    role_definition_id: Option<String>,
    directory_scope_id: Option<String>,
    app_scope_id: Option<String>,
    group_id: Option<String>,
    access_id: Option<String>,
    justification: Option<String>,
    custom_data: Option<String>,
    ticket_info: Option<TicketInfo>,
    schedule_info: Option<ScheduleInfo>,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct TicketInfo {
    pub ticket_number: Option<String>,
    pub ticket_system: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct ScheduleInfo {
    start_date_time: Option<Time>,
    expiration: Option<Expiration>,
    recurrence: Option<serde_json::Value>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Expiration {
    r#type: Option<String>,
    duration: Option<String>,
    end_date_time: Option<Time>,
}

pub(super) fn parse(world: &World, family: Family, call: &Incoming) -> Result<Order, GraphError> {
    if !call.has_content_type("application/json") {
        return Err(GraphError::bad_request("Write requests must contain the Content-Type header declaration."));
    }
    let body: Body = serde_json::from_slice(&call.body)
        .map_err(|error| GraphError::bad_request(format!("Unable to read JSON request payload: {error}")))?;
    let action = Action::parse(&body.action)
        .filter(|action| family == Family::Roles || !action.asks_an_administrator())
        .ok_or_else(GraphError::invalid_request)?;
    let (start, expiry) = match &body.schedule_info {
        _ if action.removes() => (None, Expiry::Never),
        Some(ScheduleInfo { start_date_time, expiration, recurrence: None }) => {
            let expiry = expiration.as_ref().map_or(Some(Expiry::Never), expiry);
            (start_date_time.map(|start| start.trunc_subsecs(3)), expiry.ok_or_else(GraphError::invalid_request)?)
        }
        _ => return Err(GraphError::invalid_request()),
    };
    let triple = triple(world, family, &body)?;
    let ticket = body.ticket_info.unwrap_or_default();
    Ok(Order {
        action,
        triple,
        start,
        expiry,
        justification: body.justification,
        ticket_number: ticket.ticket_number,
        ticket_system: ticket.ticket_system,
        custom_data: body.custom_data,
        condition: None,
        linked_eligibility: None,
    })
}

fn triple(world: &World, family: Family, body: &Body) -> Result<Triple, GraphError> {
    let (role, scope) = role_and_scope(world, family, body).ok_or_else(GraphError::invalid_request)?;
    let role = role.ok_or_else(|| GraphError::new(404, "RoleNotFound", "The role is not found."))?;
    let principal = world.directory.object(&body.principal_id).filter(|object| !object.is_unit());
    let principal = principal.ok_or_else(|| GraphError::new(404, "SubjectNotFound", "The subject is not found."))?;
    if family == Family::Roles && principal.kind == (Kind::Group { role_assignable: false }) {
        return Err(GraphError::invalid_request());
    }
    Ok(Triple { principal: principal.id.clone(), role: role.key, scope })
}

/// None when the body has the wrong properties for its family. The role is None when it is unknown.
fn role_and_scope<'a>(world: &'a World, family: Family, body: &Body) -> Option<(Option<&'a Role>, String)> {
    let scopes = (body.directory_scope_id.as_deref(), body.app_scope_id.as_deref());
    match (family, &body.role_definition_id, &body.group_id, &body.access_id) {
        (Family::Roles, Some(role), None, None) => {
            let scope = match scopes {
                (Some(directory), None) if is_directory_scope(world, directory) => directory.to_owned(),
                (None, Some(app)) => format!("app:{app}"),
                _ => return None,
            };
            Some((world.directory.role_with_id(role, None), scope))
        }
        (Family::Groups, None, Some(group), Some(access)) if scopes == (None, None) => {
            let access =
                [Access::Member, Access::Owner].into_iter().find(|known| known.name().eq_ignore_ascii_case(access))?;
            Some((world.directory.role_with_id(group, Some(access)), "/".to_owned()))
        }
        _ => None,
    }
}

fn is_directory_scope(world: &World, scope: &str) -> bool {
    match scope.strip_prefix("/administrativeUnits/") {
        Some(unit) => world.directory.object(unit).is_some_and(|object| object.is_unit()),
        None => scope.starts_with('/'),
    }
}

pub fn expiry(expiration: &Expiration) -> Option<Expiry> {
    match expiration.r#type.as_deref().unwrap_or("notSpecified").to_ascii_lowercase().as_str() {
        "noexpiration" | "notspecified" => Some(Expiry::Never),
        "afterdatetime" => Some(Expiry::At(expiration.end_date_time?.trunc_subsecs(3))),
        "afterduration" => duration(expiration.duration.as_deref()?).map(Expiry::After),
        _ => None,
    }
}

/// An `Edm.Duration`: ISO 8601 without years, months or weeks.
fn duration(text: &str) -> Option<Duration> {
    match iso8601::parsers::parse_duration(text.as_bytes()).ok()? {
        ([], parsed @ iso8601::Duration::YMDHMS { year: 0, month: 0, .. }) => Duration::from_std(parsed.into()).ok(),
        _ => None,
    }
}
