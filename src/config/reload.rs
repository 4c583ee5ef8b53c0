//! Which settings a running bot can take on, and which wait for a restart.

use std::collections::BTreeSet;

use super::{Config, SettingChange, changes};

/// The tables from which connections, listeners and the log are built, once.
const READ_AT_START: [&str; 8] = ["entra", "azure", "discord", "teams", "slack", "server", "store", "log"];

fn is_read_at_start(key: &str) -> bool {
    key.split('.').next().is_some_and(|table| READ_AT_START.contains(&table))
}

impl Config {
    /// The keys of the secrets that differ, or that only one of the two has.
    fn changed_secrets(&self, new: &Self) -> BTreeSet<String> {
        let keys = self.secret_hashes.keys().chain(new.secret_hashes.keys());
        keys.filter(|key| self.secret_hashes.get(*key) != new.secret_hashes.get(*key)).cloned().collect()
    }

    /// A change for each secret that both have, with different values. It names only the key.
    pub fn replaced_secrets(&self, new: &Self) -> Vec<SettingChange> {
        let is_in_both = |key: &String| self.secret_hashes.contains_key(key) && new.secret_hashes.contains_key(key);
        let change = |key| SettingChange { key, from: "(secret)".into(), to: "(another secret)".into() };
        self.changed_secrets(new).into_iter().filter(is_in_both).map(change).collect()
    }

    /// The settings that are in force once `new` has been reloaded over these, and the keys that wait for a restart.
    pub fn reloaded(&self, new: Self) -> (Self, Vec<String>) {
        let changed = changes(&self.outline, &new.outline).into_iter().map(|change| change.key);
        let waiting: BTreeSet<String> =
            changed.chain(self.changed_secrets(&new)).filter(|key| is_read_at_start(key)).collect();
        let kept = self.secret_hashes.iter().filter(|(key, _)| is_read_at_start(key));
        let renewed = new.secret_hashes.iter().filter(|(key, _)| !is_read_at_start(key));
        let secret_hashes = kept.chain(renewed).map(|(key, hash)| (key.clone(), hash.clone())).collect();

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
            slack: self.slack.clone(),
            server: self.server.clone(),
            store: self.store.clone(),
            log_format: self.log_format,
            secret_hashes,

            integrations: new.integrations,
            notices: new.notices,
            catalog: new.catalog,
            admin: new.admin,
            activity: new.activity,
            time_zone: new.time_zone,
            people: new.people,
            warnings: new.warnings,
            effective: new.effective,
            outline,
        };
        (in_force, waiting.into_iter().collect())
    }
}
