//! Reads what was done while each role was held.
//!
//! The journal plans a read of each log when a grant ends. Each log has one task, which takes the reads that are due, goes
//! through the log's pages (`pass.rs`) at the allowed pace (`pace.rs`), and commits what it found with the time of the next
//! read (`outcome.rs`). A pass is kept only in memory: after a restart its reads are still due. No lock is held during a call.

mod announce;
mod outcome;
mod pace;
mod pass;

use std::{collections::HashMap, sync::Arc, time::Duration};

use futures::{StreamExt, future::join_all};
use parking_lot::Mutex;

pub use self::pace::{Demand, Pace};
use self::pass::{Found, Logs, Pass, Stopped};
use super::{error::Result, journal::Journal, pim::Pim, requests::Requests, settings::Settings, sync::KeyedLock};
use crate::{
    access::{Fault, Length, Log, ObjectId, Receipt, Request, RequestId, Time},
    clock::Clock,
    store::{LogRead, RECEIPTS, Store},
};

/// With this many reads due, Entra's whole log for their time is likely to take fewer requests than one for each person.
const SHORTCUT_FROM: usize = 12;
/// After a shortcut that did not pay, none is tried for this long.
const NO_SHORTCUT_FOR: Length = Length::minutes(30);
/// `/activity` shows a read that is this new, and makes none.
const FRESH: Length = Length::seconds(30);
/// How long `/activity` waits for a log.
const WAIT_FOR_LOG: Duration = Duration::from_secs(10);
const COMMITS_AT_ONCE: usize = 16;
/// The pause after a task that could not use the store.
const RETRY_AFTER: Length = Length::minutes(1);

pub struct Receipts {
    settings: Settings,
    store: Store,
    clock: Clock,
    pim: Pim,
    requests: Arc<Requests>,
    journal: Arc<Journal>,
    logs: Logs,
    /// By the log's name.
    readers: Mutex<HashMap<String, Reader>>,
    /// By person, so that two of their receipts cannot both announce one change.
    announcing: KeyedLock<ObjectId>,
}

/// Where the work on one log stands.
#[derive(Default)]
struct Reader {
    is_at_work: bool,
    waits_until: Option<Time>,
    /// A pass that waits for its next page.
    pass: Option<Pass>,
    no_shortcut_until: Option<Time>,
    /// The security channels have been told that the log cannot be read, and it has not been read since.
    is_failure_told: bool,
}

impl Receipts {
    pub fn new(
        settings: &Settings,
        store: &Store,
        clock: &Clock,
        pim: &Pim,
        requests: &Arc<Requests>,
        journal: &Arc<Journal>,
    ) -> Self {
        Self {
            settings: settings.clone(),
            store: store.clone(),
            clock: clock.clone(),
            pim: pim.yielding(),
            requests: requests.clone(),
            journal: journal.clone(),
            logs: Logs::new(pim, clock),
            readers: Mutex::default(),
            announcing: KeyedLock::default(),
        }
    }

    pub async fn of(&self, request: &RequestId) -> Result<Receipt> {
        Ok(self.store.get(&RECEIPTS, &request.to_string()).await?.unwrap_or_default())
    }

    fn reader<T>(&self, log: &Log, with: impl FnOnce(&mut Reader) -> T) -> T {
        with(self.readers.lock().entry(log.to_string()).or_default())
    }

    /// The reads of a log that the settings have switched off wait until it is on again.
    fn timers(&self) -> impl Iterator<Item = (Log, Time)> {
        let settings = self.settings.current().activity;
        self.journal.log_reads().timers().into_iter().filter(move |(log, _)| settings.reads(log)).filter_map(
            |(log, due)| {
                let due = self
                    .reader(&log, |reader| (!reader.is_at_work).then(|| due.max(reader.waits_until.unwrap_or(due))))?;
                Some((log, due))
            },
        )
    }

    pub fn next_timer(&self) -> Option<Time> {
        self.timers().map(|(_, due)| due).min()
    }

    /// The logs that need a task now.
    pub fn take_due(&self, now: Time) -> Vec<Log> {
        let due: Vec<Log> = self.timers().filter(|(_, due)| *due <= now).map(|(log, _)| log).collect();
        due.iter().for_each(|log| self.reader(log, |reader| reader.is_at_work = true));
        due
    }

    /// Takes one pass over a log that [`Self::take_due`] gave, as far as the pace allows.
    pub async fn read(&self, log: &Log) {
        let waits_until = self.take_pass(log).await.unwrap_or_else(|error| {
            tracing::error!(%error, %log, "a receipt could not be stored");
            Some(self.clock.now() + RETRY_AFTER)
        });
        self.reader(log, |reader| (reader.is_at_work, reader.waits_until) = (false, waits_until));
    }

