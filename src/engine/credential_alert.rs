//! Tells the security channels once when a credential is refused, and once when it works again.

use serde_json::json;

use super::{Engine, Result, record::Batch};
use crate::{
    access::Platform,
    entra::CredentialStatus,
    message::credential,
    store::{Address, AuditEntry, AuditEvent, REFUSED_CREDENTIALS},
};

impl Engine {
    /// It also renews each token ahead of need.
    pub(super) async fn check_credentials(&self) -> Result<()> {
        self.report_standing(None, self.graph.credential_status().await).await?;
        for chat in &self.chats {
            self.report_standing(Some(chat.platform()), chat.credential_status().await).await?;
        }
        Ok(())
    }

    /// `platform` is the chat whose own credential it is, or `None` for Graph's.
    async fn report_standing(&self, platform: Option<Platform>, status: CredentialStatus) -> Result<()> {
        let key = platform.map_or("entra", Platform::key).to_owned();
        let mut batch = Batch::new(self.now());
        let (message, silenced) = match (status, self.store.get(&REFUSED_CREDENTIALS, &key).await?) {
            (CredentialStatus::Refused(fault), None) => {
                tracing::error!(credential = key, ?fault, "the credential has stopped working");
                batch.transaction.put(&REFUSED_CREDENTIALS, &key, &batch.now);
                let detail = json!({ "credential": key, "fault": fault });
                batch.transaction.audit(AuditEntry::new(batch.now, AuditEvent::CredentialRefused, detail));
                // That platform could take the message only once it is no longer true.
                (credential::refused(platform, &fault), platform)
            }
            (CredentialStatus::Accepted, Some(since)) => {
                batch.transaction.delete(&REFUSED_CREDENTIALS, &key);
                let detail = json!({ "credential": key, "since": since });
                batch.transaction.audit(AuditEntry::new(batch.now, AuditEvent::CredentialRestored, detail));
                (credential::restored(platform, since), None)
            }
            _ => return Ok(()),
        };
        let channels = self.config.notices.security_channels.iter();
        for channel in channels.filter(|channel| Some(channel.platform) != silenced) {
            batch.send(Address::Channel(channel.clone()), message.clone());
        }
        self.commit(batch).await
    }
}
