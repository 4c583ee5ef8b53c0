//! The daily digest. It puts the audit log's head outside the store.

use serde_json::json;

use crate::{
    access::Length,
    config::Topic,
    engine::{commands::Context, error::Result, journal::Notice},
    message::digest::{Counts, digest},
    store::{Chain, DIGEST, LastDigest, Store},
};

const DAY: Length = Length::hours(24);

pub async fn send_if_due(cx: &Context, store: &Store) -> Result<()> {
    let mut batch = cx.journal.begin();
    let (head, mut next) = match store.get(&DIGEST, "").await? {
        None => (store.audit_head().await?, batch.now),
        Some(last) if batch.now < last.next => return Ok(()),
        Some(last) => {
            let mut counts = Counts { open_reviews: cx.requests.reviews().ids().len(), ..Counts::default() };
            let mut chain = Chain::after(last.head);
            store.follow_audit(&mut chain, |entry| counts.add(&entry)).await?;
            let head = chain.head().clone();
            let problem = chain.verdict().err().map(|found| found.to_string());
            tracing::info!(%head, problem, "daily digest");
            let to_paste = (head.seq > 0).then(|| head.to_string());
            let data = json!({ "head": to_paste, "since": last.at, "entries": counts.entries, "problem": problem });
            let message = digest(last.at, &counts, to_paste, problem);
            cx.journal.notify(&mut batch, Notice { topic: Topic::Digest, role: None, message, data });
            (head, last.next)
        }
    };
    // One digest covers all the days that the bot was down, and the time of day stays.
    while next <= batch.now {
        next = next + DAY;
    }
    batch.put(&DIGEST, "", &LastDigest { at: batch.now, head, next });
    cx.journal.commit(batch).await
}
