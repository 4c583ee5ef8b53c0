//! Whether an administrator has paused all new grants.

use parking_lot::Mutex;
use tokio::sync::MutexGuard;

use super::error::Result;
use crate::{
    access::Time,
    store::{PAUSE, Pause, Store},
};

pub struct PauseSwitch {
    pause: Mutex<Option<Pause>>,
    changing: tokio::sync::Mutex<()>,
}

impl PauseSwitch {
    pub async fn load(store: &Store) -> Result<Self> {
        Ok(Self { pause: Mutex::new(store.get(&PAUSE, "").await?.flatten()), changing: Default::default() })
    }

    /// When the present pause began, if there is one.
    pub fn since(&self) -> Option<Time> {
        self.pause.lock().as_ref().map(|pause| pause.since)
    }

    /// Pausing and resuming happen one at a time.
    pub async fn lock(&self) -> MutexGuard<'_, ()> {
        self.changing.lock().await
    }

    /// For the journal, once the change is on disk.
    pub fn committed(&self, pause: Option<Pause>) {
        *self.pause.lock() = pause;
    }
}
