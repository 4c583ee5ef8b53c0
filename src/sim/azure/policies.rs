//! The policy of a role at one scope: Graph's 17 rules, in Resource Manager's spelling.

use serde_json::{Value, json};

use super::{AUTHORIZATION, Context, gate, rows};
use crate::sim::{
    graph::{self, format::merged},
    model::{AzureRole, GraphError, World},
};

pub(super) fn list(world: &World, context: &Context) -> Result<Value, GraphError> {
    gate::require_pim_reader(world, context, None)?;
    let scope = &context.scope.path;
    let wanted = context.query.filter(&["roleDefinitionId"])?.role_id;
    let wanted = wanted.filter(|_| !world.quirks.azure.ignores_role_filter);
    // The whole id is compared, so one with another scope's prefix finds nothing.
    let is_wanted = |role: &&AzureRole| {
        wanted.as_ref().is_none_or(|id| id.eq_ignore_ascii_case(&rows::role_id(world, role.key, scope)))
    };
    Ok(context.query.page(world.azure.roles.iter().filter(is_wanted), |role| {
        let name = world.azure.policy_name(role.key, scope);
        let policy_id = format!("{scope}{AUTHORIZATION}/roleManagementPolicies/{name}");
        let properties = json!({
            "scope": rows::shown_scope(world, scope),
            "roleDefinitionId": rows::role_id(world, role.key, scope),
            "policyId": policy_id,
            "effectiveRules": (!world.quirks.azure.omits_effective_rules).then(|| rules(world, role, scope)),
            "policyAssignmentProperties": {
                "scope": rows::expanded_scope(world, scope),
                "roleDefinition": rows::expanded_role(world, role.key, scope),
                "policy": {"id": policy_id},
            },
        });
        rows::record(scope, "roleManagementPolicyAssignments", &format!("{name}_{}", role.id), properties)
    }))
}

pub(super) fn read(world: &World, context: &Context, name: &str) -> Result<Value, GraphError> {
    gate::require_pim_reader(world, context, None)?;
    let scope = &context.scope.path;
    let role = world.azure.roles.iter().find(|role| world.azure.policy_name(role.key, scope) == name);
    let missing = || GraphError::new(404, "RoleManagementPolicyNotFound", "The role management policy is not found.");
    let rules = rules(world, role.ok_or_else(missing)?, scope);
    let properties = json!({
        "scope": rows::shown_scope(world, scope),
        "isOrganizationDefault": false,
        "rules": rules,
        "effectiveRules": rules,
        "policyProperties": {"scope": rows::expanded_scope(world, scope)},
    });
    Ok(rows::record(scope, "roleManagementPolicies", name, properties))
}

fn rules(world: &World, role: &AzureRole, scope: &str) -> Vec<Value> {
    graph::rules(world, &world.azure.policy(role.key, scope)).into_iter().map(respelled).collect()
}

/// A policy's `extra_rules` that are not in Graph's spelling pass unchanged.
fn respelled(mut rule: Value) -> Value {
    let graph_type = rule.get("@odata.type").and_then(Value::as_str);
    let Some(kind) = graph_type.and_then(|name| name.strip_prefix("#microsoft.graph.unified")) else {
        return rule;
    };
    let changes = json!({
        "@odata.type": null,
        "ruleType": kind,
        "notificationRecipients": null,
        "target": {"caller": rule.pointer("/target/caller"), "operations": ["All"], "level": rule.pointer("/target/level")},
    });
    if let Some(stage) = rule.pointer_mut("/setting/approvalStages/0") {
        let listed = stage.get("primaryApprovers").and_then(Value::as_array).filter(|listed| !listed.is_empty());
        let approvers = listed.map(|listed| listed.iter().map(approver).collect::<Vec<_>>());
        *stage = merged(stage.take(), json!({"primaryApprovers": approvers, "escalationApprovers": null}));
    }
    merged(rule, changes)
}

fn approver(in_graph: &Value) -> Value {
    let (kind, id) = in_graph.get("userId").map_or(("Group", in_graph.get("groupId")), |id| ("User", Some(id)));
    json!({"id": id, "description": in_graph.get("description"), "isBackup": false, "userType": kind})
}
