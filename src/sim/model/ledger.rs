//! Every eligibility, schedule and request, indexed by principal.
//!
//! Schedules and requests are never deleted, and keep the time of each change, so that a lagging list can show an
//! earlier moment.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::{Request, Time, Triple, guid};

pub struct Eligibility {
    pub id: String,
    pub triple: Triple,
    pub start: Time,
    pub end: Option<Time>,
    /// What narrows an Azure role.
    pub condition: Option<String>,
}

impl Eligibility {
    pub fn in_force_at(&self, time: Time) -> bool {
        self.end.is_none_or(|end| time < end)
    }
}

/// Why an assignment stopped.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Ending {
    Expired,
    /// Removed or replaced by the request with this id.
    Request(String),
    /// Its request was cancelled before it started.
    Cancelled,
    /// Removed or replaced in the portal.
    Portal,
}

pub struct Schedule {
    pub id: String,
    pub triple: Triple,
    pub created: Time,
    pub start: Time,
    pub end: Option<Time>,
    pub activated: bool,
    /// What narrows an Azure role.
    pub condition: Option<String>,
    /// The request that made it. None for one made outside PIM.
    pub request: Option<String>,
    pub ended: Option<(Time, Ending)>,
}

impl Schedule {
    /// Whether it was current or still to come.
    pub fn exists_at(&self, time: Time) -> bool {
        self.created <= time && self.ended.as_ref().is_none_or(|(ended, _)| time < *ended)
    }

    pub fn in_force_at(&self, time: Time) -> bool {
        self.exists_at(time) && self.start <= time
    }
}

#[derive(Default)]
pub struct Ledger {
    eligibilities: BTreeMap<String, Vec<Eligibility>>,
    /// Each with the time of its removal.
    removed_eligibilities: Vec<(Time, Eligibility)>,
    schedules: Vec<Schedule>,
    schedules_by_principal: HashMap<String, Vec<usize>>,
    expiries: BTreeSet<(Time, usize)>,
    requests: Vec<Request>,
    requests_by_principal: HashMap<String, Vec<usize>>,
    requests_by_id: HashMap<String, usize>,
    ids_issued: u64,
}

impl Ledger {
    pub fn next_id(&mut self) -> String {
        self.ids_issued += 1;
        guid(&format!("record {}", self.ids_issued))
    }

    pub fn eligibilities(&self) -> impl Iterator<Item = &Eligibility> {
        self.eligibilities.values().flatten()
    }

    pub fn eligibilities_of<'a>(&'a self, principal: &str) -> impl Iterator<Item = &'a Eligibility> + use<'a> {
        self.eligibilities.get(principal).into_iter().flatten()
    }

    /// The eligibilities that were in force at `time`, even if they have since been removed.
    pub fn eligibilities_at(&self, time: Time) -> impl Iterator<Item = &Eligibility> {
        let removed = self.removed_eligibilities.iter().filter(move |(at, _)| time < *at).map(|(_, removed)| removed);
        self.eligibilities().chain(removed).filter(move |it| it.start <= time && it.in_force_at(time))
    }

    /// Replaces any eligibility for the same triple.
    pub fn add_eligibility(&mut self, eligibility: Eligibility) {
        let triple = &eligibility.triple;
        self.remove_eligibilities(&triple.principal, eligibility.start, |other| other == triple);
        self.eligibilities.entry(triple.principal.clone()).or_default().push(eligibility);
    }

    pub fn remove_eligibilities(&mut self, principal: &str, now: Time, doomed: impl Fn(&Triple) -> bool) {
        if let Some(held) = self.eligibilities.get_mut(principal) {
            let removed = held.extract_if(.., |eligibility| doomed(&eligibility.triple));
            self.removed_eligibilities.extend(removed.map(|eligibility| (now, eligibility)));
        }
    }

    pub fn schedules(&self) -> impl Iterator<Item = &Schedule> {
        self.schedules.iter()
    }

    pub fn schedules_of<'a>(&'a self, principal: &str) -> impl Iterator<Item = &'a Schedule> + use<'a> {
        self.schedules_by_principal.get(principal).into_iter().flatten().filter_map(|index| self.schedules.get(*index))
    }

    pub fn schedules_at<'a>(&'a self, triple: &'a Triple) -> impl Iterator<Item = &'a Schedule> {
        self.schedules_of(&triple.principal).filter(move |schedule| schedule.triple == *triple)
    }

    pub fn add_schedule(&mut self, schedule: Schedule) {
        let index = self.schedules.len();
        self.schedules_by_principal.entry(schedule.triple.principal.clone()).or_default().push(index);
        self.expiries.extend(schedule.end.map(|end| (end, index)));
        self.schedules.push(schedule);
    }

    /// Ends the principal's current and future schedules that are `doomed`.
    pub fn end_schedules(&mut self, principal: &str, now: Time, ending: &Ending, doomed: impl Fn(&Schedule) -> bool) {
        let mut unstarted = Vec::new();
        for index in self.schedules_by_principal.get(principal).into_iter().flatten() {
            if let Some(schedule) = self.schedules.get_mut(*index)
                && schedule.ended.is_none()
                && doomed(schedule)
            {
                schedule.ended = Some((now, ending.clone()));
                if now < schedule.start {
                    unstarted.extend(schedule.request.clone());
                }
            }
        }
        for id in unstarted {
            self.set_status(&id, now, "Canceled");
        }
    }

    /// The end and the index of each schedule that is due to expire by `now`, earliest first.
    pub fn due_by(&self, now: Time) -> Vec<(Time, usize)> {
        self.expiries.iter().copied().take_while(|(end, _)| *end <= now).collect()
    }

    pub fn schedule(&self, index: usize) -> Option<&Schedule> {
        self.schedules.get(index)
    }

    /// Ends, as of `at`, one of the schedules that [`Self::due_by`] gave.
    pub fn expire(&mut self, end: Time, index: usize, at: Time) {
        self.expiries.remove(&(end, index));
        if let Some(schedule) = self.schedules.get_mut(index) {
            schedule.ended.get_or_insert((at, Ending::Expired));
        }
    }

    /// Takes the end from every assignment that is in force.
    pub fn make_permanent(&mut self, now: Time) {
        self.expiries.retain(|(_, index)| match self.schedules.get_mut(*index) {
            Some(schedule) if schedule.in_force_at(now) => {
                schedule.end = None;
                false
            }
            _ => true,
        });
    }

    pub fn requests(&self) -> impl Iterator<Item = &Request> {
        self.requests.iter()
    }

    pub fn requests_of<'a>(&'a self, principal: &str) -> impl Iterator<Item = &'a Request> + use<'a> {
        self.requests_by_principal.get(principal).into_iter().flatten().filter_map(|index| self.requests.get(*index))
    }

    pub fn request(&self, id: &str) -> Option<&Request> {
        self.requests.get(*self.requests_by_id.get(id)?)
    }

    /// Stores a new request, or a newer state of a known one.
    pub fn put_request(&mut self, request: Request) {
        if let Some(known) = self.request_mut(&request.id) {
            *known = request;
            return;
        }
        let index = self.requests.len();
        self.requests_by_principal.entry(request.order.triple.principal.clone()).or_default().push(index);
        self.requests_by_id.insert(request.id.clone(), index);
        self.requests.push(request);
    }

    pub fn set_status(&mut self, id: &str, now: Time, status: &str) {
        if let Some(request) = self.request_mut(id) {
            request.set_status(now, status);
        }
    }

    fn request_mut(&mut self, id: &str) -> Option<&mut Request> {
        self.requests.get_mut(*self.requests_by_id.get(id)?)
    }
}
