//! Gathers each request's entries into what the report shows of it.

use std::collections::{BTreeMap, HashMap, VecDeque};

use serde_json::Value;

use super::filter::Filter;
use crate::{
    access::{Action, Finding, Length, Person, RequestId, Time},
    store::{Asked, AuditEntry, AuditEvent},
};

/// A page with longer tables than this is no use in a browser.
pub const MOST_ROWS: usize = 2000;

#[derive(Clone)]
pub struct Story {
    pub request: Option<RequestId>,
    pub person: Person,
    pub role: String,
    pub scope: String,
    /// `None` for a grant made outside the bot.
    pub asked: Option<Asked>,
    pub began: Time,
    pub held: Option<Holding>,
    pub approvers: Vec<Person>,
    pub review: Option<(Time, Finding)>,
    wanted: bool,
    is_over: bool,
    waiting_since: Option<Time>,
    approved: Option<Time>,
    later_start: Option<Time>,
    last: Time,
}

#[derive(Clone)]
pub struct Holding {
    pub starts: Time,
    /// `None` is never.
    pub ends: Option<Time>,
    /// How it ended. `None` while `ends` is only what Entra was told.
    pub ending: Option<String>,
}

impl Story {
    fn begin(entry: &AuditEntry) -> Option<Self> {
        Some(Self {
            request: entry.request.clone(),
            person: entry.person.clone()?,
            role: entry.role.as_ref()?.to_string(),
            scope: entry.scope().unwrap_or_default(),
            asked: None,
            began: entry.at,
            held: None,
            approvers: Vec::new(),
            review: None,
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

    pub fn is_emergency(&self) -> bool {
        self.held.is_some() && self.asked.as_ref().is_some_and(|asked| asked.kind == "emergency")
    }

    fn action(&self) -> Option<Action> {
        self.asked.as_ref().map(|asked| asked.action)
    }

    fn add(&mut self, entry: &AuditEntry) {
        self.person = entry.person.clone().unwrap_or_else(|| self.person.clone());
        self.scope = entry.scope().unwrap_or_default();
        (self.asked, self.last) = (entry.asked.clone(), entry.at);
        self.is_over |= AuditEvent::OUTCOMES.contains(&entry.event) || entry.request.is_none();
        match entry.event {
            AuditEvent::ApprovalNeeded => {
                (self.waiting_since, self.approved) = (self.waiting_since.or(Some(entry.at)), None)
            }
            AuditEvent::Approved => self.approvers.extend(entry.actor()),
            AuditEvent::Scheduled => self.later_start = entry.starts(),
            AuditEvent::Done if self.action().is_some_and(Action::removes) => {}
            AuditEvent::Granted | AuditEvent::Done | AuditEvent::OutsideGrant => {
                let starts = entry.starts().or(self.later_start).unwrap_or(entry.at);
                self.held = Some(Holding { starts, ends: entry.ends(), ending: None });
            }
            AuditEvent::Ended => {
                if let Some(held) = &mut self.held {
                    (held.ends, held.ending) = (entry.ends().or(Some(entry.at)), Some(ending(entry)));
                }
            }
            AuditEvent::Reviewed => self.review = entry.find(&[""]).map(|finding| (entry.at, finding)),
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

/// The newest [`MOST_ROWS`], and how many there were.
#[derive(Default)]
pub struct Newest {
    pub stories: VecDeque<Story>,
    pub count: usize,
}

impl Newest {
    fn push(&mut self, story: Story) {
        self.count += 1;
        self.stories.insert(self.stories.partition_point(|other| other.began <= story.began), story);
        if self.stories.len() > MOST_ROWS {
            self.stories.pop_front();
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
}

pub struct Stories<'a> {
    filter: &'a Filter,
    open: HashMap<RequestId, Story>,
    /// Grants whose end the bot does not follow, by holder, role and scope. A later order may end them.
    unfollowed: HashMap<(String, String, String), Story>,
    summary: Summary,
}

impl<'a> Stories<'a> {
    pub fn new(filter: &'a Filter) -> Self {
        Self { filter, open: HashMap::new(), unfollowed: HashMap::new(), summary: Summary::default() }
    }

    pub fn add(&mut self, entry: &AuditEntry) {
        let known = entry.request.as_ref().and_then(|id| self.open.remove(id));
        let begins = [AuditEvent::Received, AuditEvent::OutsideGrant].contains(&entry.event);
        // Where the chain is broken, a request's first entries may be missing.
        let story = known.or_else(|| Story::begin(entry).filter(|_| begins || entry.event == AuditEvent::Granted));
        let Some(mut story) = story else { return };
        story.add(entry);
        story.wanted |= self.filter.concerns(entry);
        if story.wanted && story.waiting_since.is_some_and(|since| self.filter.overlaps(since, since)) {
            let approvals = self.summary.approvals.entry(story.role.clone()).or_default();
            approvals.denied += usize::from(entry.event == AuditEvent::Denied);
            approvals.lapsed += usize::from(entry.event == AuditEvent::Lapsed && story.approved.is_none());
        }
        match story.request.clone() {
            Some(id) if !story.is_over || (story.is_emergency() && story.review.is_none()) => {
                self.open.insert(id, story);
            }
            _ if entry.event == AuditEvent::Done || entry.request.is_none() => self.keep_unfollowed(story),
            _ => self.close(story),
        }
    }

    /// Keeps a grant that the bot does not follow, and ends the earlier one that this story replaces or removes.
    fn keep_unfollowed(&mut self, story: Story) {
        let key = (story.holder().id.to_string(), story.role.clone(), story.scope.to_lowercase());
        if let Some(mut earlier) = self.unfollowed.remove(&key) {
            let at = story.held.as_ref().map_or(story.last, |held| held.starts);
            if let Some(held) = earlier.held.as_mut().filter(|held| held.ends.is_none_or(|ends| at < ends)) {
                let how = if story.held.is_some() { "replaced" } else { "removed" };
                let by = story.asked.as_ref().map(|_| format!(" by {}", story.person.name)).unwrap_or_default();
                (held.ends, held.ending) = (Some(at), Some(format!("{how}{by}")));
            }
            self.close(earlier);
        }
        if story.held.is_some() {
            self.unfollowed.insert(key, story);
        } else {
            self.close(story);
        }
    }

    fn close(&mut self, story: Story) {
        if !story.wanted {
            return;
        }
        if let Some((since, approved)) = story.waiting_since.zip(story.approved)
            && self.filter.overlaps(since, since)
        {
            self.summary.approvals.entry(story.role.clone()).or_default().waits.push(Length::between(since, approved));
        }
        if story.held.as_ref().is_some_and(|held| self.filter.overlaps(held.starts, held.ends.unwrap_or(Time::MAX_UTC)))
        {
            if story.is_emergency() {
                self.summary.unreviewed += usize::from(story.review.is_none());
                self.summary.emergencies.push(story.clone());
            }
            self.summary.grants.push(story);
        }
    }

    pub fn finish(mut self) -> Summary {
        let (open, unfollowed) = (std::mem::take(&mut self.open), std::mem::take(&mut self.unfollowed));
        let mut rest: Vec<Story> = open.into_values().chain(unfollowed.into_values()).collect();
        rest.sort_by_key(|story| (story.began, story.request.clone(), story.holder().id, story.role.clone()));
        rest.into_iter().for_each(|story| self.close(story));
        self.summary.approvals.values_mut().for_each(|approvals| approvals.waits.sort());
        self.summary
    }
}
