//! Remembers an answer for a while, with one fetch in flight for each key.

use std::{collections::HashMap, hash::Hash};

use futures::{
    FutureExt,
    future::{BoxFuture, Shared},
};
use parking_lot::Mutex;

use crate::{
    access::{Length, Time},
    clock::Clock,
};

type Fetch<V, E> = Shared<BoxFuture<'static, Result<V, E>>>;

struct Entry<V, E> {
    /// Its age counts from when it was asked for.
    asked: Time,
    fetch: Fetch<V, E>,
}

pub struct Cache<K, V, E> {
    clock: Clock,
    keep: Length,
    entries: Mutex<HashMap<K, Entry<V, E>>>,
}

impl<K: Eq + Hash, V: Clone + Send + Sync + 'static, E: Clone + Send + Sync + 'static> Cache<K, V, E> {
    pub fn new(clock: &Clock, keep: Length) -> Self {
        Self { clock: clock.clone(), keep, entries: Mutex::default() }
    }

    /// The last answer, however old, if it is still there. It fetches nothing.
    pub fn peek(&self, key: &K) -> Option<V> {
        self.entries.lock().get(key)?.fetch.peek()?.clone().ok()
    }

    /// The remembered answer, or else that of `fetch`. A failure is shared by those who waited for it, and then forgotten.
    pub fn get(&self, key: K, fetch: impl Future<Output = Result<V, E>> + Send + 'static) -> Fetch<V, E> {
        let now = self.clock.now();
        let mut entries = self.entries.lock();
        entries.retain(|_, entry| now < entry.asked + self.keep && !matches!(entry.fetch.peek(), Some(Err(_))));
        let entry = entries.entry(key).or_insert_with(|| {
            // It finishes even if every caller gives up.
            let fetch = fetch.boxed().shared();
            tokio::spawn(fetch.clone());
            Entry { asked: now, fetch }
        });
        entry.fetch.clone()
    }
}
