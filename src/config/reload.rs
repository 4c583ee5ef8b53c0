//! Which settings a running bot can take on, and which wait for a restart.

use std::collections::BTreeSet;

use super::{Config, changes};

/// The tables from which connections, listeners and the log are built, once.
const READ_AT_START: [&str; 6] = ["entra", "discord", "teams", "server", "store", "log"];

impl Config {
    /// The settings that are in force once `new` has been reloaded over these, and the keys that wait for a restart.
    pub fn reloaded(&self, new: Self) -> (Self, Vec<String>) {
        let changed = changes(&self.outline, &new.outline).into_iter().map(|change| change.key);
        let secrets = self.secret_hashes.keys().chain(new.secret_hashes.keys());
        let changed_secrets = secrets.filter(|key| self.secret_hashes.get(*key) != new.secret_hashes.get(*key));
        let is_read_at_start = |key: &String| key.split('.').next().is_some_and(|table| READ_AT_START.contains(&table));
        let waiting: BTreeSet<String> = changed.chain(changed_secrets.cloned()).filter(is_read_at_start).collect();

        let mut outline = new.outline;
        if let Some(tables) = outline.as_object_mut() {
            for name in READ_AT_START {
                tables.remove(name);
                tables.extend(self.outline.get(name).map(|table| (name.to_owned(), table.clone())));
            }
        }
        // Every field is named, so that a new one must be put on one side or the other.
        let in_force = Self {
            entra: self.entra.clone(),
            discord: self.discord.clone(),
            teams: self.teams.clone(),
            server: self.server.clone(),
            store: self.store.clone(),
            log_format: self.log_format,
            secret_hashes: self.secret_hashes.clone(),

            integrations: new.integrations,
            notices: new.notices,
            catalog: new.catalog,
            admin: new.admin,
            time_zone: new.time_zone,
            people: new.people,
            warnings: new.warnings,
            effective: new.effective,
            outline,
        };
        (in_force, waiting.into_iter().collect())
    }
}
