//! The activity log of a subscription, or of a management group.

use std::cmp::Reverse;

use serde_json::{Value, json};

use super::{gate, query::Query, resolve, unknown_type};
use crate::sim::{
    TENANT_ID,
    graph::format::{merged, trimmed},
    model::{Actor, AzureEvent, Caller, GraphError, Level, Logged, Time, World},
};

/// What follows the scope in the path, in lower case.
pub(super) const PATH: [&str; 5] = ["providers", "microsoft.insights", "eventtypes", "management", "values"];
const OBJECT_ID: &str = "http://schemas.microsoft.com/identity/claims/objectidentifier";
const UPN: &str = "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/upn";

pub(super) fn read(world: &World, caller: &Caller, path: &[&str], query: Query) -> Result<Value, GraphError> {
    let scope = resolve(world, path)?;
    query.require_version(match scope.level {
        Level::Subscription => &["2015-04-01"],
        Level::ManagementGroup => &["2017-03-01-preview"],
        Level::ResourceGroup | Level::VirtualMachine => return Err(unknown_type(&PATH)),
    })?;
    gate::require_reader(world, caller, &scope.path)?;
    let filter = query.option("$filter").and_then(Filter::parse).ok_or_else(|| query.invalid_filter())?;
    // A management group's log leaves out what happens in its subscriptions.
    let is_here = |logged: &Logged<AzureEvent>| {
        let at = &logged.event.scope;
        *world.azure.subscription_of(at).map_or(at, |subscription| &subscription.path) == scope.path
    };
    let newest_first = world.logs.azure.iter().rev();
    let mut found: Vec<_> =
        newest_first.filter(|it| it.is_readable_at(world.now) && is_here(it) && filter.accepts(it)).collect();
    found.sort_by_key(|logged| Reverse(logged.at));
    let query = query.with_page_size(world.quirks.logs.azure_page_size);
    Ok(query.page(found, |logged| select(row(logged), query.option("$select"))))
}

/// A start, perhaps an end, and at most one more clause. Every value is quoted.
struct Filter {
    from: Time,
    to: Option<Time>,
    clause: Option<(Property, String)>,
}

#[derive(Clone, Copy)]
enum Property {
    ResourceGroup,
    Resource,
    Provider,
    Correlation,
}

impl Filter {
    fn parse(text: &str) -> Option<Self> {
        let (mut from, mut to, mut clause) = (None, None, None);
        for term in text.split(" and ") {
            let (comparison, value) = term.strip_suffix('\'')?.split_once(" '")?;
            let mut narrow = |property| clause.replace((property, value.to_owned())).is_some();
            let is_repeated = match comparison {
                "eventTimestamp ge" => from.replace(value.parse::<Time>().ok()?).is_some(),
                "eventTimestamp le" => to.replace(value.parse::<Time>().ok()?).is_some(),
                "resourceGroupName eq" => narrow(Property::ResourceGroup),
                "resourceUri eq" => narrow(Property::Resource),
                "resourceProvider eq" => narrow(Property::Provider),
                "correlationId eq" => narrow(Property::Correlation),
                _ => return None,
            };
            if is_repeated {
                return None;
            }
        }
        Some(Self { from: from?, to, clause })
    }

    fn accepts(&self, logged: &Logged<AzureEvent>) -> bool {
        let event = &logged.event;
        let has = |(property, wanted): &(Property, String)| {
            wanted.eq_ignore_ascii_case(match property {
                Property::ResourceGroup => segment_after(&event.scope, "resourceGroups"),
                Property::Resource => &event.resource,
                Property::Provider => provider(event),
                Property::Correlation => &logged.correlation,
            })
        };
        self.from <= logged.at && self.to.is_none_or(|to| logged.at <= to) && self.clause.as_ref().is_none_or(has)
    }
}

/// Empty if the path has no such segment.
fn segment_after<'a>(path: &'a str, name: &str) -> &'a str {
    path.split('/').skip_while(|segment| *segment != name).nth(1).unwrap_or_default()
}

fn provider(event: &AzureEvent) -> &str {
    event.operation.split('/').next().unwrap_or_default()
}

fn select(mut row: Value, selected: Option<&str>) -> Value {
    if let (Some(fields), Some(selected)) = (row.as_object_mut(), selected) {
        fields.retain(|name, _| selected.split(',').any(|kept| kept.trim() == name));
    }
    row
}

fn row(logged: &Logged<AzureEvent>) -> Value {
    let event = &logged.event;
    let plain = |value: &str| json!({"value": value, "localizedValue": value});
    let (caller, claims) = match &event.actor {
        Actor::User { id, address } => (address, json!({OBJECT_ID: id, UPN: address})),
        Actor::App { id, .. } => (id, json!({OBJECT_ID: id})),
    };
    json!({
        "authorization": {"action": event.operation, "scope": event.resource},
        "caller": caller,
        "channels": "Operation",
        "claims": merged(claims, json!({"aud": "https://management.core.windows.net/", "ipaddr": "192.0.2.10"})),
        "correlationId": logged.correlation,
        "description": "",
        "eventDataId": logged.id,
        "eventName": plain(if event.status == "Started" { "BeginRequest" } else { "EndRequest" }),
        "category": plain("Administrative"),
        "id": format!("{}/events/{}/ticks/{}", event.resource, logged.id, logged.at.timestamp()),
        "level": "Informational",
        "resourceGroupName": segment_after(&event.scope, "resourceGroups"),
        "resourceProviderName": plain(provider(event)),
        "resourceId": event.resource,
        "operationId": logged.correlation,
        "operationName": {"value": event.operation, "localizedValue": event.operation_title},
        "properties": {
            "requestbody": event.request_body,
            "eventCategory": "Administrative",
            "entity": event.resource,
            "message": event.operation,
        },
        "status": plain(event.status),
        "subStatus": plain(if event.status == "Started" { "" } else { "Created" }),
        "eventTimestamp": trimmed(logged.at),
        "submissionTimestamp": trimmed(logged.arrives),
        "subscriptionId": segment_after(&event.scope, "subscriptions"),
        "tenantId": TENANT_ID,
    })
}
