//! Tells the security channels once when a credential is refused, and once when it works again.

use serde_json::json;

use crate::{
    access::Platform,
    engine::{commands::Context, error::Result},
    entra::CredentialStatus,
    message::credential,
    store::{AuditEntry, AuditEvent, REFUSED_CREDENTIALS, Store},
};

/// Asking also renews each token ahead of need.
pub async fn check(cx: &Context, store: &Store) -> Result<()> {
    report_change(cx, store, None, cx.graph().credential_status().await).await?;
    for chat in cx.chats.iter() {
        report_change(cx, store, Some(chat.platform()), chat.credential_status().await).await?;
    }
    Ok(())
}

/// `platform` is the chat whose own credential it is, or `None` for Graph's.
async fn report_change(
    cx: &Context,
    store: &Store,
    platform: Option<Platform>,
    status: CredentialStatus,
) -> Result<()> {
    let key = platform.map_or("entra", Platform::key);
    let (refused_since, mut batch) = (store.get(&REFUSED_CREDENTIALS, key).await?, cx.journal.begin());
    let (now, channels) = (batch.now, cx.config.notices.security_channels.iter());
    match (status, refused_since) {
        (CredentialStatus::Refused(fault), None) => {
            tracing::error!(credential = key, ?fault, "the credential has stopped working");
            batch.put(&REFUSED_CREDENTIALS, key, &now);
            batch.audit(AuditEntry::new(
                now,
                AuditEvent::CredentialRefused,
                json!({ "credential": key, "fault": fault }),
            ));
            // That platform could take the message only once it is no longer true.
            batch.post(
                channels.filter(|channel| Some(channel.platform) != platform),
                &credential::refused(platform, &fault),
            );
        }
        (CredentialStatus::Accepted, Some(since)) => {
            batch.delete(&REFUSED_CREDENTIALS, key);
            batch.audit(AuditEntry::new(
                now,
                AuditEvent::CredentialRestored,
                json!({ "credential": key, "since": since }),
            ));
            batch.post(channels, &credential::restored(platform, since));
        }
        _ => return Ok(()),
    }
    cx.journal.commit(batch).await
}
