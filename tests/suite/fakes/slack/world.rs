//! What the workspace holds.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap, VecDeque},
    time::Duration,
};

use serde_json::Value;
use tokio::sync::mpsc::UnboundedSender;

use super::{
    BOT, CHANNEL, blocks,
    limits::Limits,
    socket::{Envelope, Order},
    text_of,
};

/// A channel by its id, or a private place by its reader's.
#[derive(Clone, Debug, PartialEq)]
pub enum Place {
    Channel(String),
    Dm(String),
    Ephemeral(String),
    Modal(String),
    Home(String),
}

#[derive(Clone, Debug)]
pub struct Shown {
    pub place: Place,
    pub channel: String,
    /// A message's `ts`, which an edit keeps, or a view's id.
    pub ts: String,
    pub text: String,
    pub body: Value,
    pub edited: bool,
    /// User ids, `here`, `channel` and `everyone`.
    pub notified: Vec<String>,
    /// Whether Slack would fetch a link in it.
    pub unfurled: bool,
    /// When it appeared, if the world has a clock.
    pub at: Option<i64>,
}

#[derive(Clone, Debug)]
pub enum Fault {
    /// `ok: false` with this code.
    Error(&'static str),
    /// 429, with these seconds in `Retry-After`.
    Limited(u32),
}

#[derive(Clone)]
pub(super) struct ResponseUrl {
    pub user: String,
    pub channel: String,
    pub clicked: Option<Shown>,
    pub posts: usize,
}

#[derive(Default)]
pub struct World {
    /// As `users.info` gives them.
    pub users: HashMap<String, Value>,
    /// The members of each.
    pub channels: HashMap<String, BTreeSet<String>>,
    /// The `x-oauth-scopes` header.
    pub scopes: String,
    pub shown: Vec<Shown>,
    /// Each method called, with its error if it failed.
    pub calls: Vec<(String, Option<&'static str>)>,
    pub acks: Vec<Value>,
    /// The envelopes that Slack still waits for, by id.
    pub unacknowledged: BTreeMap<String, Envelope>,
    /// The envelopes of commands and clicks that failed in front of their senders.
    pub failed: Vec<String>,
    pub dials: usize,
    pub open_sockets: usize,
    pub pongs: usize,
    /// The app's slash command, as its manifest names it.
    pub command: String,
    /// Gives the Unix time.
    pub clock: Option<Box<dyn Fn() -> i64 + Send>>,
    pub faults: Vec<(String, Fault)>,
    pub(super) sockets: VecDeque<UnboundedSender<Order>>,
    /// Whose each unspent trigger id is.
    pub(super) triggers: HashMap<String, String>,
    pub(super) response_urls: HashMap<String, ResponseUrl>,
    /// When each trigger id and response URL was sent to the bot. A URL goes by its last segment.
    pub(super) issued: HashMap<String, Duration>,
    pub(super) limits: Limits,
    /// What [`super::FakeSlack::pass`] has added to the time.
    pub(super) skipped: Duration,
    ids: u64,
}

impl World {
    pub(super) fn new() -> Self {
        Self {
            channels: [(CHANNEL.to_owned(), BTreeSet::from([BOT.to_owned()]))].into(),
            scopes: "commands,chat:write,users:read,app_mentions:read,im:history,channels:read,groups:read".into(),
            command: "/pim".into(),
            ..Self::default()
        }
    }

    /// The time by which things expire. Only a test moves it, so that a busy machine expires nothing.
    pub(super) fn now(&self) -> Duration {
        self.skipped + Duration::from_secs(self.clock.as_ref().map_or(0, |now| now().unsigned_abs()))
    }

    /// Whether this trigger id or response URL is older than `life`.
    pub(super) fn has_expired(&self, id: &str, life: Duration) -> bool {
        self.issued.get(id).is_some_and(|issued| self.now() > *issued + life)
    }

    /// How many calls of this method there have been, refused ones included.
    pub fn calls_of(&self, method: &str) -> usize {
        self.calls.iter().filter(|(called, _)| called == method).count()
    }

    pub(super) fn new_id(&mut self, prefix: &str) -> String {
        self.ids += 1;
        format!("{prefix}{:06}", self.ids)
    }

    pub(super) fn new_ts(&mut self) -> String {
        self.new_id("1700000000.")
    }

    /// Shows something new, or replaces what has the `ts` in `edits`. Returns its `ts`.
    pub(super) fn show(
        &mut self,
        place: Place,
        channel: &str,
        edits: Option<&str>,
        body: &Value,
    ) -> Result<String, &'static str> {
        blocks::check(body)?;
        let (ts, edited) = (edits.map_or_else(|| self.new_ts(), str::to_owned), edits.is_some());
        let text =
            if body["blocks"].is_array() { blocks::read(&body["blocks"]) } else { text_of(&body["text"]).into() };
        let notified = if edited { Vec::new() } else { blocks::notified(body) };
        let may_unfurl = body["unfurl_links"] != false || body["unfurl_media"] != false;
        let unfurled = body["type"].is_null() && may_unfurl && body.to_string().contains("://");
        self.shown.push(Shown {
            place,
            channel: channel.into(),
            ts: ts.clone(),
            text,
            body: body.clone(),
            edited,
            notified,
            unfurled,
            at: self.clock.as_ref().map(|now| now()),
        });
        Ok(ts)
    }
}
