//! The roles and bundles that the settings list, and how a typed name finds one.

use std::collections::HashMap;

use crate::access::{ObjectId, Role, RoleName, Target};

/// What a typed name stands for: one role, or the roles of a bundle.
#[derive(Clone, Debug)]
pub struct Choice<'a> {
    pub bundle: Option<&'a RoleName>,
    pub roles: Vec<&'a Role>,
}

impl Choice<'_> {
    pub fn name(&self) -> RoleName {
        self.bundle.or(self.roles.first().map(|role| &role.name)).cloned().unwrap_or(RoleName(String::new()))
    }

    pub fn targets(&self) -> Vec<Target> {
        self.roles.iter().map(|role| role.target).collect()
    }
}

/// Every role that can be granted.
#[derive(Clone, Debug, Default)]
pub struct Catalog {
    pub roles: Vec<Role>,
    pub bundles: Vec<(RoleName, Vec<RoleName>)>,
}

impl Catalog {
    /// Those of `choice`, or else all.
    pub fn targets(&self, choice: Option<&Choice>) -> Vec<Target> {
        choice.map_or_else(|| self.roles.iter().map(|role| role.target).collect(), Choice::targets)
    }

    /// Those of `choice`, or else all.
    pub fn roles_of<'a>(&'a self, choice: Option<&Choice<'a>>) -> Vec<&'a Role> {
        choice.map_or_else(|| self.roles.iter().collect(), |choice| choice.roles.clone())
    }

    pub fn get(&self, name: &RoleName) -> Option<&Role> {
        self.roles.iter().find(|role| role.name == *name)
    }

    pub fn by_target(&self, target: Target) -> Option<&Role> {
        self.roles.iter().find(|role| role.target == target)
    }

    /// The role with exactly this name or id, whatever the case and spacing.
    pub fn find(&self, typed: &str) -> Option<&Role> {
        let by_id =
            typed.parse().ok().and_then(|id| self.by_target(Target::Role(id)).or(self.by_target(Target::Azure(id))));
        by_id.or_else(|| self.roles.iter().find(|role| fold(&role.name.0) == fold(typed)))
    }

    pub fn choose(&self, typed: &str) -> Option<Choice<'_>> {
        let bundle = self.bundles.iter().find(|(name, _)| fold(&name.0) == fold(typed));
        match bundle {
            Some((name, roles)) => {
                Some(Choice { bundle: Some(name), roles: roles.iter().filter_map(|role| self.get(role)).collect() })
            }
            None => self.find(typed).map(|role| Choice { bundle: None, roles: vec![role] }),
        }
    }

    /// The role that Entra calls exactly this, or else the names that come near. A near name is
    /// only ever suggested.
    pub fn search(&self, typed: &str, entra_names: &HashMap<ObjectId, String>) -> Result<&Role, Vec<RoleName>> {
        let typed = fold(typed);
        let entra_name = |role: &Role| entra_names.get(&role.target.id()).map(|name| fold(name));
        let exact = |role: &&Role| entra_name(role).is_some_and(|name| name == typed);
        if let [role] = self.roles.iter().filter(exact).collect::<Vec<_>>()[..] {
            return Ok(role);
        }
        let those = |fits: &dyn Fn(&str) -> bool| -> Vec<RoleName> {
            let role_fits =
                |role: &&Role| fits(&fold(&role.name.0)) || entra_name(role).is_some_and(|name| fits(&name));
            let bundles = self.bundles.iter().map(|(name, _)| name).filter(|name| fits(&fold(&name.0)));
            self.roles.iter().filter(role_fits).map(|role| &role.name).chain(bundles).cloned().collect()
        };
        let containing = those(&|name| name.contains(&typed) || typed.contains(name));
        Err(if containing.is_empty() {
            those(&|name| strsim::damerau_levenshtein(name, &typed) <= 2)
        } else {
            containing
        })
    }
}

/// A name without its case, spaces or punctuation.
pub fn fold(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}
