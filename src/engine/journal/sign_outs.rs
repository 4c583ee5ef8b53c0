//! Plans the sign-out that follows a revocation, and keeps its timer. `lifecycle/sign_out.rs` carries it out.
//!
//! One call ends all of a person's sign-ins. So the timer is the person's, and is due once each of their planned sign-outs is.

use std::{collections::BTreeMap, sync::Arc};

use parking_lot::Mutex;
use serde_json::Value;

use super::{Batch, Journal};
use crate::{
    access::{Event, ObjectId, Request, RequestId, SignOut, Time, is_disqualified, needs_sign_out, sign_out_by},
    engine::{error::Result, sync::Tasks},
    store::{AuditEntry, AuditEvent, PlannedSignOut, SIGN_OUTS, Store},
};

/// Clones share the timers.
#[derive(Clone)]
pub struct SignOuts {
    people: Arc<Mutex<BTreeMap<ObjectId, Entry>>>,
    tasks: Tasks,
}

#[derive(Default)]
struct Entry {
    planned: BTreeMap<RequestId, PlannedSignOut>,
    holds: usize,
}

impl Entry {
    fn due(&self) -> Option<Time> {
        self.planned.values().map(|planned| planned.due).max().filter(|_| self.holds == 0)
    }
}

/// Keeps a person's timer from firing.
#[must_use = "the hold ends when this is dropped"]
pub struct SignOutHold {
    sign_outs: SignOuts,
    person: ObjectId,
}

impl Drop for SignOutHold {
    fn drop(&mut self) {
        self.sign_outs.change(self.person, |entry| entry.holds = entry.holds.saturating_sub(1));
    }
}

impl SignOuts {
    pub(super) async fn load(store: &Store, tasks: &Tasks) -> Result<Self> {
        let timers = Self { people: Arc::default(), tasks: tasks.clone() };
        store.each(&SIGN_OUTS, |_, row| timers.committed(row.person, row.request.clone(), Some(row))).await?;
        Ok(timers)
    }

    fn change(&self, person: ObjectId, change: impl FnOnce(&mut Entry)) {
        let mut people = self.people.lock();
        let entry = people.entry(person).or_default();
        change(entry);
        if entry.due().is_some() {
            self.tasks.report_timers_changed();
        } else if entry.holds == 0 {
            people.remove(&person);
        }
    }

    pub(super) fn committed(&self, person: ObjectId, request: RequestId, planned: Option<PlannedSignOut>) {
        self.change(person, |entry| {
            match planned {
                Some(planned) => entry.planned.insert(request, planned),
                None => entry.planned.remove(&request),
            };
        });
    }

    /// For whoever ends several of a person's grants in turn, so that one sign-out follows them all. It never waits.
    pub fn hold(&self, person: ObjectId) -> SignOutHold {
        self.change(person, |entry| entry.holds += 1);
        SignOutHold { sign_outs: self.clone(), person }
    }

    pub fn next_timer(&self) -> Option<Time> {
        self.people.lock().values().filter_map(Entry::due).min()
    }

    /// What is due, by person. Each comes with a hold, for the task that carries it out.
    pub fn take_due(&self, now: Time) -> Vec<(Vec<PlannedSignOut>, SignOutHold)> {
        let mut taken = Vec::new();
        for (person, entry) in self.people.lock().iter_mut() {
            if entry.due().is_some_and(|due| due <= now) {
                entry.holds += 1;
                let hold = SignOutHold { sign_outs: self.clone(), person: *person };
                taken.push((entry.planned.values().cloned().collect(), hold));
            }
        }
        taken
    }
}

impl SignOutHold {
    /// Sets the timer in memory only, for a task that failed before it could commit.
    pub fn retry_at(self, due: Time) {
        self.sign_outs.change(self.person, |entry| entry.planned.values_mut().for_each(|it| it.due = it.due.max(due)));
    }
}

impl Journal {
    pub fn sign_outs(&self) -> &SignOuts {
        &self.sign_outs
    }

    pub fn needs_sign_out(&self, request: &Request) -> bool {
        needs_sign_out(request, self.settings.current().catalog.role_of(request))
    }

    /// The request must be committed with the batch.
    pub fn stage_sign_out(&self, batch: &mut Batch, request: &mut Request) {
        request.set_sign_out(SignOut::Planned);
        batch.audit(AuditEntry::new(batch.now, AuditEvent::SignOutPlanned, Value::Null).about(request));
        batch.plan_sign_out(request, sign_out_by(request, batch.now), 0);
    }

    /// Plans a sign-out at a disqualification, and makes one due once the removal is confirmed or refused. The event has been
    /// applied.
    pub(super) fn follow_with_sign_out(&self, batch: &mut Batch, request: &mut Request, event: &Event) {
        let begins_removal = matches!(event, Event::Ending(_) | Event::Granted(_));
        let ends_removal = request.is_closed() || matches!(event, Event::NotRemoved(_));
        if begins_removal && is_disqualified(request) && self.needs_sign_out(request) {
            self.stage_sign_out(batch, request);
        } else if ends_removal && request.sign_out() == Some(&SignOut::Planned) {
            batch.plan_sign_out(request, batch.now, 0);
        }
    }
}
