//! Makes sure that a call for approval or review reaches enough people, or that the requester hears that it did not.
//!
//! A call goes to the shared channels first. Its letters are marked, and the delivery stores whom each one reached. The
//! call is followed up whenever one of them is finished, and after [`PATIENCE`] if some are stuck. If too few people were
//! reached, everyone gets a private copy of the card. If those reach too few as well, the requester and the security
//! channels are told. Each reminder goes to everyone in private too, since a channel can be muted.
//!
//! The call's stage is stored with the request, and whom it reached in [`REACHED`], so it goes on after a restart.

use std::collections::BTreeMap;

use parking_lot::Mutex;
use serde_json::json;

use super::{Batch, Journal};
use crate::{
    access::{Call, CallStage, ChatUser, Length, NotifyApprovers, Person, Recipient, Request, RequestId, Time},
    engine::{
        error::Result,
        requests::{LockedRequest, Requests},
    },
    message::{Message, call},
    store::{Address, AuditEntry, AuditEvent, CARDS, PartOfCall, REACHED, copy_key, reached_key},
};

/// How long a stage waits for letters that are stuck, as in an outage.
const PATIENCE: Length = Length::minutes(1);

/// When each call is next followed up.
pub struct CallTimers {
    /// Time while the bot was down does not count against a letter.
    started: Time,
    due: Mutex<BTreeMap<RequestId, Time>>,
}

impl CallTimers {
    /// Every call that may have been cut short is due at once.
    pub(super) fn load(requests: &Requests, now: Time) -> Self {
        let unfinished = |request: &Request| request.call().is_some_and(Call::needs_follow_up);
        let live = requests.pick(|request| unfinished(request).then(|| request.id().clone()));
        let due = live.into_iter().chain(requests.reviews().ids()).map(|id| (id, now)).collect();
        Self { started: now, due: Mutex::new(due) }
    }

    /// Keeps an earlier timer.
    pub fn set(&self, id: RequestId, at: Time) {
        self.due.lock().entry(id).and_modify(|due| *due = at.min(*due)).or_insert(at);
    }

    pub fn next_timer(&self) -> Option<Time> {
        self.due.lock().values().min().copied()
    }

    pub fn take_due(&self, now: Time) -> Vec<RequestId> {
        let mut due = self.due.lock();
        let ids: Vec<RequestId> = due.iter().filter(|(_, at)| **at <= now).map(|(id, _)| id.clone()).collect();
        due.retain(|_, at| now < *at);
        ids
    }
}

impl Journal {
    pub fn calls(&self) -> &CallTimers {
        &self.calls
    }

    /// Opens the request's call, or repeats it for a reminder.
    pub(super) fn stage_call(&self, batch: &mut Batch, request: &mut Request, is_reminder: bool) {
        let always_private =
            self.settings.role_of(request).is_some_and(|role| role.notify_approvers == NotifyApprovers::Private);
        let call = match request.call() {
            // Those who were reached may have been unlinked since, so they are counted again.
            Some(call) if is_reminder && call.stage == CallStage::Reached => {
                Call { private_due: true, stage: CallStage::Private, stage_since: batch.now, ..call.clone() }
            }
            Some(call) if is_reminder => Call { private_due: true, ..call.clone() },
            _ => Call::new(batch.now, is_reminder || always_private),
        };
        request.set_call(call);
        batch.follow_up_call(request.id());
    }

    /// Adds the call for an emergency's review. `chases` is how many have gone before it.
    pub fn call_reviewers(&self, batch: &mut Batch, request: &mut LockedRequest, reviewers: Vec<Person>, chases: u32) {
        let is_reminder = chases > 0;
        let opened = request.call().filter(|_| is_reminder).map_or(batch.now, |call| call.opened);
        batch.as_part_of_call(part_of_call(request), |batch| {
            self.show_review(batch, request, &reviewers, opened, chases)
        });
        self.stage_call(batch, request, is_reminder);
        // An empty list means that Entra could not be read, and then the last one serves.
        if let Some(call) = request.call().filter(|_| !reviewers.is_empty()).cloned() {
            request.set_call(Call { reviewers, ..call });
        }
        batch.save(request);
    }

