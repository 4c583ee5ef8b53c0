//! The requests, as last committed, and the locks under which they change.
//!
//! All work on one principal and one role is serial, since each check must see what the one before it did. That lock is
//! first come, first served, so a holder could bury the removal of their own grant under repeated commands. Ordinary
//! work therefore lines up in a queue of its own first, and a removal finds at most one such job ahead of it.

mod index;
mod locked;
mod reviews;

use std::sync::Arc;

use parking_lot::Mutex;
use tokio::sync::Semaphore;

use self::{index::Index, locked::Guards};
pub use self::{locked::LockedRequest, reviews::OpenReviews};
use super::{
    error::Result,
    sync::{KeyGuard, KeyedLock},
};
use crate::{
    access::{ObjectId, Request, RequestId, ScheduleId, Target, TargetKind, Time},
    store::{CLOSED, HISTORY, LIVE, SCHEDULES, Scan, Store},
};

/// Ordinary requests that may be at work at once. Those for Azure have as many again, so that a stall there takes none of
/// the others'.
const SLOTS: usize = 32;

/// A principal and a role.
type Key = (ObjectId, Target);

fn key_of(request: &Request) -> Key {
    (request.principal().id, request.target())
}

pub struct Requests {
    store: Store,
    live: Mutex<Index>,
    reviews: OpenReviews,
    intake_locks: KeyedLock<ObjectId>,
    queues: KeyedLock<Key>,
    slots: Arc<Semaphore>,
    azure_slots: Arc<Semaphore>,
    locks: KeyedLock<Key>,
}

impl Requests {
    pub async fn load(store: &Store) -> Result<Self> {
        let mut live = Index::default();
        store.each(&LIVE, |_, request| live.update(request)).await?;
        Ok(Self {
            store: store.clone(),
            live: Mutex::new(live),
            reviews: OpenReviews::load(store).await?,
            intake_locks: KeyedLock::default(),
            queues: KeyedLock::default(),
            slots: Arc::new(Semaphore::new(SLOTS)),
            azure_slots: Arc::new(Semaphore::new(SLOTS)),
            locks: KeyedLock::default(),
        })
    }

    /// Locks the request behind other work, and returns it as it is by then. One that is being removed goes first, and
    /// an emergency does not wait for a slot.
    pub async fn lock(&self, request: &Request) -> Result<LockedRequest> {
        if request.is_removing() {
            return self.lock_first(request).await;
        }
        let queue = self.queues.lock(key_of(request)).await;
        let is_urgent = request.is_emergency() || request.action().removes();
        let slots = if request.target().kind() == TargetKind::Azure { &self.azure_slots } else { &self.slots };
        let slot = if is_urgent { None } else { slots.clone().acquire_owned().await.ok() };
        let lock = self.locks.lock(key_of(request)).await;
        Ok(LockedRequest::new(self.latest(request).await?, Guards::ordinary(queue, slot, lock)))
    }

    /// Locks the request ahead of ordinary work, in order to take access away.
    pub async fn lock_first(&self, request: &Request) -> Result<LockedRequest> {
        let lock = self.locks.lock(key_of(request)).await;
        Ok(LockedRequest::new(self.latest(request).await?, Guards::first(lock)))
    }

    /// The principal's other live requests for the same role, which are under the same lock.
    pub fn siblings(&self, request: &LockedRequest) -> Vec<LockedRequest> {
        self.others(request).into_iter().map(|other| request.under_same_lock(other)).collect()
    }

    /// Reads the request again, after a step on one of its siblings may have changed it.
    pub async fn refresh(&self, request: &mut LockedRequest) -> Result<()> {
        *request = request.under_same_lock(self.latest(request).await?);
        Ok(())
    }

    /// One person's new requests are counted and stored one command at a time.
    pub async fn lock_intake(&self, person: ObjectId) -> KeyGuard<ObjectId> {
        self.intake_locks.lock(person).await
    }

    /// Live or closed.
    pub async fn find(&self, id: &RequestId) -> Result<Option<Request>> {
        let live = self.live.lock().get(id);
        match live {
            Some(request) => Ok(Some(request)),
            None => Ok(self.store.get(&CLOSED, &id.to_string()).await?),
        }
    }

