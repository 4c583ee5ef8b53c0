//! Gathers each request's entries into what the report shows of it.

use std::collections::{BTreeMap, HashMap, VecDeque};

use serde_json::Value;

use super::{
    fields::name_and_login,
    filter::Filter,
    receipts::Receipts,
    usage::{Granted, Usage},
};
use crate::{
    access::{Action, EndCause, Finding, Length, ObjectId, Person, RequestId, Target, Time},
    store::{Asked, AuditEntry, AuditEvent},
};

/// A page with longer tables than this is no use in a browser.
pub const MAX_ROWS: usize = 2000;

/// What the report shows of one request, or of one grant made outside the bot.
#[derive(Clone)]
pub struct RequestHistory {
    pub request: Option<RequestId>,
    pub person: Person,
    pub role: String,
    pub role_id: Option<ObjectId>,
    /// `None` for a grant made outside the bot, or where the chain is broken.
    pub target: Option<Target>,
    pub scope: String,
    pub scope_name: Option<String>,
    pub condition: Option<String>,
    /// `None` for a grant made outside the bot.
    pub asked: Option<Asked>,
    pub began: Time,
    pub held: Option<Holding>,
    /// The length that was typed, or else the one that was granted.
    length_asked: Option<Length>,
    /// It neither ran out nor was given back.
    was_taken_away: bool,
    /// The approvals that have been given and not voided.
    approvals: Vec<Person>,
    /// The approvers that the write named. Entries of earlier releases name none.
    counted: Option<Vec<Person>>,
    sign_in_names: BTreeMap<ObjectId, String>,
    /// The finding that stands.
    pub review: Option<(Time, Finding)>,
    pub reopenings: Vec<Reopening>,
    wanted: bool,
    is_over: bool,
    waiting_since: Option<Time>,
    approved: Option<Time>,
    later_start: Option<Time>,
    last: Time,
}

/// A review was opened again.
#[derive(Clone)]
pub struct Reopening {
    pub at: Time,
    /// The finding that had closed it.
    pub earlier: Option<(Time, Finding)>,
}

#[derive(Clone)]
pub struct Holding {
    pub starts: Time,
    /// `None` is never.
    pub ends: Option<Time>,
    /// How it ended. `None` while `ends` is only what Entra was told.
    pub ending: Option<String>,
}

impl RequestHistory {
    fn begin(entry: &AuditEntry) -> Option<Self> {
        Some(Self {
            request: entry.request.clone(),
            person: entry.person.clone()?,
            role: entry.role.as_ref()?.to_string(),
            role_id: entry.target_id(),
            target: entry.find(&["/target"]),
            scope: entry.scope().unwrap_or_default(),
            scope_name: None,
            condition: None,
            asked: None,
            began: entry.at,
            held: None,
            length_asked: entry.find(&["/ask/length"]),
            was_taken_away: false,
            approvals: Vec::new(),
            counted: None,
            sign_in_names: BTreeMap::new(),
            review: None,
            reopenings: Vec::new(),
            wanted: false,
            is_over: false,
            waiting_since: None,
            approved: None,
            later_start: None,
            last: entry.at,
        })
    }

    pub fn holder(&self) -> &Person {
        self.asked.as_ref().and_then(|asked| asked.principal.as_ref()).unwrap_or(&self.person)
    }

    /// Those whose approvals counted.
    pub fn approvers(&self) -> &[Person] {
        self.counted.as_ref().unwrap_or(&self.approvals)
    }

    pub fn sign_in_name<'a>(&'a self, person: &'a Person) -> Option<&'a str> {
        self.sign_in_names.get(&person.id).map(String::as_str).or(name_and_login(person).1)
    }

    pub fn is_emergency(&self) -> bool {
        self.held.is_some() && self.asked.as_ref().is_some_and(|asked| asked.kind == "emergency")
    }

    pub fn is_over(&self) -> bool {
        self.is_over
    }

    fn action(&self) -> Option<Action> {
        self.asked.as_ref().map(|asked| asked.action)
    }

