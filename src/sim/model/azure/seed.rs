//! The subscriptions and Azure roles that a new tenant starts with.

use chrono::Duration;

use super::{AzureRights, AzureRole, Level, MANAGEMENT_GROUPS, Scope};
use crate::sim::{
    SimError, TENANT_ID,
    model::{Policy, World, guid},
};

const ROOT: &str = "Tenant Root Group";

impl World {
    pub(in crate::sim::model) fn seed_azure(&mut self) -> Result<(), SimError> {
        self.azure.roles = roles();
        let path = format!("{MANAGEMENT_GROUPS}/{TENANT_ID}");
        self.azure.insert(Scope { path, name: ROOT.to_owned(), level: Level::ManagementGroup, parent: None });
        let contoso = self.azure.add(Level::ManagementGroup, "contoso", "contoso", ROOT)?;
        self.azure.set_rights(contoso, AzureRights::UserAccessAdministrator, self.now);
        for name in ["Production", "Staging"] {
            self.azure.add(Level::Subscription, &guid(name), name, "contoso")?;
            for group in ["rg-web", "rg-data"] {
                self.azure.add(Level::ResourceGroup, group, group, name)?;
            }
            for account in ["engineer", "oncall"] {
                self.make_eligible(account, "Contributor", name, None, None)?;
            }
        }
        let production = self.azure.find("Production")?.path.clone();
        let policy = Policy {
            max: Duration::hours(4),
            approval: true,
            approvers: vec!["approvers".to_owned()],
            ..self.azure.policy("Contributor", &production)
        };
        self.azure.set_policy("Contributor", &production, policy);
        Ok(())
    }
}

fn roles() -> Vec<AzureRole> {
    let role = |key, display_name, id: &str, actions: &'static [&'static str]| AzureRole {
        key,
        id: id.to_owned(),
        display_name,
        built_in: true,
        actions,
        not_actions: &[],
    };
    vec![
        AzureRole {
            not_actions: &[
                "Microsoft.Authorization/*/Delete",
                "Microsoft.Authorization/*/Write",
                "Microsoft.Authorization/elevateAccess/Action",
            ],
            ..role("Contributor", "Contributor", "b24988ac-6180-42a0-ab88-20f7382dd24c", &["*"])
        },
        role("Owner", "Owner", "8e3af657-a8ff-443c-a75c-2fe8c4bcb635", &["*"]),
        role("Reader", "Reader", "acdd72a7-3385-48ef-bd42-f606fba81ae7", &["*/read"]),
        role(
            "UserAccessAdmin",
            "User Access Administrator",
            "18d7d88d-d35e-4fb5-a5c3-7773c20a72d9",
            &["*/read", "Microsoft.Authorization/*", "Microsoft.Support/*"],
        ),
        role(
            "RbacAdmin",
            "Role Based Access Control Administrator",
            "f58310d9-a9f6-439a-9e8d-f62e7b41a168",
            &[
                "Microsoft.Authorization/roleAssignments/write",
                "Microsoft.Authorization/roleAssignments/delete",
                "*/read",
                "Microsoft.Support/*",
            ],
        ),
    ]
}
