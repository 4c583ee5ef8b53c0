//! A transition: the request, its audit entry, its messages and its timer, in one transaction.

use super::{Engine, Result, turns::Turn};
use crate::{
    access::{
        Action, EndCause, Event, Grant, Kind, Outcome, Request, RequestId, ScheduleId, State, Time, readable_code,
    },
    message::{Message, reply, watch},
    store::{
        Address, AuditEntry, AuditEvent, CLOSED, LIVE, Letter, OUTBOX, OpenReview, REVIEWS, REVOKED, SCHEDULES,
        Transaction, position,
    },
};

pub fn nonce() -> String {
    readable_code(&rand::random::<[u8; 20]>())
}

/// A transaction, and what memory must learn once it is on disk.
pub struct Batch {
    pub now: Time,
    pub transaction: Transaction,
    requests: Vec<Request>,
    letters: Vec<Letter>,
    events: Vec<AuditEvent>,
    /// `None` closes the review.
    reviews: Vec<(RequestId, Option<Time>)>,
    revoked: Vec<ScheduleId>,
    /// For the letters written from now on. All edits of one card must agree, or they would change places.
    pub urgent: bool,
}

impl Batch {
    pub fn new(now: Time) -> Self {
        Self {
            now,
            transaction: Transaction::default(),
            requests: Vec::new(),
            letters: Vec::new(),
            events: Vec::new(),
            reviews: Vec::new(),
            revoked: Vec::new(),
            urgent: false,
        }
    }

    pub fn save(&mut self, request: &Request) {
        if request.is_closed() {
            self.transaction.delete(&LIVE, &request.id);
            self.transaction.put(&CLOSED, &request.id, request);
        } else {
            self.transaction.put(&LIVE, &request.id, request);
        }
        self.requests.push(request.clone());
    }

    pub fn chase_review(&mut self, id: &RequestId, next_chase: Time, chases: u32) {
        self.transaction.put(&REVIEWS, id, &OpenReview { next_chase, chases });
        self.reviews.push((id.clone(), Some(next_chase)));
    }

    pub fn close_review(&mut self, id: &RequestId) {
        self.transaction.delete(&REVIEWS, id);
        self.reviews.push((id.clone(), None));
    }

    /// Whatever was ordered or approved on the strength of this assignment no longer stands.
    pub fn mark_revoked(&mut self, schedule: &ScheduleId) {
        self.transaction.put(&REVOKED, schedule, &self.now);
        self.revoked.push(schedule.clone());
    }

    pub fn send(&mut self, to: Address, message: Message) {
        self.letters.push(Letter { nonce: nonce(), written: self.now, urgent: self.urgent, to, message });
    }
}

impl Engine {
    pub(super) async fn commit(&self, mut batch: Batch) -> Result<()> {
        let letters: Vec<(u64, Letter)> = {
            let mut outbox = self.outbox.lock();
            batch.letters.into_iter().map(|letter| (outbox.next_position(), letter)).collect()
        };
        for (number, letter) in &letters {
            batch.transaction.put(&OUTBOX, position(*number), letter);
        }
        self.store.commit(batch.transaction).await?;
        batch.events.into_iter().for_each(crate::metrics::request_event);
        for request in batch.requests {
            self.ledger.lock().update(request);
        }
        for (id, next_chase) in batch.reviews {
            match next_chase {
                Some(_) => self.reviews.lock().insert(id, next_chase),
                None => self.reviews.lock().remove(&id),
            };
        }
        batch.revoked.iter().for_each(|schedule| self.recheck_resting_on(schedule));
        self.post_letters(letters);
        Ok(())
    }

    /// An entry that goes with no other change.
    pub(super) async fn audit(&self, entry: AuditEntry) -> Result<()> {
        let mut batch = Batch::new(entry.at);
        batch.transaction.audit(entry);
        self.commit(batch).await
    }

    /// For a bundle, waits for its card's turn and returns its requests.
    pub(super) async fn hold_card(&self, request: &Request) -> Result<(Option<Turn<'_, RequestId>>, Vec<Request>)> {
        Ok(match request.bundle {
            Some(_) => (Some(self.card_turns.take(request.card_id().clone()).await), self.members(request).await?),
            None => (None, Vec::new()),
        })
    }

    pub(super) async fn record(&self, request: &mut Request, event: Event) -> Result<()> {
        let (_turn, members) = self.hold_card(request).await?;
        let mut batch = Batch::new(self.now());
        self.stage(&mut batch, request, &event, &members)?;
        self.commit(batch).await
    }

    /// `members` are the requests of its bundle, as last committed.
    pub(super) fn stage(
        &self,
        batch: &mut Batch,
        request: &mut Request,
        event: &Event,
        members: &[Request],
    ) -> Result<()> {
        let is_first = request.terms.is_none();
        let was_ordered_out = matches!(&request.state, State::Ending { cause, .. } if *cause != EndCause::Deactivated);
        request.apply(event, batch.now)?;
        batch.urgent = request.kind == Kind::Emergency;
        let entry = AuditEntry::of_event(batch.now, request, event);
        tracing::info!(request_id = %request.id, role = %request.role, person = %request.person.id, event = entry.event.as_str());
        batch.events.push(entry.event.clone());
        batch.transaction.audit(entry);
        let has_new_card = self.tell(batch, request, event, members);
        self.notify_of(batch, request, event, is_first, &has_new_card);
        match event {
            Event::Granted(grant) if request.kind == Kind::Emergency => self.stage_emergency(batch, request, grant),
            Event::NotRemoved(obstacle) if was_ordered_out => {
                self.tell_security(batch, watch::not_removed(request, reply::not_removed(request, obstacle)))
            }
            _ => {}
        }
        if request.state != State::Checking && !matches!(event, Event::Submitting(_)) {
            self.persons_tokens.lock().remove(&request.id);
        }
        if let Event::Granted(Grant { schedule, .. })
        | Event::Scheduled { grant: Grant { schedule, .. }, .. }
        | Event::Done { schedule: Some(schedule), .. } = event
        {
            batch.transaction.put(&SCHEDULES, schedule, &request.id);
        }
        if let Some(schedule) = revoked_by(request, event) {
            batch.mark_revoked(schedule);
        }
        if request.kind == Kind::Emergency && request.is_closed() {
            for mut booking in self.others(request).into_iter().filter(|other| other.state == State::SetAside) {
                booking.due = Some(batch.now);
                batch.save(&booking);
            }
        }
        batch.save(request);
        Ok(())
    }
}

/// The assignment that this event takes away from its holder, if it does. `request` has taken the event.
fn revoked_by<'a>(request: &'a Request, event: &Event) -> Option<&'a ScheduleId> {
    match (event, &request.state) {
        // In native mode the holder can give it back in the portal.
        (Event::Ended { cause: EndCause::RemovedElsewhere, .. }, _) if request.native => None,
        (Event::Ending(_), State::Ending { grant, cause, .. })
        | (Event::Ended { .. }, State::Closed(Outcome::Ended { grant, cause, .. })) => {
            cause.is_revocation().then_some(&grant.schedule)
        }
        (Event::Done { .. }, _) if request.action() == Action::AdminRemove => request.terms.as_ref()?.replaces.as_ref(),
        _ => None,
    }
}