    /// Returns when to go on, if that is not at once.
    async fn take_pass(&self, log: &Log) -> Result<Option<Time>> {
        // A pass that has read nothing yet is made anew, so that reads which fell due meanwhile get their place.
        let mut pass = match self.reader(log, |reader| reader.pass.take()).filter(Pass::has_begun) {
            Some(pass) => pass,
            None => match self.next_pass(log).await? {
                Some(pass) => pass,
                None => return Ok(None),
            },
        };
        match self.logs.go_on(&mut pass, Demand::Planned).await {
            Err(Stopped::Until(later)) => {
                self.reader(log, |reader| reader.pass = Some(pass));
                return Ok(Some(later));
            }
            Ok(()) => self.commit_pass(pass, None).await?,
            Err(Stopped::Failed(Fault::Throttled | Fault::AzureThrottled)) if pass.may_be_tried_again() => {
                self.reader(log, |reader| reader.pass = Some(pass));
            }
            // A query for one person may work where a wide one times out.
            Err(Stopped::Failed(fault)) if !(pass.is_shortcut && fault.is_transient()) => {
                self.commit_pass(pass, Some(fault)).await?;
            }
            Err(Stopped::Failed(_) | Stopped::TooLong) => {
                self.reader(log, |reader| reader.no_shortcut_until = Some(self.clock.now() + NO_SHORTCUT_FOR));
            }
        }
        Ok(None)
    }

    /// A pass for the most pressing read, and for the others that the same pages serve.
    async fn next_pass(&self, log: &Log) -> Result<Option<Pass>> {
        let now = self.clock.now();
        let mut due = self.journal.log_reads().due(log, now);
        let may_cut_short = self.reader(log, |reader| reader.no_shortcut_until.is_none_or(|until| until <= now));
        let is_first_urgent = due.first().is_some_and(|read| read.is_emergency && !read.is_repeat);
        let emergencies = due.iter().filter(|read| read.is_emergency).count();
        let takes_all = match log {
            // Its pages have everyone's events in any case.
            Log::Azure(_) => true,
            _ => may_cut_short && due.len() >= SHORTCUT_FROM && (!is_first_urgent || emergencies >= SHORTCUT_FROM),
        };
        due.truncate(if takes_all { usize::MAX } else { 1 });
        let mut wanted = Vec::new();
        for read in due {
            let request = self.requests.find(&read.request).await?;
            match request.and_then(|request| Some((self.journal.tally_for(&request)?, request))) {
                Some((tally, request)) => wanted.push(Found::nothing_yet(request, &tally, log, now)),
                None => {
                    let mut batch = self.journal.begin();
                    batch.end_log_reads(&read.request, log);
                    self.journal.commit(batch).await?;
                }
            }
        }
        Ok(self.logs.begin(log, wanted, now))
    }

    /// `fault` is why the pass did not get to its end.
    async fn commit_pass(&self, pass: Pass, fault: Option<Fault>) -> Result<()> {
        let Pass { log, began, found, .. } = pass;
        let below = match fault {
            Some(fault) => Err(fault),
            None => self.subscriptions_below(&log).await,
        };
        let commits: Vec<_> = found.into_iter().map(|found| self.commit_read(&log, began, found, &below)).collect();
        futures::stream::iter(commits).buffer_unordered(COMMITS_AT_ONCE).collect::<Vec<_>>().await.into_iter().collect()
    }

    /// The logs of the subscriptions in a management group, whose events its own log lacks.
    async fn subscriptions_below(&self, log: &Log) -> Result<Vec<Log>, Fault> {
        let Log::Azure(group) = log else { return Ok(Vec::new()) };
        if !group.is_management_group() {
            return Ok(Vec::new());
        }
        let below = self.pim.azure.descendants(group).await.map_err(|error| error.fault)?;
        Ok(below.iter().filter_map(Log::of_azure_scope).collect())
    }

    /// For `/activity`: reads the logs of a receipt that is not complete. Returns whether all of them were read. Those that
    /// were not are read as soon as the pace allows.
    pub async fn refresh(&self, request: &Request) -> Result<bool> {
        let (now, settings) = (self.clock.now(), self.settings.current().activity);
        let Some(tally) = self.journal.tally_for(request).filter(|tally| !tally.is_complete()) else { return Ok(true) };
        let stale = tally
            .logs
            .iter()
            .filter(|part| settings.reads(&part.log) && part.read.is_none_or(|read| read + FRESH <= now));
        let reads = stale.filter_map(|part| {
            self.logs.begin(&part.log, vec![Found::nothing_yet(request.clone(), &tally, &part.log, now)], now)
        });
        let results = join_all(reads.map(|pass| self.read_for_asker(request, pass)).collect::<Vec<_>>()).await;
        results.into_iter().try_fold(true, |all, one| Ok(all & one?))
    }

    async fn read_for_asker(&self, request: &Request, mut pass: Pass) -> Result<bool> {
        match tokio::time::timeout(WAIT_FOR_LOG, self.logs.go_on(&mut pass, Demand::Asked)).await {
            Ok(Ok(())) => self.commit_pass(pass, None).await?,
            Ok(Err(Stopped::Failed(fault))) if !fault.is_transient() => self.commit_pass(pass, Some(fault)).await?,
            _ => {
                let request = self.requests.lock_first(request).await?;
                let mut batch = self.journal.begin();
                let planned = self.journal.log_reads().get(request.id(), &pass.log);
                let new = || Some(LogRead::of(&request, &self.journal.tally_for(&request)?, &pass.log, batch.now));
                if let Some(read) = planned.or_else(new) {
                    batch.plan_log_read(LogRead { due: read.due.min(batch.now), is_repeat: false, ..read });
                }
                self.journal.commit(batch).await?;
                return Ok(false);
            }
        }
        Ok(true)
    }
}
