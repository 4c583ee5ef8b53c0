//! The bot's own store, as far as the live grant needs it: the pause, and the audit log.

use anyhow::Context;
use serde_json::Value;

use super::Report;
use crate::{
    access::{Request, Time},
    cli::support::{open, snapshot},
    config,
    store::{AuditEntry, AuditEvent, PAUSE, Pause, Store, StoreError, Transaction},
};

/// It has no store while `serve` runs, since the log has one writer and the control socket only reads.
pub struct Logbook(Option<Store>);

impl Logbook {
    pub async fn open(settings: &config::Store) -> anyhow::Result<(Self, Option<Pause>)> {
        let open = async {
            match open::for_writing(settings).await {
                Err(StoreError::InUse) => anyhow::Ok((Self(None), snapshot::pause(settings).await?)),
                backend => {
                    let store = Store::open(backend?).await?;
                    let pause = store.get(&PAUSE, "").await?;
                    Ok((Self(Some(store)), pause.flatten()))
                }
            }
        };
        open.await.with_context(|| format!("nothing was granted, since {settings} cannot be opened"))
    }

    pub async fn write(&self, now: Time, request: &Request, event: AuditEvent, detail: Value) -> anyhow::Result<()> {
        let Some(store) = &self.0 else { return Ok(()) };
        let mut transaction = Transaction::default();
        transaction.audit(AuditEntry::new(now, event, detail).about(request));
        store.commit(transaction).await.context("cannot write to the audit log")
    }

    pub fn close(self, report: &Report, request: &Request) {
        match self.0 {
            Some(_) => report.ok("audit log", format!("it has the request, as {}", request.id())),
            None => report.skip("audit log", format!("serve is running, so it does not have request {}", request.id())),
        }
    }
}
