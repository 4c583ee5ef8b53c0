//! Plans the reads of the logs for each grant's receipt, and keeps their timers. `receipts/` carries them out.

use std::collections::BTreeMap;

use parking_lot::Mutex;

use super::{Batch, Journal};
use crate::{
    access::{Event, Log, Request, RequestId, Tally, Time},
    engine::{error::Result, requests::LockedRequest},
    store::{LOG_READS, LogRead, Store},
};

/// By the log's name, and then by request.
#[derive(Default)]
pub struct LogReads(Mutex<BTreeMap<String, BTreeMap<RequestId, LogRead>>>);

impl LogReads {
    pub(super) async fn load(store: &Store) -> Result<Self> {
        let reads = Self::default();
        store.each(&LOG_READS, |_, read| reads.committed(read.request.clone(), read.log.clone(), Some(read))).await?;
        Ok(reads)
    }

    pub(super) fn committed(&self, request: RequestId, log: Log, read: Option<LogRead>) {
        let mut logs = self.0.lock();
        let of_log = logs.entry(log.to_string()).or_default();
        match read {
            Some(read) => of_log.insert(request, read),
            None => of_log.remove(&request),
        };
        logs.retain(|_, reads| !reads.is_empty());
    }

    /// Each log that has reads to come, with the time of its next.
    pub fn timers(&self) -> Vec<(Log, Time)> {
        let logs = self.0.lock();
        let earliest = logs.values().filter_map(|reads| reads.values().min_by_key(|read| read.due));
        earliest.map(|read| (read.log.clone(), read.due)).collect()
    }

    /// Emergencies come first, and then the receipts that have had no read.
    pub fn due(&self, log: &Log, now: Time) -> Vec<LogRead> {
        let logs = self.0.lock();
        let of_log = logs.get(&log.to_string()).into_iter().flat_map(BTreeMap::values);
        let mut due: Vec<LogRead> = of_log.filter(|read| read.due <= now).cloned().collect();
        due.sort_by_key(|read| (!read.is_emergency, read.is_repeat, read.due));
        due
    }

    pub fn get(&self, request: &RequestId, log: &Log) -> Option<LogRead> {
        self.0.lock().get(&log.to_string())?.get(request).cloned()
    }
}

impl LogRead {
    /// `tally` is the request's.
    pub fn of(request: &Request, tally: &Tally, log: &Log, due: Time) -> Self {
        let is_repeat = tally.until.is_some() && tally.of_log(log).is_some_and(|part| part.read >= tally.until);
        Self {
            request: request.id().clone(),
            log: log.clone(),
            due,
            is_emergency: request.is_emergency(),
            is_repeat,
            failures: 0,
        }
    }
}

impl Journal {
    pub fn log_reads(&self) -> &LogReads {
        &self.log_reads
    }

    /// The request's tally as it stands now, or a new one if the settings call for one.
    pub fn tally_for(&self, request: &Request) -> Option<Tally> {
        let (from, until) = request.time_held()?;
        let logs = self.settings.current().activity.logs_for(request.target(), &request.held_as().1);
        match request.tally().cloned() {
            Some(mut tally) => {
                for log in logs {
                    tally.add_log(log);
                }
                Some(Tally { until: tally.until.or(until), ..tally })
            }
            None => (!logs.is_empty()).then(|| Tally::new(from, until, logs)),
        }
    }

    /// Opens a grant's receipt, and plans the first reads once its end is known. The event has been applied.
    pub(super) fn stage_receipt(&self, batch: &mut Batch, request: &mut Request, event: &Event) {
        let concerns_grant = matches!(event, Event::Granted(_) | Event::Ended { .. } | Event::Done { .. });
        let Some(tally) = concerns_grant.then(|| self.tally_for(request)).flatten() else { return };
        plan_first_reads(batch, request, tally);
    }

    /// For an administrator's assignment, whose receipt was planned for its end, and which has just been removed or replaced.
    pub async fn end_receipt_early(&self, assignment: &mut LockedRequest) -> Result<()> {
        let mut batch = self.begin();
        let until = Some(batch.now);
        let Some(tally) = assignment.tally().filter(|tally| until < tally.until).cloned() else { return Ok(()) };
        plan_first_reads(&mut batch, assignment, Tally { until, ..tally });
        self.commit_with(batch, assignment).await
    }
}

fn plan_first_reads(batch: &mut Batch, request: &mut Request, tally: Tally) {
    if let Some(due) = tally.next_read(None) {
        tally.logs.iter().for_each(|part| batch.plan_log_read(LogRead::of(request, &tally, &part.log, due)));
    }
    request.set_tally(tally);
}
