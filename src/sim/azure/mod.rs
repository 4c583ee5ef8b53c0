//! Azure Resource Manager: routing, and the checks that come before every call.

mod activity;
mod gate;
mod lists;
mod policies;
mod query;
mod rbac;
mod requests;
mod rows;
mod scopes;

use serde_json::Value;

use self::{lists::Collection, query::Query};
use super::{
    graph::add_unknown_fields,
    http::{Incoming, Reply},
    model::{Caller, GraphError, Scope, World},
};

const AUTHORIZATION: &str = "/providers/Microsoft.Authorization";
/// PIM puts this before the ids of its records in a subscription.
const SUBSCRIPTION_PROVIDER: &str = "/providers/Microsoft.Subscription";

/// A call about one scope.
struct Context<'a> {
    caller: Caller,
    scope: Scope,
    query: Query<'a>,
}

pub fn answer(world: &mut World, call: &Incoming) -> Reply {
    match route(world, call) {
        Ok(Reply::Json(status, mut body)) => {
            omit_nulls(&mut body);
            if world.quirks.unknown_fields {
                add_unknown_fields(&mut body);
            }
            Reply::Json(status, body)
        }
        Ok(reply) => reply,
        Err(error) => Reply::Json(error.status, error.azure_body()),
    }
}

fn route(world: &mut World, call: &Incoming) -> Result<Reply, GraphError> {
    let caller = gate::authenticate(world, call)?;
    let segments: Vec<String> = call.segments().iter().map(|segment| segment.to_lowercase()).collect();
    let segments: Vec<&str> = segments.iter().map(String::as_str).collect();
    let path = segments.strip_prefix(&["providers", "microsoft.subscription"]).unwrap_or(&segments);
    if let Some(refusal) =
        gate::throttle(world, &caller, path, call).or_else(|| gate::challenge_for_mfa(world, &caller, call))
    {
        return Ok(refusal);
    }
    let query = Query::parse(world, call)?;
    if let Some(scope) = path.strip_suffix(&activity::PATH).filter(|_| call.method == "GET") {
        return Ok(Reply::Json(200, activity::read(world, &caller, scope, query)?));
    }
    let provider = path.windows(2).rposition(|pair| pair == ["providers", "microsoft.authorization"]);
    let (scope, resource) = provider.and_then(|at| path.split_at_checked(at)).unwrap_or((path, &[]));
    let found = |body| Reply::Json(200, body);
    match (call.method.as_str(), scope, resource) {
        ("GET", _, []) => scopes::read(world, &caller, scope, &query).map(found),
        ("GET", [], [_, _, "roledefinitions", rest @ ..]) => rbac::definitions(world, "", rest, &query).map(found),
        (_, [], _) => Err(GraphError::new(404, "MissingSubscription", "The request did not have a subscription.")),
        (method, _, [_, _, name, rest @ ..]) => {
            let context = Context { caller, scope: resolve(world, scope)?.clone(), query };
            match (method, *name) {
                ("GET", "roleassignments" | "roledefinitions" | "permissions" | "locks") => {
                    rbac::read(world, &context, name, rest).map(found)
                }
                _ => route_pim(world, &context, name, rest),
            }
        }
        _ => Err(unknown_type(path)),
    }
}

fn route_pim(world: &mut World, context: &Context, name: &str, rest: &[&str]) -> Result<Reply, GraphError> {
    const REQUESTS: &str = "roleassignmentschedulerequests";
    if !world.quirks.azure.has_pim {
        return Err(unknown_type(&[name]));
    }
    context.query.require_version(&["2020-10-01"])?;
    if !world.quirks.licensed {
        return Err(GraphError::unlicensed());
    }
    let body = match (context.query.call.method.as_str(), name, rest) {
        ("PUT", REQUESTS, [id]) => return Ok(Reply::Json(201, requests::submit(world, context, id)?)),
        ("POST", REQUESTS, [id, "cancel"]) => return requests::cancel(world, context, id).map(|()| Reply::Empty),
        ("POST", REQUESTS, [id, "validate"]) => requests::validate(world, context, id),
        ("GET", REQUESTS, [id]) => requests::read(world, context, id),
        ("GET", REQUESTS, []) => lists::list(world, context, Collection::Requests),
        ("GET", "roleassignmentschedules", []) => lists::list(world, context, Collection::Schedules),
        ("GET", "roleassignmentschedules", [id]) => lists::schedule(world, context, id),
        ("GET", "roleassignmentscheduleinstances", []) => lists::list(world, context, Collection::Instances),
        ("GET", "roleeligibilityscheduleinstances", []) => lists::list(world, context, Collection::Eligibilities),
        ("GET", "rolemanagementpolicyassignments", []) => policies::list(world, context),
        ("GET", "rolemanagementpolicies", [id]) => policies::read(world, context, id),
        _ => Err(unknown_type(&[name])),
    };
    Ok(Reply::Json(200, body?))
}

/// The scope at a path, or the error for the first part of it that does not exist.
fn resolve<'a>(world: &'a World, path: &[&str]) -> Result<&'a Scope, GraphError> {
    let find = |length: usize| world.azure.scope(&format!("/{}", path.get(..length)?.join("/")));
    if let Some(scope) = find(path.len()) {
        return Ok(scope);
    }
    let missing = |code, kind, name| GraphError::new(404, code, format!("{kind} '{name}' could not be found."));
    Err(match path {
        ["providers", "microsoft.management", "managementgroups", name] => {
            missing("ManagementGroupNotFound", "The management group", name)
        }
        ["subscriptions", id, ..] if !is_guid(id) => GraphError::new(
            400,
            "InvalidSubscriptionId",
            format!("The provided subscription identifier '{id}' is malformed or invalid."),
        ),
        ["subscriptions", id, ..] if find(2).is_none() => missing("SubscriptionNotFound", "The subscription", id),
        ["subscriptions", _, "resourcegroups", name, ..] if find(4).is_none() => {
            missing("ResourceGroupNotFound", "Resource group", name)
        }
        ["subscriptions", _, "resourcegroups", _, "providers", .., name] => {
            missing("ResourceNotFound", "The Resource", name)
        }
        _ => unknown_type(path),
    })
}

fn unknown_type(path: &[&str]) -> GraphError {
    let name = path.last().unwrap_or(&"");
    GraphError::new(404, "InvalidResourceType", format!("The resource type '{name}' could not be found."))
}

fn is_guid(text: &str) -> bool {
    text.parse::<uuid::fmt::Hyphenated>().is_ok()
}

fn last_segment(id: &str) -> &str {
    id.rsplit('/').next().unwrap_or(id)
}

fn omit_nulls(value: &mut Value) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(omit_nulls),
        Value::Object(fields) => {
            fields.retain(|_, field| !field.is_null());
            fields.values_mut().for_each(omit_nulls);
        }
        _ => {}
    }
}
