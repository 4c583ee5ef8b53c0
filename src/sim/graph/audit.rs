//! Entra's audit logs: `directoryAudits`, and beta's `customSecurityAttributeAudits`.

use std::cmp::Reverse;

use chrono::Duration;
use serde_json::{Value, json};

use super::{
    format::trimmed,
    odata::Query,
    permissions::{self, Need},
    unknown_path,
};
use crate::sim::{
    http::Reply,
    model::{Actor, AuditEvent, Caller, GraphError, Logged, Target, Time, World},
};

/// At most this many reads in `WINDOW`, by the tenant's clock.
const READS: usize = 5;
const WINDOW: Duration = Duration::seconds(10);
const ATTRIBUTES_PAGE: usize = 100;

pub(super) fn read(world: &mut World, caller: &Caller, path: &[&str], query: Query) -> Result<Reply, GraphError> {
    let is_attributes = match path {
        [_, _, "directoryAudits"] => false,
        ["beta", _, "customSecurityAttributeAudits"] => true,
        _ => return Err(unknown_path(path)),
    };
    if let Some(refusal) = throttle(world) {
        return Ok(refusal);
    }
    let page_size = world.quirks.logs.entra_page_size;
    let (need, log, page_size) = if is_attributes {
        (Need::AttributeLog, &world.logs.attributes, page_size.min(ATTRIBUTES_PAGE))
    } else {
        (Need::DirectoryLog, &world.logs.directory, page_size)
    };
    permissions::require(world, caller, need)?;
    let filter = query.option("$filter").map_or(Some(Filter::default()), Filter::parse);
    let filter = filter.ok_or_else(|| query.invalid_filter())?;
    let mut found: Vec<_> = log.iter().rev().filter(|it| it.is_readable_at(world.now) && filter.accepts(it)).collect();
    found.sort_by_key(|logged| Reverse(logged.at));
    match query.option("$orderby") {
        None | Some("activityDateTime desc") => {}
        Some("activityDateTime" | "activityDateTime asc") => found.reverse(),
        Some(other) => return Err(GraphError::bad_request(format!("Sorting by '{other}' is not supported."))),
    }
    Ok(Reply::Json(200, query.with_page_size(page_size).page(found, |logged| Some(row(logged)))))
}

/// Counts the read, or gives the answer for one too many.
fn throttle(world: &mut World) -> Option<Reply> {
    let (now, logs) = (world.now, &mut world.logs);
    logs.admitted.retain(|at| now - *at < WINDOW);
    let Some(oldest) = logs.admitted.first().filter(|_| logs.admitted.len() >= READS) else {
        logs.admitted.push(now);
        return None;
    };
    let seconds = (*oldest + WINDOW - now).num_milliseconds().unsigned_abs().div_ceil(1000);
    logs.throttled += 1;
    Some(Reply::Throttled(Some(seconds), GraphError::new(429, "UnknownError", "Too Many Requests").body(now)))
}

/// The documented clauses, joined by `and`. Times are not quoted.
#[derive(Default)]
struct Filter {
    from: Option<Time>,
    to: Option<Time>,
    user: Option<String>,
}

impl Filter {
    fn parse(text: &str) -> Option<Self> {
        let mut filter = Self::default();
        for clause in text.split(" and ") {
            let is_repeated = match clause.split(' ').collect::<Vec<_>>().as_slice() {
                ["activityDateTime", "ge", time] => filter.from.replace(time.parse().ok()?).is_some(),
                ["activityDateTime", "le", time] => filter.to.replace(time.parse().ok()?).is_some(),
                ["initiatedBy/user/id", "eq", id] => {
                    filter.user.replace(id.strip_prefix('\'')?.strip_suffix('\'')?.to_lowercase()).is_some()
                }
                _ => return None,
            };
            if is_repeated {
                return None;
            }
        }
        Some(filter)
    }

    fn accepts(&self, logged: &Logged<AuditEvent>) -> bool {
        let is_by = |wanted: &String| matches!(&logged.event.actor, Actor::User { id, .. } if id == wanted);
        self.from.is_none_or(|from| from <= logged.at)
            && self.to.is_none_or(|to| logged.at <= to)
            && self.user.as_ref().is_none_or(is_by)
    }
}

fn row(logged: &Logged<AuditEvent>) -> Value {
    let event = &logged.event;
    let initiated_by = match &event.actor {
        Actor::User { id, address } => json!({
            "app": null,
            "user": {"id": id, "displayName": null, "userPrincipalName": address, "ipAddress": "192.0.2.10"},
        }),
        Actor::App { id, name } => json!({
            "user": null,
            "app": {"appId": null, "displayName": name, "servicePrincipalId": id, "servicePrincipalName": null},
        }),
    };
    let source = if event.service == "PIM" { "PIM" } else { "Directory" };
    json!({
        "id": format!("{source}_{}_{}", logged.correlation, logged.id.replace('-', "")),
        "category": event.category,
        "correlationId": logged.correlation,
        "result": if event.succeeded { "success" } else { "failure" },
        "resultReason": event.result_reason,
        "activityDisplayName": event.activity,
        "activityDateTime": trimmed(logged.at),
        "loggedByService": event.service,
        "operationType": event.operation,
        "initiatedBy": initiated_by,
        "targetResources": event.targets.iter().map(target).collect::<Vec<_>>(),
        "additionalDetails": [],
    })
}

fn target(target: &Target) -> Value {
    let properties =
        target.properties.iter().map(|(name, old, new)| json!({"displayName": name, "oldValue": old, "newValue": new}));
    json!({
        "id": target.id,
        "displayName": target.name,
        "type": target.kind,
        "userPrincipalName": target.address,
        "groupType": null,
        "modifiedProperties": properties.collect::<Vec<_>>(),
    })
}
