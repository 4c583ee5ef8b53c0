//! What a back end must do: keep ordered tables of JSON, and change them atomically and durably.

use async_trait::async_trait;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Row {
    pub key: String,
    pub json: String,
}

#[derive(Clone, Debug)]
pub struct Change {
    pub table: &'static str,
    pub key: String,
    /// `None` deletes the row.
    pub json: Option<String>,
}

impl Change {
    pub fn put(table: &'static str, key: impl Into<String>, json: impl Into<String>) -> Self {
        Self { table, key: key.into(), json: Some(json.into()) }
    }

    pub fn delete(table: &'static str, key: impl Into<String>) -> Self {
        Self { table, key: key.into(), json: None }
    }
}

/// Rows in the byte order of their keys.
#[derive(Clone, Debug)]
pub struct Scan {
    pub prefix: String,
    /// Leaves out this key and all that come before it in the scan's direction.
    pub past: Option<String>,
    pub backwards: bool,
    pub limit: usize,
}

impl Scan {
    pub fn forwards(prefix: impl Into<String>, limit: usize) -> Self {
        Self { prefix: prefix.into(), past: None, backwards: false, limit }
    }

    pub fn backwards(prefix: impl Into<String>, limit: usize) -> Self {
        Self { backwards: true, ..Self::forwards(prefix, limit) }
    }
}

#[derive(Clone, Debug, thiserror::Error)]
pub enum StoreError {
    #[error("the store is in use by another pimento process")]
    InUse,
    #[error("another pimento process has taken the store over")]
    Deposed,
    #[error("the audit log's row {0} cannot be replaced or deleted")]
    AuditRowExists(String),
    #[error("the store has format {found}, and this pimento reads up to {known}; use a newer pimento")]
    Newer { found: u32, known: u32 },
    #[error("a restore into this store did not finish; run `pimento restore` again")]
    HalfRestored,
    #[error("the store's row {table}/{key} is damaged: {cause}")]
    Damaged { table: &'static str, key: String, cause: String },
    #[error("the store refused the login: {0}")]
    LoginRefused(String),
    /// A [`PasswordSource`](super::PasswordSource) gave none, so the database was not tried.
    #[error("{0}")]
    NoPassword(String),
    #[error("the store failed: {0}")]
    Failed(String),
}

impl StoreError {
    pub fn failed(cause: impl std::fmt::Display) -> Self {
        Self::Failed(cause.to_string())
    }

    /// The error's text, without a lead such as "the store failed".
    pub fn into_cause(self) -> String {
        match self {
            Self::Failed(cause) | Self::LoginRefused(cause) => cause,
            other => other.to_string(),
        }
    }
}

#[async_trait]
/// A database under the [`Store`](super::Store).
pub trait Backend: Send + Sync {
    async fn get(&self, table: &'static str, key: &str) -> Result<Option<String>, StoreError>;

    async fn scan(&self, table: &'static str, scan: &Scan) -> Result<Vec<Row>, StoreError>;

    /// All of the changes, in order, or none. They are on disk when this returns.
    /// A change that would replace or delete a row of the audit log is refused.
    async fn commit(&self, changes: Vec<Change>) -> Result<(), StoreError>;

    /// Whether this is a copy that may lack the latest commits.
    fn is_replica(&self) -> bool {
        false
    }

    /// Fails if another process may have taken the store over. A file's lock cannot be lost.
    async fn confirm_lead(&self) -> Result<(), StoreError> {
        Ok(())
    }

    /// Waits until this process has lost the store, and says why.
    async fn lost(&self) -> StoreError {
        std::future::pending().await
    }
}
