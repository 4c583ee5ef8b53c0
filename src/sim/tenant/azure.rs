//! The part of the tenant's handle that only Azure needs.
//!
//! Wherever the handle takes an Azure scope, it takes a path or anything that [`Tenant::azure_scope`] does.

use chrono::{DateTime, Duration, Utc};

use super::Tenant;
use crate::sim::{
    AzureRights, LockLevel, Policy, SimError,
    model::{AzureRole, Level, Lock, guid},
};

impl Tenant {
    /// The Resource Manager path of `contoso`, `Production` or `Production/rg-web`.
    pub fn azure_scope(&self, name: &str) -> Result<String, SimError> {
        Ok(self.server.world().azure.find(name)?.path.clone())
    }

    /// Adds a management group under another, or moves it there, and returns its path.
    pub fn add_management_group(&self, name: &str, parent: &str) -> Result<String, SimError> {
        self.server.world().azure.add(Level::ManagementGroup, name, name, parent)
    }

    /// Adds a subscription to a management group, or moves it there, and returns its path.
    pub fn add_subscription(&self, name: &str, management_group: &str) -> Result<String, SimError> {
        self.server.world().azure.add(Level::Subscription, &guid(name), name, management_group)
    }

    /// Adds a second subscription with this name. Use the path that is returned for it, and the first one's for that.
    pub fn add_namesake_subscription(&self, name: &str, management_group: &str) -> Result<String, SimError> {
        self.server.world().azure.add(Level::Subscription, &guid(&format!("another {name}")), name, management_group)
    }

    /// Adds a resource group, and returns its path.
    pub fn add_resource_group(&self, name: &str, subscription: &str) -> Result<String, SimError> {
        self.server.world().azure.add(Level::ResourceGroup, name, name, subscription)
    }

    /// Adds a resource, which is a scope below its group, and returns its path.
    pub fn add_virtual_machine(&self, name: &str, resource_group: &str) -> Result<String, SimError> {
        self.server.world().azure.add(Level::VirtualMachine, name, name, resource_group)
    }

    /// Adds a custom Azure role, and returns its id.
    pub fn add_azure_role(&self, key: &'static str) -> String {
        let role = AzureRole {
            key,
            id: guid(key),
            display_name: key,
            built_in: false,
            actions: &["*/read"],
            not_actions: &[],
        };
        self.server.world().azure.roles.push(role);
        guid(key)
    }

    /// Changes the role's policy at exactly this scope.
    pub fn edit_azure_policy(&self, role: &str, scope: &str, edit: impl FnOnce(&mut Policy)) -> Result<(), SimError> {
        let scope = self.azure_scope(scope)?;
        let role = self.server.world().azure.known_role(role)?.key;
        let mut policy = self.server.world().azure.policy(role, &scope);
        edit(&mut policy);
        let mut world = self.server.world();
        world.directory.check_approvers(&policy)?;
        world.azure.set_policy(role, &scope, policy);
        Ok(())
    }

    /// As [`Tenant::make_eligible`], for an eligibility that a condition narrows.
    pub fn make_eligible_with_condition(
        &self,
        principal: &str,
        role: &str,
        scope: &str,
        ends: Option<DateTime<Utc>>,
        condition: &str,
    ) -> Result<(), SimError> {
        let mut world = self.server.world();
        world.azure.known_role(role)?;
        world.make_eligible(principal, role, scope, ends, Some(condition))
    }

    /// Removes the principal's own eligibility at exactly this scope.
    pub fn remove_eligibility_at(&self, principal: &str, role: &str, scope: &str) -> Result<(), SimError> {
        self.server.world().remove_eligibility_at(principal, role, scope)
    }

    /// Gives the account an activation, as if it had met the role's rules in the portal.
    pub fn activate_in_azure_portal(
        &self,
        account: &str,
        role: &str,
        scope: &str,
        length: Duration,
    ) -> Result<(), SimError> {
        self.server.world().activate(account, role, scope, length)
    }

    /// Sets what the application may do at and below a scope. Unlike in Azure, where rights only add up, the nearest
    /// setting wins, so that one call can take rights away from one subscription.
    pub fn set_azure_rights(&self, scope: &str, rights: AzureRights) -> Result<(), SimError> {
        let scope = self.azure_scope(scope)?;
        let mut world = self.server.world();
        let now = world.now;
        world.azure.set_rights(scope, rights, now);
        Ok(())
    }

    /// Places a resource lock. What it does to PIM is up to `Quirks::azure`.
    pub fn add_lock(&self, name: &str, scope: &str, level: LockLevel) -> Result<(), SimError> {
        let scope = self.azure_scope(scope)?;
        let mut world = self.server.world();
        let since = world.now;
        world.azure.locks.push(Lock { name: name.to_owned(), scope, level, since });
        Ok(())
    }

    pub fn remove_lock(&self, name: &str) {
        self.server.world().azure.locks.retain(|lock| lock.name != name);
    }

    /// How many calls Resource Manager's throttle has turned away.
    pub fn azure_throttled(&self) -> usize {
        self.server.world().azure.throttled
    }
}
