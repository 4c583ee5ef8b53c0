//! The fence. Each new leader raises a number in the database, and a commit succeeds only while that number is its own.
//! So even if two processes should both believe that they hold the lock, only the later one can write.

use super::session::Turn;
use crate::store::StoreError;

/// The row is in the same table as the others, so that an existing database needs no new table or privilege.
/// No backup holds it.
const ROW: &str = "kind = 'leader' AND key = 'epoch'";

#[derive(Clone, Copy)]
pub struct Epoch(i64);

impl Epoch {
    /// Starts the next epoch, from when the transaction commits. It waits for a commit that is under way.
    pub async fn begin(turn: &Turn<'_>) -> Result<Self, StoreError> {
        let raise = "INSERT INTO pimento (kind, key, json) VALUES ('leader', 'epoch', '1')
                     ON CONFLICT (kind, key) DO UPDATE SET json = (pimento.json::bigint + 1)::text
                     RETURNING json::bigint";
        turn.value(raise).await.map(Self)
    }

    /// Fails if a later epoch has begun.
    pub async fn confirm(self, turn: &Turn<'_>) -> Result<(), StoreError> {
        self.require(turn, "").await
    }

    /// As [`Self::confirm`], and no later epoch can begin until this transaction ends.
    pub async fn hold(self, turn: &Turn<'_>) -> Result<(), StoreError> {
        self.require(turn, "FOR SHARE").await
    }

    async fn require(self, turn: &Turn<'_>, locking: &str) -> Result<(), StoreError> {
        let query = format!("SELECT EXISTS (SELECT FROM pimento WHERE {ROW} AND json = '{}' {locking})", self.0);
        if turn.value(&query).await? { Ok(()) } else { Err(turn.end_session(StoreError::Deposed)) }
    }
}
