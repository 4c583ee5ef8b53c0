//! `pimento resume`: ends a pause from the host, for when nobody can send `/admin resume`.

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::{
    Engine, Result,
    outbox::Outbox,
    record::{Batch, nonce},
};
use crate::{
    access::Time,
    config::Config,
    message::{Message, host},
    store::{Address, AuditEntry, AuditEvent, Letter, OUTBOX, PAUSE, Store, Transaction, position},
};

/// An order from the host to end one pause.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct HostResume {
    /// When that pause began, so that an order left behind cannot end a later one.
    pub paused_since: Time,
    pub os_user: String,
    /// What `SUDO_USER` said, which nothing verifies.
    pub sudo_user: Option<String>,
    pub reason: Option<String>,
}

impl HostResume {
    /// Ends the pause in a store that no engine is using. The notices wait in the outbox for the next start.
    pub async fn apply_to_stopped(&self, store: &Store, config: &Config, now: Time) -> Result<()> {
        let mut transaction = Transaction::default();
        let notice = self.stage(&mut transaction, now);
        let mut outbox = Outbox::load(store).await?;
        for channel in &config.notices.security_channels {
            let to = Address::Channel(channel.clone());
            let letter = Letter { nonce: nonce(), written: now, urgent: false, to, message: notice.clone() };
            transaction.put(&OUTBOX, position(outbox.next_position()), &letter);
        }
        Ok(store.commit(transaction).await?)
    }

    /// Adds the end of the pause and its audit entry, and returns the notice.
    fn stage(&self, transaction: &mut Transaction, now: Time) -> Message {
        let Self { os_user, sudo_user, reason, .. } = self;
        transaction.put(&PAUSE, "", &None);
        let detail = json!({ "from": "host", "os_user": os_user, "sudo_user": sudo_user, "reason": reason });
        transaction.audit(AuditEntry::new(now, AuditEvent::Resumed, detail));
        host::resumed(os_user, sudo_user.as_deref(), now, reason.as_deref())
    }
}

impl Engine {
    pub fn paused_since(&self) -> Option<Time> {
        self.pause.lock().as_ref().map(|pause| pause.since)
    }

    /// Does nothing, and returns false, unless the order is for the present pause.
    pub async fn resume_from_host(&self, order: &HostResume) -> Result<bool> {
        // The same lock as `/admin pause` takes.
        let _turn = self.account_turns.take("pause".into()).await;
        if self.paused_since() != Some(order.paused_since) {
            return Ok(false);
        }
        let mut batch = Batch::new(self.now());
        let notice = order.stage(&mut batch.transaction, batch.now);
        self.tell_security(&mut batch, notice);
        self.commit(batch).await?;
        *self.pause.lock() = None;
        tracing::info!(os_user = order.os_user, "grants were resumed from the host");
        Ok(true)
    }
}
