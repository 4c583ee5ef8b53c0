//! Microsoft Graph: routing, and the checks that come before every call.

mod audit;
mod directory;
pub mod format;
mod lists;
mod odata;
pub mod order;
mod permissions;
mod policies;
mod rows;
mod sign_out;

use serde_json::{Value, json};

use self::{odata::Query, permissions::Need};
pub use self::{
    permissions::{authenticate, granted},
    policies::rules,
};
use super::{
    http::{Incoming, Reply},
    model::{Caller, GraphError, Request, Role, World},
};

/// The two faces of PIM. They behave alike under different names.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Family {
    Roles,
    Groups,
}

impl Family {
    fn includes(self, role: &Role) -> bool {
        role.access.is_some() == (self == Self::Groups)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Collection {
    Requests,
    Schedules,
    Instances,
    Eligibilities,
}

pub fn answer(world: &mut World, call: &Incoming) -> Reply {
    match route(world, call) {
        Ok(Reply::Json(status, mut body)) if world.quirks.unknown_fields => {
            add_unknown_fields(&mut body);
            Reply::Json(status, body)
        }
        Ok(reply) => reply,
        Err(error) => Reply::Json(error.status, error.body(world.now)),
    }
}

fn route(world: &mut World, call: &Incoming) -> Result<Reply, GraphError> {
    let caller = permissions::authenticate(world, call)?;
    let query = Query::parse(world, call)?;
    let segments = call.segments();
    let versioned: Vec<&str> = segments.iter().map(String::as_str).collect();
    let segments = match versioned.as_slice() {
        [_, "auditLogs", ..] if call.method == "GET" => return audit::read(world, &caller, &versioned, query),
        ["v1.0", path @ ..] => path.to_vec(),
        // Of beta, only the logs are simulated.
        path => return Err(unknown_path(path)),
    };
    let (family, name, rest) = match segments.as_slice() {
        ["roleManagement", "directory", name, rest @ ..] if *name != "roleDefinitions" => (Family::Roles, *name, rest),
        ["identityGovernance", "privilegedAccess", "group", name, rest @ ..] => (Family::Groups, *name, rest),
        ["users", key, "revokeSignInSessions"] if call.method == "POST" => {
            return sign_out::revoke_sessions(world, &caller, key);
        }
        _ if call.method != "GET" => return Err(wrong_method()),
        ["policies", "roleManagementPolicyAssignments"] => {
            return Ok(Reply::Json(200, policies::list(world, &caller, &query)?));
        }
        path => {
            return Ok(Reply::Json(200, directory::read(world, &caller, path, &query)?));
        }
    };
    let collection = match (family, name) {
        (Family::Roles, "roleAssignmentScheduleRequests") | (Family::Groups, "assignmentScheduleRequests") => {
            Collection::Requests
        }
        (Family::Roles, "roleAssignmentSchedules") | (Family::Groups, "assignmentSchedules") => Collection::Schedules,
        (Family::Roles, "roleAssignmentScheduleInstances") | (Family::Groups, "assignmentScheduleInstances") => {
            Collection::Instances
        }
        (Family::Roles, "roleEligibilityScheduleInstances") | (Family::Groups, "eligibilityScheduleInstances") => {
            Collection::Eligibilities
        }
        _ => return Err(unknown_path(&segments)),
    };
    permissions::require(world, &caller, Need::Pim(family, collection))?;
    match (call.method.as_str(), collection, rest) {
        ("GET", _, []) => Ok(Reply::Json(200, lists::list(world, &caller, family, collection, &query)?)),
        ("GET", Collection::Schedules, [id]) => {
            Ok(Reply::Json(200, lists::schedule(world, &caller, family, id, &query)?))
        }
        ("GET", Collection::Requests, [id]) => {
            let request = find_request(world, &caller, family, id)?;
            Ok(Reply::Json(200, lists::request(world, &request, &query)?))
        }
        ("POST", Collection::Requests, []) => {
            let order = order::parse(world, family, call)?;
            let request = world.submit(&caller, order)?;
            Ok(Reply::Json(201, lists::request(world, &request, &query)?))
        }
        ("POST", Collection::Requests, [id, "cancel"]) => {
            let request = find_request(world, &caller, family, id)?;
            world.cancel(&request)?;
            Ok(Reply::NoContent)
        }
        ("GET", ..) => Err(unknown_path(&segments)),
        _ => Err(wrong_method()),
    }
}

fn find_request(world: &World, caller: &Caller, family: Family, id: &str) -> Result<Request, GraphError> {
    let in_family =
        |request: &&Request| world.directory.role(request.order.triple.role).is_some_and(|role| family.includes(role));
    let request = world.ledger.request(id).filter(in_family).ok_or_else(GraphError::no_such_record)?;
    permissions::require_own(caller, Some(&request.order.triple.principal))?;
    Ok(request.clone())
}

fn unknown_path(segments: &[&str]) -> GraphError {
    GraphError::bad_request(format!("Resource not found for the segment '{}'.", segments.last().unwrap_or(&"")))
}

fn wrong_method() -> GraphError {
    GraphError::new(405, "Request_BadRequest", "Specified HTTP method is not allowed for the request target.")
}

pub fn add_unknown_fields(value: &mut Value) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(add_unknown_fields),
        Value::Object(fields) => {
            fields.values_mut().for_each(add_unknown_fields);
            fields.insert("addedInALaterVersion".to_owned(), json!({"values": [1, null]}));
        }
        _ => {}
    }
}
