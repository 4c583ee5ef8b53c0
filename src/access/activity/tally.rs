//! A receipt's counts, how far each of its logs has been read, and when to read them again.

use chrono::SubsecRound;
use serde::{Deserialize, Serialize};

use crate::access::{Change, ChangeResult, Fault, Length, Log, Receipt, Time, Window};

/// An access token keeps a role for up to this long after its grant has ended.
pub const TOKENS_OUTLAST: Length = Length::minutes(90);
/// By this time after the end, the events of that whole span have normally arrived.
pub const COMPLETE_AFTER: Length = Length::hours(2);
/// The times after the end at which a log is read. The last is for stragglers, since no delay is promised.
const READS: [Length; 8] = [
    Length::ZERO,
    Length::minutes(5),
    Length::minutes(15),
    Length::minutes(30),
    Length::hours(1),
    TOKENS_OUTLAST,
    COMPLETE_AFTER,
    Length::hours(24),
];
/// Every tenant's log keeps its events this long.
pub const SHORTEST_RETENTION: Length = Length::days(7);

/// It is kept with the request, so that a card needs nothing else.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tally {
    pub from: Time,
    /// `None` until the grant's end is known.
    pub until: Option<Time>,
    pub logs: Vec<LogTally>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LogTally {
    pub log: Log,
    /// When the newest read that worked began.
    pub read: Option<Time>,
    /// Why it could not be read since.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fault: Option<Fault>,
    pub while_held: Counts,
    pub after_end: Counts,
    /// The time of the last change while held.
    pub last_change: Option<Time>,
    /// It had more than pimento reads, so its counts are too low.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_cut: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Counts {
    /// Lasting ones included, and failures not.
    pub changes: usize,
    pub lasting: usize,
    pub failures: usize,
}

impl Counts {
    fn of(change: &Change) -> Self {
        let failed = change.result == ChangeResult::Failure;
        Self { changes: (!failed).into(), lasting: change.lasting.is_some().into(), failures: failed.into() }
    }

    /// The changes and the failures together.
    pub fn all(self) -> usize {
        self.changes + self.failures
    }
}

impl std::iter::Sum for Counts {
    fn sum<I: Iterator<Item = Self>>(counts: I) -> Self {
        counts.fold(Self::default(), |sum, more| Self {
            changes: sum.changes + more.changes,
            lasting: sum.lasting + more.lasting,
            failures: sum.failures + more.failures,
        })
    }
}

impl Tally {
    pub fn new(from: Time, until: Option<Time>, logs: Vec<Log>) -> Self {
        let mut tally = Self { from, until, logs: Vec::new() };
        for log in logs {
            tally.add_log(log);
        }
        tally
    }

    /// Returns whether the log is new to it.
    pub fn add_log(&mut self, log: Log) -> bool {
        let is_new = self.of_log(&log).is_none();
        let none = Counts::default();
        self.logs.extend(is_new.then_some(LogTally {
            log,
            read: None,
            fault: None,
            while_held: none,
            after_end: none,
            last_change: None,
            is_cut: false,
        }));
        is_new
    }

    pub fn of_log(&self, log: &Log) -> Option<&LogTally> {
        self.logs.iter().find(|part| part.log == *log)
    }

    /// Takes all that a log has shown, by a read that began at `read`.
    pub fn note_read(&mut self, log: &Log, read: Time, changes: &[Change], is_cut: bool) {
        let (after, held): (Vec<&Change>, Vec<&Change>) = changes.iter().partition(|change| self.is_after_end(change));
        if let Some(part) = self.logs.iter_mut().find(|part| part.log == *log) {
            (part.read, part.fault, part.is_cut) = (Some(read), None, is_cut);
            part.last_change = held.iter().map(|change| change.at).max();
            part.while_held = held.into_iter().map(Counts::of).sum();
            part.after_end = after.into_iter().map(Counts::of).sum();
        }
    }

    /// What an earlier read found stays.
    pub fn note_fault(&mut self, log: &Log, fault: Fault) {
        if let Some(part) = self.logs.iter_mut().find(|part| part.log == *log) {
            part.fault = Some(fault);
        }
    }

    pub fn is_after_end(&self, change: &Change) -> bool {
        self.until.is_some_and(|until| until < change.at)
    }

    /// The events that belong to it, as far as they can have happened by `now`.
    pub fn window(&self, now: Time) -> Window {
        Window { from: self.from.trunc_subsecs(0), to: self.until.map_or(now, |until| now.min(until + TOKENS_OUTLAST)) }
    }

    /// The read that follows one which began at `last`. `None` after the last, and until the end is known.
    pub fn next_read(&self, last: Option<Time>) -> Option<Time> {
        let until = self.until?;
        READS.into_iter().map(|pause| until + pause).find(|due| last < Some(*due))
    }

    /// When it will be complete, if the logs can be read.
    pub fn complete_at(&self) -> Option<Time> {
        self.until.map(|until| until + COMPLETE_AFTER)
    }

    /// Whether each log has been read since its events had time to arrive.
    pub fn is_complete(&self) -> bool {
        self.complete_at().is_some_and(|time| self.logs.iter().all(|part| part.read >= Some(time)))
    }

    /// Whether any log has been read.
    pub fn is_read(&self) -> bool {
        self.logs.iter().any(|part| part.read.is_some())
    }

    pub fn while_held(&self) -> Counts {
        self.logs.iter().map(|part| part.while_held).sum()
    }

    pub fn after_end(&self) -> Counts {
        self.logs.iter().map(|part| part.after_end).sum()
    }

    pub fn last_change(&self) -> Option<Time> {
        self.logs.iter().filter_map(|part| part.last_change).max()
    }

    /// Whether the counts are too low.
    pub fn is_cut(&self) -> bool {
        self.logs.iter().any(|part| part.is_cut)
    }

    /// How many of the counted changes and failures the receipt has no room to list.
    pub fn unlisted(&self) -> usize {
        (self.while_held().all() + self.after_end().all()).saturating_sub(Receipt::MOST_CHANGES)
    }
}
