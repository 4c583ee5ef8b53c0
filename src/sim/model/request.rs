//! A schedule request: what was asked, and what became of it.

use chrono::Duration;

use super::{Time, Triple};

const RETENTION: Duration = Duration::days(45);
/// The statuses that a request never leaves.
const FINAL: [&str; 9] = [
    "Provisioned",
    "Revoked",
    "Denied",
    "AdminDenied",
    "Failed",
    "FailedAsResourceIsLocked",
    "Canceled",
    "TimedOut",
    "Invalid",
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Action {
    AdminAssign,
    AdminUpdate,
    AdminRemove,
    AdminExtend,
    AdminRenew,
    SelfActivate,
    SelfDeactivate,
    SelfExtend,
    SelfRenew,
}

const ACTIONS: [(Action, &str); 9] = [
    (Action::AdminAssign, "adminAssign"),
    (Action::AdminUpdate, "adminUpdate"),
    (Action::AdminRemove, "adminRemove"),
    (Action::AdminExtend, "adminExtend"),
    (Action::AdminRenew, "adminRenew"),
    (Action::SelfActivate, "selfActivate"),
    (Action::SelfDeactivate, "selfDeactivate"),
    (Action::SelfExtend, "selfExtend"),
    (Action::SelfRenew, "selfRenew"),
];

impl Action {
    pub fn parse(text: &str) -> Option<Self> {
        ACTIONS.iter().find(|(_, name)| name.eq_ignore_ascii_case(text)).map(|(action, _)| *action)
    }

    pub fn name(self) -> &'static str {
        ACTIONS.iter().find(|(action, _)| *action == self).map_or("", |(_, name)| name)
    }

    pub fn is_self(self) -> bool {
        matches!(self, Self::SelfActivate | Self::SelfDeactivate | Self::SelfExtend | Self::SelfRenew)
    }

    pub fn removes(self) -> bool {
        matches!(self, Self::AdminRemove | Self::SelfDeactivate)
    }

    pub fn replaces(self) -> bool {
        matches!(self, Self::AdminUpdate | Self::AdminExtend | Self::SelfExtend)
    }

    pub fn asks_an_administrator(self) -> bool {
        matches!(self, Self::SelfExtend | Self::SelfRenew)
    }
}

#[derive(Debug, Clone, Copy)]
pub enum Expiry {
    Never,
    At(Time),
    After(Duration),
}

#[derive(Clone)]
pub struct Order {
    pub action: Action,
    pub triple: Triple,
    pub start: Option<Time>,
    pub expiry: Expiry,
    pub justification: Option<String>,
    pub ticket_number: Option<String>,
    pub ticket_system: Option<String>,
    pub custom_data: Option<String>,
    /// What narrows an Azure role.
    pub condition: Option<String>,
    /// The id of the eligibility that an activation of an Azure role uses.
    pub linked_eligibility: Option<String>,
}

impl Order {
    /// The start and end if it were carried out now. A start in the past moves to the present.
    pub fn span(&self, now: Time) -> (Time, Option<Time>) {
        let start = self.start.map_or(now, |start| start.max(now));
        let end = match self.expiry {
            Expiry::Never => None,
            Expiry::At(end) => Some(end),
            Expiry::After(length) => Some(start.checked_add_signed(length).unwrap_or(Time::MAX_UTC)),
        };
        (start, end)
    }
}

#[derive(Clone)]
pub struct Request {
    pub id: String,
    pub order: Order,
    /// The scope that was asked for. A distorted order has another.
    pub sent_to: String,
    pub created: Time,
    pub schedule_id: Option<String>,
    /// When its schedule starts, once it has one.
    pub starts: Option<Time>,
    /// Each status with the time from which it holds. The last may lie in the future.
    timeline: Vec<(Time, String)>,
}

impl Request {
    pub fn new(id: String, order: Order, created: Time) -> Self {
        let sent_to = order.triple.scope.clone();
        Self { id, order, sent_to, created, schedule_id: None, starts: None, timeline: Vec::new() }
    }

    /// Sets the status from `time` on, dropping whatever was due later.
    pub fn set_status(&mut self, time: Time, status: &str) {
        self.timeline.retain(|(from, _)| *from < time);
        self.timeline.push((time, status.to_owned()));
    }

    pub fn status_at(&self, time: Time) -> &str {
        self.timeline.iter().rfind(|(from, _)| *from <= time).map_or("PendingEvaluation", |(_, status)| status)
    }

    pub fn is_open_at(&self, time: Time) -> bool {
        !FINAL.contains(&self.status_at(time))
    }

    /// Whether it had been made, and was not yet forgotten.
    pub fn is_kept_at(&self, time: Time) -> bool {
        self.created <= time && time - self.created < RETENTION
    }
}
