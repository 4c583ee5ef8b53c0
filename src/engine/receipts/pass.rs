//! One pass through a log's pages, for one receipt or for many.

use url::Url;

use super::pace::{Demand, Pace};
use crate::{
    access::{Fault, Length, Log, LoggedEvent, ObjectId, Request, Tally, Time, Window},
    azure::ActivityLog,
    clock::Clock,
    engine::pim::Pim,
    entra::{AuditLog, GraphError},
};

/// The most events that are read for one receipt from one log.
const MOST_EVENTS: usize = 10_000;
/// The most pages of a pass that has no other way to go. Azure's hold 200 rows of everyone's.
const MOST_PAGES: usize = 250;
/// Azure's log is read from this long before a grant. A person's own activation ends inside the grant, and only its start
/// says that it is one.
const AZURE_LEAD: Length = Length::minutes(5);

/// The clients of the logs, each with its pace.
pub struct Logs {
    entra: AuditLog,
    azure: ActivityLog,
    entra_pace: Pace,
    azure_pace: Pace,
    clock: Clock,
}

/// What a pass has found for one receipt.
pub struct Found {
    pub request: Request,
    person: ObjectId,
    /// The time of the changes that belong to the receipt.
    pub window: Window,
    /// The time of the events that are read for it.
    searched: Window,
    pub events: Vec<LoggedEvent>,
    pub is_cut: bool,
}

impl Found {
    pub fn nothing_yet(request: Request, tally: &Tally, log: &Log, now: Time) -> Self {
        let window = tally.window(now);
        let lead = if matches!(log, Log::Azure(_)) { AZURE_LEAD } else { Length::ZERO };
        let searched = Window { from: window.from - lead, ..window };
        Self { person: request.held_as().0, window, searched, request, events: Vec::new(), is_cut: false }
    }
}

pub struct Pass {
    pub log: Log,
    pub began: Time,
    pub found: Vec<Found>,
    /// It reads all of Entra's events in place of each person's, and gives up if that turns out to take longer.
    pub is_shortcut: bool,
    next: Option<Url>,
    pages_left: usize,
    /// How many of its requests were sent, and how many of those failed.
    sent: usize,
    failed: usize,
}

impl Pass {
    pub fn has_begun(&self) -> bool {
        self.sent > 0
    }

    /// A 429 may be for another caller's requests, or for a query that is too slow. Only a few more tries tell which.
    pub fn may_be_tried_again(&self) -> bool {
        self.failed < 3
    }
}

pub enum Stopped {
    /// Its next page must wait until then.
    Until(Time),
    Failed(Fault),
    /// A shortcut has more pages than it saves.
    TooLong,
}

impl Logs {
    pub fn new(pim: &Pim, clock: &Clock) -> Self {
        Self {
            entra: pim.graph.audit_log(),
            azure: pim.azure.activity_log(),
            entra_pace: Pace::default(),
            azure_pace: Pace::default(),
            clock: clock.clone(),
        }
    }

    /// A pass over the time of all these receipts. `None` if there are none.
    pub fn begin(&self, log: &Log, found: Vec<Found>, began: Time) -> Option<Pass> {
        let window = found.iter().map(|found| found.searched).reduce(Window::and)?;
        let only = found.first().map(|first| first.person).filter(|first| found.iter().all(|it| it.person == *first));
        let (first, is_shortcut) = match log {
            Log::Azure(scope) => (self.azure.first_page(scope, window), false),
            Log::Directory | Log::Attributes => (self.entra.first_page(log, window, only), only.is_none()),
        };
        let pages_left = if is_shortcut { found.len() / 2 } else { MOST_PAGES };
        Some(Pass { log: log.clone(), began, found, is_shortcut, next: Some(first), pages_left, sent: 0, failed: 0 })
    }

    /// Reads pages until the pass is done, or until it must stop.
    pub async fn go_on(&self, pass: &mut Pass, demand: Demand) -> Result<(), Stopped> {
        let is_azure = matches!(pass.log, Log::Azure(_));
        let pace = if is_azure { &self.azure_pace } else { &self.entra_pace };
        while let Some(address) = pass.next.clone() {
            if pass.pages_left == 0 || pass.found.iter().all(|found| found.is_cut) {
                pass.found.iter_mut().for_each(|found| found.is_cut = true);
                return if pass.is_shortcut { Err(Stopped::TooLong) } else { Ok(()) };
            }
            pace.take_turn(demand, self.clock.now()).map_err(Stopped::Until)?;
            let page = if is_azure {
                self.azure.page(&pass.log, address).await
            } else {
                self.entra.page(&pass.log, address).await
            };
            pass.sent += 1;
            pass.failed += usize::from(page.is_err());
            let page = page.map_err(|GraphError { fault, retry_after, .. }| {
                if matches!(fault, Fault::Throttled | Fault::AzureThrottled) {
                    pace.hold_back(self.clock.now(), retry_after);
                }
                Stopped::Failed(fault)
            })?;
            for found in &mut pass.found {
                let (person, window) = (found.person, found.searched);
                let theirs =
                    page.events.iter().filter(|event| event.actor == person && window.contains(event.change.at));
                found.events.extend(theirs.cloned());
                found.is_cut |= found.events.len() > MOST_EVENTS;
                found.events.truncate(MOST_EVENTS);
            }
            (pass.next, pass.pages_left) = (page.next, pass.pages_left - 1);
        }
        Ok(())
    }
}
