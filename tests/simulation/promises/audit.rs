//! Promise 10. The audit log is the thing judged here, so this judge alone reads the bot's store.
//!
//! The log must tell of all that the tenant saw, claim no grant that the tenant never made, and account for each request as
//! the bot holds it. Whatever it has once said, it must go on saying.

use pimento::internal::{
    access::{Person, Request, RequestId},
    store::{AuditEntry, AuditEvent, Break, CLOSED, Chain, Head, LIVE, Store},
};

use super::{Judge, marker, marker_of};

/// What the store holds at the end of a run.
pub struct Records {
    entries: Vec<AuditEntry>,
    chain: Result<Head, Break>,
    requests: Vec<Request>,
}

impl Records {
    /// `heads` are the log's heads as they were during the run.
    pub async fn read(store: &Store, heads: &[Head]) -> Self {
        let (mut entries, mut requests, mut chain) = (Vec::new(), Vec::new(), Chain::through(heads.to_vec()));
        store.follow_audit(&mut chain, |entry| entries.push(entry)).await.unwrap();
        for table in [&LIVE, &CLOSED] {
            store.each(table, |_, request| requests.push(request)).await.unwrap();
        }
        Self { entries, chain: chain.verdict(), requests }
    }

    fn about(&self, request: &str) -> impl Iterator<Item = &AuditEntry> {
        let id = RequestId::parse(request).unwrap();
        self.entries.iter().filter(move |entry| entry.request.as_ref() == Some(&id))
    }
}

impl Judge<'_> {
    pub(super) fn audit_log(&self, records: &Records) {
        self.require(10, records.chain.is_ok(), format_args!("an entry was overwritten: {:?}", records.chain));
        self.writes_were_logged_first(records);
        for request in &records.requests {
            self.replay(records, request);
        }
    }

    fn writes_were_logged_first(&self, records: &Records) {
        for write in &self.writes {
            let Some(request) = write.body["justification"].as_str().and_then(marker) else { continue };
            let is_intent = |entry: &AuditEntry| {
                [AuditEvent::Submitting, AuditEvent::Removing].contains(&entry.event) && entry.at <= write.at
            };
            let holds = records.about(request).any(is_intent);
            self.require(10, holds, format_args!("sent with no entry before it: {} at {}", write.body, write.at));
        }
    }

    /// Follows the request's entries, as an auditor would, and compares where they lead with the request itself.
    fn replay(&self, records: &Records, request: &Request) {
        let id = request.id().to_string();
        let (mut approvers, mut outcomes) = (Vec::<Person>::new(), 0);
        for entry in records.about(&id) {
            let person = |field: &str| serde_json::from_value::<Person>(entry.detail[field].clone()).unwrap();
            match entry.event {
                AuditEvent::Approved => approvers.push(person("person")),
                AuditEvent::ApprovalVoided => approvers.retain(|approver| approver.id != person("voter").id),
                AuditEvent::Submitting => {
                    let holds = entry.detail["approvers"] == serde_json::json!(approvers);
                    self.require(10, holds, format_args!("the write names other approvers than the log: {entry:?}"));
                }
                AuditEvent::Granted => {
                    let holds = self.history.iter().any(|record| marker_of(record) == Some(&id));
                    self.require(10, holds, format_args!("logged as granted, and unknown to the tenant: {entry:?}"));
                }
                _ => outcomes += usize::from(AuditEvent::OUTCOMES.contains(&entry.event)),
            }
        }
        let is_received = records.about(&id).next().is_some_and(|first| first.event == AuditEvent::Received);
        self.require(10, is_received, format_args!("no first entry for {id}"));
        let holds = outcomes == usize::from(request.is_closed());
        self.require(10, holds, format_args!("wrong number of outcomes, {outcomes}, for {id}: {:?}", request.state()));
        let holds = request.approvals().iter().map(|vote| &vote.person).eq(&approvers);
        self.require(10, holds, format_args!("approvals changed with no entry: the log has {approvers:?} for {id}"));
    }
}
