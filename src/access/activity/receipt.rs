//! The list of what was done while one grant was held.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::access::{Change, Log};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Receipt {
    /// Oldest first.
    pub changes: Vec<Change>,
    /// The id of each lasting change that has been seen, even if the list has no room for it.
    pub lasting: BTreeSet<String>,
}

impl Receipt {
    pub const MOST_CHANGES: usize = 200;

    /// What a log has shown in all, given its newest read. What it showed earlier stays, since a log forgets.
    pub fn with_earlier(&self, log: &Log, mut found: Vec<Change>) -> Vec<Change> {
        let ids: BTreeSet<String> = found.iter().map(|change| change.id.clone()).collect();
        // An echo that arrived before its act is folded once the act is there.
        let is_folded = |earlier: &Change| {
            earlier.lasting.is_none() && found.iter().any(|change| (change.at - earlier.at).num_seconds().abs() <= 5)
        };
        let forgotten = |earlier: &&Change| earlier.log == *log && !ids.contains(&earlier.id) && !is_folded(earlier);
        let forgotten: Vec<Change> = self.changes.iter().filter(forgotten).cloned().collect();
        found.extend(forgotten);
        found
    }

    /// Replaces one log's changes, and returns the lasting ones that were not known. If there are too many to list,
    /// lasting ones are kept first, and then the earliest.
    pub fn replace(&mut self, log: &Log, found: Vec<Change>) -> Vec<Change> {
        let is_new = |change: &&Change| change.lasting.is_some() && self.lasting.insert(change.id.clone());
        let new = found.iter().filter(is_new).cloned().collect();
        self.changes.retain(|change| change.log != *log);
        self.changes.extend(found);
        self.changes.sort_by(|a, b| (a.lasting.is_none(), a.at, &a.id).cmp(&(b.lasting.is_none(), b.at, &b.id)));
        self.changes.truncate(Self::MOST_CHANGES);
        self.changes.sort_by(|a, b| (a.at, &a.id).cmp(&(b.at, &b.id)));
        new
    }
}