    async fn latest(&self, request: &Request) -> Result<Request> {
        Ok(self.find(request.id()).await?.unwrap_or_else(|| request.clone()))
    }

    /// The request that made this schedule, if one of the bot's did.
    pub async fn that_made(&self, schedule: &ScheduleId) -> Result<Option<Request>> {
        let Some(id) = self.store.get(&SCHEDULES, &schedule.0).await? else { return Ok(None) };
        self.find(&id).await
    }

    /// As [`Self::that_made`], if that request is under the same lock as `order`.
    pub async fn sibling_that_made(
        &self,
        order: &LockedRequest,
        schedule: &ScheduleId,
    ) -> Result<Option<LockedRequest>> {
        let maker =
            self.that_made(schedule).await?.filter(|maker| key_of(maker) == key_of(order) && maker.id() != order.id());
        Ok(maker.map(|maker| order.under_same_lock(maker)))
    }

    /// The requests that share this one's card, itself included.
    pub async fn on_card_of(&self, request: &Request) -> Result<Vec<Request>> {
        let Some(bundle) = request.bundle() else { return Ok(vec![request.clone()]) };
        let mut members = Vec::new();
        for id in &bundle.members {
            members.extend(self.find(id).await?);
        }
        Ok(members)
    }

    /// The principal's other live requests for the same role, oldest first.
    pub fn others(&self, request: &Request) -> Vec<Request> {
        let mut others = self.live.lock().involving(request.principal().id);
        others.retain(|other| key_of(other) == key_of(request) && other.id() != request.id());
        others
    }

    /// The live requests that the person made, oldest first.
    pub fn made_by(&self, person: ObjectId) -> Vec<Request> {
        let mut theirs = self.live.lock().involving(person);
        theirs.retain(|request| request.person().id == person);
        theirs
    }

    /// Oldest first. It looks at every live request.
    pub fn matching(&self, wanted: impl Fn(&Request) -> bool) -> Vec<Request> {
        let mut requests = self.pick(|request| wanted(request).then(|| request.clone()));
        requests.sort_by(|a, b| (a.created(), a.id()).cmp(&(b.created(), b.id())));
        requests
    }

    /// Takes a value from each live request that has one.
    pub fn pick<T>(&self, pick: impl Fn(&Request) -> Option<T>) -> Vec<T> {
        self.live.lock().iter().filter_map(pick).collect()
    }

    /// The ids of the person's newest requests, newest first.
    pub async fn history(&self, person: ObjectId, most: usize) -> Result<Vec<RequestId>> {
        let rows = self.store.scan(&HISTORY, &Scan::backwards(format!("{person}/"), most)).await?;
        Ok(rows.into_iter().map(|(_, id)| id).collect())
    }

    pub fn reviews(&self) -> &OpenReviews {
        &self.reviews
    }

    /// For the journal, once the request is on disk.
    pub fn committed(&self, request: Request) {
        self.live.lock().update(request);
    }

    /// Has each booking that rests on this assignment checked again at once. If the bot stops first, the check before the
    /// booking's start finds the same.
    pub fn recheck_bookings_on(&self, schedule: &ScheduleId) {
        let affected =
            self.pick(|request| (request.is_scheduled() && request.rests_on(schedule)).then(|| request.id().clone()));
        self.live.lock().ask_for_rechecks(affected);
    }

    pub fn take_rechecks(&self) -> Vec<RequestId> {
        self.live.lock().take_rechecks()
    }

    pub fn next_timer(&self) -> Option<Time> {
        self.live.lock().next_timer()
    }

    /// Each timer fires once. The request's next commit sets the next.
    pub fn take_due(&self, now: Time) -> Vec<RequestId> {
        self.live.lock().take_due(now)
    }

    /// Sets a timer in memory only, for a request whose step failed before it could commit.
    pub fn retry_at(&self, id: RequestId, due: Time) {
        self.live.lock().set_timer(id, due);
    }
}
