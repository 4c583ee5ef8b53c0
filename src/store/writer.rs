//! The one writer. It chains the audit entries, and gives transactions that arrive together one
//! trip to the disk.

use std::sync::{Arc, OnceLock};

use tokio::sync::{mpsc, oneshot};
use tokio_util::sync::CancellationToken;

use super::{AUDIT, Backend, Change, Head, StoreError, Transaction, position};

const MOST_AT_ONCE: usize = 64;

pub type Job = (Transaction, oneshot::Sender<Result<(), StoreError>>);

/// Tells the rest of the process that the store can no longer be used.
///
/// A commit that failed may or may not be on disk, so memory can no longer be trusted to match it.
/// Every later commit fails too, and the process starts again from what the disk holds.
#[derive(Clone, Default)]
pub struct Breakdown {
    cause: Arc<OnceLock<StoreError>>,
    signal: CancellationToken,
}

impl Breakdown {
    pub fn report(&self, cause: &StoreError) {
        self.cause.get_or_init(|| cause.clone());
        self.signal.cancel();
    }

    pub fn cause(&self) -> Option<StoreError> {
        self.cause.get().cloned()
    }

    pub async fn happened(&self) {
        self.signal.cancelled().await;
    }
}

pub async fn run(
    backend: Arc<dyn Backend>,
    mut head: Head,
    mut jobs: mpsc::UnboundedReceiver<Job>,
    breakdown: Breakdown,
) {
    let mut batch = Vec::new();
    loop {
        tokio::select! {
            received = jobs.recv_many(&mut batch, MOST_AT_ONCE) => if received == 0 { return },
            cause = backend.lost(), if breakdown.cause().is_none() => {
                breakdown.report(&cause);
                continue;
            }
        }
        let (transactions, waiters): (Vec<_>, Vec<_>) = batch.drain(..).unzip();
        let result = match breakdown.cause() {
            Some(cause) => Err(cause),
            None => commit(backend.as_ref(), &mut head, transactions).await,
        };
        if let Err(cause) = &result {
            breakdown.report(cause);
        }
        for waiter in waiters {
            waiter.send(result.clone()).ok();
        }
    }
}

async fn commit(backend: &dyn Backend, head: &mut Head, transactions: Vec<Transaction>) -> Result<(), StoreError> {
    let mut changes = Vec::new();
    for transaction in transactions {
        if let Some(error) = transaction.unwritable {
            return Err(error);
        }
        changes.extend(transaction.changes);
        for entry in transaction.audit {
            let json = head.append(entry).and_then(|sealed| serde_json::to_string(&sealed));
            changes.push(Change::put(AUDIT.name, position(head.seq), json.map_err(StoreError::failed)?));
        }
    }
    backend.commit(changes).await
}
