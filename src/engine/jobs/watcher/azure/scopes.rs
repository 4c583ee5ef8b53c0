//! Which scopes the watcher lists.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use crate::{
    access::{AzureScope, Fault},
    engine::{commands::Context, jobs::watcher::health::Part},
};

#[derive(Default)]
pub struct WatchedScopes {
    /// The listings that each scope in the settings last came to. They serve while a management group cannot be read.
    last_read: HashMap<AzureScope, Vec<AzureScope>>,
}

impl WatchedScopes {
    /// The paths of the listings that together show every listed scope.
    pub async fn read(&mut self, cx: &Context, failed: &mut BTreeMap<Part, Fault>) -> BTreeSet<String> {
        let in_settings: Vec<AzureScope> =
            cx.config.catalog.roles.iter().flat_map(|role| role.scopes.clone()).collect();
        let (mut done, mut all) = (HashSet::new(), HashSet::new());
        for listed in &in_settings {
            if !done.insert(listed) {
                continue;
            }
            match cx.facts.tenant().azure().listing_scopes(listed).await {
                Ok(scopes) => drop(self.last_read.insert(listed.clone(), scopes)),
                Err(error) => drop(failed.insert(Part::ManagementGroup(listed.to_string()), error.fault)),
            }
            all.insert(listed.clone());
            all.extend(self.last_read.get(listed).cloned().unwrap_or_default());
        }
        // A subscription's listing has its resource groups' rows.
        let is_in_another = |scope: &AzureScope| {
            scope.subscription_id().map(AzureScope::subscription).is_some_and(|its| its != *scope && all.contains(&its))
        };
        all.iter().filter(|scope| !is_in_another(scope)).map(AzureScope::to_string).collect()
    }
}
