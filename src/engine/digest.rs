//! The daily digest. It puts the audit log's head where someone who can rewrite the store cannot reach.

use super::{Engine, Result, record::Batch};
use crate::{
    access::Length,
    message::digest::{Counts, digest},
    store::{Chain, DIGEST, LastDigest},
};

const DAY: Length = Length::hours(24);

impl Engine {
    pub(super) async fn digest(&self) -> Result<()> {
        let mut batch = Batch::new(self.now());
        let (head, mut next) = match self.store.get(&DIGEST, "").await? {
            None => (self.store.audit_head().await?, batch.now),
            Some(last) if batch.now < last.next => return Ok(()),
            Some(last) => {
                let mut counts = Counts { open_reviews: self.reviews.lock().len(), ..Counts::default() };
                let mut chain = Chain::after(last.head);
                self.store.follow_audit(&mut chain, |entry| counts.add(&entry)).await?;
                let head = chain.head().clone();
                let problem = chain.verdict().err().map(|found| found.to_string());
                tracing::info!(%head, problem, "daily digest");
                let pasted = (head.seq > 0).then(|| head.to_string());
                self.tell_security(&mut batch, digest(last.at, &counts, pasted, problem));
                (head, last.next)
            }
        };
        // One digest covers all the days that the bot was down, and the time of day stays.
        while next <= batch.now {
            next = next + DAY;
        }
        batch.transaction.put(&DIGEST, "", &LastDigest { at: batch.now, head, next });
        self.commit(batch).await
    }
}
