//! Who leads: the session that holds one advisory lock. The leader commits on that same session,
//! so it cannot commit without the lock.

use std::{
    sync::{Arc, Weak},
    time::Duration,
};

use tokio_postgres::config::TargetSessionAttrs;

use super::{Postgres, PostgresUrl, rows, session::Session};
use crate::store::StoreError;

/// "pime" and "nto" in ASCII. Each database has its own advisory locks.
const LOCK: (u32, u32) = (0x7069_6d65, 0x006e_746f);
const HEARTBEAT: Duration = Duration::from_secs(1);
/// How long the leader and the server each wait for the other before giving up the session.
const SILENCE: Duration = Duration::from_secs(6);

/// A connection that may take the lead.
pub struct Candidate(Arc<Session>);

impl Candidate {
    pub async fn connect(url: &PostgresUrl) -> Result<Self, StoreError> {
        // A replica would grant the lock too, and it would mean nothing.
        let session = Session::connect(url, TargetSessionAttrs::ReadWrite, SILENCE).await?;
        let suits = "SELECT current_setting('server_version_num')::int >= 140000
                        AND current_setting('server_encoding') = 'UTF8'";
        if !session.is(suits).await? {
            return Err(StoreError::failed("it needs PostgreSQL 14 or later, and a database with the encoding UTF8"));
        }
        let limit = SILENCE.as_millis();
        let settings = format!(
            "SET idle_session_timeout = {limit};
             SET idle_in_transaction_session_timeout = {limit};
             SET statement_timeout = {limit};
             SET tcp_user_timeout = {limit};
             SET tcp_keepalives_idle = 2;
             SET tcp_keepalives_interval = 1;
             SET tcp_keepalives_count = 4;
             SET default_transaction_isolation = 'read committed';
             SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'"
        );
        session.run(&settings).await?;
        Ok(Self(Arc::new(session)))
    }

    /// Fails at once with `InUse` while another process leads. It may then be called again.
    pub async fn lead(&self) -> Result<Postgres, StoreError> {
        let session = &self.0;
        if !session.is(&format!("SELECT pg_try_advisory_lock({}, {})", LOCK.0, LOCK.1)).await? {
            return Err(StoreError::InUse);
        }
        if !session.is(rows::TABLE_EXISTS).await? {
            session.run(rows::CREATE_TABLE).await?;
        }
        tokio::spawn(send_heartbeats(Arc::downgrade(session)));
        Ok(Postgres { session: session.clone(), has_table: true })
    }

    /// Ends the session of a leader that has stopped responding.
    ///
    /// The server's own timeouts do not run while it is part of the way through a statement's
    /// messages, so a leader that freezes just then has to be disconnected.
    pub async fn disconnect_silent_leader(&self) -> Result<(), StoreError> {
        let terminate = format!(
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity
             WHERE usename = current_user AND pid IN ({})
               AND state_change < clock_timestamp() - interval '{} seconds'",
            holder(),
            (SILENCE + HEARTBEAT).as_secs()
        );
        self.0.run(&terminate).await
    }
}

fn holder() -> String {
    format!(
        "SELECT pid FROM pg_locks
         WHERE locktype = 'advisory' AND granted AND classid = {} AND objid = {} AND objsubid = 2
           AND database = (SELECT oid FROM pg_database WHERE datname = current_database())",
        LOCK.0, LOCK.1
    )
}

/// Asks for the lock's holder, not just for an answer, since a pooler can swap the session.
pub async fn confirm(session: &Session) -> Result<(), StoreError> {
    let cause = match session.is(&format!("SELECT pg_backend_pid() IN ({})", holder())).await {
        Ok(true) => return Ok(()),
        Ok(false) => StoreError::failed("its session does not hold the lock; connect without a pooler"),
        Err(cause) => cause,
    };
    session.ended.report(&cause);
    Err(cause)
}

async fn send_heartbeats(session: Weak<Session>) {
    loop {
        tokio::time::sleep(HEARTBEAT).await;
        let Some(session) = session.upgrade() else { return };
        if confirm(&session).await.is_err() {
            return;
        }
    }
}
