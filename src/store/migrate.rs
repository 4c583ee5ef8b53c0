//! Brings a store of an older format up to the present one, in one transaction.

use std::collections::HashMap;

use super::{AUDIT, AuditEntry, AuditEvent, FORMAT, LINKS, LIVE, META, Row, Sealed, Store, StoreError, Transaction};
use crate::access::{ChatUser, Request};

pub(super) async fn migrate(store: &Store, from: u32) -> Result<(), StoreError> {
    let mut transaction = Transaction::default();
    if from < 2 {
        date_the_links(store, &mut transaction).await?;
        let upgrade = |id, mut request: Request| {
            request.upgrade_from_format_1();
            transaction.put(&LIVE, id, &request);
        };
        store.each(&LIVE, upgrade).await?;
    }
    transaction.put(&META, "format", &FORMAT);
    store.commit(transaction).await
}

/// Format 1 did not keep when a link was made, but its audit log did.
async fn date_the_links(store: &Store, transaction: &mut Transaction) -> Result<(), StoreError> {
    let mut links = HashMap::new();
    store.each(&LINKS, |key, link| links.extend(link.person.map(|_| (key, link)))).await?;
    if links.is_empty() {
        return Ok(());
    }
    // An entry that cannot be read is for `audit verify` to report, and must not stop the bot.
    let linked = |json: &str| {
        let sealed: Sealed = json.contains(r#""event":"linked""#).then(|| serde_json::from_str(json).ok())??;
        let entry: AuditEntry = serde_json::from_str(sealed.entry.get()).ok()?;
        let user: ChatUser = serde_json::from_value(entry.detail.get("chat_user")?.clone()).ok()?;
        (entry.event == AuditEvent::Linked).then(|| (user.key(), entry.at))
    };
    let date = |row: Row| {
        if let Some((key, at)) = linked(&row.json) {
            links.entry(key).and_modify(|link| link.signed_in = Some(at));
        }
        Ok(())
    };
    store.each_row(AUDIT.name, None, date).await?;
    for (key, mut link) in links {
        // With no date, it counts as older than any revocation.
        link.signed_in.get_or_insert(chrono::DateTime::UNIX_EPOCH);
        transaction.put(&LINKS, key, &link);
    }
    Ok(())
}
