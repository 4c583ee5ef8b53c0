//! The one way to commit. A change, its audit entry, its messages and its next timer go to disk in one transaction, and
//! only then does the engine's memory learn of them. So a crash at any point leaves the four agreeing.

mod audience;
mod batch;
mod calls;
mod log_reads;
mod notices;
mod outbox;
mod review_card;
mod sign_in_links;
mod sign_outs;
mod transition;

use std::sync::{Arc, atomic::AtomicU64};

use self::{batch::Remember, calls::CallTimers, log_reads::LogReads, sign_outs::SignOuts};
pub use self::{
    batch::{Batch, nonce},
    notices::{Notice, request_data},
    outbox::{Lane, Outbox},
};
use super::{
    error::Result,
    identities::Identities,
    pause::PauseSwitch,
    requests::Requests,
    settings::Settings,
    sync::{KeyedLock, Tasks},
};
use crate::{
    access::{Length, RequestId},
    clock::Clock,
    store::{AuditEntry, OUTBOX, Store, position},
};

pub struct Journal {
    settings: Settings,
    store: Store,
    clock: Clock,
    tasks: Tasks,
    identities: Arc<Identities>,
    pause: Arc<PauseSwitch>,
    requests: Arc<Requests>,
    outbox: Outbox,
    calls: CallTimers,
    log_reads: LogReads,
    sign_outs: SignOuts,
    /// A bundle's card shows several requests, so it is rendered and committed by one of them at a time.
    card_locks: KeyedLock<RequestId>,
    /// Orders the history of requests that were made in the same second.
    requests_created: AtomicU64,
}

impl Journal {
    pub async fn load(
        settings: &Settings,
        store: &Store,
        clock: &Clock,
        tasks: &Tasks,
        identities: &Arc<Identities>,
        pause: &Arc<PauseSwitch>,
        requests: &Arc<Requests>,
    ) -> Result<Self> {
        Ok(Self {
            settings: settings.clone(),
            store: store.clone(),
            clock: clock.clone(),
            tasks: tasks.clone(),
            identities: identities.clone(),
            pause: pause.clone(),
            requests: requests.clone(),
            outbox: Outbox::load(store).await?,
            calls: CallTimers::load(requests, clock.now()),
            log_reads: LogReads::load(store).await?,
            sign_outs: SignOuts::load(store, tasks).await?,
            card_locks: KeyedLock::default(),
            requests_created: AtomicU64::new(0),
        })
    }

    pub fn begin(&self) -> Batch {
        Batch::new(self.clock.now())
    }

    pub async fn commit(&self, batch: Batch) -> Result<()> {
        let (mut transaction, letters, to_remember) = batch.into_parts();
        let letters = self.outbox.number(letters);
        for (number, letter) in &letters {
            transaction.put(&OUTBOX, position(*number), letter);
        }
        self.store.commit(transaction).await?;
        for change in to_remember {
            match change {
                Remember::Request(request) => self.requests.committed(*request),
                Remember::Event(event) => crate::metrics::request_event(event),
                Remember::Review(id, review) => self.requests.reviews().committed(id, review),
                Remember::Revoked(schedule) => self.requests.recheck_bookings_on(&schedule),
                Remember::LogRead(id, log, read) => {
                    self.log_reads.committed(id, log, read);
                    self.tasks.report_timers_changed();
                }
                Remember::SignOut(person, id, planned) => self.sign_outs.committed(person, id, planned),
                Remember::Link(link) => self.identities.link_committed(link),
                Remember::Call(id) => self.calls.set(id, self.clock.now()),
                Remember::Pause(pause) => self.pause.committed(pause),
            }
        }
        if self.outbox.add(letters) {
            self.tasks.report_timers_changed();
        }
        Ok(())
    }

    /// Commits an audit entry that goes with no other change.
    pub async fn audit(&self, entry: AuditEntry) -> Result<()> {
        let mut batch = self.begin();
        batch.audit(entry);
        self.commit(batch).await
    }

    /// The committed messages that are still to be delivered.
    pub fn outbox(&self) -> &Outbox {
        &self.outbox
    }

    /// Forgets a letter that has been deleted from the store, and has its call followed up.
    pub fn finish_letter(&self, lane: &Lane, number: u64) {
        if let Some(request) = self.outbox.finish(lane, number) {
            self.calls.set(request, self.clock.now());
            self.tasks.report_timers_changed();
        }
    }

    /// How many messages wait, and how long the oldest has.
    pub fn backlog(&self) -> (usize, Option<Length>) {
        let (count, oldest) = self.outbox.backlog();
        (count, oldest.map(|written| Length::between(written, self.clock.now())))
    }
}
