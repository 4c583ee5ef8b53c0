//! Starts a task for whatever is due: requests, reviews, calls, sign-outs, reads of logs, lanes of the outbox, and recurring jobs.

use std::{sync::Arc, time::Duration};

use tokio_util::sync::CancellationToken;

use super::{
    delivery::Delivery, error::Result, jobs::Jobs, journal::Journal, lifecycle::Lifecycle, receipts::Receipts,
    requests::Requests, sync::Tasks,
};
use crate::{
    access::{Length, RequestId, Time},
    clock::{Clock, ManualClock},
    store::Breakdown,
};

/// The wall clock can jump, so no sleep is longer than this.
const LONGEST_SLEEP: Duration = Duration::from_secs(1);
/// How long work in hand may take to finish at a stop. What is cut off resumes at the next start.
const STOP_WITHIN: Duration = Duration::from_secs(8);
/// The pause after a step that failed before it could commit.
const RETRY_AFTER: Length = Length::minutes(1);

/// It keeps no state: each part holds its own timers.
pub struct Scheduler {
    pub clock: Clock,
    pub breakdown: Breakdown,
    pub tasks: Tasks,
    pub requests: Arc<Requests>,
    pub journal: Arc<Journal>,
    pub delivery: Arc<Delivery>,
    pub lifecycle: Arc<Lifecycle>,
    pub receipts: Arc<Receipts>,
    pub jobs: Arc<Jobs>,
}

impl Scheduler {
    pub async fn run(&self, stop: CancellationToken) -> Result<()> {
        while !stop.is_cancelled() && self.breakdown.cause().is_none() {
            self.start_due();
            let until_next = self.next_timer().map(|due| (due - self.clock.now()).to_std().unwrap_or_default());
            tokio::select! {
                () = tokio::time::sleep(until_next.unwrap_or(LONGEST_SLEEP).min(LONGEST_SLEEP)) => {}
                () = self.tasks.timers_changed() => {}
                () = self.breakdown.happened() => {}
                () = stop.cancelled() => {}
            }
        }
        if tokio::time::timeout(STOP_WITHIN, self.finish_work_in_hand()).await.is_err() {
            tracing::warn!("stopping with work in hand; it resumes at the next start");
        }
        self.breakdown.cause().map_or(Ok(()), |cause| Err(cause.into()))
    }

    pub async fn settle(&self) {
        loop {
            self.finish_work_in_hand().await;
            if self.breakdown.cause().is_some() || !self.start_due() {
                return;
            }
        }
    }

    /// Nothing outside can change meanwhile, so after the first minutes the recurring jobs have no stops of their own.
    pub async fn run_until(&self, end: Time, clock: &ManualClock) {
        self.settle().await;
        let jobs_until = clock.now() + Length::minutes(10);
        while clock.now() < end && self.breakdown.cause().is_none() {
            let job = self.jobs.next_timer().filter(|due| *due <= jobs_until);
            clock.advance_to(self.next_timer().into_iter().chain(job).fold(end, Time::min));
            self.settle().await;
        }
    }

    /// Waits for the running tasks, and delivers the messages that they commit. It starts nothing else.
    async fn finish_work_in_hand(&self) {
        loop {
            let is_idle = tokio::select! {
                biased;
                () = self.tasks.timers_changed() => false,
                () = self.tasks.idle() => true,
            };
            let started = self.breakdown.cause().is_none() && self.start_deliveries();
            if is_idle && !started {
                return;
            }
        }
    }

    /// When a request, a review, a call, a sign-out, a read of a log or a message is next due.
    fn next_timer(&self) -> Option<Time> {
        [
            self.requests.next_timer(),
            self.journal.calls().next_timer(),
            self.requests.reviews().next_timer(),
            self.journal.sign_outs().next_timer(),
            self.receipts.next_timer(),
            self.journal.outbox().next_timer(),
        ]
        .into_iter()
        .flatten()
        .min()
    }

