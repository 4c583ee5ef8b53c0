//! Reading management groups, subscriptions and resource groups.

use serde_json::{Value, json};

use super::{gate, last_segment, query::Query, resolve, unknown_type};
use crate::sim::{
    TENANT_ID,
    model::{Caller, GraphError, Level, Scope, World},
};

const MANAGEMENT_GROUP: &str = "Microsoft.Management/managementGroups";

pub(super) fn read(world: &World, caller: &Caller, path: &[&str], query: &Query) -> Result<Value, GraphError> {
    query.require_version(match path {
        ["subscriptions"] | ["subscriptions", _] => &["2020-01-01", "2022-12-01"],
        ["subscriptions", ..] => &["2021-04-01"],
        _ => &["2020-05-01", "2021-04-01", "2023-04-01"],
    })?;
    let azure = &world.azure;
    let is_shown = |scope: &&Scope| matches!(caller, Caller::Application) && is_visible(world, scope);
    let at_level = |level| azure.scopes().filter(move |scope| scope.level == level);
    let readable = |path: &[&str]| {
        let scope = resolve(world, path)?;
        if !is_shown(&scope) {
            gate::require_reader(world, caller, &scope.path)?;
        }
        Ok::<_, GraphError>(scope)
    };
    match path {
        ["subscriptions"] => Ok(query.page(at_level(Level::Subscription).filter(is_shown), subscription)),
        ["subscriptions", _] => readable(path).map(subscription),
        ["subscriptions", id, "resourcegroups"] => {
            let parent = &readable(&["subscriptions", id])?.path;
            let groups = at_level(Level::ResourceGroup).filter(|group| group.parent.as_ref() == Some(parent));
            Ok(query.page(groups.filter(is_shown), resource_group))
        }
        ["subscriptions", _, "resourcegroups", _] => readable(path).map(resource_group),
        ["providers", "microsoft.management", "managementgroups"] => {
            Ok(query.page(at_level(Level::ManagementGroup).filter(is_shown), |group| management_group(world, group)))
        }
        ["providers", "microsoft.management", "managementgroups", _] => Ok(management_group(world, readable(path)?)),
        [group @ .., "descendants"]
            if matches!(group, ["providers", "microsoft.management", "managementgroups", _]) =>
        {
            let top = &readable(group)?.path;
            let containers = at_level(Level::ManagementGroup).chain(at_level(Level::Subscription));
            Ok(query.page(containers.filter(|it| it.path != *top && azure.covers(top, &it.path)), descendant))
        }
        _ => Err(unknown_type(path)),
    }
}

/// Whether the application can see the scope in a list: it has rights there, or in one of a subscription's groups.
fn is_visible(world: &World, scope: &Scope) -> bool {
    let has_rights = |scope: &Scope| world.azure.rights_at(&scope.path).role().is_some();
    let is_child = |other: &&Scope| other.parent.as_ref() == Some(&scope.path);
    has_rights(scope) || (scope.level == Level::Subscription && world.azure.scopes().filter(is_child).any(has_rights))
}

fn subscription(scope: &Scope) -> Value {
    json!({
        "id": scope.path,
        "authorizationSource": "RoleBased",
        "managedByTenants": [],
        "subscriptionId": last_segment(&scope.path),
        "tenantId": TENANT_ID,
        "displayName": scope.name,
        "state": "Enabled",
    })
}

fn resource_group(scope: &Scope) -> Value {
    json!({
        "id": scope.path,
        "name": scope.name,
        "type": "Microsoft.Resources/resourceGroups",
        "location": "westeurope",
        "properties": {"provisioningState": "Succeeded"},
    })
}

fn management_group(world: &World, scope: &Scope) -> Value {
    let parent = world.azure.lineage(&scope.path).nth(1);
    let parent = parent.map(|it| json!({"id": it.path, "name": last_segment(&it.path), "displayName": it.name}));
    json!({
        "id": scope.path,
        "type": MANAGEMENT_GROUP,
        "name": last_segment(&scope.path),
        "properties": {"tenantId": TENANT_ID, "displayName": scope.name, "details": {"version": 1, "parent": parent}},
    })
}

fn descendant(scope: &Scope) -> Value {
    let suffix = if scope.level == Level::Subscription { "/subscriptions" } else { "" };
    json!({
        "id": scope.path,
        "type": format!("{MANAGEMENT_GROUP}{suffix}"),
        "name": last_segment(&scope.path),
        "properties": {"displayName": scope.name, "parent": {"id": scope.parent}},
    })
}
