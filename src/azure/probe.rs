//! Reads that only `doctor` makes.

use serde::Deserialize;

use super::{Arm, client::RBAC};
use crate::{access::AzureScope, entra::GraphError};

const ASSIGN: [&str; 2] =
    ["Microsoft.Authorization/roleAssignments/write", "Microsoft.Authorization/roleAssignments/delete"];
const REQUEST: &str = "Microsoft.Authorization/roleAssignmentScheduleRequests/write";

/// Whether the app's own Azure roles let it grant and remove at a scope.
#[derive(Clone, Copy)]
pub enum Rights {
    ReadOnly,
    /// It may assign roles under a condition, which PIM may honour, ignore or refuse outright.
    Conditional,
    /// It may assign roles, but lacks PIM's own action, as a Role Based Access Control Administrator does.
    WithoutPimAction,
    Full,
}

/// What one of the app's roles allows.
#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
struct Permission {
    actions: Vec<String>,
    not_actions: Vec<String>,
    condition: Option<String>,
}

impl Permission {
    fn allows(&self, action: &str) -> bool {
        let covers = |pattern: &String| {
            let pattern = format!("(?i)^{}$", regex::escape(pattern).replace(r"\*", ".*"));
            regex::Regex::new(&pattern).is_ok_and(|pattern| pattern.is_match(action))
        };
        self.actions.iter().any(covers) && !self.not_actions.iter().any(covers)
    }

    fn is_conditional(&self) -> bool {
        self.condition.as_ref().is_some_and(|text| !text.trim().is_empty())
    }
}

/// A resource lock, of either level.
#[derive(Deserialize)]
pub struct Lock {
    pub name: String,
}

impl Arm {
    pub async fn probe_token(&self) -> Result<(), GraphError> {
        self.api.probe_token().await
    }

    /// What Azure says of the app's roles. It leaves out deny assignments and Azure Policy, so only a grant proves it.
    pub async fn rights(&self, scope: &AzureScope) -> Result<Rights, GraphError> {
        let all: Vec<Permission> = self.list(self.authorization(scope, &["permissions"], &[RBAC])).await?;
        let allows = |action: &str| all.iter().any(|role| role.allows(action));
        let allows_outright = |action: &str| all.iter().any(|role| role.allows(action) && !role.is_conditional());
        Ok(if !ASSIGN.into_iter().all(allows) {
            Rights::ReadOnly
        } else if !ASSIGN.into_iter().all(allows_outright) {
            Rights::Conditional
        } else if allows(REQUEST) {
            Rights::Full
        } else {
            Rights::WithoutPimAction
        })
    }

    /// The locks that apply to a subscription or a resource group, or to something in it.
    pub async fn locks(&self, scope: &AzureScope) -> Result<Vec<Lock>, GraphError> {
        self.list(self.authorization(scope, &["locks"], &[("api-version", "2020-05-01")])).await
    }
}
