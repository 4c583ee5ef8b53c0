//! Which commands the settings switch on.

use super::Config;
use crate::command::{COMMANDS, Group, Spec};

impl Config {
    /// The commands that are on, in the table's order. This decides what is listed and registered, never what is allowed.
    pub fn commands(&self) -> Vec<&'static Spec> {
        COMMANDS.iter().filter(|spec| self.is_on(spec)).collect()
    }

    fn is_on(&self, spec: &Spec) -> bool {
        match spec.name {
            "emergency" | "review" | "lift" => self.catalog.roles.iter().any(|role| role.emergency.is_some()),
            "activity" => self.activity.enabled,
            "oncall" => !self.integrations.on_call.is_empty(),
            // `/unlink` stays, since a link outlasts the sign-in that made it.
            "link" | "renew" => self.server.public_url.is_some(),
            _ => Group::of(spec) != Group::Admin || self.admin.enabled,
        }
    }
}
