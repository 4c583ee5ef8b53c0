//! Keeps a person from a new emergency after one was revoked, until a reviewer lifts the bar or a day has passed.

use serde_json::json;

use super::{
    Engine, Result,
    emergency::uses_of,
    handler::{Caller, Handled},
    record::Batch,
};
use crate::{
    access::{Bar, EMERGENCY_DAY, Kind, Person, Request, RequestId},
    message::{emergency, reply},
    store::{Address, AuditEntry, AuditEvent, BARS},
};

impl Engine {
    /// The caller holds the emergency's turn, so no other of the person's for that role is being checked.
    pub(super) async fn bar(&self, emergency: &Request, by: &Person) -> Result<()> {
        let mut batch = Batch::new(self.now());
        let standing = self.store.get(&BARS, &uses_of(emergency)).await?.filter(|bar| batch.now < bar.until);
        if standing.is_some_and(|bar| bar.request == emergency.id) {
            return Ok(());
        }
        let bar = Bar { request: emergency.id.clone(), by: by.clone(), until: batch.now + EMERGENCY_DAY };
        batch.urgent = true;
        batch.transaction.put(&BARS, uses_of(emergency), &bar);
        let detail = json!({ "by": by, "until": bar.until });
        batch.transaction.audit(AuditEntry::new(batch.now, AuditEvent::Barred, detail).about(emergency));
        for channel in self.review_channels(emergency) {
            batch.send(Address::Channel(channel), emergency::barred(emergency, &bar));
        }
        self.commit(batch).await
    }

    /// An administrator's removal of an emergency grant counts as revoking it.
    pub(super) async fn bar_after_removal(&self, removal: &Request) -> Result<()> {
        for other in self.others(removal) {
            if other.kind == Kind::Emergency && other.grant().is_some() && other.scope().is(&removal.scope()) {
                self.bar(&other, &removal.person).await?;
            }
        }
        Ok(())
    }

    pub(super) async fn lift(&self, caller: &Caller, id: RequestId, note: Option<String>) -> Handled {
        let request = self.find_request(&id).await?.ok_or_else(reply::no_such_request)?;
        let reviewer = self.require_reviewer(caller, &request).await?;
        self.require_valid_sign_in(&caller.from, &reviewer).await?;
        let (_turn, request) = self.hold_first(&request).await?;
        let mut batch = Batch::new(self.now());
        // The button of an earlier bar must not lift one that its presser has not seen.
        let bar = self.store.get(&BARS, &uses_of(&request)).await?.filter(|bar| batch.now < bar.until);
        if bar.as_ref().is_none_or(|bar| bar.request != id) {
            return Ok(emergency::no_bar(bar.as_ref()).into());
        }
        let reviewer = reviewer.person();
        batch.transaction.delete(&BARS, uses_of(&request));
        let detail = json!({ "by": reviewer, "chat_user": caller.from.user, "reason": note });
        batch.transaction.audit(AuditEntry::new(batch.now, AuditEvent::BarLifted, detail).about(&request));
        let notice = emergency::lifted(&request, &reviewer, note.as_deref());
        for channel in self.review_channels(&request) {
            batch.send(Address::Channel(channel), notice.clone());
        }
        batch.send(Address::Person(request.from.clone()), notice.clone());
        self.commit(batch).await?;
        Ok(notice.into())
    }
}
