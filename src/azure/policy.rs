//! A role's policy at one scope, and its name.

use serde::Deserialize;
use serde_json::Value;

use super::{
    Arm,
    client::{PIM, RBAC, role_id},
    wire::{Named, Resource, last_segment},
};
use crate::{
    access::{AzureScope, Fault, Policy, Target},
    entra::{GraphError, read_rules},
};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct PolicyAssignment {
    scope: String,
    role_definition_id: String,
    policy_id: Option<String>,
    effective_rules: Option<Value>,
}

impl Arm {
    /// The scopes below do not inherit it.
    pub async fn policy(&self, role: Target, scope: &AzureScope) -> Result<Policy, GraphError> {
        let filter = format!("roleDefinitionId eq '{}'", role_id(scope, role.id()));
        let url = self.authorization(scope, &["roleManagementPolicyAssignments"], &[PIM, ("$filter", &filter)]);
        // The filter is not in Azure's specification, so the answer may have other roles and scopes.
        let is_wanted = |found: &PolicyAssignment| {
            last_segment(&found.role_definition_id) == role.id().to_string()
                && AzureScope::as_listed(&found.scope) == *scope
        };
        let all: Vec<Resource<PolicyAssignment>> = self.list(url).await?;
        let mut wanted = all.into_iter().map(|found| found.properties).filter(is_wanted);
        match (wanted.next(), wanted.next()) {
            (Some(PolicyAssignment { effective_rules: Some(rules), .. }), None) => read_rules(role, Some(&rules)),
            (Some(PolicyAssignment { policy_id: Some(id), .. }), None) => {
                let url = self.authorization(scope, &["roleManagementPolicies", &last_segment(&id)], &[PIM]);
                let policy: Value = self.get_if_exists(url).await?.unwrap_or_default();
                read_rules(role, policy.pointer("/properties/effectiveRules").or(policy.pointer("/properties/rules")))
            }
            (None, _) => {
                Err(GraphError::because(Fault::UnreadablePolicy, "Azure has no policy for the role at that scope"))
            }
            _ => {
                Err(GraphError::because(Fault::UnreadablePolicy, "the role has several policies, or one with no rules"))
            }
        }
    }

    /// What Azure calls the role. `None` if it has no such role at that scope.
    pub async fn role_name(&self, role: Target, scope: &AzureScope) -> Result<Option<String>, GraphError> {
        let url = self.authorization(scope, &["roleDefinitions", &role.id().to_string()], &[RBAC]);
        Ok(self.get_if_exists::<Resource<Named>>(url).await?.and_then(|found| found.properties.display_name))
    }
}
