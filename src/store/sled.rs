//! The embedded back end. All tables share one tree, so that one batch is one transaction.

use std::{
    fs::{DirBuilder, File},
    io::{self, Write},
    ops::Bound,
    path::{Path, PathBuf},
    sync::Arc,
};

use async_trait::async_trait;
use parking_lot::Mutex;

use super::{AUDIT, Backend, Change, Row, Scan, StoreError, insert_only};

/// sled's default is 1 GiB, and the engine keeps what is live in memory anyway.
const CACHE_BYTES: u64 = 2 << 20;

#[derive(Clone)]
pub struct Sled {
    db: sled::Db,
    folder: PathBuf,
    /// Held from the look for existing audit rows until the write.
    committing: Arc<Mutex<()>>,
}

/// What is at a path where sled could work.
pub enum SledFolder {
    HoldsStore,
    HoldsNoStore,
}

impl Sled {
    /// Finds out whether this user could keep a store in `folder`, and leaves nothing there.
    /// It does not open the store, which would write to it and keep a bot from starting.
    pub fn inspect(folder: &Path) -> Result<SledFolder, String> {
        let unusable = |path: &Path, error: io::Error| format!("{} cannot be written to: {error}", path.display());
        let is_missing = |error: &io::Error| error.kind() == io::ErrorKind::NotFound;
        let folder = std::path::absolute(folder).map_err(|error| unusable(folder, error))?;
        let exists = |path: &&Path| !path.symlink_metadata().is_err_and(|error| is_missing(&error));
        let nearest = folder.ancestors().find(exists).unwrap_or(&folder);
        // Only a real write meets a read-only mount or a full disk. The file goes when it is closed.
        let write = tempfile::tempfile_in(nearest).and_then(|mut file| file.write_all(&[0]));
        // Its kind alone, since the whole error names the temporary file.
        write.map_err(|error| unusable(nearest, error.kind().into()))?;
        let mut found = SledFolder::HoldsNoStore;
        for file in ["conf", "db"].map(|name| folder.join(name)) {
            match File::options().read(true).write(true).open(&file) {
                Ok(_) => found = SledFolder::HoldsStore,
                Err(error) if is_missing(&error) => {}
                Err(error) => return Err(unusable(&file, error)),
            }
        }
        Ok(found)
    }

    pub fn open(folder: &Path) -> Result<Self, StoreError> {
        let mut builder = DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        builder.recursive(true).create(folder).map_err(StoreError::failed)?;
        let config = sled::Config::new().path(folder).cache_capacity(CACHE_BYTES).flush_every_ms(None);
        let db = config.open().map_err(|error| match error.to_string() {
            text if text.contains("could not acquire lock") => StoreError::InUse,
            text => StoreError::Failed(text),
        })?;
        Ok(Self { db, folder: folder.into(), committing: Arc::default() })
    }

    fn commit_blocking(&self, changes: Vec<Change>) -> Result<(), StoreError> {
        let _committing = self.committing.lock();
        for change in changes.iter().filter(|change| change.table == AUDIT.name && change.json.is_some()) {
            if self.db.contains_key(full_key(change.table, &change.key)).map_err(StoreError::failed)? {
                return Err(StoreError::AuditRowExists(change.key.clone()));
            }
        }
        self.write(changes).map_err(StoreError::failed)
    }

    fn write(&self, changes: Vec<Change>) -> sled::Result<()> {
        let mut batch = sled::Batch::default();
        for change in changes {
            let key = full_key(change.table, &change.key);
            match change.json {
                Some(json) => batch.insert(key, json.into_bytes()),
                None => batch.remove(key),
            }
        }
        self.db.apply_batch(batch)?;
        self.db.flush()?;
        // On Linux sled's flush is sync_file_range, which does not survive a power cut.
        File::options().write(true).open(self.folder.join("db"))?.sync_data()?;
        Ok(())
    }

    fn scan_blocking(&self, table: &'static str, scan: &Scan) -> Result<Vec<Row>, StoreError> {
        let first = full_key(table, &scan.prefix);
        // No UTF-8 text holds this byte, so it sorts after every key with the prefix.
        let end = [first.as_slice(), &[0xff]].concat();
        let range = match scan.past.as_ref().map(|key| full_key(table, key)) {
            Some(past) if scan.backwards => (Bound::Included(first), Bound::Excluded(past.min(end))),
            Some(past) if past >= first => (Bound::Excluded(past), Bound::Excluded(end)),
            _ => (Bound::Included(first), Bound::Excluded(end)),
        };
        let row = |entry: sled::Result<(sled::IVec, sled::IVec)>| {
            let (key, json) = entry.map_err(StoreError::failed)?;
            // Each of the cache's 256 shards evicts only at every 64th visit, and a scan visits a page just
            // once, so it would leave some 16,000 pages in memory. A visit for each row keeps them few.
            self.db.contains_key(&key).map_err(StoreError::failed)?;
            Ok(Row { key: text(key.get(table.len() + 1..).unwrap_or_default())?, json: text(&json)? })
        };
        let entries = self.db.range(range);
        if scan.backwards {
            entries.rev().take(scan.limit).map(row).collect()
        } else {
            entries.take(scan.limit).map(row).collect()
        }
    }

    async fn blocking<T: Send + 'static>(
        &self,
        work: impl FnOnce(Self) -> Result<T, StoreError> + Send + 'static,
    ) -> Result<T, StoreError> {
        let this = self.clone();
        tokio::task::spawn_blocking(move || work(this)).await.map_err(StoreError::failed)?
    }
}

fn full_key(table: &str, key: &str) -> Vec<u8> {
    format!("{table}/{key}").into_bytes()
}

fn text(bytes: &[u8]) -> Result<String, StoreError> {
    String::from_utf8(bytes.to_vec()).map_err(StoreError::failed)
}

#[async_trait]
impl Backend for Sled {
    /// One cached page, or one read: cheaper than a hop to another thread.
    async fn get(&self, table: &'static str, key: &str) -> Result<Option<String>, StoreError> {
        let value = self.db.get(full_key(table, key)).map_err(StoreError::failed)?;
        value.map(|json| text(&json)).transpose()
    }

    async fn scan(&self, table: &'static str, scan: &Scan) -> Result<Vec<Row>, StoreError> {
        let scan = scan.clone();
        self.blocking(move |sled| sled.scan_blocking(table, &scan)).await
    }

    async fn commit(&self, changes: Vec<Change>) -> Result<(), StoreError> {
        insert_only::check(self, &changes).await?;
        self.blocking(move |sled| sled.commit_blocking(changes)).await
    }
}
