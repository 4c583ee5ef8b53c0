//! Work that recurs. A job's time is not stored: each runs at start, and is safe to repeat.

mod credentials;
mod digest;
mod review_reminders;
mod tidy;
mod watcher;

use std::sync::Arc;

use parking_lot::Mutex;

use self::watcher::Watcher;
use super::{commands::Dispatcher, error::Result};
use crate::{
    access::{Length, RequestId, Time},
    store::Store,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Job {
    /// Renews the bot's tokens ahead of need, and reports a credential that is refused.
    Credentials,
    Tidy,
    /// Sends the daily digest, if its stored time has come.
    Digest,
    /// With how often it looks.
    Watch(Length),
}

impl Job {
    fn every(self) -> Length {
        match self {
            Self::Credentials | Self::Digest => Length::minutes(5),
            Self::Tidy => Length::hours(1),
            Self::Watch(every) => every,
        }
    }
}

pub struct Jobs {
    store: Store,
    dispatcher: Arc<Dispatcher>,
    /// The jobs that are not running, with when each is due.
    schedule: Mutex<Vec<(Time, Job)>>,
    watcher: tokio::sync::Mutex<Watcher>,
}

impl Jobs {
    pub fn new(store: &Store, dispatcher: &Arc<Dispatcher>) -> Self {
        let cx = dispatcher.context();
        let jobs =
            [Job::Credentials, Job::Tidy, Job::Digest].into_iter().chain(cx.config.notices.watch_every.map(Job::Watch));
        let schedule = Mutex::new(jobs.map(|job| (cx.now(), job)).collect());
        Self { store: store.clone(), dispatcher: dispatcher.clone(), schedule, watcher: Default::default() }
    }

    pub fn next_timer(&self) -> Option<Time> {
        self.schedule.lock().iter().map(|(due, _)| *due).min()
    }

    pub fn take_due(&self, now: Time) -> Vec<Job> {
        self.schedule.lock().extract_if(.., |(due, _)| *due <= now).map(|(_, job)| job).collect()
    }

    /// Runs a job that [`Self::take_due`] gave, and schedules its next run.
    pub async fn run(&self, job: Job) {
        let (cx, store) = (self.dispatcher.context(), &self.store);
        let outcome = match job {
            Job::Credentials => credentials::check(&cx, store).await,
            Job::Digest => digest::send_if_due(&cx, store).await,
            Job::Watch(_) => self.watcher.lock().await.look(&cx, store).await,
            Job::Tidy => {
                self.dispatcher.forget_idle_accounts();
                tidy::delete_expired_rows(&cx, store).await
            }
        };
        if let Err(error) = outcome {
            tracing::warn!(%error, ?job, "a recurring job failed");
        }
        self.schedule.lock().push((cx.now() + job.every(), job));
    }

    /// Each open review has a stored timer of its own.
    pub async fn chase_review(&self, id: &RequestId) -> Result<()> {
        review_reminders::chase(&self.dispatcher.context(), id).await
    }
}
