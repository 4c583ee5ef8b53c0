//! Accounts, groups, administrative units and roles.

use std::collections::{BTreeSet, HashMap};

use super::{Policy, RoleKey, Time, guid};
use crate::sim::SimError;

const DOMAIN: &str = "@contoso.example";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    User {
        enabled: bool,
    },
    Group {
        role_assignable: bool,
    },
    /// A restricted unit is closed to tenant-wide roles.
    Unit {
        restricted: bool,
    },
}

pub struct Object {
    pub id: String,
    pub name: String,
    pub kind: Kind,
    /// A user's `mail`, where it differs from the sign-in name.
    pub mail: Option<String>,
    /// When a user's sign-in sessions were last revoked.
    pub sessions_valid_from: Option<Time>,
    /// The user signs in through another tenant.
    pub is_guest: bool,
}

impl Object {
    pub fn is_user(&self) -> bool {
        matches!(self.kind, Kind::User { .. })
    }

    pub fn is_group(&self) -> bool {
        matches!(self.kind, Kind::Group { .. })
    }

    pub fn is_unit(&self) -> bool {
        matches!(self.kind, Kind::Unit { .. })
    }

    pub fn address(&self) -> String {
        format!("{}{DOMAIN}", self.name)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Member,
    Owner,
}

impl Access {
    pub fn name(self) -> &'static str {
        match self {
            Self::Member => "member",
            Self::Owner => "owner",
        }
    }
}

/// Something that PIM assigns: a directory role, or access to a group.
pub struct Role {
    pub key: RoleKey,
    /// The role definition's id, or the group's.
    pub id: String,
    pub display_name: &'static str,
    /// Set for PIM for Groups.
    pub access: Option<Access>,
    pub policy: Policy,
}

#[derive(Default)]
pub struct Directory {
    objects: Vec<Object>,
    by_id: HashMap<String, usize>,
    by_name: HashMap<String, usize>,
    parents: HashMap<String, BTreeSet<String>>,
    pub roles: Vec<Role>,
}

impl Directory {
    pub fn add(&mut self, name: &str, id: String, kind: Kind) -> String {
        if let Some(existing) = self.named(name) {
            return existing.id.clone();
        }
        self.by_id.insert(id.clone(), self.objects.len());
        self.by_name.insert(name.to_owned(), self.objects.len());
        self.objects.push(Object {
            id: id.clone(),
            name: name.to_owned(),
            kind,
            mail: None,
            sessions_valid_from: None,
            is_guest: false,
        });
        id
    }

    /// An object that shows a name which another has already. It is found by its id.
    pub fn add_namesake(&mut self, name: &str, id: String, kind: Kind) -> String {
        let id = self.add(&id, id.clone(), kind);
        self.objects.iter_mut().filter(|object| object.id == id).for_each(|object| object.name = name.into());
        id
    }

    pub fn add_account(&mut self, name: &str) -> String {
        self.add(name, guid(name), Kind::User { enabled: true })
    }

    pub fn objects(&self) -> impl Iterator<Item = &Object> {
        self.objects.iter()
    }

    pub fn object(&self, id: &str) -> Option<&Object> {
        self.objects.get(*self.by_id.get(&id.to_ascii_lowercase())?)
    }

    pub fn named(&self, name: &str) -> Option<&Object> {
        self.objects.get(*self.by_name.get(name)?)
    }

    /// Finds a user by id or by user principal name.
    pub fn user(&self, key: &str) -> Option<&Object> {
        let by_address = || {
            let folded = key.to_lowercase();
            let name = folded.strip_suffix(DOMAIN)?;
            self.named(name).or_else(|| self.objects().find(|object| object.name.to_lowercase() == name))
        };
        self.object(key).or_else(by_address).filter(|object| object.is_user())
    }

    pub fn account(&self, name: &str) -> Result<&Object, SimError> {
        self.named(name).filter(|object| object.is_user()).ok_or_else(|| SimError::unknown("account", name))
    }

    pub fn principal(&self, name: &str) -> Result<&Object, SimError> {
        self.named(name).filter(|object| !object.is_unit()).ok_or_else(|| SimError::unknown("account or group", name))
    }

    pub fn units(&self) -> impl Iterator<Item = &Object> {
        self.objects().filter(|object| object.is_unit())
    }

    pub fn account_names(&self) -> Vec<String> {
        self.objects().filter(|object| object.is_user()).map(|user| user.name.clone()).collect()
    }

    pub fn id_of(&self, name: &str) -> Result<String, SimError> {
        let id = self.named(name).map(|object| &object.id).or_else(|| self.role(name).map(|role| &role.id));
        id.cloned().ok_or_else(|| SimError::unknown("account, group, unit or role", name))
    }

    pub fn account_mut(&mut self, name: &str) -> Result<&mut Object, SimError> {
        let object = self.by_name.get(name).and_then(|index| self.objects.get_mut(*index));
        object.filter(|object| object.is_user()).ok_or_else(|| SimError::unknown("account", name))
    }

    /// Brings a group under PIM for Groups: its membership becomes the role `key`.
    pub fn add_group_role(&mut self, key: RoleKey, group: &str) -> Result<(), SimError> {
        let id = self.principal(group)?.id.clone();
        self.roles.push(Role { key, id, display_name: key, access: Some(Access::Member), policy: Policy::default() });
        Ok(())
    }

    /// Adds a directory role with the default policy, and returns its id.
    pub fn add_role(&mut self, key: RoleKey) -> String {
        self.roles.push(Role { key, id: guid(key), display_name: key, access: None, policy: Policy::default() });
        guid(key)
    }

    pub fn set_member(&mut self, group: &str, principal: &str, member: bool) -> Result<(), SimError> {
        let found = self.named(group).filter(|object| object.is_group());
        let group = found.ok_or_else(|| SimError::unknown("group", group))?.id.clone();
        let principal = self.principal(principal)?.id.clone();
        let parents = self.parents.entry(principal).or_default();
        if member {
            parents.insert(group);
        } else {
            parents.remove(&group);
        }
        Ok(())
    }

    pub fn parents_of<'a>(&'a self, id: &str) -> impl Iterator<Item = &'a str> + use<'a> {
        self.parents.get(id).into_iter().flatten().map(String::as_str)
    }

    pub fn role(&self, name: &str) -> Option<&Role> {
        self.roles.iter().find(|role| role.key == name)
    }

    pub fn role_with_id(&self, id: &str, access: Option<Access>) -> Option<&Role> {
        self.roles.iter().find(|role| role.id.eq_ignore_ascii_case(id) && role.access == access)
    }

    pub fn known_role(&self, name: &str) -> Result<&Role, SimError> {
        self.role(name).ok_or_else(|| SimError::unknown("role", name))
    }

    pub fn policy_of(&self, role: &str) -> Result<Policy, SimError> {
        Ok(self.known_role(role)?.policy.clone())
    }

    pub fn check_approvers(&self, policy: &Policy) -> Result<(), SimError> {
        policy.approvers.iter().try_for_each(|approver| self.principal(approver).map(drop))
    }

    pub fn set_policy(&mut self, name: &str, policy: Policy) -> Result<(), SimError> {
        self.check_approvers(&policy)?;
        let role = self.roles.iter_mut().find(|role| role.key == name);
        role.ok_or_else(|| SimError::unknown("role", name))?.policy = policy;
        Ok(())
    }
}
