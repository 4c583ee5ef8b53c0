//! All that the fake remembers.

use std::{
    collections::HashMap,
    time::{Duration, Instant},
};

use serde_json::{Value, json};
use tokio::sync::watch;
use tokio_util::sync::CancellationToken;

use super::{APPLICATION, Place, Shown, gateway::Gateway, id_in, text_of};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Call {
    Gateway,
    GatewayBot,
    /// Opening the gateway's socket. A stall holds it, any other fault refuses it, and it is only counted.
    Socket,
    Register,
    /// The first response to an interaction.
    Callback,
    EditOriginal,
    FollowUp,
    /// A message in one of the server's channels.
    Post,
    Edit,
    OpenDm,
    PostDm,
    /// A read of the bot's account, its roles or a channel.
    LookUp,
    Unknown,
}

#[derive(Clone, Copy, Debug)]
pub enum Fault {
    /// Not applied; answered with this status and a page that is not JSON.
    Status(u16),
    /// Not applied; answered with this status and one of Discord's error codes.
    Error(u16, u32),
    /// Not applied; answered with 429 and a wait in seconds.
    RateLimit(f64),
    /// Applied; then the connection breaks.
    LoseReply,
    /// Held until the faults are cleared, then applied if the caller still waits.
    Stall,
}

#[derive(Clone, Debug)]
pub struct Request {
    pub call: Call,
    pub method: String,
    /// Without `/api/v10`.
    pub path: String,
    pub body: Value,
    pub status: u16,
}

#[derive(Clone, Debug)]
pub enum Answer {
    Message(Shown),
    Choices(Vec<String>),
    /// The modal's `data`.
    Modal(Value),
}

pub struct Interaction {
    pub id: u64,
    pub kind: u64,
    pub user: u64,
    pub channel: u64,
    pub sent: Instant,
    pub acknowledged_after: Option<Duration>,
    pub expired: bool,
    /// The message that the first response made, if it made one.
    pub original: Option<u64>,
    pub answer: watch::Sender<Option<Answer>>,
}

pub struct Stored {
    pub place: Place,
    pub channel: u64,
    pub body: Value,
}

#[derive(Default)]
pub struct World {
    pub shown: Vec<Shown>,
    /// Each one that has been answered, in order.
    pub requests: Vec<Request>,
    /// What the bot sent that Discord's rules forbid.
    pub violations: Vec<String>,
    pub commands: Vec<Value>,
    pub identifies: usize,
    pub resumes: usize,
    /// Attempts to open the gateway's socket.
    pub dials: usize,
    pub heartbeats: usize,
    pub(super) heartbeat_interval: Option<Duration>,
    pub(super) gateway: Gateway,
    pub(super) interactions: HashMap<String, Interaction>,
    pub(super) messages: HashMap<u64, Stored>,
    /// Fields of the channels that a test has added.
    pub(super) channels: HashMap<u64, Value>,
    pub(super) nonces: HashMap<String, u64>,
    /// Each DM channel's user.
    pub(super) dms: HashMap<u64, u64>,
    pub(super) faults: Vec<(Call, usize, Fault)>,
    pub(super) release: CancellationToken,
    ids: u64,
}

impl World {
    /// The statuses with which such calls were answered.
    pub fn statuses(&self, call: Call) -> Vec<u16> {
        self.requests.iter().filter(|request| request.call == call).map(|request| request.status).collect()
    }

    pub(super) fn new_id(&mut self) -> u64 {
        self.ids += 1;
        900_000_000_000_000_000 + self.ids
    }

    pub(super) fn dm_channel(&mut self, user: u64) -> u64 {
        let known = self.dms.iter().find(|(_, with)| **with == user).map(|(channel, _)| *channel);
        let channel = known.unwrap_or_else(|| self.new_id());
        self.dms.insert(channel, user);
        channel
    }

    pub(super) fn take_fault(&mut self, call: Call) -> Option<Fault> {
        let (_, left, fault) = self.faults.iter_mut().find(|(on, left, _)| *on == call && *left > 0)?;
        *left -= 1;
        Some(*fault)
    }

    pub(super) fn deliver(&mut self, payload: &Value) -> watch::Receiver<Option<Answer>> {
        self.gateway.dispatch("INTERACTION_CREATE", payload.clone());
        let interaction = self.interactions.entry(text_of(&payload["token"]).into()).or_insert_with(|| Interaction {
            id: id_in(&payload["id"]).unwrap(),
            kind: payload["type"].as_u64().unwrap(),
            user: id_in(&payload["member"]["user"]["id"]).or(id_in(&payload["user"]["id"])).unwrap_or_default(),
            channel: id_in(&payload["channel_id"]).unwrap(),
            sent: Instant::now(),
            acknowledged_after: None,
            expired: false,
            original: None,
            answer: watch::Sender::new(None),
        });
        interaction.answer.subscribe()
    }

    /// A message with nothing in it yet.
    pub(super) fn create(&mut self, place: Place, channel: u64) -> u64 {
        let id = self.new_id();
        self.messages.insert(id, Stored { place, channel, body: json!({}) });
        id
    }

    /// Sets the parts that `body` has, and keeps the others, as an edit does.
    pub(super) fn write(&mut self, id: u64, body: &Value) -> Shown {
        let stored = self.messages.get_mut(&id).unwrap();
        let is_edit = stored.body != json!({});
        for part in ["content", "embeds", "components"] {
            if let Some(value) = body.get(part) {
                stored.body[part] = value.clone();
            }
        }
        let shown = Shown::read(id, stored, is_edit, &body["allowed_mentions"]);
        self.shown.push(shown.clone());
        shown
    }
}

/// A message object, with the fields that Discord always sends.
pub fn message_object(id: u64, channel: u64) -> Value {
    json!({
        "id": id.to_string(), "channel_id": channel.to_string(), "type": 0, "content": "", "embeds": [],
        "author": { "id": APPLICATION.to_string(), "username": "pimento", "bot": true },
        "timestamp": "2026-01-01T00:00:00Z", "tts": false, "pinned": false,
        "mention_everyone": false, "mentions": [], "mention_roles": [], "attachments": [],
    })
}
