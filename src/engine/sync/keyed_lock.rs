//! A first-come, first-served lock for each key, kept only while someone holds or awaits it.

use std::{collections::HashMap, hash::Hash, sync::Arc};

use parking_lot::Mutex;
use tokio::sync::OwnedMutexGuard;

type Locks<K> = Arc<Mutex<HashMap<K, Arc<tokio::sync::Mutex<()>>>>>;

pub struct KeyedLock<K>(Locks<K>);

#[must_use = "the lock is released when this is dropped"]
pub struct KeyGuard<K: Eq + Hash> {
    locks: Locks<K>,
    key: K,
    guard: Option<OwnedMutexGuard<()>>,
}

impl<K> Default for KeyedLock<K> {
    fn default() -> Self {
        Self(Arc::default())
    }
}

impl<K: Clone + Eq + Hash> KeyedLock<K> {
    pub async fn lock(&self, key: K) -> KeyGuard<K> {
        let lock = self.0.lock().entry(key.clone()).or_default().clone();
        KeyGuard { locks: self.0.clone(), key, guard: Some(lock.lock_owned().await) }
    }
}

impl<K: Eq + Hash> Drop for KeyGuard<K> {
    fn drop(&mut self) {
        let mut locks = self.locks.lock();
        self.guard = None;
        if locks.get(&self.key).is_some_and(|lock| Arc::strong_count(lock) == 1) {
            locks.remove(&self.key);
        }
    }
}

#[cfg(test)]
mod tests {
    use futures::FutureExt;

    use super::*;

    #[tokio::test]
    async fn one_key_waits_another_does_not_and_nothing_is_left_behind() {
        let locks = KeyedLock::default();
        let first = locks.lock("a").await;
        let mut second = Box::pin(locks.lock("a"));
        assert!((&mut second).now_or_never().is_none());
        assert!(locks.lock("b").now_or_never().is_some());
        drop(first);
        drop(second.await);
        assert!(locks.0.lock().is_empty());
    }
}
