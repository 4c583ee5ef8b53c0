//! Reads the configured store, whether or not `serve` is running.

use std::io;

use anyhow::{Context, ensure};
use indicatif::ProgressBar;

use super::open;
use crate::{
    config,
    store::{DirectSnapshot, FORMAT, META, PAUSE, Pause, RESTORING, Row, Snapshot, StoreError},
};

const NO_STORE: &str = "there is no store there; check --config, and [store] and its variables";

/// It warns on standard error if all that it can reach is a replica.
pub async fn take(store: &config::Store) -> anyhow::Result<Box<dyn Snapshot>> {
    let take = async {
        let snapshot = reach(store).await?;
        let meta = snapshot.page(META.name, None).await?;
        ensure!(meta.iter().all(|row| row.key != RESTORING), StoreError::HalfRestored);
        let format = meta.iter().find(|row| row.key == "format").context(NO_STORE)?;
        let found = format.json.parse().context("its format number is damaged")?;
        ensure!(found <= FORMAT, StoreError::Newer { found, known: FORMAT });
        if let Some(time) = snapshot.incomplete_after().await? {
            let time = time.format("%Y-%m-%d %H:%M:%S UTC");
            eprintln!("warning: no primary answered, so this reads a replica, which may lack anything after {time}");
        }
        Ok(snapshot)
    };
    take.await.map_err(|error| unreadable(store, error))
}

/// Fails unless the store exists, since opening it to write would make one.
pub async fn require_store(store: &config::Store) -> anyhow::Result<()> {
    match store.postgres {
        Some(_) => take(store).await.map(drop),
        None => require_sled(store).map_err(|error| unreadable(store, error)),
    }
}

pub async fn pause(store: &config::Store) -> anyhow::Result<Option<Pause>> {
    let rows = take(store).await?.page(PAUSE.name, None).await?;
    Ok(rows.first().map(|row| serde_json::from_str(&row.json)).transpose()?.flatten())
}

fn unreadable(store: &config::Store, error: anyhow::Error) -> anyhow::Error {
    let is_denied = error.downcast_ref::<io::Error>().is_some_and(|e| e.kind() == io::ErrorKind::PermissionDenied);
    error.context(format!("cannot read {store}{}", if is_denied { " (run this as the bot's user)" } else { "" }))
}

fn require_sled(store: &config::Store) -> anyhow::Result<()> {
    ensure!(store.path.join("db").try_exists()?, NO_STORE);
    Ok(())
}

async fn reach(store: &config::Store) -> anyhow::Result<Box<dyn Snapshot>> {
    if store.postgres.is_none() {
        // sled would make one.
        require_sled(store)?;
        #[cfg(unix)]
        if let Some(borrowed) = super::control::borrow(&store.path).await? {
            return Ok(Box::new(borrowed));
        }
    }
    Ok(Box::new(DirectSnapshot(open::for_reading(store).await?)))
}

/// Every row of a table in order, with one page in memory.
pub async fn each(
    snapshot: &dyn Snapshot,
    table: &'static str,
    progress: &ProgressBar,
    mut visit: impl FnMut(Row) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let mut past = None;
    loop {
        let rows = snapshot.page(table, past).await?;
        let Some(last) = rows.last() else { return Ok(()) };
        past = Some(last.key.clone());
        progress.inc(rows.len() as u64);
        rows.into_iter().try_for_each(&mut visit)?;
    }
}
