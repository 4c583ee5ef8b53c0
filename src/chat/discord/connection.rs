//! One connection to the gateway, from Discord's HELLO until it ends.
//!
//! A session begins with an IDENTIFY, and can outlast several connections: each later one sends a RESUME, and Discord
//! replays what was missed. `gateway.rs` decides when to connect.
//!
//! serenity's own runner is not used. It spins on a closed socket, ignores `resume_gateway_url`, and does not report that
//! a connection is down.

use std::{convert::Infallible, time::Duration};

use serde::Deserialize;
use serde_json::{Value, json};
use serenity::all::{ApplicationId, Interaction};
use tokio::time::{Instant, sleep_until, timeout_at};

use super::{
    DiscordError,
    socket::{Closed, Frame, GatewayUrl, Socket, op},
};

/// From the opening of the socket to READY or RESUMED.
const HANDSHAKE: Duration = Duration::from_secs(30);
/// Bounds on the interval that Discord names, which is about 41 seconds.
const SHORTEST_HEARTBEAT: Duration = Duration::from_secs(1);
const LONGEST_HEARTBEAT: Duration = Duration::from_secs(120);

/// What a resume needs.
pub struct Session {
    id: String,
    /// Of the last event received.
    sequence: u64,
    resume_url: GatewayUrl,
}

/// What a connection reports while it lasts.
pub enum Event {
    Ready(ApplicationId),
    Resumed,
    Interaction(Box<Interaction>),
}

/// What to do after a connection has ended.
pub enum Next {
    Resume(Session),
    NewSession,
}

/// Why a connection ended.
#[derive(Debug, thiserror::Error)]
enum End {
    #[error("Discord closed it with code {0}")]
    Code(u16),
    #[error("it broke")]
    Broken,
    #[error("Discord stopped answering")]
    Silent,
    #[error("Discord asked for a new one")]
    Reconnect,
    #[error("the session is not valid")]
    InvalidSession,
}

impl From<Closed> for End {
    fn from(Closed(code): Closed) -> Self {
        code.map_or(Self::Broken, Self::Code)
    }
}

impl End {
    /// Whether the session is still there. An error is a refusal that Discord says not to retry.
    fn can_resume(&self) -> Result<bool, DiscordError> {
        match self {
            Self::Code(4004) => Err(DiscordError::Token),
            Self::Code(4013 | 4014) => Err(DiscordError::Intents),
            Self::Code(4010 | 4011) => Err(DiscordError::Sharding),
            Self::Code(4012) => Err(DiscordError::Version),
            // Not authenticated, a wrong sequence number, and timed out.
            Self::Code(4003 | 4007 | 4009) | Self::InvalidSession => Ok(false),
            Self::Code(_) | Self::Broken | Self::Silent | Self::Reconnect => Ok(true),
        }
    }
}

#[derive(Deserialize)]
struct Ready {
    session_id: String,
    #[serde(default)]
    resume_gateway_url: String,
    application: Application,
}

#[derive(Deserialize)]
struct Application {
    id: ApplicationId,
}

pub struct Connection {
    socket: Socket,
    url: GatewayUrl,
    session: Option<Session>,
    /// READY or RESUMED has come.
    is_established: bool,
    /// The last heartbeat has not been acknowledged.
    awaits_ack: bool,
}

impl Connection {
    /// Opens a connection that will start a new session.
    pub async fn open(url: GatewayUrl) -> Result<Self, String> {
        Ok(Self { socket: Socket::dial(&url).await?, url, session: None, is_established: false, awaits_ack: false })
    }

    /// Opens a connection that will resume the session.
    pub async fn reopen(session: Session) -> Result<Self, String> {
        let connection = Self::open(session.resume_url.clone()).await?;
        Ok(Self { session: Some(session), ..connection })
    }

    /// Reports each event until the connection ends.
    pub async fn run(mut self, token: &str, report: impl Fn(Event)) -> Result<Next, DiscordError> {
        let Err(end) = self.converse(token, &report).await;
        tracing::info!(cause = %end, "the connection to Discord's gateway ended");
        // A resume that did not get through is not tried again.
        let can_resume = end.can_resume()? && self.is_established;
        Ok(self.session.filter(|_| can_resume).map_or(Next::NewSession, Next::Resume))
    }

