//! How an order reaches a running bot, which alone may write the audit log.
//!
//! The order is left where only someone who can write the store can put it: in the store's `control` folder, or
//! in a row of the database, which reaches the leader from any host. The bot looks there only during a pause.

use std::{
    fs,
    io::{self, Write},
    path::PathBuf,
    sync::Arc,
    time::Duration,
};

use tempfile::NamedTempFile;

use crate::{
    cli::support::CONTROL_FOLDER,
    config,
    engine::{Engine, HostResume},
    store::{Backend, Postgres},
};

const LOOK_EVERY: Duration = Duration::from_millis(500);

fn file(store: &config::Store) -> PathBuf {
    store.path.join(CONTROL_FOLDER).join("resume.json")
}

pub async fn leave(store: &config::Store, order: &HostResume) -> anyhow::Result<()> {
    let json = serde_json::to_string(order)?;
    if let Some(url) = &store.postgres {
        return Ok(Postgres::set_inbox(url, Some(json)).await?);
    }
    let mut draft = NamedTempFile::new_in(store.path.join(CONTROL_FOLDER))?;
    draft.write_all(json.as_bytes())?;
    // The bot must be able to read what root left. The folder keeps everyone else out.
    #[cfg(unix)]
    draft.as_file().set_permissions(std::os::unix::fs::PermissionsExt::from_mode(0o644))?;
    draft.persist(file(store))?;
    Ok(())
}

pub async fn empty(store: &config::Store) -> anyhow::Result<()> {
    match &store.postgres {
        Some(url) => Postgres::set_inbox(url, None).await?,
        None => drop(unless_missing(fs::remove_file(file(store)))?),
    }
    Ok(())
}

/// For `serve`: carries out the orders that are left. It never returns.
pub async fn watch(store: &config::Store, backend: Arc<dyn Backend>, engine: Engine) {
    let mut last_problem = None;
    loop {
        tokio::time::sleep(LOOK_EVERY).await;
        if engine.paused_since().is_none() {
            continue;
        }
        let problem = carry_out(store, backend.as_ref(), &engine).await.err().map(|error| format!("{error:#}"));
        if let Some(error) = problem.as_ref().filter(|_| problem != last_problem) {
            tracing::warn!(error, "an order from pimento resume could not be carried out");
        }
        last_problem = problem;
    }
}

async fn carry_out(store: &config::Store, backend: &dyn Backend, engine: &Engine) -> anyhow::Result<()> {
    let json = match &store.postgres {
        Some(_) => backend.get(Postgres::INBOX, "").await?,
        None => unless_missing(tokio::fs::read_to_string(file(store)).await)?,
    };
    if let Some(json) = json {
        anyhow::ensure!(engine.resume_from_host(&serde_json::from_str(&json)?).await?, "it is for another pause");
    }
    Ok(())
}

fn unless_missing<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        result => result.map(Some),
    }
}
