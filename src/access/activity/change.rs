//! One thing that a person did, and how the several events that it writes become one.

use std::collections::{HashMap, HashSet};

use serde::{Deserialize, Serialize};

use crate::access::{Log, ObjectId, Time};

/// It holds names and ids, and never a property's value.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Change {
    /// The same at each read of the log.
    pub id: String,
    pub log: Log,
    pub at: Time,
    pub activity: String,
    pub targets: Vec<Named>,
    pub result: ChangeResult,
    /// What it leaves behind once the grant has ended. A change that failed leaves nothing.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lasting: Option<Lasting>,
    /// It is lasting, and the person who made it is also the one who gains by it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub to_self: bool,
}

/// Something that a change was made to. A log may leave out its id or its name.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Named {
    pub id: Option<String>,
    pub name: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ChangeResult {
    Success,
    Failure,
    /// The log gives no result, so it may have succeeded.
    Unknown,
}

/// The kinds of change that outlive a grant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Lasting {
    Role,
    Owner,
    Membership,
    Credential,
    Consent,
    Federation,
    Policy,
    Account,
    /// Code was run on a machine, or put there to run later.
    Code,
    Logging,
}

/// One row of a log that a person caused.
#[derive(Clone, Debug)]
pub struct LoggedEvent {
    pub actor: ObjectId,
    /// What the events of one act have in common.
    pub act: String,
    /// It says nothing of its own, so another event of its act on the same target stands for it.
    pub is_empty: bool,
    /// It comes along with this kind of change, though on another target.
    pub comes_with: Option<Lasting>,
    /// The person took a role or gave it back, which is no use of it. In Azure only the first event of the act says so.
    pub is_own_activation: bool,
    pub change: Change,
}

/// The most characters that are kept of a name or an id.
const LONGEST_NAME: usize = 160;

/// Text from a log as it is kept: on one line, without characters that hide or reorder text, and cut visibly.
pub fn log_text(text: &str) -> Option<String> {
    let is_hidden = |c: char| matches!(c, '\u{61c}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let words = text.split(|c: char| c.is_whitespace() || c.is_control()).filter(|word| !word.is_empty());
    let line = words.collect::<Vec<_>>().join(" ");
    let mut chars = line.chars().filter(|c| !is_hidden(*c));
    let kept: String = chars.by_ref().take(LONGEST_NAME).collect();
    Some(if chars.next().is_some() { kept + "…" } else { kept }).filter(|kept| !kept.is_empty())
}

impl Named {
    /// `None` if the log gives neither.
    pub fn new(id: Option<&str>, name: Option<&str>) -> Option<Self> {
        let (id, name) = (id.and_then(log_text), name.and_then(log_text));
        (id.is_some() || name.is_some()).then_some(Self { id, name })
    }
}

/// One person's events from one log, as changes, oldest first.
pub fn fold_events(mut events: Vec<LoggedEvent>) -> Vec<Change> {
    let activations: HashSet<String> =
        events.iter().filter(|event| event.is_own_activation).map(|event| event.change.id.clone()).collect();
    events.retain(|event| !activations.contains(&event.change.id));
    events.sort_by(|a, b| (a.change.at, &a.change.id).cmp(&(b.change.at, &b.change.id)));
    let mut by_act: HashMap<&str, Vec<&Change>> = HashMap::new();
    for event in events.iter().filter(|event| !event.is_empty) {
        by_act.entry(&event.act).or_default().push(&event.change);
    }
    let is_echo =
        |event: &LoggedEvent| by_act.get(event.act.as_str()).is_some_and(|act| act.iter().any(|it| event.echoes(it)));
    let echoes: Vec<bool> = events.iter().map(is_echo).collect();
    let (mut changes, mut places, mut repeats) =
        (Vec::<Change>::new(), HashMap::<String, usize>::new(), HashSet::new());
    for (LoggedEvent { act, change, .. }, is_echo) in events.into_iter().zip(echoes) {
        if let Some(earlier) = places.get(&change.id).and_then(|place| changes.get_mut(*place)) {
            earlier.complete_with(change);
        } else if !is_echo
            && repeats.insert((
                act,
                change.activity.clone(),
                change.targets.clone(),
                change.result,
                change.lasting.is_some(),
            ))
        {
            places.insert(change.id.clone(), changes.len());
            changes.push(change);
        }
    }
    for failed in changes.iter_mut().filter(|change| change.result == ChangeResult::Failure) {
        (failed.lasting, failed.to_self) = (None, false);
    }
    changes
}

impl LoggedEvent {
    /// `other` is of the same act.
    fn echoes(&self, other: &Change) -> bool {
        let is_same = |a: &Named, b: &Named| (a.id.is_some() && a.id == b.id) || (a.name.is_some() && a.name == b.name);
        let shares_target =
            || self.change.targets.iter().any(|own| other.targets.iter().any(|theirs| is_same(own, theirs)));
        (self.comes_with.is_some() && self.comes_with == other.lasting) || (self.is_empty && shares_target())
    }
}

impl Change {
    /// Azure logs an operation's start, which says the most about it, and later its result.
    fn complete_with(&mut self, later: Self) {
        // An operation that is tried twice has had its effect if either try succeeded.
        if self.result != ChangeResult::Success && later.result != ChangeResult::Unknown {
            self.result = later.result;
        }
        // Only the event that had the request's body names a recipient, and knows whether a role was given or taken.
        if later.targets.len() > self.targets.len() {
            (self.targets, self.lasting, self.to_self) = (later.targets, later.lasting, later.to_self);
        }
    }
}
