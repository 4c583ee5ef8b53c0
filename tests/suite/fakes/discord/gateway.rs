//! The gateway: HELLO, IDENTIFY, heartbeats, and a resume that replays what was missed.

use std::sync::Arc;

use axum::{
    extract::{
        State, WebSocketUpgrade,
        ws::{CloseFrame, Message, WebSocket},
    },
    http::{StatusCode, Uri},
    response::{IntoResponse, Response},
};
use serde_json::{Value, json};
use tokio::sync::mpsc::{UnboundedSender, unbounded_channel};

use super::{APPLICATION, BOT_TOKEN, Call, Fault, Server, World, text_of};

/// Where READY says to resume. A resume anywhere else is a violation.
pub const RESUME_PATH: &str = "/resume";
const PRIVILEGED_INTENTS: u64 = 1 << 1 | 1 << 8 | 1 << 15;

enum Outgoing {
    Frame(String),
    Close(Option<CloseFrame>),
    Reset,
}

#[derive(Default)]
pub struct Gateway {
    session: Option<String>,
    /// The session's events. Each one's sequence number is its position, from 1.
    events: Vec<String>,
    socket: Option<UnboundedSender<Outgoing>>,
    /// Until the next resume or session.
    pub ignores_heartbeats: bool,
}

impl Gateway {
    pub fn dispatch(&mut self, kind: &str, data: Value) {
        let frame = json!({ "op": 0, "s": self.events.len() + 1, "t": kind, "d": data }).to_string();
        self.events.push(frame.clone());
        self.send(frame);
    }

    pub fn send(&self, frame: String) {
        if let Some(socket) = &self.socket {
            socket.send(Outgoing::Frame(frame)).ok();
        }
    }

    pub fn disconnect(&mut self, code: Option<u16>) {
        if matches!(code, Some(4003 | 4007 | 4009)) {
            self.forget_session();
        }
        self.end(code.map_or(Outgoing::Reset, close));
    }

    pub fn close_without_code(&mut self) {
        self.end(Outgoing::Close(None));
    }

    pub fn forget_session(&mut self) {
        self.session = None;
    }

    fn end(&mut self, how: Outgoing) {
        if let Some(socket) = self.socket.take() {
            socket.send(how).ok();
        }
    }
}

pub(super) async fn accept(State(server): State<Arc<Server>>, uri: Uri, upgrade: WebSocketUpgrade) -> Response {
    let (fault, release) = server.change(|world| {
        world.dials += 1;
        if !uri.query().unwrap_or_default().split('&').any(|pair| pair == "v=10") {
            world.violations.push(format!("{uri} does not name the gateway's version"));
        }
        (world.take_fault(Call::Socket), world.release.clone())
    });
    match fault {
        Some(Fault::Stall) => release.cancelled().await,
        Some(_) => return StatusCode::BAD_GATEWAY.into_response(),
        None => {}
    }
    upgrade.on_upgrade(async move |socket| {
        server.stop.run_until_cancelled(converse(&server, socket, uri.path())).await;
    })
}

async fn converse(server: &Server, mut socket: WebSocket, path: &str) -> Option<()> {
    let (sender, mut outgoing) = unbounded_channel();
    let interval = server.world.lock().heartbeat_interval.map_or(41_250, |interval| interval.as_millis());
    sender.send(frame(json!({ "op": 10, "d": { "heartbeat_interval": interval } }))).ok()?;
    loop {
        tokio::select! {
            next = outgoing.recv() => match next? {
                Outgoing::Frame(text) => socket.send(Message::text(text)).await.ok()?,
                Outgoing::Reset => return None,
                Outgoing::Close(frame) => {
                    socket.send(Message::Close(frame)).await.ok()?;
                    // Closing with bytes unread would reset the connection, and lose the code.
                    while socket.recv().await?.is_ok() {}
                    return None;
                }
            },
            received = socket.recv() => if let Message::Text(text) = received?.ok()? {
                let payload = serde_json::from_str(&text).unwrap_or_default();
                if let Some(answer) = server.change(|world| receive(world, server, &sender, path, &payload)) {
                    sender.send(answer).ok()?;
                }
            },
        }
    }
}

fn receive(
    world: &mut World,
    server: &Server,
    socket: &UnboundedSender<Outgoing>,
    path: &str,
    payload: &Value,
) -> Option<Outgoing> {
    let data = &payload["d"];
    match payload["op"].as_u64() {
        Some(1) => {
            world.heartbeats += 1;
            return (!world.gateway.ignores_heartbeats).then(|| frame(json!({ "op": 11 })));
        }
        Some(2 | 6) if text_of(&data["token"]).trim_start_matches("Bot ") != BOT_TOKEN => return Some(close(4004)),
        Some(2) if data["intents"].as_u64().is_none_or(|asked| asked & PRIVILEGED_INTENTS != 0) => {
            return Some(close(4014));
        }
        Some(2) => {
            world.identifies += 1;
            let session = format!("session-{}", world.identifies);
            world.gateway =
                Gateway { session: Some(session.clone()), socket: Some(socket.clone()), ..Gateway::default() };
            let ready = json!({
                "v": 10, "guilds": [], "session_id": session,
                "user": { "id": APPLICATION.to_string(), "username": "pimento", "bot": true },
                "application": { "id": APPLICATION.to_string(), "flags": 0 },
                "resume_gateway_url": format!("ws://{}{RESUME_PATH}", server.address),
            });
            world.gateway.dispatch("READY", ready);
        }
        Some(3) => {}
        Some(6) if path != RESUME_PATH => {
            world.violations.push("a resume did not use resume_gateway_url".into());
            return Some(frame(json!({ "op": 9, "d": false })));
        }
        Some(6) if world.gateway.session.as_deref() != Some(text_of(&data["session_id"])) => {
            return Some(frame(json!({ "op": 9, "d": false })));
        }
        Some(6) => {
            world.resumes += 1;
            world.gateway.ignores_heartbeats = false;
            for missed in world.gateway.events.iter().skip(data["seq"].as_u64()? as usize) {
                socket.send(Outgoing::Frame(missed.clone())).ok()?;
            }
            world.gateway.socket = Some(socket.clone());
            world.gateway.dispatch("RESUMED", json!({}));
        }
        _ => return Some(close(4001)),
    }
    None
}

fn close(code: u16) -> Outgoing {
    Outgoing::Close(Some(CloseFrame { code, reason: "".into() }))
}

fn frame(payload: Value) -> Outgoing {
    Outgoing::Frame(payload.to_string())
}
