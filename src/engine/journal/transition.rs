//! Commits what happens to a request: the event, and all that follows from it.

use std::sync::atomic::Ordering;

use serde_json::json;

use super::{Batch, Journal};
use crate::{
    access::{EndCause, Event, Grant, Request, RequestId, State, Time},
    engine::{error::Result, requests::LockedRequest, sync::KeyGuard},
    message::{card, reply, watch},
    store::{Address, AuditEntry, EMERGENCIES, HISTORY, OpenReview, SCHEDULES, person_and_role, position},
};

/// The requests on a card as last committed, and the lock that keeps them so. A request that has the card to itself needs
/// neither.
#[derive(Default)]
struct LockedCard {
    members: Vec<Request>,
    _guard: Option<KeyGuard<RequestId>>,
}

impl Journal {
    /// Stores new requests together. Nobody else knows of them yet, so they need no lock.
    pub async fn create(&self, requests: Vec<Request>) -> Result<()> {
        let mut batch = self.begin();
        for mut request in requests {
            self.stage(&mut batch, &mut request, &Event::Received, &[])?;
            let second = position(batch.now.timestamp().unsigned_abs());
            let order = position(self.requests_created.fetch_add(1, Ordering::Relaxed));
            batch.put(&HISTORY, format!("{}/{second}/{order}/{}", request.person().id, request.id()), request.id());
        }
        self.commit(batch).await
    }

    /// Applies the event to the request, and commits the result.
    pub async fn record(&self, request: &mut LockedRequest, event: Event) -> Result<()> {
        let card = self.lock_card(request).await?;
        let mut batch = self.begin();
        self.stage(&mut batch, request, &event, &card.members)?;
        self.commit(batch).await
    }

    /// Commits when the request is next looked at.
    pub async fn schedule_next_step(&self, request: &mut LockedRequest, due: Time) -> Result<()> {
        request.set_due(due);
        self.commit_with(self.begin(), request).await
    }

    /// Commits the batch together with the request and its card, after a change that is no step of the state machine.
    pub async fn commit_with_card(&self, mut batch: Batch, request: &mut LockedRequest) -> Result<()> {
        let card = self.lock_card(request).await?;
        batch.set_urgent(request.is_emergency());
        // Nobody waits for the card of a closed request, so a flood of receipts holds up no grant's card.
        batch.set_can_wait(request.is_closed() && request.bundle().is_none());
        self.show_card(&mut batch, request, &card.members);
        self.commit_with(batch, request).await
    }

    /// The same, for a change that its card does not show.
    pub async fn commit_with(&self, mut batch: Batch, request: &LockedRequest) -> Result<()> {
        batch.save(request);
        self.commit(batch).await
    }

    async fn lock_card(&self, request: &Request) -> Result<LockedCard> {
        if request.bundle().is_none() {
            return Ok(LockedCard::default());
        }
        let guard = self.card_locks.lock(request.card_id().clone()).await;
        Ok(LockedCard { members: self.requests.on_card_of(request).await?, _guard: Some(guard) })
    }

    /// `members` are the requests of its bundle, as last committed.
    fn stage(&self, batch: &mut Batch, request: &mut Request, event: &Event, members: &[Request]) -> Result<()> {
        let had_terms = request.terms().is_some();
        let was_forced_to_end =
            matches!(request.state(), State::Ending { cause, .. } if *cause != EndCause::Deactivated);
        request.apply(event, batch.now)?;
        self.stage_receipt(batch, request, event);

        let entry = AuditEntry::of_event(batch.now, request, event);
        tracing::info!(request_id = %request.id(), role = %request.role(), person = %request.person().id, event = %entry.event);
        batch.audit_event(entry);
        self.follow_with_sign_out(batch, request, event);

        batch.set_urgent(request.is_emergency());
        let has_new_card = self.tell_audience(batch, request, event, members);
        self.route_event(batch, request, event, had_terms, &has_new_card);
        match event {
            Event::Granted(grant) if request.is_emergency() => self.stage_emergency(batch, request, grant),
            Event::NotRemoved(obstacle) if was_forced_to_end => {
                self.tell_security(batch, &watch::not_removed(request, reply::not_removed(request, obstacle)));
            }
            _ => {}
        }

        // The person's token is for the one write that directly follows their sign-in.
        if *request.state() != State::Checking && !matches!(event, Event::Submitting(_)) {
            self.identities.take_token(request.id());
        }
        if let Some(schedule) = event.schedule_made() {
            batch.put(&SCHEDULES, schedule, request.id());
        }
        if let Some(schedule) = request.schedule_revoked_by(event) {
            batch.mark_revoked(schedule);
        }
        if request.is_emergency() && request.is_closed() {
            self.stage_return_of_bookings(batch, request);
        }
        batch.save(request);
        Ok(())
    }

    /// The count toward the daily limit, the review and the page.
    fn stage_emergency(&self, batch: &mut Batch, request: &Request, grant: &Grant) {
        let second = position(grant.starts.timestamp().unsigned_abs());
        batch.put(&EMERGENCIES, format!("{}{second}/{}", person_and_role(request), request.id()), &grant.starts);
        batch.keep_review_open(request.id(), OpenReview { next_chase: batch.now, chases: 0 });
        if self.settings.role_of(request).and_then(|role| role.emergency).is_some_and(|settings| settings.page) {
            let details = json!({
                "person": request.person(),
                "role": request.role(),
                "reason": request.ask().reason,
                "ends": grant.ends,
            });
            batch.send(Address::Pager { key: format!("pimento-{}", request.id()), details }, card::notice(request));
        }
    }

    /// Makes the bookings that were set aside due now. They are under the emergency's own lock.
    fn stage_return_of_bookings(&self, batch: &mut Batch, emergency: &Request) {
        for mut booking in self.requests.others(emergency).into_iter().filter(|other| *other.state() == State::SetAside)
        {
            booking.set_due(batch.now);
            batch.save(&booking);
        }
    }
}
