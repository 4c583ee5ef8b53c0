//! A store's back end that can be cut off, as by a crash or a full disk.

use std::sync::{
    Arc,
    atomic::{AtomicBool, AtomicUsize, Ordering},
};

use async_trait::async_trait;
use pimento::internal::store::{Backend, Change, Row, Scan, StoreError};

pub struct Disk {
    backend: Arc<dyn Backend>,
    commits_left: AtomicUsize,
    fails_next_read: AtomicBool,
}

impl Disk {
    pub fn new(backend: Arc<dyn Backend>) -> Arc<Self> {
        Arc::new(Self { backend, commits_left: AtomicUsize::new(usize::MAX), fails_next_read: AtomicBool::new(false) })
    }

    pub fn fail_next_read(&self) {
        self.fails_next_read.store(true, Ordering::SeqCst);
    }

    pub fn fail_after(&self, commits: usize) {
        self.commits_left.store(commits, Ordering::SeqCst);
    }
}

#[async_trait]
impl Backend for Disk {
    async fn get(&self, table: &'static str, key: &str) -> Result<Option<String>, StoreError> {
        if self.fails_next_read.swap(false, Ordering::SeqCst) {
            return Err(StoreError::failed("input/output error"));
        }
        self.backend.get(table, key).await
    }

    async fn scan(&self, table: &'static str, scan: &Scan) -> Result<Vec<Row>, StoreError> {
        self.backend.scan(table, scan).await
    }

    async fn commit(&self, changes: Vec<Change>) -> Result<(), StoreError> {
        let spent = self.commits_left.fetch_update(Ordering::SeqCst, Ordering::SeqCst, |left| left.checked_sub(1));
        spent.map_err(|_| StoreError::failed("no space left on device"))?;
        self.backend.commit(changes).await
    }
}
