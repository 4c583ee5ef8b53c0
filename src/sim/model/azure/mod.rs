//! What Azure holds beside the ledger: the tree of scopes, and the roles, policies, rights and locks in it.

mod actions;
mod seed;

use std::collections::{BTreeMap, HashMap};

use chrono::Duration;

use super::{Policy, RoleKey, Schedule, Time, Triple, guid};
use crate::sim::{APP_OBJECT_ID, SimError};

pub const MANAGEMENT_GROUPS: &str = "/providers/Microsoft.Management/managementGroups";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Level {
    ManagementGroup,
    Subscription,
    ResourceGroup,
    VirtualMachine,
}

#[derive(Clone)]
pub struct Scope {
    /// In the letter case that the ledger keeps.
    pub path: String,
    /// The display name.
    pub name: String,
    pub level: Level,
    /// The parent's path.
    pub parent: Option<String>,
}

pub struct AzureRole {
    pub key: RoleKey,
    pub id: String,
    pub display_name: &'static str,
    pub built_in: bool,
    pub actions: &'static [&'static str],
    pub not_actions: &'static [&'static str],
}

/// The Azure role that the application holds at a scope.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum AzureRights {
    None,
    Reader,
    /// Role Based Access Control Administrator.
    RbacAdministrator,
    UserAccessAdministrator,
}