    fn add(&mut self, entry: &AuditEntry) {
        self.person = entry.person.clone().unwrap_or_else(|| self.person.clone());
        self.scope = entry.scope().unwrap_or_default();
        (self.scope_name, self.condition) = (entry.scope_name(), entry.condition());
        (self.asked, self.last) = (entry.asked.clone(), entry.at);
        self.sign_in_names.extend(entry.sign_in_names());
        self.is_over |= AuditEvent::OUTCOMES.contains(&entry.event) || entry.request.is_none();
        match entry.event {
            AuditEvent::ApprovalNeeded => {
                (self.waiting_since, self.approved) = (self.waiting_since.or(Some(entry.at)), None)
            }
            AuditEvent::Approved => self.approvals.extend(entry.actor()),
            AuditEvent::ApprovalVoided => {
                let voter = entry.actor().map(|voter| voter.id);
                self.approvals.retain(|approver| Some(approver.id) != voter);
            }
            AuditEvent::Submitting => self.counted = entry.find(&["/approvers"]),
            AuditEvent::Scheduled => self.later_start = entry.starts(),
            AuditEvent::Done if self.action().is_some_and(Action::removes) => {}
            AuditEvent::Granted | AuditEvent::Done | AuditEvent::OutsideGrant => {
                let starts = entry.starts().or(self.later_start).unwrap_or(entry.at);
                self.held = Some(Holding { starts, ends: entry.ends(), ending: None });
                self.length_asked = self.length_asked.or(entry.ends().map(|ends| Length::between(starts, ends)));
            }
            AuditEvent::Ended => {
                self.was_taken_away =
                    !matches!(entry.find(&["/cause"]), Some(EndCause::Expired | EndCause::Deactivated));
                if let Some(held) = &mut self.held {
                    (held.ends, held.ending) = (entry.ends().or(Some(entry.at)), Some(ending(entry)));
                }
            }
            AuditEvent::Reviewed => self.review = entry.find(&[""]).map(|finding| (entry.at, finding)),
            AuditEvent::ReviewReopened => self.reopenings.push(Reopening { at: entry.at, earlier: self.review.take() }),
            _ => {}
        }
        // The wait is over when the request moves on after an approval, which means that it had enough of them.
        if self.waiting_since.is_some()
            && [AuditEvent::Submitting, AuditEvent::Queued, AuditEvent::SignInNeeded].contains(&entry.event)
        {
            self.approved.get_or_insert(entry.at);
        }
    }
}

fn ending(entry: &AuditEntry) -> String {
    let cause = match entry.detail.get("cause") {
        Some(Value::Object(cause)) => cause.keys().next().map(String::as_str),
        cause => cause.and_then(Value::as_str),
    };
    let words = cause.unwrap_or("ended").replace('_', " ");
    entry.actor().map_or_else(|| words.clone(), |by| format!("{words} {}", by.name))
}

#[derive(Default)]
pub struct Approvals {
    pub waits: Vec<Length>,
    pub denied: usize,
    pub lapsed: usize,
}

/// The newest [`MAX_ROWS`], and how many there were.
#[derive(Default)]
pub struct Newest {
    pub histories: VecDeque<RequestHistory>,
    pub count: usize,
}

impl Newest {
    fn push(&mut self, history: RequestHistory) {
        self.count += 1;
        self.histories.insert(self.histories.partition_point(|other| other.began <= history.began), history);
        if self.histories.len() > MAX_ROWS {
            self.histories.pop_front();
        }
    }
}

#[derive(Default)]
pub struct Summary {
    pub grants: Newest,
    pub emergencies: Newest,
    pub unreviewed: usize,
    /// By role.
    pub approvals: BTreeMap<String, Approvals>,
    pub receipts: Receipts,
    pub usage: Usage,
}

pub struct Histories<'a> {
    filter: &'a Filter,
    open: HashMap<RequestId, RequestHistory>,
    /// Grants whose end the bot does not follow, by holder, role and scope. A later order may end them.
    unfollowed: HashMap<(String, String, String), RequestHistory>,
    summary: Summary,
}

impl<'a> Histories<'a> {
    pub fn new(filter: &'a Filter) -> Self {
        Self { filter, open: HashMap::new(), unfollowed: HashMap::new(), summary: Summary::default() }
    }

