//! The configured back end. A store of a newer format is refused untouched.

use std::sync::Arc;

use crate::{
    config,
    store::{Backend, Postgres, Sled, StoreError, readable_format},
};

/// One consistent view. PostgreSQL gives it while `serve` runs; sled then fails with `InUse`.
pub async fn for_reading(store: &config::Store) -> Result<Arc<dyn Backend>, StoreError> {
    match &store.postgres {
        Some(url) => readable(Postgres::snapshot(url).await?).await,
        None => readable(Sled::open(&store.path)?).await,
    }
}

/// Holds the store's lock until it is dropped, or fails at once with `InUse`.
pub async fn for_writing(store: &config::Store) -> Result<Arc<dyn Backend>, StoreError> {
    match &store.postgres {
        Some(url) => Ok(Arc::new(Postgres::lead(url).await?)),
        #[cfg(unix)]
        None => Ok(super::control::share(readable(Sled::open(&store.path)?).await?, &store.path)),
        #[cfg(not(unix))]
        None => readable(Sled::open(&store.path)?).await,
    }
}

async fn readable(backend: impl Backend + 'static) -> Result<Arc<dyn Backend>, StoreError> {
    readable_format(&backend).await?;
    Ok(Arc::new(backend))
}