    async fn converse(&mut self, token: &str, report: &impl Fn(Event)) -> Result<Infallible, End> {
        let handshake_ends = Instant::now() + HANDSHAKE;
        let interval = timeout_at(handshake_ends, self.hello()).await.map_err(|_| End::Silent)??;
        self.introduce(token).await?;
        // Discord asks for the first at a random time, so that bots which reconnect together spread out.
        let mut next_heartbeat = Instant::now() + interval.mul_f64(rand::random());
        loop {
            tokio::select! {
                frame = self.socket.receive() => self.handle(frame?, report).await?,
                () = sleep_until(next_heartbeat) => {
                    if self.awaits_ack {
                        return Err(End::Silent);
                    }
                    self.send_heartbeat().await?;
                    (self.awaits_ack, next_heartbeat) = (true, Instant::now() + interval);
                }
                () = sleep_until(handshake_ends), if !self.is_established => return Err(End::Silent),
            }
        }
    }

    /// Waits for HELLO, and returns the time between heartbeats.
    async fn hello(&mut self) -> Result<Duration, End> {
        let frame = self.socket.receive().await?;
        let interval = frame.data.get("heartbeat_interval").and_then(Value::as_u64).filter(|_| frame.op == op::HELLO);
        Ok(Duration::from_millis(interval.ok_or(End::Broken)?).clamp(SHORTEST_HEARTBEAT, LONGEST_HEARTBEAT))
    }

    async fn introduce(&mut self, token: &str) -> Result<(), Closed> {
        if let Some(Session { id, sequence, .. }) = &self.session {
            return self.socket.send(op::RESUME, json!({ "token": token, "session_id": id, "seq": sequence })).await;
        }
        let properties = json!({ "os": std::env::consts::OS, "browser": "pimento", "device": "pimento" });
        // Interactions need no intent.
        self.socket.send(op::IDENTIFY, json!({ "token": token, "intents": 0, "properties": properties })).await
    }

    async fn send_heartbeat(&mut self) -> Result<(), Closed> {
        self.socket.send(op::HEARTBEAT, self.session.as_ref().map(|session| session.sequence).into()).await
    }

    async fn handle(&mut self, frame: Frame, report: &impl Fn(Event)) -> Result<(), End> {
        match frame.op {
            op::DISPATCH => self.read_event(frame).into_iter().for_each(report),
            op::HEARTBEAT => self.send_heartbeat().await?,
            op::HEARTBEAT_ACK => self.awaits_ack = false,
            op::RECONNECT => return Err(End::Reconnect),
            // Its data says whether the session can be resumed.
            op::INVALID_SESSION if frame.data == true => return Err(End::Reconnect),
            op::INVALID_SESSION => return Err(End::InvalidSession),
            _ => {}
        }
        Ok(())
    }

    /// `None` for an event that the bot has no use for, or cannot read.
    fn read_event(&mut self, Frame { sequence, event, data, .. }: Frame) -> Option<Event> {
        let (sequence, name) = sequence.zip(event)?;
        if let Some(session) = &mut self.session {
            session.sequence = sequence;
        }
        let id = data.get("id").and_then(Value::as_str).map(String::from);
        let event = match name.as_str() {
            "INTERACTION_CREATE" => serde_json::from_value(data).ok().map(Event::Interaction),
            "READY" => serde_json::from_value(data).ok().map(|ready| self.begin_session(ready, sequence)),
            "RESUMED" => Some(Event::Resumed),
            _ => return None,
        };
        match event {
            Some(Event::Ready(_) | Event::Resumed) => self.is_established = true,
            Some(Event::Interaction(_)) => {}
            // The payload is not logged, because it holds the interaction's token.
            None => tracing::warn!(event = name, id, "dropped an event from Discord that could not be read"),
        }
        event
    }

    fn begin_session(&mut self, ready: Ready, sequence: u64) -> Event {
        // A resume carries the token too, so an address that is not secure is passed over.
        let resume_url = GatewayUrl::parse(&ready.resume_gateway_url).unwrap_or_else(|| self.url.clone());
        self.session = Some(Session { id: ready.session_id, sequence, resume_url });
        Event::Ready(ready.application.id)
    }
}
