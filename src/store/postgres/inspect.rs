//! Finds out what would keep this role from leading. It takes no lock and writes nothing.

use std::sync::Arc;

use super::{Candidate, Postgres, lead, rows, session::Session};
use crate::store::{Backend, META, RESTORING, StoreError, readable_format};

const TABLE_RIGHTS: [&str; 4] = ["SELECT", "INSERT", "UPDATE", "DELETE"];
/// A pooler that moves sessions need not do so after every transaction.
const TRANSACTIONS_TO_TRY: usize = 3;

/// A connection that is set up as a leader's is, and that only looks.
pub struct Inspection(Arc<Session>);

/// What the role may do with pimento's table.
pub enum TableRights {
    Enough,
    Lacks(Vec<&'static str>),
    /// There is no table yet.
    MayCreate,
    MayNotCreate,
}

impl From<Candidate> for Inspection {
    fn from(candidate: Candidate) -> Self {
        Self(candidate.0)
    }
}

impl Inspection {
    /// Whether one server session serves each of the chained transactions. The lock belongs to that session.
    pub async fn keeps_its_session(&self) -> Result<bool, StoreError> {
        let mut sessions = Vec::new();
        for _ in 0..TRANSACTIONS_TO_TRY {
            let turn = self.0.turn().await?;
            sessions.push(turn.value::<i32>("SELECT pg_backend_pid()").await?);
            turn.commit().await?;
        }
        sessions.dedup();
        Ok(sessions.len() == 1)
    }

    pub async fn has_leader(&self) -> Result<bool, StoreError> {
        self.0.is(&format!("SELECT EXISTS ({})", lead::holder())).await
    }

    pub async fn rights(&self) -> Result<TableRights, StoreError> {
        if !self.0.is(rows::TABLE_EXISTS).await? {
            // There is no current schema if the role may use none on its search path.
            let may_create = "SELECT coalesce(has_schema_privilege(current_schema(), 'CREATE'), false)";
            return Ok(if self.0.is(may_create).await? { TableRights::MayCreate } else { TableRights::MayNotCreate });
        }
        let mut lacking = Vec::new();
        for right in TABLE_RIGHTS {
            if !self.0.is(&format!("SELECT has_table_privilege('pimento', '{right}')")).await? {
                lacking.push(right);
            }
        }
        Ok(if lacking.is_empty() { TableRights::Enough } else { TableRights::Lacks(lacking) })
    }

    /// The format of the rows in an existing table. It fails for rows that `serve` would refuse to open.
    pub async fn format(&self) -> Result<Option<u32>, StoreError> {
        let reader = Postgres { session: self.0.clone(), has_table: true, epoch: None };
        if reader.get(META.name, RESTORING).await?.is_some() {
            return Err(StoreError::HalfRestored);
        }
        readable_format(&reader).await
    }
}
