//! The whole store as it was at one moment, while it goes on changing.

use std::{
    collections::{BTreeMap, HashMap},
    ops::Bound,
    sync::{Arc, Weak},
};

use async_trait::async_trait;
use parking_lot::Mutex;

use super::{AUDIT, Backend, Chain, Change, PAGE, Row, Scan, StoreError};
use crate::access::Time;

#[async_trait]
pub trait Snapshot: Send + Sync {
    /// The next rows after the key `past`, in order. No rows means the table's end.
    async fn page(&self, table: &'static str, past: Option<String>) -> Result<Vec<Row>, StoreError>;

    /// For a replica, the time after which changes may be missing: that of its newest audit entry.
    async fn incomplete_after(&self) -> Result<Option<Time>, StoreError> {
        Ok(None)
    }
}

/// Reads a back end directly. That is a snapshot when nothing else changes it, or when it isolates its reader.
pub struct DirectSnapshot(pub Arc<dyn Backend>);

#[async_trait]
impl Snapshot for DirectSnapshot {
    async fn page(&self, table: &'static str, past: Option<String>) -> Result<Vec<Row>, StoreError> {
        self.0.scan(table, &Scan { past, ..Scan::forwards("", PAGE) }).await
    }

    async fn incomplete_after(&self) -> Result<Option<Time>, StoreError> {
        if !self.0.is_replica() {
            return Ok(None);
        }
        let newest = self.0.scan(AUDIT.name, &Scan::backwards("", 1)).await?;
        let entry = newest.first().and_then(|row| Chain::default().follow(row));
        Ok(Some(entry.map_or(Time::UNIX_EPOCH, |entry| entry.at)))
    }
}

/// By table and key, what each row held before its first change. `None` is a row that was not there.
type Originals = Mutex<HashMap<&'static str, BTreeMap<String, Option<String>>>>;

/// Gives snapshots to a back end that has none. While one is open, each commit first sets aside the
/// rows that it replaces, so no commit ever waits for a reader.
pub struct CopyOnWrite {
    backend: Arc<dyn Backend>,
    /// Locked throughout a commit, so that a snapshot begins between two.
    open: tokio::sync::Mutex<Vec<Weak<Originals>>>,
}

impl CopyOnWrite {
    pub fn new(backend: Arc<dyn Backend>) -> Arc<Self> {
        Arc::new(Self { backend, open: tokio::sync::Mutex::default() })
    }

    pub async fn snapshot(&self) -> CopyOnWriteSnapshot {
        let originals = Arc::default();
        self.open.lock().await.push(Arc::downgrade(&originals));
        CopyOnWriteSnapshot { present: DirectSnapshot(self.backend.clone()), originals }
    }
}

#[async_trait]
impl Backend for CopyOnWrite {
    async fn get(&self, table: &'static str, key: &str) -> Result<Option<String>, StoreError> {
        self.backend.get(table, key).await
    }

    async fn scan(&self, table: &'static str, scan: &Scan) -> Result<Vec<Row>, StoreError> {
        self.backend.scan(table, scan).await
    }

    async fn commit(&self, changes: Vec<Change>) -> Result<(), StoreError> {
        let mut open = self.open.lock().await;
        open.retain(|originals| originals.strong_count() > 0);
        for originals in open.iter().filter_map(Weak::upgrade) {
            for Change { table, key, .. } in &changes {
                let original = self.backend.get(table, key).await?;
                originals.lock().entry(table).or_default().entry(key.clone()).or_insert(original);
            }
        }
        self.backend.commit(changes).await
    }
}

/// One open snapshot of a [`CopyOnWrite`] back end.
pub struct CopyOnWriteSnapshot {
    present: DirectSnapshot,
    originals: Arc<Originals>,
}

#[async_trait]
impl Snapshot for CopyOnWriteSnapshot {
    async fn page(&self, table: &'static str, mut past: Option<String>) -> Result<Vec<Row>, StoreError> {
        loop {
            // The present is read first: whatever change it shows has had its original set aside by then.
            let present = self.present.page(table, past.clone()).await?;
            let last = present.last().map(|row| row.key.clone());
            let mut rows: BTreeMap<_, _> = present.into_iter().map(|row| (row.key, Some(row.json))).collect();
            if let Some(originals) = self.originals.lock().get(table) {
                let span = (
                    past.map_or(Bound::Unbounded, Bound::Excluded),
                    last.clone().map_or(Bound::Unbounded, Bound::Included),
                );
                rows.extend(originals.range(span).map(|(key, json)| (key.clone(), json.clone())));
            }
            let rows: Vec<Row> = rows.into_iter().filter_map(|(key, json)| Some(Row { key, json: json? })).collect();
            if !rows.is_empty() || last.is_none() {
                return Ok(rows);
            }
            past = last;
        }
    }
}
