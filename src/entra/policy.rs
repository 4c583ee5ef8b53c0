//! Reads a role's policy. Whatever is switched on and not understood is reported, never skipped.

use std::collections::HashMap;

use serde::Deserialize;

use super::{Graph, GraphError};
use crate::access::{ApprovalRule, Fault, Length, ObjectId, Policy, Target};

/// A row of the listing for every role. Its policy is parsed later, so that one odd policy spoils no other.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct RolesPolicy {
    role_definition_id: String,
    policy: serde_json::Value,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Rule {
    id: String,
    target: Option<RuleTarget>,
    is_expiration_required: Option<bool>,
    maximum_duration: Option<String>,
    enabled_rules: Option<Vec<String>>,
    is_enabled: Option<bool>,
    claim_value: Option<String>,
    setting: Option<serde_json::Value>,
}

#[derive(Deserialize)]
struct RuleTarget {
    caller: Option<String>,
    level: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct ApprovalSetting {
    is_approval_required: bool,
    is_requestor_justification_required: Option<bool>,
    approval_stages: Option<Vec<Stage>>,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Stage {
    is_approver_justification_required: Option<bool>,
    primary_approvers: Option<Vec<Approver>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Approver {
    #[serde(rename = "@odata.type")]
    kind: Option<String>,
    user_id: Option<ObjectId>,
    group_id: Option<ObjectId>,
    /// In place of the two above, in Graph's beta and in Resource Manager.
    id: Option<ObjectId>,
    /// Resource Manager's word for `kind`.
    user_type: Option<String>,
}

const EXPIRATION: &str = "Expiration_EndUser_Assignment";
const ENABLEMENT: &str = "Enablement_EndUser_Assignment";
const APPROVAL: &str = "Approval_EndUser_Assignment";
const CONTEXT: &str = "AuthenticationContext_EndUser_Assignment";
const ADMIN_EXPIRATION: &str = "Expiration_Admin_Assignment";

impl Graph {
    /// Every directory role's policy that can be read, in one listing.
    pub async fn directory_policies(&self) -> Result<HashMap<Target, Policy>, GraphError> {
        let query =
            [("$filter", "scopeId eq '/' and scopeType eq 'DirectoryRole'"), ("$expand", "policy($expand=rules)")];
        let rows: Vec<RolesPolicy> =
            self.api.list(self.api.url("policies/roleManagementPolicyAssignments", &[], &query)).await?;
        let read_row = |row: RolesPolicy| {
            Some((Target::Role(row.role_definition_id.parse().ok()?), parse(row.policy.get("rules")).ok()?))
        };
        Ok(rows.into_iter().filter_map(read_row).collect())
    }

    pub async fn policy(&self, target: Target) -> Result<Policy, GraphError> {
        let (scope, kind, role) = match target {
            Target::Role(id) => ("/".into(), "DirectoryRole", id.to_string()),
            Target::Member(id) => (id.to_string(), "Group", "member".into()),
            Target::Owner(id) => (id.to_string(), "Group", "owner".into()),
            Target::Azure(_) => return Err(Fault::InvalidRequest.into()),
        };
        let filter = format!("scopeId eq '{scope}' and scopeType eq '{kind}' and roleDefinitionId eq '{role}'");
        let query = [("$filter", filter.as_str()), ("$expand", "policy($expand=rules)")];
        let found: Vec<serde_json::Value> =
            self.api.list(self.api.url("policies/roleManagementPolicyAssignments", &[], &query)).await?;
        match found.as_slice() {
            [] => Err(Fault::RoleNotFound.into()),
            [only] => read_rules(target, only.pointer("/policy/rules")),
            several => Err(unreadable(target, &format!("the role has {} policies", several.len()))),
        }
    }
}

/// The rules have the same ids and fields in Graph and in Resource Manager.
pub fn read_rules(target: Target, rules: Option<&serde_json::Value>) -> Result<Policy, GraphError> {
    parse(rules).map_err(|cause| unreadable(target, &cause))
}

fn parse(rules: Option<&serde_json::Value>) -> Result<Policy, String> {
    let rules = Vec::<Rule>::deserialize(rules.ok_or("it has no rules")?).map_err(|error| error.to_string())?;
    read(&rules).map_err(|rule| format!("{rule} is missing, or not as documented"))
}

fn unreadable(target: Target, cause: &str) -> GraphError {
    let error = GraphError::because(Fault::UnreadablePolicy, cause);
    tracing::warn!(id = %target.id(), error = error.detail, "a role's policy cannot be read");
    error
}

/// The error is the id of the rule that cannot be read.
fn read(rules: &[Rule]) -> Result<Policy, &'static str> {
    let rule = |id: &str| rules.iter().find(|rule| rule.id == id);
    let max = |rule: &Rule| Length::from_iso8601(rule.maximum_duration.as_deref()?);
    let mut unknown_rules: Vec<String> =
        rules.iter().filter(|rule| is_unknown_and_on(rule)).map(|rule| rule.id.clone()).collect();

    let (mut mfa, mut justification, mut ticket) = (false, false, false);
    for name in rule(ENABLEMENT).and_then(|rule| rule.enabled_rules.as_ref()).ok_or(ENABLEMENT)? {
        match name.to_ascii_lowercase().as_str() {
            "multifactorauthentication" => mfa = true,
            "justification" => justification = true,
            "ticketing" => ticket = true,
            _ => unknown_rules.push(name.clone()),
        }
    }
    let auth_context = match rule(CONTEXT) {
        Some(context) if context.is_enabled.ok_or(CONTEXT)? => {
            Some(context.claim_value.clone().filter(|id| !id.is_empty()).ok_or(CONTEXT)?)
        }
        _ => None,
    };
    let admin_max = match rule(ADMIN_EXPIRATION) {
        Some(admin) if admin.is_expiration_required.ok_or(ADMIN_EXPIRATION)? => {
            Some(max(admin).ok_or(ADMIN_EXPIRATION)?)
        }
        _ => None,
    };
    let admin_rules = rule("Enablement_Admin_Assignment").and_then(|admin| admin.enabled_rules.as_ref());
    let admin_mfa =
        admin_rules.into_iter().flatten().any(|name| name.eq_ignore_ascii_case("multifactorauthentication"));
    let setting =
        rule(APPROVAL).and_then(|rule| ApprovalSetting::deserialize(rule.setting.as_ref()?).ok()).ok_or(APPROVAL)?;
    justification |= setting.is_approval_required && setting.is_requestor_justification_required == Some(true);
    let approval = setting.is_approval_required.then(|| approval(setting, &mut unknown_rules));
    let max = rule(EXPIRATION).and_then(max).ok_or(EXPIRATION)?;
    Ok(Policy { max, justification, ticket, mfa, auth_context, approval, unknown_rules, admin_max, admin_mfa })
}

fn is_unknown_and_on(rule: &Rule) -> bool {
    let is = |field: &Option<String>, value: &str| field.as_ref().is_some_and(|text| text.eq_ignore_ascii_case(value));
    let not_about_activation =
        rule.target.as_ref().is_some_and(|t| is(&t.caller, "Admin") || is(&t.level, "Eligibility"));
    let known =
        [EXPIRATION, ENABLEMENT, APPROVAL, CONTEXT].contains(&rule.id.as_str()) || rule.id.starts_with("Notification_");
    !(known || not_about_activation || rule.is_enabled == Some(false))
}

fn approval(setting: ApprovalSetting, unknown_rules: &mut Vec<String>) -> ApprovalRule {
    let mut stages = setting.approval_stages.unwrap_or_default().into_iter();
    let stage = stages.next().unwrap_or_default();
    unknown_rules.extend(stages.next().map(|_| "approval in several stages".into()));
    let approver_justification = stage.is_approver_justification_required.unwrap_or(true);
    let mut rule = ApprovalRule { approver_justification, ..ApprovalRule::default() };
    for approver in stage.primary_approvers.unwrap_or_default() {
        let beta = |kind: &str| approver.id.filter(|_| approver.kind.as_ref().is_some_and(|k| k.ends_with(kind)));
        let is_user_or_group = |kind: &String| ["user", "group"].contains(&kind.to_ascii_lowercase().as_str());
        let in_azure = approver.id.filter(|_| approver.user_type.as_ref().is_some_and(is_user_or_group));
        match (approver.user_id.or(beta("singleUser")).or(in_azure), approver.group_id.or(beta("groupMembers"))) {
            (Some(id), _) | (_, Some(id)) => rule.approvers.push(id),
            _ => unknown_rules.push("an approver that is neither a user nor a group".into()),
        }
    }
    rule
}