impl AzureRights {
    pub(in crate::sim) fn role(self) -> Option<RoleKey> {
        match self {
            Self::None => None,
            Self::Reader => Some("Reader"),
            Self::RbacAdministrator => Some("RbacAdmin"),
            Self::UserAccessAdministrator => Some("UserAccessAdmin"),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LockLevel {
    CanNotDelete,
    ReadOnly,
}

pub struct Lock {
    pub name: String,
    pub scope: String,
    pub level: LockLevel,
    pub since: Time,
}

#[derive(Default)]
pub struct Azure {
    /// By path in lower case.
    scopes: BTreeMap<String, Scope>,
    pub roles: Vec<AzureRole>,
    /// The policies that have been edited, each with the number of its edits.
    policies: HashMap<(RoleKey, String), (Policy, u32)>,
    rights: BTreeMap<String, (AzureRights, Time)>,
    pub locks: Vec<Lock>,
    /// When each of the throttle's buckets will be full again.
    pub buckets: HashMap<String, Time>,
    pub throttled: usize,
}

impl Azure {
    pub fn scopes(&self) -> impl Iterator<Item = &Scope> {
        self.scopes.values()
    }

    pub fn scope(&self, path: &str) -> Option<&Scope> {
        self.scopes.get(&path.to_lowercase())
    }

    /// Finds a scope by its path, by the name of a subscription or management group, or as `subscription/group`.
    pub fn find(&self, name: &str) -> Result<&Scope, SimError> {
        let by_name = || match name.rsplit_once('/') {
            Some((parent, child)) => {
                let parent = &self.find(parent).ok()?.path;
                self.scopes().find(|scope| scope.name == child && scope.parent.as_ref() == Some(parent))
            }
            None => self.scopes().find(|scope| {
                scope.name == name && matches!(scope.level, Level::ManagementGroup | Level::Subscription)
            }),
        };
        self.scope(name).or_else(by_name).ok_or_else(|| SimError::unknown("Azure scope", name))
    }

    /// Adds a scope, or moves one that exists, and returns its path. `id` is the path's last segment.
    pub fn add(&mut self, level: Level, id: &str, name: &str, parent: &str) -> Result<String, SimError> {
        let (parent_level, kind) = match level {
            Level::ManagementGroup | Level::Subscription => (Level::ManagementGroup, "management group"),
            Level::ResourceGroup => (Level::Subscription, "subscription"),
            Level::VirtualMachine => (Level::ResourceGroup, "resource group"),
        };
        let found = self.find(parent).ok().filter(|scope| scope.level == parent_level);
        let parent = found.ok_or_else(|| SimError::unknown(kind, parent))?.path.clone();
        let path = match level {
            Level::ManagementGroup => format!("{MANAGEMENT_GROUPS}/{id}"),
            Level::Subscription => format!("/subscriptions/{id}"),
            Level::ResourceGroup => format!("{parent}/resourceGroups/{id}"),
            Level::VirtualMachine => format!("{parent}/providers/Microsoft.Compute/virtualMachines/{id}"),
        };
        if self.covers(&path, &parent) {
            return Err(SimError::InsideItself(name.to_owned()));
        }
        self.insert(Scope { path: path.clone(), name: name.to_owned(), level, parent: Some(parent) });
        Ok(path)
    }

    fn insert(&mut self, scope: Scope) {
        self.scopes.insert(scope.path.to_lowercase(), scope);
    }

    /// The scope and those above it, nearest first.
    pub fn lineage<'a>(&'a self, path: &str) -> impl Iterator<Item = &'a Scope> + use<'a> {
        std::iter::successors(self.scope(path), |scope| self.scope(scope.parent.as_deref()?))
    }

    /// Whether `inner` is at or below `outer`.
    pub fn covers(&self, outer: &str, inner: &str) -> bool {
        self.lineage(inner).any(|scope| scope.path.eq_ignore_ascii_case(outer))
    }

    pub fn subscription_of(&self, path: &str) -> Option<&Scope> {
        self.lineage(path).find(|scope| scope.level == Level::Subscription)
    }

    pub fn role(&self, key: &str) -> Option<&AzureRole> {
        self.roles.iter().find(|role| role.key == key)
    }

    pub fn known_role(&self, key: &str) -> Result<&AzureRole, SimError> {
        self.role(key).ok_or_else(|| SimError::unknown("Azure role", key))
    }

    pub fn role_with_id(&self, id: &str) -> Option<&AzureRole> {
        self.roles.iter().find(|role| role.id.eq_ignore_ascii_case(id))
    }

    /// The policy at exactly this scope: nothing is inherited.
    pub fn policy(&self, role: RoleKey, scope: &str) -> Policy {
        match self.policies.get(&(role, scope.to_owned())) {
            Some((policy, _)) => policy.clone(),
            None => Policy { admin_max: Some(Duration::days(180)), ..Policy::default() },
        }
    }

    /// It changes with each edit.
    pub fn policy_name(&self, role: RoleKey, scope: &str) -> String {
        let edits = self.policies.get(&(role, scope.to_owned())).map_or(0, |(_, edits)| *edits);
        guid(&format!("policy {edits} of {role} at {scope}"))
    }

    pub fn set_policy(&mut self, role: RoleKey, scope: &str, policy: Policy) {
        let entry = self.policies.entry((role, scope.to_owned())).or_default();
        *entry = (policy, entry.1 + 1);
    }

    pub fn set_rights(&mut self, scope: String, rights: AzureRights, now: Time) {
        self.rights.insert(scope, (rights, now));
    }

    /// The nearest setting at or above the scope.
    pub fn rights_at(&self, scope: &str) -> AzureRights {
        let nearest = self.lineage(scope).find_map(|scope| self.rights.get(&scope.path));
        nearest.map_or(AzureRights::None, |(rights, _)| *rights)
    }

    /// The application's own role assignments. Azure lists them, but they are not in the ledger.
    pub fn app_assignments(&self) -> Vec<Schedule> {
        let held = self.rights.iter().filter_map(|(scope, (rights, since))| Some((scope, rights.role()?, *since)));
        held.map(|(scope, role, since)| Schedule {
            id: guid(&format!("the app's {role} at {scope}")),
            triple: Triple { principal: APP_OBJECT_ID.to_owned(), role, scope: scope.clone() },
            created: since,
            start: since,
            end: None,
            activated: false,
            condition: None,
            request: None,
            ended: None,
        })
        .collect()
    }

    /// Whether a lock placed by `time` still covers the scope.
    pub fn is_locked_since(&self, scope: &str, time: Time) -> bool {
        self.locks.iter().any(|lock| lock.since <= time && self.covers(&lock.scope, scope))
    }
}
