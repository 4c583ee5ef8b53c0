//! What can go wrong in any part of the engine.

use crate::{access::IllegalEvent, entra::GraphError, store::StoreError};

#[derive(Debug, thiserror::Error)]
pub enum EngineError {
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error(transparent)]
    Graph(#[from] GraphError),
    #[error(transparent)]
    Illegal(#[from] IllegalEvent),
    #[error("cannot set up HTTP: {0}")]
    Http(#[from] reqwest::Error),
}

pub type Result<T, E = EngineError> = std::result::Result<T, E>;
