//! Tells of lasting changes, and opens a review again that was closed without them.

use serde_json::json;

use super::Receipts;
use crate::{
    access::{Change, Receipt},
    config::Topic,
    engine::{
        error::Result,
        journal::{Batch, Notice, webhook_data},
        requests::LockedRequest,
    },
    message::{emergency, receipt},
    store::{ANNOUNCED, AuditEntry, AuditEvent, OpenReview},
};

impl Receipts {
    /// `new` are the lasting changes that the request's receipt did not have before.
    pub(super) async fn announce(&self, batch: &mut Batch, request: &mut LockedRequest, new: &[Change]) -> Result<()> {
        if new.is_empty() {
            return Ok(());
        }
        let (config, now) = (self.settings.current(), batch.now);
        let role = config.catalog.role_of(request).map_or(request.role(), |role| &role.name).clone();
        for channel in self.journal.channels_for(Topic::LastingChange, Some(&role)) {
            // Someone who holds several roles has the same change on each receipt, and a channel hears of it once.
            let mut untold = Vec::new();
            for change in new {
                let key = format!("{}/{}", change.id, channel.key());
                if self.store.get(&ANNOUNCED, &key).await?.is_none() {
                    batch.put(&ANNOUNCED, key, &now);
                    untold.push(change.clone());
                }
            }
            if !untold.is_empty() {
                batch.post([&channel], &receipt::lasting_changes(request, &untold));
            }
        }

        let listed = new.get(..Receipt::MOST_CHANGES).unwrap_or(new);
        let until = request.tally().and_then(|tally| tally.until);
        let detail = json!({ "count": new.len(), "held_until": until, "changes": listed });
        let mut data = webhook_data(request);
        if let (Some(data), Some(detail)) = (data.as_object_mut(), detail.as_object()) {
            data.extend(detail.clone());
        }
        batch.audit(AuditEntry::new(batch.now, AuditEvent::LastingChange, detail).about(request));
        let message = receipt::lasting_changes(request, new);
        self.journal.notify_webhook(batch, Notice { topic: Topic::LastingChange, role: Some(&role), message, data });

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
}
