//! Who leads: the session that holds one advisory lock. The leader commits on that same session,
//! so it cannot commit without the lock. `session.rs` keeps that true behind a pooler, and `epoch.rs` fences each
//! commit in case it is not.

use std::{
    sync::{Arc, Weak},
    time::Duration,
};

use super::{Postgres, PostgresUrl, epoch::Epoch, hosts, rows, session::Session};
use crate::store::{Change, StoreError, readable_format};

/// "pime" and "nto" in ASCII. Each database has its own advisory locks.
const LOCK: (u32, u32) = (0x7069_6d65, 0x006e_746f);
const HEARTBEAT: Duration = Duration::from_secs(1);
/// How long the leader and the server each wait for the other before giving up the session.
const SILENCE: Duration = Duration::from_secs(6);

/// A connection that may take the lead.
pub struct Candidate(pub(super) Arc<Session>);

impl Candidate {
    pub async fn connect(url: &PostgresUrl) -> Result<Self, StoreError> {
        // A replica would grant the lock too, and it would mean nothing.
        let session = hosts::writable(url, SILENCE).await?;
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
        session.begin_chain(&settings).await?;
        Ok(Self(Arc::new(session)))
    }

    /// Fails at once with `InUse` while another process leads. It may then be called again.
    /// A store of a newer format is refused untouched.
    pub async fn lead(&self) -> Result<Postgres, StoreError> {
        let session = &self.0;
        let turn = session.turn().await?;
        turn.renew().await?;
        if !turn.value::<bool>(&format!("SELECT pg_try_advisory_lock({}, {})", LOCK.0, LOCK.1)).await? {
            turn.finish();
            return Err(StoreError::InUse);
        }
        // A transaction that is older than the lock might not see the table that the last leader made.
        turn.renew().await?;
        if !turn.value::<bool>(rows::TABLE_EXISTS).await? {
            turn.run(rows::CREATE_TABLE).await?;
        }
        turn.commit().await?;

        let reader = Postgres { session: session.clone(), has_table: true, epoch: None };
        readable_format(&reader).await?;
        let turn = session.turn().await?;
        let epoch = Epoch::begin(&turn).await?;
        let no_contact = [Change { table: Postgres::CONTACT, key: String::new(), json: None }];
        turn.answer(rows::apply(turn.client(), &no_contact)).await?;
        turn.commit().await?;
        tokio::spawn(send_heartbeats(Arc::downgrade(session), epoch));
        Ok(Postgres { epoch: Some(epoch), ..reader })
    }

    /// A view of the store as it is now, which cannot write.
    pub async fn reader(&self) -> Result<Postgres, StoreError> {
        let turn = self.0.turn().await?;
        turn.renew().await?;
        let has_table = turn.value(rows::TABLE_EXISTS).await?;
        turn.finish();
        Ok(Postgres { session: self.0.clone(), has_table, epoch: None })
    }

    /// Ends the session of a leader that has stopped responding.
    ///
    /// The server's own timeouts do not run while it is part of the way through a statement's
    /// messages, so a leader that freezes just then has to be disconnected.
    pub async fn disconnect_silent_leader(&self) -> Result<(), StoreError> {
        // A transaction keeps its first view of pg_stat_activity, in which every leader would soon look silent.
        let terminate = format!(
            "SELECT pg_stat_clear_snapshot();
             SELECT pg_terminate_backend(pid) FROM pg_stat_activity
             WHERE usename = current_user AND pid IN ({})
               AND state_change < clock_timestamp() - interval '{} seconds'",
            holder(),
            (SILENCE + HEARTBEAT).as_secs()
        );
        self.0.run(&terminate).await
    }
}

/// A query for the session that holds the lock.
pub(super) fn holder() -> String {
    format!(
        "SELECT pid FROM pg_locks
         WHERE locktype = 'advisory' AND granted AND classid = {} AND objid = {} AND objsubid = 2
           AND database = (SELECT oid FROM pg_database WHERE datname = current_database())",
        LOCK.0, LOCK.1
    )
}

/// Ends the session unless it holds the lock and its epoch is the latest.
pub async fn confirm(session: &Session, epoch: Epoch) -> Result<(), StoreError> {
    let check = async {
        let turn = session.turn().await?;
        turn.renew().await?;
        if !turn.value::<bool>(&format!("SELECT pg_backend_pid() IN ({})", holder())).await? {
            return Err(StoreError::failed("its session does not hold the lock"));
        }
        epoch.confirm(&turn).await?;
        turn.finish();
        Ok(())
    };
    check.await.inspect_err(|cause| session.ended.report(cause))
}

async fn send_heartbeats(session: Weak<Session>, epoch: Epoch) {
    loop {
        tokio::time::sleep(HEARTBEAT).await;
        let Some(session) = session.upgrade() else { return };
        if confirm(&session, epoch).await.is_err() {
            return;
        }
    }
}