    /// Takes the call's next step, if it has one.
    pub async fn follow_up_call(&self, id: &RequestId) -> Result<()> {
        let found = self.requests.find(id).await?;
        let Some(request) = found.filter(|request| self.unfinished_call(request).is_some()) else { return Ok(()) };
        let mut request = self.requests.lock(&request).await?;
        let Some(mut call) = self.unfinished_call(&request) else { return Ok(()) };

        let mut batch = self.begin();
        batch.set_urgent(request.is_emergency());
        let gives_up = call.stage_since.max(self.calls.started) + PATIENCE;
        // This is read before the reach, because a letter leaves the outbox only after its reach is stored.
        let may_yet_arrive = self.outbox.has_letters_of_call(id) && batch.now < gives_up;
        let people = people_called(&request, &call);
        let (reached, missed) = self.split_by_reach(&request, &people, call.opened).await?;
        let is_enough = reached.len() >= answers_needed(&request);

        if call.private_due || (call.stage == CallStage::Shared && !is_enough && !may_yet_arrive) {
            self.call_in_private(&mut batch, &mut request, &people).await?;
            call.private_due = false;
            if call.stage == CallStage::Shared {
                (call.stage, call.stage_since) = (CallStage::Private, batch.now);
            }
            batch.follow_up_call(id);
        } else if is_enough {
            call.stage = CallStage::Reached;
        } else if may_yet_arrive {
            self.calls.set(id.clone(), gives_up);
            return Ok(());
        } else {
            self.report_unreached(&mut batch, &request, &reached, &missed);
            call.stage = CallStage::Unreached;
        }
        request.set_call(call);
        batch.save(&request);
        self.commit(batch).await
    }

    /// The request's call, if there is more to do for it and an answer is still wanted.
    fn unfinished_call(&self, request: &Request) -> Option<Call> {
        let wants_answer = request.is_open_to_votes(self.clock.now()) || self.requests.reviews().is_open(request.id());
        request.call().filter(|call| wants_answer && call.needs_follow_up()).cloned()
    }

    /// The chat accounts from which this person could answer the request.
    fn accounts_to_call(&self, request: &Request, person: &Person) -> Vec<ChatUser> {
        let mut accounts = self.identities.accounts_of(person);
        accounts.retain(|user| !request.is_own(person.id, user));
        accounts
    }

    /// Returns those who have been reached since `since`, and those who have not.
    async fn split_by_reach<'a>(
        &self,
        request: &Request,
        people: &'a [Person],
        since: Time,
    ) -> Result<(Vec<&'a Person>, Vec<&'a Person>)> {
        let (mut reached, mut missed) = (Vec::new(), Vec::new());
        for person in people {
            let mut is_reached = false;
            for user in self.accounts_to_call(request, person) {
                let at = self.store.get(&REACHED, &reached_key(request.id(), &user)).await?;
                is_reached |= at.is_some_and(|at| since <= at);
            }
            if is_reached { reached.push(person) } else { missed.push(person) }
        }
        Ok((reached, missed))
    }

    /// Sends each of their accounts a copy of the card, or a reminder if it has one.
    async fn call_in_private(&self, batch: &mut Batch, request: &mut Request, people: &[Person]) -> Result<()> {
        let mut letters: Vec<(Address, Message)> = Vec::new();
        for person in people {
            for user in self.accounts_to_call(request, person) {
                let has_copy = self.store.get(&CARDS, &copy_key(request.id(), &user)).await?.is_some();
                letters.push(if has_copy {
                    (Address::Person(Recipient::unprompted(user)), call::private_reminder(request))
                } else {
                    request.note_copy_sent(&user);
                    (
                        Address::Copy { request: request.id().clone(), to: user, edit_only: false },
                        call::private_copy(request),
                    )
                });
            }
        }
        batch.as_part_of_call(part_of_call(request), |batch| {
            letters.into_iter().for_each(|(to, message)| batch.send(to, message));
        });
        Ok(())
    }

    fn report_unreached(&self, batch: &mut Batch, request: &Request, reached: &[&Person], missed: &[&Person]) {
        let detail = json!({ "needed": answers_needed(request), "reached": reached, "missed": missed });
        batch.audit(AuditEntry::new(batch.now, AuditEvent::Unreached, detail).about(request));
        batch.send(Address::Person(request.asked_by().clone()), call::unreached(request, missed));
        self.tell_security(batch, &call::unreached_notice(request, missed));
    }

    /// Brings the private copies up to date with the request's card.
    pub(super) fn edit_copies(&self, batch: &mut Batch, request: &mut Request) {
        // A reviewer's copy changes once, when the review is closed.
        let holders = match (request.is_emergency(), request.finding()) {
            (false, _) => request.copies().to_vec(),
            (true, Some(_)) => request.take_copies(),
            (true, None) => Vec::new(),
        };
        for to in holders {
            batch.send(
                Address::Copy { request: request.id().clone(), to, edit_only: true },
                call::private_copy(request),
            );
        }
    }
}

/// The mark for the letters of the request's call.
pub(super) fn part_of_call(request: &Request) -> PartOfCall {
    PartOfCall { request: request.id().clone(), needed: answers_needed(request) }
}

/// The approvals that are missing, or the one review.
fn answers_needed(request: &Request) -> usize {
    match request.panel() {
        Some(panel) if !request.is_emergency() => panel.quorum.saturating_sub(request.approvals().len()),
        _ => 1,
    }
}

fn people_called(request: &Request, call: &Call) -> Vec<Person> {
    match request.panel() {
        Some(panel) if !request.is_emergency() => request.awaited(&panel.approvers).into_iter().cloned().collect(),
        _ => call.reviewers.clone(),
    }
}
