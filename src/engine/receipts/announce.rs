//! Tells of lasting changes, and opens a review again that was closed without them.

use serde_json::{Value, json};

use super::Receipts;
use crate::{
    access::{Change, Receipt, Request},
    config::Topic,
    engine::{
        error::Result,
        journal::{Batch, Notice, request_data},
        requests::LockedRequest,
    },
    message::{emergency, receipt},
    store::{ANNOUNCED, AuditEntry, AuditEvent, OpenReview},
};

impl Receipts {
    /// `new` are the lasting changes that the request's receipt did not have before. Unless there are none, the
    /// caller holds the holder's lock in `announcing` until the batch is committed.
    pub(super) async fn announce(&self, batch: &mut Batch, request: &mut LockedRequest, new: &[Change]) -> Result<()> {
        if new.is_empty() {
            return Ok(());
        }
        let (config, others) = (self.settings.current(), self.requests.made_by(request.held_as().0));
        let role = config.catalog.name_of(request).clone();
        for channel in self.journal.channels_for(Topic::LastingChange, Some(&role)) {
            let untold = self.mark_told(batch, new, &channel.key()).await?;
            if !untold.is_empty() {
                batch.post([&channel], &receipt::lasting_changes(request, &untold, &others));
            }
        }
        for sink in self.journal.sinks_for(Topic::LastingChange, Some(&role)) {
            let untold = self.mark_told(batch, new, sink.key()).await?;
            if !untold.is_empty() {
                let (mut data, message) = (request_data(request), receipt::lasting_changes(request, &untold, &others));
                if let (Some(data), Value::Object(detail)) = (data.as_object_mut(), detail(request, &untold)) {
                    data.extend(detail);
                }
                Notice { topic: Topic::LastingChange, role: Some(&role), message, data }.send_to(sink, batch);
            }
        }
        batch.audit(AuditEntry::new(batch.now, AuditEvent::LastingChange, detail(request, new)).about(request));

        if request.finding().is_some_and(|finding| finding.justified)
            && let Some(finding) = request.reopen_review()
        {
            batch.audit(
                AuditEntry::new(batch.now, AuditEvent::ReviewReopened, json!({ "finding": finding })).about(request),
            );
            batch.post(&self.journal.review_channels(request), &emergency::review_reopened(request, &finding));
            batch.keep_review_open(request.id(), OpenReview { next_chase: batch.now, chases: 0 });
        }
        Ok(())
    }

    /// Returns the changes that the audience has not heard of. Someone who holds several roles has the same change on
    /// each receipt.
    async fn mark_told(&self, batch: &mut Batch, changes: &[Change], audience: &str) -> Result<Vec<Change>> {
        let (mut untold, now) = (Vec::new(), batch.now);
        for change in changes {
            let key = format!("{}/{audience}", change.id);
            if self.store.get(&ANNOUNCED, &key).await?.is_none() {
                batch.put(&ANNOUNCED, key, &now);
                untold.push(change.clone());
            }
        }
        Ok(untold)
    }
}

/// For the audit log, the webhook and Sentinel.
fn detail(request: &Request, changes: &[Change]) -> Value {
    let listed = changes.get(..Receipt::MOST_CHANGES).unwrap_or(changes);
    json!({ "count": changes.len(), "held_until": request.tally().and_then(|tally| tally.until), "changes": listed })
}