    pub fn add(&mut self, entry: &AuditEntry) {
        self.gather_for_receipts(entry);
        let known = entry.request.as_ref().and_then(|id| self.open.remove(id));
        let begins = [AuditEvent::Received, AuditEvent::OutsideGrant].contains(&entry.event);
        // Where the chain is broken, a request's first entries may be missing.
        let history =
            known.or_else(|| RequestHistory::begin(entry).filter(|_| begins || entry.event == AuditEvent::Granted));
        let Some(mut history) = history else { return };
        history.add(entry);
        history.wanted |= self.filter.concerns(entry);
        if history.wanted && history.waiting_since.is_some_and(|since| self.filter.overlaps(since, since)) {
            let approvals = self.summary.approvals.entry(history.role.clone()).or_default();
            approvals.denied += usize::from(entry.event == AuditEvent::Denied);
            approvals.lapsed += usize::from(entry.event == AuditEvent::Lapsed && history.approved.is_none());
        }
        match history.request.clone() {
            // A review can be opened again at any time, so an emergency stays open to the end of the log.
            Some(id) if !history.is_over || history.is_emergency() => {
                self.open.insert(id, history);
            }
            _ if entry.event == AuditEvent::Done || entry.request.is_none() => self.keep_unfollowed(history),
            _ => self.close(history),
        }
    }

    /// Takes what bears on a grant even after its history is closed.
    fn gather_for_receipts(&mut self, entry: &AuditEntry) {
        let Summary { grants, receipts, usage, .. } = &mut self.summary;
        usage.note_extension(entry);
        receipts.add(entry);
        if receipts.is_crowded() {
            let may_be_shown = self.open.values().chain(self.unfollowed.values()).chain(&grants.histories);
            receipts.keep_lists_of(&may_be_shown.filter_map(|history| history.request.as_ref()).collect());
        }
    }

    /// Keeps a grant that the bot does not follow, and ends the earlier one that this history replaces or removes.
    fn keep_unfollowed(&mut self, history: RequestHistory) {
        let key = (history.holder().id.to_string(), history.role.clone(), history.scope.to_lowercase());
        if let Some(mut earlier) = self.unfollowed.remove(&key) {
            let at = history.held.as_ref().map_or(history.last, |held| held.starts);
            if let Some(held) = earlier.held.as_mut().filter(|held| held.ends.is_none_or(|ends| at < ends)) {
                let how = if history.held.is_some() { "replaced" } else { "removed" };
                let by = history.asked.as_ref().map(|_| format!(" by {}", history.person.name)).unwrap_or_default();
                (held.ends, held.ending) = (Some(at), Some(format!("{how}{by}")));
            }
            self.close(earlier);
        }
        if history.held.is_some() {
            self.unfollowed.insert(key, history);
        } else {
            self.close(history);
        }
    }

    fn close(&mut self, history: RequestHistory) {
        if !history.wanted {
            return;
        }
        if let Some((since, approved)) = history.waiting_since.zip(history.approved)
            && self.filter.overlaps(since, since)
        {
            self.summary
                .approvals
                .entry(history.role.clone())
                .or_default()
                .waits
                .push(Length::between(since, approved));
        }
        if history
            .held
            .as_ref()
            .is_some_and(|held| self.filter.overlaps(held.starts, held.ends.unwrap_or(Time::MAX_UTC)))
        {
            if history.is_emergency() {
                self.summary.unreviewed += usize::from(history.review.is_none());
                self.summary.emergencies.push(history.clone());
            }
            // A grant made outside the bot has no receipt.
            if let Some(request) = history.request.clone() {
                let is_activation = history.asked.as_ref().is_some_and(|asked| asked.kind == "activation");
                let asked = history.length_asked.filter(|_| is_activation && !history.was_taken_away);
                self.summary.usage.add(&history.role, history.target, Granted { request, asked });
            }
            self.summary.grants.push(history);
        }
    }

    pub fn finish(mut self) -> Summary {
        let (open, unfollowed) = (std::mem::take(&mut self.open), std::mem::take(&mut self.unfollowed));
        let mut rest: Vec<RequestHistory> = open.into_values().chain(unfollowed.into_values()).collect();
        rest.sort_by_key(|history| (history.began, history.request.clone(), history.holder().id, history.role.clone()));
        rest.into_iter().for_each(|history| self.close(history));
        self.summary.approvals.values_mut().for_each(|approvals| approvals.waits.sort());
        self.summary
    }
}