    /// Returns whether anything was due.
    fn start_due(&self) -> bool {
        let now = self.clock.now();
        let (requests, rechecks) = (self.requests.take_due(now), self.requests.take_rechecks());
        let (reviews, jobs) = (self.requests.reviews().take_due(now), self.jobs.take_due(now));
        let calls = self.journal.calls().take_due(now);
        let any =
            !(calls.is_empty() && requests.is_empty() && rechecks.is_empty() && reviews.is_empty() && jobs.is_empty());
        requests.into_iter().for_each(|id| self.start_request(id));
        rechecks.into_iter().for_each(|id| self.start_recheck(id));
        reviews.into_iter().for_each(|id| self.start_chase(id));
        calls.into_iter().for_each(|id| self.start_follow_up(id));
        let any_delivery = self.start_deliveries();
        for job in jobs {
            let jobs = self.jobs.clone();
            self.tasks.spawn(async move { jobs.run(job).await });
        }
        let any_log = self.start_log_reads();
        let any_sign_out = self.start_sign_outs();
        any || any_delivery || any_log || any_sign_out
    }

    fn start_sign_outs(&self) -> bool {
        let people = self.journal.sign_outs().take_due(self.clock.now());
        let any = !people.is_empty();
        for (due, hold) in people {
            let (lifecycle, clock) = (self.lifecycle.clone(), self.clock.clone());
            self.tasks.spawn(async move {
                if let Err(error) = lifecycle.sign_out(&due).await {
                    tracing::error!(%error, "a sign-out could not be stored");
                    hold.retry_at(clock.now() + RETRY_AFTER);
                }
            });
        }
        any
    }

    fn start_log_reads(&self) -> bool {
        let logs = self.receipts.take_due(self.clock.now());
        let any = !logs.is_empty();
        for log in logs {
            let receipts = self.receipts.clone();
            self.tasks.spawn(async move { receipts.read(&log).await });
        }
        any
    }

    fn start_deliveries(&self) -> bool {
        let lanes = self.journal.outbox().take_due(self.clock.now());
        let any = !lanes.is_empty();
        for lane in lanes {
            let delivery = self.delivery.clone();
            self.tasks.spawn(async move { delivery.drain(&lane).await });
        }
        any
    }

    fn start_request(&self, id: RequestId) {
        let (lifecycle, requests, clock) = (self.lifecycle.clone(), self.requests.clone(), self.clock.clone());
        self.tasks.spawn(async move {
            if let Err(error) = lifecycle.wake(&id).await {
                tracing::error!(%error, request_id = %id, "a request could not be moved on");
                requests.retry_at(id, clock.now() + RETRY_AFTER);
            }
        });
    }

    fn start_recheck(&self, id: RequestId) {
        let lifecycle = self.lifecycle.clone();
        self.tasks.spawn(async move {
            if let Err(error) = lifecycle.wake_for_recheck(&id).await {
                tracing::error!(%error, request_id = %id, "a booking will be checked before its start instead");
            }
        });
    }

    fn start_follow_up(&self, id: RequestId) {
        let (journal, clock) = (self.journal.clone(), self.clock.clone());
        self.tasks.spawn(async move {
            if let Err(error) = journal.follow_up_call(&id).await {
                tracing::error!(%error, request_id = %id, "a call could not be followed up");
                journal.calls().set(id, clock.now() + RETRY_AFTER);
            }
        });
    }

    fn start_chase(&self, id: RequestId) {
        let (jobs, requests, clock) = (self.jobs.clone(), self.requests.clone(), self.clock.clone());
        self.tasks.spawn(async move {
            if let Err(error) = jobs.chase_review(&id).await {
                tracing::error!(%error, request_id = %id, "a review could not be chased");
                requests.reviews().retry_at(id, clock.now() + RETRY_AFTER);
            }
        });
    }
}
