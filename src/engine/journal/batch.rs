//! A transaction that is being put together, and what memory must learn once it is on disk.

use serde::Serialize;

use crate::{
    access::{Channel, Log, ObjectId, Request, RequestId, ScheduleId, Time, VoidCause, Vote, readable_code},
    engine::requests::LockedRequest,
    message::Message,
    store::{
        Address, AuditEntry, AuditEvent, CLOSED, LINKS, LIVE, LOG_READS, Letter, Link, LogRead, OpenReview, PAUSE,
        PartOfCall, Pause, PlannedSignOut, REVIEWS, REVOKED, SIGN_OUTS, Table, Transaction,
    },
};

/// Lets a platform drop a message that is sent twice.
pub fn nonce() -> String {
    readable_code(&rand::random::<[u8; 20]>())
}

#[must_use = "nothing happens until it is committed"]
pub struct Batch {
    /// The time of everything in it.
    pub now: Time,
    transaction: Transaction,
    letters: Vec<Letter>,
    to_remember: Vec<Remember>,
    is_urgent: bool,
    can_wait: bool,
}

/// A change to state that some part keeps in memory.
pub(super) enum Remember {
    Request(Box<Request>),
    Event(AuditEvent),
    Review(RequestId, Option<OpenReview>),
    Revoked(ScheduleId),
    /// `None` ends the reads of this log for this request.
    LogRead(RequestId, Log, Option<LogRead>),
    /// `None` ends the tries to sign this person out for this request.
    SignOut(ObjectId, RequestId, Option<PlannedSignOut>),
    Link(Link),
    /// This request's call is to be followed up.
    Call(RequestId),
    Pause(Option<Pause>),
}

impl Batch {
    pub(super) fn new(now: Time) -> Self {
        Self {
            now,
            transaction: Transaction::default(),
            letters: Vec::new(),
            to_remember: Vec::new(),
            is_urgent: false,
            can_wait: false,
        }
    }

    pub(super) fn into_parts(self) -> (Transaction, Vec<Letter>, Vec<Remember>) {
        (self.transaction, self.letters, self.to_remember)
    }

    /// For a table that no part keeps in memory.
    pub fn put<T: Serialize>(&mut self, table: &Table<T>, key: impl ToString, row: &T) {
        self.transaction.put(table, key, row);
    }

    pub fn delete<T>(&mut self, table: &Table<T>, key: impl ToString) {
        self.transaction.delete(table, key);
    }

    pub fn audit(&mut self, entry: AuditEntry) {
        self.transaction.audit(entry);
    }

    /// Whether the messages added from now on go ahead of others. All edits of one card must agree, or they would change
    /// places.
    pub fn set_urgent(&mut self, is_urgent: bool) {
        self.is_urgent = is_urgent;
    }

    /// Whether the messages added from now on go behind others, unless they are urgent. Once an edit of a card has waited,
    /// every later one must.
    pub(super) fn set_can_wait(&mut self, can_wait: bool) {
        self.can_wait = can_wait;
    }

    pub fn send(&mut self, to: Address, message: Message) {
        self.send_with_nonce(to, message, nonce());
    }

    /// For a message that has been attempted already, so that the platform can drop a repeat.
    pub fn send_with_nonce(&mut self, to: Address, message: Message, nonce: String) {
        let (urgent, can_wait) = (self.is_urgent, self.can_wait);
        self.letters.push(Letter { nonce, written: self.now, urgent, can_wait, to, message, call: None });
    }

    /// Marks the messages that `add` adds as part of a call.
    pub(super) fn as_part_of_call<T>(&mut self, call: PartOfCall, add: impl FnOnce(&mut Self) -> T) -> T {
        let earlier = self.letters.len();
        let result = add(self);
        self.letters.iter_mut().skip(earlier).for_each(|letter| letter.call = Some(call.clone()));
        result
    }

    pub(super) fn follow_up_call(&mut self, id: &RequestId) {
        self.to_remember.push(Remember::Call(id.clone()));
    }

    pub fn post<'a>(&mut self, channels: impl IntoIterator<Item = &'a Channel>, message: &Message) {
        for channel in channels {
            self.send(Address::Channel(channel.clone()), message.clone());
        }
    }

    pub(super) fn save(&mut self, request: &Request) {
        if request.is_closed() {
            self.delete(&LIVE, request.id());
            self.put(&CLOSED, request.id(), request);
        } else {
            self.put(&LIVE, request.id(), request);
        }
        self.to_remember.push(Remember::Request(Box::new(request.clone())));
    }

    /// Adds the audit entry of a request's event, which the metrics count too.
    pub(super) fn audit_event(&mut self, entry: AuditEntry) {
        self.to_remember.push(Remember::Event(entry.event.clone()));
        self.audit(entry);
    }

    /// Takes the approvals that no longer count off the request, with an audit entry for each. Returns whether there were any.
    pub fn void_approvals(
        &mut self,
        request: &mut LockedRequest,
        cause: VoidCause,
        is_void: impl Fn(&Vote) -> bool,
    ) -> bool {
        let voided = request.void_approvals(is_void);
        for vote in &voided {
            self.audit(AuditEntry::of_voided_approval(self.now, request, vote, cause));
        }
        self.save(request);
        !voided.is_empty()
    }

    /// Opens the review, or sets when it is next chased.
    pub fn keep_review_open(&mut self, id: &RequestId, review: OpenReview) {
        self.put(&REVIEWS, id, &review);
        self.to_remember.push(Remember::Review(id.clone(), Some(review)));
    }

    pub fn close_review(&mut self, id: &RequestId) {
        self.delete(&REVIEWS, id);
        self.to_remember.push(Remember::Review(id.clone(), None));
    }

    pub fn plan_log_read(&mut self, read: LogRead) {
        self.put(&LOG_READS, format!("{}/{}", read.request, read.log), &read);
        self.to_remember.push(Remember::LogRead(read.request.clone(), read.log.clone(), Some(read)));
    }

    pub fn end_log_reads(&mut self, request: &RequestId, log: &Log) {
        self.delete(&LOG_READS, format!("{request}/{log}"));
        self.to_remember.push(Remember::LogRead(request.clone(), log.clone(), None));
    }

    pub fn plan_sign_out(&mut self, request: &Request, due: Time, failures: u32) {
        let (person, id) = (request.principal().id, request.id());
        let planned = PlannedSignOut { request: id.clone(), person, due, failures };
        self.put(&SIGN_OUTS, id, &planned);
        self.to_remember.push(Remember::SignOut(person, id.clone(), Some(planned)));
    }

    pub fn end_sign_out(&mut self, person: ObjectId, request: &RequestId) {
        self.delete(&SIGN_OUTS, request);
        self.to_remember.push(Remember::SignOut(person, request.clone(), None));
    }

    /// Whatever was ordered or approved on the strength of this assignment no longer stands.
    pub(super) fn mark_revoked(&mut self, schedule: &ScheduleId) {
        self.transaction.put(&REVOKED, schedule, &self.now);
        self.to_remember.push(Remember::Revoked(schedule.clone()));
    }

    pub fn set_link(&mut self, link: Link) {
        self.put(&LINKS, link.user.key(), &link);
        self.to_remember.push(Remember::Link(link));
    }

    pub fn set_pause(&mut self, pause: Option<Pause>) {
        self.put(&PAUSE, "", &pause);
        self.to_remember.push(Remember::Pause(pause));
    }
}
