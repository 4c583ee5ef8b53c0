//! Keeps each request's last `receipt` entry, which is its whole receipt.
//!
//! That entry can come any time after the grant's end, so receipts are kept apart from the histories, and joined to them once
//! the whole log has been read. Every receipt's counts are kept, but only the lists that the page may still show.

use std::collections::{HashMap, HashSet};

use crate::{
    access::{Change, RequestId, Tally},
    store::{AuditEntry, AuditEvent},
};

/// So few lists are not worth pruning.
const FEW_LISTS: usize = 4000;

#[derive(Default)]
pub struct Receipts {
    /// `None` for an entry in a form that this release does not know.
    tallies: HashMap<RequestId, Option<Tally>>,
    lists: HashMap<RequestId, Vec<Change>>,
    /// How many requests were still needed at the last pruning.
    needed: usize,
}

impl Receipts {
    pub fn add(&mut self, entry: &AuditEntry) {
        let Some(id) = entry.request.as_ref().filter(|_| entry.event == AuditEvent::Receipt) else { return };
        let (tally, changes) = entry.find::<Tally>(&["/tally"]).zip(entry.find::<Vec<Change>>(&["/changes"])).unzip();
        self.tallies.insert(id.clone(), tally);
        match changes.filter(|changes| !changes.is_empty()) {
            Some(changes) => self.lists.insert(id.clone(), changes),
            None => self.lists.remove(id),
        };
    }

    /// Whether enough lists have gathered to be worth a pruning. Waiting for twice as many keeps the whole work linear.
    pub fn is_crowded(&self) -> bool {
        self.lists.len() > FEW_LISTS.max(2 * self.needed)
    }

    pub fn keep_lists_of(&mut self, needed: &HashSet<&RequestId>) {
        self.lists.retain(|id, _| needed.contains(id));
        self.needed = needed.len();
    }

    pub fn is_empty(&self) -> bool {
        self.tallies.is_empty()
    }

    pub fn tally(&self, request: &RequestId) -> Option<&Tally> {
        self.tallies.get(request)?.as_ref()
    }

    /// Whether it has a receipt that this release cannot read.
    pub fn is_unknown_form(&self, request: &RequestId) -> bool {
        self.tallies.get(request).is_some_and(Option::is_none)
    }

    pub fn has_lasting(&self, request: &RequestId) -> bool {
        self.tally(request).is_some_and(|tally| tally.while_held().lasting + tally.after_end().lasting > 0)
    }

    pub fn changes(&self, request: &RequestId) -> &[Change] {
        self.lists.get(request).map(Vec::as_slice).unwrap_or_default()
    }
}
