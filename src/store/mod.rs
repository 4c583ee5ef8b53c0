//! Durable state: typed tables over one small back-end trait.

mod audit;
mod backend;
mod chain;
mod insert_only;
mod migrate;
mod postgres;
mod sled;
mod snapshot;
mod tables;
mod writer;

use std::sync::Arc;

pub use audit::*;
pub use backend::*;
pub use chain::*;
pub use postgres::{Candidate, Inspection, PasswordSource, Postgres, PostgresUrl, TableRights};
use serde::{Serialize, de::DeserializeOwned};
pub use snapshot::*;
pub use tables::*;
use tokio::sync::{mpsc, oneshot};
pub use writer::Breakdown;

pub use self::sled::{Sled, SledFolder};

const PAGE: usize = 500;

/// Changes that happen together or not at all.
#[derive(Default)]
pub struct Transaction {
    changes: Vec<Change>,
    audit: Vec<AuditEntry>,
    unwritable: Option<StoreError>,
}

impl Transaction {
    pub fn put<T: Serialize>(&mut self, table: &Table<T>, key: impl ToString, row: &T) {
        match serde_json::to_string(row) {
            Ok(json) => self.changes.push(Change::put(table.name, key.to_string(), json)),
            Err(error) => self.unwritable = Some(StoreError::failed(error)),
        }
    }

    pub fn delete<T>(&mut self, table: &Table<T>, key: impl ToString) {
        self.changes.push(Change::delete(table.name, key.to_string()));
    }

    pub fn audit(&mut self, entry: AuditEntry) {
        self.audit.push(entry);
    }
}

/// The bot's durable state: typed tables and the audit log, on sled or PostgreSQL.
///
/// Reads go straight to the back end. Every [`Transaction`] goes through one writer, which all clones share.
#[derive(Clone)]
pub struct Store {
    backend: Arc<dyn Backend>,
    writer: mpsc::UnboundedSender<writer::Job>,
    pub breakdown: Breakdown,
}

impl Store {
    /// Refuses a store of a newer format before writing anything to it, and migrates one of an older format.
    pub async fn open(backend: Arc<dyn Backend>) -> Result<Self, StoreError> {
        let (writer, jobs) = mpsc::unbounded_channel();
        let store = Self { backend: backend.clone(), writer, breakdown: Breakdown::default() };
        let format = readable_format(backend.as_ref()).await?;
        if store.get(&META, RESTORING).await?.is_some() {
            return Err(StoreError::HalfRestored);
        }
        tokio::spawn(writer::run(backend, store.audit_head().await?, jobs, store.breakdown.clone()));
        match format {
            Some(FORMAT) => {}
            Some(older) => migrate::migrate(&store, older).await?,
            None => store.put(&META, "format", &FORMAT).await?,
        }
        Ok(store)
    }

    /// Whether this process, at this moment, is the one that may act on what the store holds.
    pub async fn leads(self) -> bool {
        if let Err(cause) = self.backend.confirm_lead().await {
            self.breakdown.report(&cause);
        }
        self.breakdown.cause().is_none()
    }

    pub async fn audit_head(&self) -> Result<Head, StoreError> {
        let Some((key, sealed)) = self.scan(&AUDIT, &Scan::backwards("", 1)).await?.pop() else {
            return Ok(Head::default());
        };
        let seq = key.parse().map_err(|cause| damaged(AUDIT.name, &key, cause))?;
        Ok(Head { seq, hash: sealed.hash })
    }

    pub async fn get<T: DeserializeOwned>(&self, table: &Table<T>, key: &str) -> Result<Option<T>, StoreError> {
        let json = self.backend.get(table.name, key).await?;
        json.map(|json| decode(table, key, &json)).transpose()
    }

    pub async fn scan<T: DeserializeOwned>(
        &self,
        table: &Table<T>,
        scan: &Scan,
    ) -> Result<Vec<(String, T)>, StoreError> {
        let rows = self.backend.scan(table.name, scan).await?;
        rows.into_iter().map(|row| decode(table, &row.key, &row.json).map(|value| (row.key, value))).collect()
    }

    /// Every row in key order, a page at a time.
    pub async fn each<T: DeserializeOwned>(
        &self,
        table: &Table<T>,
        mut visit: impl FnMut(String, T),
    ) -> Result<(), StoreError> {
        self.each_row(table.name, None, |row| decode(table, &row.key, &row.json).map(|value| visit(row.key, value)))
            .await
    }

    /// Follows the audit log from the entry after `chain`'s head to its end.
    pub async fn follow_audit(&self, chain: &mut Chain, mut visit: impl FnMut(AuditEntry)) -> Result<(), StoreError> {
        let past = Some(position(chain.head().seq));
        self.each_row(AUDIT.name, past, |row| {
            if let Some(entry) = chain.follow(&row) {
                visit(entry);
            }
            Ok(())
        })
        .await
    }

    async fn each_row(
        &self,
        table: &'static str,
        past: Option<String>,
        mut visit: impl FnMut(Row) -> Result<(), StoreError>,
    ) -> Result<(), StoreError> {
        let mut scan = Scan { past, ..Scan::forwards("", PAGE) };
        loop {
            let rows = self.backend.scan(table, &scan).await?;
            let Some(last) = rows.last() else { return Ok(()) };
            scan.past = Some(last.key.clone());
            rows.into_iter().try_for_each(&mut visit)?;
        }
    }

    pub async fn put<T: Serialize>(&self, table: &Table<T>, key: &str, row: &T) -> Result<(), StoreError> {
        let mut transaction = Transaction::default();
        transaction.put(table, key, row);
        self.commit(transaction).await
    }

    pub async fn commit(&self, transaction: Transaction) -> Result<(), StoreError> {
        let (done, result) = oneshot::channel();
        let stopped = || StoreError::failed("its writer has stopped");
        self.writer.send((transaction, done)).map_err(|_| stopped())?;
        result.await.map_err(|_| stopped())?
    }
}

/// The store's format, or nothing if the store is new. A newer format is an error.
pub async fn readable_format(backend: &dyn Backend) -> Result<Option<u32>, StoreError> {
    let json = backend.get(META.name, "format").await?;
    match json.map(|json| decode(&META, "format", &json)).transpose()? {
        Some(found) if found > FORMAT => Err(StoreError::Newer { found, known: FORMAT }),
        format => Ok(format),
    }
}

fn decode<T: DeserializeOwned>(table: &Table<T>, key: &str, json: &str) -> Result<T, StoreError> {
    serde_json::from_str(json).map_err(|cause| damaged(table.name, key, cause))
}

fn damaged(table: &'static str, key: &str, cause: impl ToString) -> StoreError {
    StoreError::Damaged { table, key: key.into(), cause: cause.to_string() }
}
