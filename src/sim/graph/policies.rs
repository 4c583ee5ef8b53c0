//! A role's policy as Graph shows it: 17 rules.

use chrono::Duration;
use serde_json::{Value, json};

use super::{
    Family,
    format::{duration, merged},
    odata::Query,
    permissions::{Need, require},
};
use crate::sim::{
    TENANT_ID,
    model::{Caller, GraphError, Policy, Role, World, guid},
};

/// Whom a rule binds, and in making what.
type Target = (&'static str, &'static str);

const ADMIN_ELIGIBILITY: Target = ("Admin", "Eligibility");
const ADMIN_ASSIGNMENT: Target = ("Admin", "Assignment");
const ACTIVATION: Target = ("EndUser", "Assignment");
const MFA: &str = "MultiFactorAuthentication";

pub fn list(world: &World, caller: &Caller, query: &Query) -> Result<Value, GraphError> {
    let mut filter = query.filter(&["scopeId", "scopeType", "roleDefinitionId"])?;
    let family = match filter.take("scopeType").as_deref() {
        Some("DirectoryRole" | "Directory") => Family::Roles,
        Some("Group") => Family::Groups,
        _ => return Err(query.invalid_filter()),
    };
    if !filter.mentions("scopeId") {
        return Err(query.invalid_filter());
    }
    require(world, caller, Need::Policies(family))?;
    let with_rules = query.option("$expand") == Some("policy($expand=rules)");
    let with_policy = with_rules || !query.expansions(&["policy"])?.is_empty();
    let roles = world.directory.roles.iter().filter(|role| family.includes(role));
    Ok(query.page(roles, |role| {
        let (assignment, policy) = assignment_and_policy(role);
        let policy = if with_rules { merged(policy, json!({"rules": rules(world, &role.policy)})) } else { policy };
        let row = if with_policy { merged(assignment, json!({"policy": policy})) } else { assignment };
        filter.accepts(&row).then_some(row)
    }))
}

fn assignment_and_policy(role: &Role) -> (Value, Value) {
    let (scope_type, scope, owner, definition) = match role.access {
        Some(access) => ("Group", role.id.as_str(), role.id.as_str(), access.name()),
        None => ("DirectoryRole", "/", TENANT_ID, role.id.as_str()),
    };
    let id = format!("{scope_type}_{owner}_{}", guid(role.key));
    let assignment = json!({
        "id": format!("{id}_{definition}"),
        "policyId": id,
        "scopeId": scope,
        "scopeType": scope_type,
        "roleDefinitionId": definition,
    });
    let policy = json!({
        "id": id,
        "displayName": scope_type,
        "description": scope_type,
        "isOrganizationDefault": false,
        "scopeId": scope,
        "scopeType": scope_type,
        "lastModifiedDateTime": null,
        "lastModifiedBy": {"displayName": null, "id": null},
    });
    (assignment, policy)
}

pub fn rules(world: &World, policy: &Policy) -> Vec<Value> {
    let mut activation_needs =
        vec![(MFA, policy.mfa), ("Justification", policy.justification), ("Ticketing", policy.ticket)];
    activation_needs.extend(policy.extra_enabled_rules.iter().map(|name| (name.as_str(), true)));
    let context = json!({"isEnabled": policy.auth_context.is_some(), "claimValue": policy.auth_context});

    let mut rules = vec![expiration(ADMIN_ELIGIBILITY, false, Duration::days(365)), enablement(ADMIN_ELIGIBILITY, &[])];
    rules.extend(notifications(ADMIN_ELIGIBILITY));
    rules.extend([
        expiration(ADMIN_ASSIGNMENT, policy.admin_max.is_some(), policy.admin_max.unwrap_or(Duration::days(180))),
        enablement(ADMIN_ASSIGNMENT, &[(MFA, policy.admin_mfa), ("Justification", true)]),
    ]);
    rules.extend(notifications(ADMIN_ASSIGNMENT));
    rules.extend([
        expiration(ACTIVATION, true, policy.max),
        enablement(ACTIVATION, &activation_needs),
        approval(world, policy),
        rule("AuthenticationContext", ACTIVATION, context),
    ]);
    rules.extend(notifications(ACTIVATION));
    rules.extend(policy.extra_rules.iter().cloned());
    rules
}

fn rule(kind: &str, (caller, level): Target, fields: Value) -> Value {
    let common = json!({
        "@odata.type": format!("#microsoft.graph.unifiedRoleManagementPolicy{kind}Rule"),
        "id": format!("{kind}_{caller}_{level}"),
        "target": {"caller": caller, "operations": ["all"], "level": level, "inheritableSettings": [], "enforcedSettings": []},
    });
    merged(common, fields)
}

fn expiration(target: Target, required: bool, max: Duration) -> Value {
    rule("Expiration", target, json!({"isExpirationRequired": required, "maximumDuration": duration(max)}))
}

fn enablement(target: Target, needs: &[(&str, bool)]) -> Value {
    let enabled: Vec<_> = needs.iter().filter(|(_, enabled)| *enabled).map(|(name, _)| name).collect();
    rule("Enablement", target, json!({"enabledRules": enabled}))
}

fn notifications(target: Target) -> [Value; 3] {
    let (caller, level) = target;
    ["Admin", "Requestor", "Approver"].map(|recipient| {
        let fields = json!({
            "id": format!("Notification_{recipient}_{caller}_{level}"),
            "notificationType": "Email",
            "recipientType": recipient,
            "notificationLevel": "All",
            "isDefaultRecipientsEnabled": true,
            "notificationRecipients": [],
        });
        rule("Notification", target, fields)
    })
}

fn approval(world: &World, policy: &Policy) -> Value {
    let approvers: Vec<_> = policy
        .approvers
        .iter()
        .filter_map(|name| world.directory.named(name))
        .map(|approver| {
            let (kind, id) = if approver.is_user() { ("singleUser", "userId") } else { ("groupMembers", "groupId") };
            json!({"@odata.type": format!("#microsoft.graph.{kind}"), id: approver.id, "description": approver.name})
        })
        .collect();
    let setting = json!({
        "isApprovalRequired": policy.approval,
        "isApprovalRequiredForExtension": false,
        "isRequestorJustificationRequired": true,
        "approvalMode": "SingleStage",
        "approvalStages": [{
            "approvalStageTimeOutInDays": 1,
            "isApproverJustificationRequired": policy.approver_justification,
            "escalationTimeInMinutes": 0,
            "isEscalationEnabled": false,
            "primaryApprovers": approvers,
            "escalationApprovers": [],
        }],
    });
    rule("Approval", ACTIVATION, json!({"setting": setting}))
}
