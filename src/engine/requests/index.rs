//! The live requests in memory, by id, by person and by when they are due.

use std::collections::{BTreeMap, BTreeSet};

use crate::access::{ObjectId, Request, RequestId, Time};

#[derive(Default)]
pub struct Index {
    requests: BTreeMap<RequestId, Box<Request>>,
    by_person: BTreeSet<(ObjectId, RequestId)>,
    timers: BTreeSet<(Time, RequestId)>,
    /// Bookings to check ahead of their timers.
    rechecks: BTreeSet<RequestId>,
}

impl Index {
    /// Adds or replaces the request, or forgets it if it is closed.
    pub fn update(&mut self, request: Request) {
        let id = request.id().clone();
        if let Some(due) = self.requests.remove(&id).and_then(|old| old.due()) {
            self.timers.remove(&(due, id.clone()));
        }
        let people = [request.person().id, request.principal().id].map(|person| (person, id.clone()));
        if request.is_closed() {
            for entry in &people {
                self.by_person.remove(entry);
            }
            return;
        }
        self.timers.extend(request.due().map(|due| (due, id.clone())));
        self.by_person.extend(people);
        self.requests.insert(id, Box::new(request));
    }

    pub fn get(&self, id: &RequestId) -> Option<Request> {
        self.requests.get(id).map(|request| Request::clone(request))
    }

    pub fn iter(&self) -> impl Iterator<Item = &Request> {
        self.requests.values().map(AsRef::as_ref)
    }

    /// Those that the person made, and those that an administrator made about them, oldest first.
    pub fn involving(&self, person: ObjectId) -> Vec<Request> {
        let theirs = self.by_person.range((person, RequestId::LOWEST)..).take_while(|(owner, _)| *owner == person);
        let mut requests: Vec<Request> = theirs.filter_map(|(_, id)| self.get(id)).collect();
        requests.sort_by(|a, b| (a.created(), a.role()).cmp(&(b.created(), b.role())));
        requests
    }

    pub fn next_timer(&self) -> Option<Time> {
        self.timers.first().map(|(due, _)| *due)
    }

    pub fn take_due(&mut self, now: Time) -> Vec<RequestId> {
        let mut due = Vec::new();
        while self.next_timer().is_some_and(|time| time <= now) {
            due.extend(self.timers.pop_first().map(|(_, id)| id));
        }
        due
    }

    pub fn set_timer(&mut self, id: RequestId, due: Time) {
        self.timers.insert((due, id));
    }

    pub fn ask_for_rechecks(&mut self, ids: Vec<RequestId>) {
        self.rechecks.extend(ids);
    }

    pub fn take_rechecks(&mut self) -> Vec<RequestId> {
        std::mem::take(&mut self.rechecks).into_iter().collect()
    }
}
