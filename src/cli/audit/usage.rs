//! "Less privilege over time": for each role, how long it was asked for, against how long changes went on.

use std::collections::{BTreeMap, HashSet};

use super::receipts::Receipts;
use crate::{
    access::{Length, RequestId, Tally, Target},
    message::{Text, receipt},
    store::{AuditEntry, AuditEvent},
};

/// The grants of the period, which wait here until the whole log, and so each one's last receipt, has been read.
#[derive(Default)]
pub struct Usage {
    /// By the role's name and what it granted, since a name can be given to another role.
    grants: BTreeMap<(String, Option<Target>), Vec<Granted>>,
    /// The requests of which an extension was asked, whether or not it was given.
    extended: HashSet<RequestId>,
}

pub struct Granted {
    pub request: RequestId,
    /// The length asked for, of an activation that was not taken away. `None` for any other grant: the length of an
    /// emergency, an extension or an administrator's order says nothing about the usual job, and nor does work that was stopped.
    pub asked: Option<Length>,
}

/// What the receipts show of one role.
#[derive(Default)]
pub struct RoleUsage {
    pub grants: usize,
    /// Grants that are not ordinary activations.
    pub left_out: usize,
    /// Activations with no complete, uncut receipt.
    pub without_evidence: usize,
    /// Those of them whose receipt was cut.
    pub cut: usize,
    /// The length asked for, of each activation that has such a receipt. Sorted. What follows is about these only.
    pub asked: Vec<Length>,
    /// From the start to the last change while held, of each that has one. Sorted.
    pub worked: Vec<Length>,
    /// How many were extended, or had changes after the end.
    pub ran_over: usize,
    /// Where some of the role's work is logged, if not in the logs that were read.
    pub elsewhere: Option<Text>,
}

impl Usage {
    pub fn note_extension(&mut self, entry: &AuditEntry) {
        if entry.event == AuditEvent::Received {
            self.extended.extend(entry.find::<RequestId>(&["/kind/extension/of"]));
        }
    }

    pub fn add(&mut self, role: &str, target: Option<Target>, grant: Granted) {
        self.grants.entry((role.into(), target)).or_default().push(grant);
    }

    pub fn requests(&self) -> impl Iterator<Item = &RequestId> {
        self.grants.values().flatten().map(|grant| &grant.request)
    }

    pub fn by_role(&self, receipts: &Receipts) -> impl Iterator<Item = (&str, Option<Target>, RoleUsage)> {
        self.grants
            .iter()
            .map(move |((role, target), grants)| (role.as_str(), *target, self.of_role(*target, grants, receipts)))
    }

    fn of_role(&self, target: Option<Target>, grants: &[Granted], receipts: &Receipts) -> RoleUsage {
        let mut usage = RoleUsage { grants: grants.len(), ..RoleUsage::default() };
        for Granted { request, asked } in grants {
            let tally = receipts.tally(request);
            usage.elsewhere = usage.elsewhere.take().or_else(|| receipt::elsewhere(target?, tally?));
            match (asked, tally) {
                (None, _) => usage.left_out += 1,
                (Some(asked), Some(tally)) if tally.is_complete() && !is_cut(tally) => {
                    usage.asked.push(*asked);
                    usage.worked.extend(tally.last_change().map(|last| Length::between(tally.from, last)));
                    usage.ran_over += usize::from(self.extended.contains(request) || tally.after_end().all() > 0);
                }
                (Some(_), tally) => {
                    usage.without_evidence += 1;
                    usage.cut += usize::from(tally.is_some_and(is_cut));
                }
            }
        }
        usage.asked.sort();
        usage.worked.sort();
        usage
    }
}

/// Its counts or its list.
fn is_cut(tally: &Tally) -> bool {
    tally.is_cut() || tally.unlisted() > 0
}

impl RoleUsage {
    /// How many activations have a complete, uncut receipt.
    pub fn receipts(&self) -> usize {
        self.asked.len()
    }

    /// How many of those have no change while held.
    pub fn without_change(&self) -> usize {
        self.receipts() - self.worked.len()
    }
}
