//! One connection. It is never made again, because a lock or a snapshot ends with it.
//!
//! A pooler such as PgBouncer may give a client another server session between two transactions, and pass the first one,
//! with its lock, to another client. So a leader's connection is never between two: `COMMIT AND CHAIN` and
//! `ROLLBACK AND CHAIN` end one transaction and begin the next in a single step.

use std::time::Duration;

use postgres_native_tls::MakeTlsConnector;
use tokio::sync::{Mutex, MutexGuard};
use tokio_postgres::{Client, Config, error::SqlState, types::FromSqlOwned};

use super::describe;
use crate::store::{Breakdown, StoreError};

pub struct Session {
    connection: Mutex<Connection>,
    pub ended: Breakdown,
    pub is_replica: bool,
    patience: Duration,
}

struct Connection {
    client: Client,
    /// Whether it is always in a transaction.
    is_chained: bool,
    /// The last turn failed or was dropped, and may have left the transaction aborted or half written.
    is_unfinished: bool,
}

/// The sole use of the connection, so that no other statement lands among its own.
/// In a chained session, whatever it has not committed is rolled back unless it is finished.
pub struct Turn<'a> {
    session: &'a Session,
    connection: MutexGuard<'a, Connection>,
}

impl Session {
    /// A statement that takes longer than `patience` ends the session.
    pub async fn open(config: &Config, tls: MakeTlsConnector, patience: Duration) -> Result<Self, StoreError> {
        let (client, connection) = config.connect(tls).await.map_err(|error| not_connected(&error))?;
        let ended = Breakdown::default();
        let end = ended.clone();
        tokio::spawn(async move {
            tokio::select! {
                () = end.happened() => {}
                result = connection => {
                    let why = result.map_or_else(|error| describe(&error), |()| "it was closed".into());
                    end.report(&StoreError::Failed(format!("the connection to PostgreSQL ended: {why}")));
                }
            }
        });
        let connection = Mutex::new(Connection { client, is_chained: false, is_unfinished: false });
        let mut session = Self { connection, ended, is_replica: false, patience };
        session.is_replica = session.is("SELECT pg_is_in_recovery()").await?;
        Ok(session)
    }

    /// Begins the chain of transactions. `settings` are statements that last for the session.
    pub async fn begin_chain(&self, settings: &str) -> Result<(), StoreError> {
        let mut turn = self.turn().await?;
        turn.run(&format!("BEGIN ISOLATION LEVEL READ COMMITTED; {settings}")).await?;
        turn.connection.is_chained = true;
        turn.commit().await
    }

    pub async fn turn(&self) -> Result<Turn<'_>, StoreError> {
        let mut turn = Turn { session: self, connection: self.connection.lock().await };
        if std::mem::replace(&mut turn.connection.is_unfinished, true) && turn.connection.is_chained {
            turn.renew().await?;
        }
        Ok(turn)
    }

    pub async fn run(&self, statements: &str) -> Result<(), StoreError> {
        let turn = self.turn().await?;
        turn.run(statements).await.inspect(|()| turn.finish())
    }

    /// For a query that gives one boolean.
    pub async fn is(&self, query: &str) -> Result<bool, StoreError> {
        let turn = self.turn().await?;
        turn.value(query).await.inspect(|_| turn.finish())
    }
}

impl Turn<'_> {
    pub fn client(&self) -> &Client {
        &self.connection.client
    }

    /// Waits for a statement's answer, within the session's limit.
    pub async fn answer<T>(
        &self,
        statement: impl Future<Output = Result<T, tokio_postgres::Error>>,
    ) -> Result<T, StoreError> {
        match tokio::time::timeout(self.session.patience, statement).await {
            // A refusal explains more than the hang-up that may follow it.
            Ok(Err(error)) if error.as_db_error().is_some() => Err(failed(&error)),
            Ok(result) => result.map_err(|error| self.session.ended.cause().unwrap_or_else(|| failed(&error))),
            Err(_) => Err(self.end_session(silent())),
        }
    }

    pub async fn run(&self, statements: &str) -> Result<(), StoreError> {
        self.answer(self.client().batch_execute(statements)).await
    }

    /// For a query that gives one value.
    pub async fn value<T: FromSqlOwned>(&self, query: &str) -> Result<T, StoreError> {
        self.answer(async { self.client().query_typed_one(query, &[]).await?.try_get(0) }).await
    }

    /// Replaces a chained session's transaction with a new one. An old one would hold up maintenance of the table.
    pub async fn renew(&self) -> Result<(), StoreError> {
        self.run("ROLLBACK AND CHAIN").await
    }

    /// Commits in a chained session. A commit that fails breaks the chain, so it ends the session.
    pub async fn commit(self) -> Result<(), StoreError> {
        self.run("COMMIT AND CHAIN").await.map_err(|cause| self.end_session(cause))?;
        self.finish();
        Ok(())
    }

    /// Ends a turn that left nothing to roll back.
    pub fn finish(mut self) {
        self.connection.is_unfinished = false;
    }

    /// Closes the connection, and returns the cause.
    pub fn end_session(&self, cause: StoreError) -> StoreError {
        self.session.ended.report(&cause);
        cause
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.ended.report(&StoreError::failed("it was closed"));
    }
}

pub fn silent() -> StoreError {
    StoreError::failed("PostgreSQL did not answer in time")
}

fn not_connected(error: &tokio_postgres::Error) -> StoreError {
    // PgBouncer gives every error of its own as a protocol violation, so only the text tells which it is.
    let is_refusal = error.as_db_error().is_some_and(|error| {
        [SqlState::INVALID_PASSWORD, SqlState::INVALID_AUTHORIZATION_SPECIFICATION].contains(error.code())
            || (*error.code() == SqlState::PROTOCOL_VIOLATION && error.message().contains("authentication failed"))
    });
    if is_refusal { StoreError::LoginRefused(describe(error)) } else { failed(error) }
}

fn failed(error: &tokio_postgres::Error) -> StoreError {
    StoreError::Failed(describe(error))
}
