//! Work that recurs. A job's time is not stored: each runs at start, and is safe to repeat.

mod credentials;
mod digest;
mod kept_eligibility;
mod review_reminders;
mod tidy;
mod watcher;

use std::sync::Arc;

use parking_lot::Mutex;

use self::{
    kept_eligibility::KeptEligibility,
    watcher::{AzureWatcher, Watcher},
};
use super::{commands::Dispatcher, error::Result, settings::Settings};
use crate::{
    access::{Length, RequestId, TargetKind, Time},
    config::Config,
    store::Store,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Job {
    /// Renews the bot's tokens ahead of need, and reports a credential that is refused.
    Credentials,
    Tidy,
    /// Sends the daily digest, if its stored time has come.
    Digest,
    Watch,
    WatchAzure,
    /// Reads the eligibility behind each new grant of an Azure role, with or without the watcher.
    KeptEligibility,
}

impl Job {
    /// `None` while the settings have it off.
    fn every(self, config: &Config) -> Option<Length> {
        let has_azure = || config.catalog.roles.iter().any(|role| role.target.kind() == TargetKind::Azure);
        match self {
            Self::Credentials | Self::Digest => Some(Length::minutes(5)),
            Self::Tidy => Some(Length::hours(1)),
            Self::Watch => config.notices.watch_every,
            Self::WatchAzure => config.notices.watch_every.filter(|_| has_azure()),
            Self::KeptEligibility => has_azure().then_some(Length::minutes(1)),
        }
    }
}

pub struct Jobs {
    store: Store,
    dispatcher: Arc<Dispatcher>,
    settings: Settings,
    started: Time,
    /// The jobs that are not running, with when each last finished. When it is due follows from the settings of the moment.
    idle: Mutex<Vec<(Job, Option<Time>)>>,
    watcher: tokio::sync::Mutex<Watcher>,
    azure_watcher: tokio::sync::Mutex<AzureWatcher>,
    kept_eligibility: tokio::sync::Mutex<KeptEligibility>,
}

impl Jobs {
    pub fn new(settings: &Settings, store: &Store, dispatcher: &Arc<Dispatcher>) -> Self {
        let jobs = [Job::Credentials, Job::Tidy, Job::Digest, Job::Watch, Job::WatchAzure, Job::KeptEligibility];
        let idle = Mutex::new(jobs.map(|job| (job, None)).into());
        Self {
            store: store.clone(),
            dispatcher: dispatcher.clone(),
            settings: settings.clone(),
            started: dispatcher.context().now(),
            idle,
            watcher: Default::default(),
            azure_watcher: Default::default(),
            kept_eligibility: Default::default(),
        }
    }

    fn due(&self, job: Job, finished: Option<Time>) -> Option<Time> {
        let every = job.every(&self.settings.current())?;
        Some(finished.map_or(self.started, |finished| finished + every))
    }

    pub fn next_timer(&self) -> Option<Time> {
        self.idle.lock().iter().filter_map(|(job, finished)| self.due(*job, *finished)).min()
    }

    pub fn take_due(&self, now: Time) -> Vec<Job> {
        let is_due =
            |(job, finished): &mut (Job, Option<Time>)| self.due(*job, *finished).is_some_and(|due| due <= now);
        self.idle.lock().extract_if(.., is_due).map(|(job, _)| job).collect()
    }

    /// Runs a job that [`Self::take_due`] gave, and schedules its next run.
    pub async fn run(&self, job: Job) {
        let (cx, store) = (self.dispatcher.context(), &self.store);
        let outcome = match job {
            Job::Credentials => credentials::check(&cx, store).await,
            Job::Digest => digest::send_if_due(&cx, store).await,
            Job::Watch => self.watcher.lock().await.look(&cx.yielding(), store).await,
            Job::WatchAzure => self.azure_watcher.lock().await.look(&cx.yielding(), store).await,
            Job::KeptEligibility => self.kept_eligibility.lock().await.check(&cx.yielding(), store).await,
            Job::Tidy => {
                self.dispatcher.forget_idle_accounts();
                tidy::delete_expired_rows(&cx, store).await
            }
        };
        if let Err(error) = outcome {
            tracing::warn!(%error, ?job, "a recurring job failed");
        }
        self.idle.lock().push((job, Some(cx.now())));
    }

    /// Each open review has a stored timer of its own.
    pub async fn chase_review(&self, id: &RequestId) -> Result<()> {
        review_reminders::chase(&self.dispatcher.context(), id).await
    }
}
