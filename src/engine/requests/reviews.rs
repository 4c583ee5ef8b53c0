//! The emergencies whose review is still open, and when each is next chased.

use std::collections::BTreeMap;

use parking_lot::Mutex;

use crate::{
    access::{RequestId, Time},
    engine::error::Result,
    store::{OpenReview, REVIEWS, Store},
};

pub struct OpenReviews(Mutex<BTreeMap<RequestId, Entry>>);

struct Entry {
    /// `None` while a task is chasing it.
    due: Option<Time>,
    chases: u32,
}

impl From<OpenReview> for Entry {
    fn from(review: OpenReview) -> Self {
        Self { due: Some(review.next_chase), chases: review.chases }
    }
}

impl OpenReviews {
    pub(super) async fn load(store: &Store) -> Result<Self> {
        let mut open = BTreeMap::new();
        store.each(&REVIEWS, |id, review| open.extend(RequestId::parse(&id).map(|id| (id, review.into())))).await?;
        Ok(Self(Mutex::new(open)))
    }

    pub fn is_open(&self, id: &RequestId) -> bool {
        self.0.lock().contains_key(id)
    }

    /// How often its reviewers have been called, if it is open.
    pub fn chases(&self, id: &RequestId) -> Option<u32> {
        self.0.lock().get(id).map(|entry| entry.chases)
    }

    pub fn ids(&self) -> Vec<RequestId> {
        self.0.lock().keys().cloned().collect()
    }

    /// For the journal, once the change is on disk. `None` closes the review.
    pub fn committed(&self, id: RequestId, review: Option<OpenReview>) {
        match review {
            Some(review) => self.0.lock().insert(id, review.into()),
            None => self.0.lock().remove(&id),
        };
    }

    pub fn next_timer(&self) -> Option<Time> {
        self.0.lock().values().filter_map(|entry| entry.due).min()
    }

    pub fn take_due(&self, now: Time) -> Vec<RequestId> {
        let take = |(id, entry): (&RequestId, &mut Entry)| entry.due.take_if(|due| *due <= now).map(|_| id.clone());
        self.0.lock().iter_mut().filter_map(take).collect()
    }

    /// Sets a timer in memory only, for a chase that failed before it could commit.
    pub fn retry_at(&self, id: RequestId, due: Time) {
        self.0.lock().entry(id).and_modify(|entry| entry.due = Some(due));
    }
}
