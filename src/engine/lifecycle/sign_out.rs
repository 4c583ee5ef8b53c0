//! Ends the sign-ins of someone whose grant was revoked. Whatever comes of it, the request's state stays as it is.
//!
//! No lock is held during the call. A crash just after it leads to a second call, which does no harm.

use serde_json::json;

use super::Lifecycle;
use crate::{
    access::{Length, Request, SignOut, SignOutOrder, decide_sign_out, shared_sign_out},
    engine::{error::Result, journal::Batch, requests::LockedRequest, sync::back_off},
    entra::GraphError,
    message::sign_out,
    store::{Address, AuditEntry, AuditEvent, PlannedSignOut, Purpose},
};

/// With [`LONGEST_PAUSE`], the tries take about half an hour.
const MOST_FAILURES: u32 = 20;
const LONGEST_PAUSE: Length = Length::minutes(2);

impl Lifecycle {
    /// For a reviewer's revocation. Call it before the removal begins, so that no crash can lose it.
    pub(super) async fn plan_sign_out(&self, request: &mut LockedRequest) -> Result<()> {
        if !self.journal.needs_sign_out(request) {
            return Ok(());
        }
        let members = self.requests.on_card_of(request).await?;
        let mut batch = self.journal.begin();
        match shared_sign_out(request, &members) {
            Some(outcome) => stage_outcome(&mut batch, request, outcome),
            None => self.journal.stage_sign_out(&mut batch, request),
        }
        self.journal.commit_with(batch, request).await
    }

    /// Makes one call for all of `due`, which are one person's.
    pub async fn sign_out(&self, due: &[PlannedSignOut]) -> Result<()> {
        let (mut order, mut served) = (None, Vec::new());
        for planned in due {
            let Some(request) = self.requests.find(&planned.request).await? else {
                let mut batch = self.journal.begin();
                batch.end_sign_out(planned.person, &planned.request);
                self.journal.commit(batch).await?;
                continue;
            };
            let mut request = self.requests.lock_first(&request).await?;
            // After an outage the removal is overdue too, and goes first.
            if request.is_removing() {
                self.advance(&mut request).await?;
            }
            match decide_sign_out(&request, self.settings.role_of(&request).as_ref()) {
                Some(allowed) => {
                    order = Some(allowed);
                    served.push(request.unlock());
                }
                None => {
                    let mut batch = self.journal.begin();
                    stage_outcome(&mut batch, &mut request, &SignOut::Dropped);
                    self.journal.commit_with(batch, &request).await?;
                }
            }
        }
        let Some(order) = order else { return Ok(()) };
        let failures = due.iter().map(|planned| planned.failures).min().unwrap_or_default();
        match self.send_sign_out(order).await {
            Ok(outcome) => self.commit_sign_out(&served, &outcome).await,
            Err(error) if error.fault.is_transient() && failures < MOST_FAILURES => {
                let mut batch = self.journal.begin();
                let pause = back_off(failures, LONGEST_PAUSE).max(error.retry_after.unwrap_or(Length::ZERO));
                for request in &served {
                    batch.plan_sign_out(request, batch.now + pause, failures + 1);
                }
                self.journal.commit(batch).await
            }
            Err(error) => self.commit_sign_out(&served, &SignOut::Failed(error.fault)).await,
        }
    }

    /// The account is read afterwards, so that a read which fails cannot stand in the way.
    async fn send_sign_out(&self, order: SignOutOrder) -> Result<SignOut, GraphError> {
        let person = order.person();
        self.pim.graph.sign_out(order).await?;
        let at = self.now();
        Ok(match self.pim.graph.is_guest(person).await {
            Ok(true) => SignOut::Guest,
            read => SignOut::Done { at, may_be_guest: read.is_err() },
        })
    }

    /// Each request's card shows the outcome, and people are told of it once.
    async fn commit_sign_out(&self, served: &[Request], outcome: &SignOut) -> Result<()> {
        let mut told = Vec::new();
        for (index, request) in served.iter().enumerate() {
            let mut request = self.requests.lock_first(request).await?;
            let mut batch = self.journal.begin();
            stage_outcome(&mut batch, &mut request, outcome);
            batch.set_urgent(request.is_emergency());
            if !matches!(outcome, SignOut::Done { .. }) {
                let mut channels = self.journal.review_channels(&request);
                channels.retain(|channel| !told.contains(channel));
                batch.post(&channels, &sign_out::not_signed_out(&request));
                told.extend(channels);
            } else if index == 0 {
                self.tell_holder(&mut batch, &request);
            }
            self.journal.commit_with_card(batch, &mut request).await?;
        }
        Ok(())
    }

    /// A booking cannot ask for a sign-in when it is checked again, so its holder gets the link now.
    fn tell_holder(&self, batch: &mut Batch, request: &Request) {
        let (theirs, to) = (self.requests.made_by(request.principal().id), request.asked_by());
        let has_booking = theirs.iter().any(|other| other.is_booking() && other.grant().is_none());
        let link = if has_booking { self.journal.new_sign_in_link(batch, to, Purpose::SignInAgain) } else { None };
        batch.send(Address::Person(to.clone()), sign_out::for_holder(request, link));
    }
}

fn stage_outcome(batch: &mut Batch, request: &mut Request, outcome: &SignOut) {
    let (event, detail) = match outcome {
        SignOut::Done { at, may_be_guest } => {
            (AuditEvent::SignedOut, json!({ "at": at, "may_be_guest": may_be_guest }))
        }
        cause => (AuditEvent::NotSignedOut, json!({ "cause": cause })),
    };
    request.set_sign_out(outcome.clone());
    batch.audit(AuditEntry::new(batch.now, event, detail).about(request));
    batch.end_sign_out(request.principal().id, request.id());
}
