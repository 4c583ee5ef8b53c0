//! The shared back end, for a leader and its standbys.

mod address;
mod epoch;
mod hosts;
mod inspect;
mod lead;
mod passwords;
mod rows;
mod session;

use std::{error::Error, sync::Arc, time::Duration};

pub use address::PostgresUrl;
use async_trait::async_trait;
use epoch::Epoch;
pub use inspect::{Inspection, TableRights};
pub use lead::Candidate;
pub use passwords::PasswordSource;
use session::Session;

use super::{Backend, Change, Row, Scan, StoreError, insert_only};

/// However large a commit is, each of its statements stays well within the leader's timeouts.
const CHANGES_PER_STATEMENT: usize = 500;
const SNAPSHOT_PATIENCE: Duration = Duration::from_secs(60);
const INBOX_PATIENCE: Duration = Duration::from_secs(10);

pub struct Postgres {
    session: Arc<Session>,
    /// A snapshot of a database that nobody has led yet is empty.
    has_table: bool,
    /// Only a leader has one.
    epoch: Option<Epoch>,
}

impl Postgres {
    /// The one row, under the empty key, that a process without the lock may write. No backup holds it.
    pub const INBOX: &str = "inbox";

    /// Leaves this in [`Self::INBOX`] for the leader to read. `None` empties it.
    pub async fn set_inbox(url: &PostgresUrl, json: Option<String>) -> Result<(), StoreError> {
        let session = hosts::writable(url, INBOX_PATIENCE).await?;
        let (turn, change) = (session.turn().await?, [Change { table: Self::INBOX, key: String::new(), json }]);
        turn.answer(rows::apply(turn.client(), &change)).await.map(drop)
    }

    /// The one row, under the empty key, in which the leader tells the others how to reach it. No backup holds it.
    const CONTACT: &str = "contact";

    /// Leaves this for [`Self::contact`]. The next leader's first commit removes it.
    pub async fn set_contact(&self, json: String) -> Result<(), StoreError> {
        self.commit(vec![Change { table: Self::CONTACT, key: String::new(), json: Some(json) }]).await
    }

    pub async fn contact(&self) -> Result<Option<String>, StoreError> {
        self.get(Self::CONTACT, "").await
    }

    /// Frees the lock while the process goes on. Nothing can be read or committed afterwards.
    pub fn resign(&self) {
        self.session.ended.report(&StoreError::failed("this instance has given up the lead"));
    }

    /// Takes the lock, or fails at once with `InUse`.
    pub async fn lead(url: &PostgresUrl) -> Result<Self, StoreError> {
        Candidate::connect(url).await?.lead().await
    }

    /// The store as it is now, whatever the leader commits later. It takes no lock and cannot write.
    /// It reads a replica only if no primary answers.
    pub async fn snapshot(url: &PostgresUrl) -> Result<Self, StoreError> {
        let session = hosts::primary_or_replica(url, SNAPSHOT_PATIENCE).await?;
        // Its reader may be waiting on a pager.
        let begin =
            "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; SET LOCAL idle_in_transaction_session_timeout = 0";
        session.run(begin).await?;
        let has_table = session.is(rows::TABLE_EXISTS).await?;
        Ok(Self { session: Arc::new(session), has_table, epoch: None })
    }

    fn epoch(&self) -> Result<Epoch, StoreError> {
        self.epoch.ok_or_else(|| StoreError::failed("a snapshot is read-only"))
    }
}

#[async_trait]
impl Backend for Postgres {
    async fn get(&self, table: &'static str, key: &str) -> Result<Option<String>, StoreError> {
        if !self.has_table {
            return Ok(None);
        }
        let turn = self.session.turn().await?;
        let answer = turn.answer(rows::get(turn.client(), table, key)).await;
        answer.inspect(|_| turn.finish())
    }

    async fn scan(&self, table: &'static str, scan: &Scan) -> Result<Vec<Row>, StoreError> {
        if !self.has_table {
            return Ok(Vec::new());
        }
        let turn = self.session.turn().await?;
        let answer = turn.answer(rows::scan(turn.client(), table, scan)).await;
        answer.inspect(|_| turn.finish())
    }

    async fn commit(&self, changes: Vec<Change>) -> Result<(), StoreError> {
        let epoch = self.epoch()?;
        insert_only::check(self, &changes).await?;
        let turn = self.session.turn().await?;
        epoch.hold(&turn).await?;
        for changes in changes.chunks(CHANGES_PER_STATEMENT) {
            if let Some(key) = turn.answer(rows::apply(turn.client(), changes)).await? {
                return Err(StoreError::AuditRowExists(key));
            }
        }
        turn.commit().await
    }

    fn is_replica(&self) -> bool {
        self.session.is_replica
    }

    async fn confirm_lead(&self) -> Result<(), StoreError> {
        lead::confirm(&self.session, self.epoch()?).await
    }

    async fn lost(&self) -> StoreError {
        self.session.ended.happened().await;
        self.session.ended.cause().unwrap_or(StoreError::InUse)
    }
}

/// The server's detail is left out, since it can quote a row.
fn describe(error: &tokio_postgres::Error) -> String {
    match (error.as_db_error(), error.source()) {
        (Some(refusal), _) => format!("PostgreSQL says: {}", refusal.message()),
        (None, Some(cause)) => format!("{error}: {cause}"),
        (None, None) => error.to_string(),
    }
}
