//! Socket Mode.

use std::{sync::Arc, time::Duration};

use axum::{
    extract::{
        State,
        ws::{Message, WebSocket, WebSocketUpgrade},
    },
    response::Response,
};
use serde_json::{Value, json};
use tokio::sync::mpsc;

use super::{Server, World, text_of};

const BETWEEN_PINGS: Duration = Duration::from_secs(5);
/// How long Slack waits for the acknowledgement of each attempt. Only an event has more than the first.
const WAITS: [Duration; 3] = [Duration::from_secs(3), Duration::from_secs(60), Duration::from_secs(300)];

pub struct Envelope {
    kind: String,
    pub payload: Value,
    attempt: usize,
    sent: Duration,
}

#[derive(Clone)]
pub enum Order {
    Send(String),
    Drop,
    GoSilent,
}

pub(super) async fn accept(State(server): State<Arc<Server>>, upgrade: WebSocketUpgrade) -> Response {
    upgrade.on_upgrade(move |socket| async move {
        server.change(|world| world.open_sockets += 1);
        server.stop.run_until_cancelled(serve(&server, socket)).await;
        server.change(|world| world.open_sockets -= 1);
    })
}

async fn serve(server: &Server, mut socket: WebSocket) {
    let (sender, mut orders) = mpsc::unbounded_channel();
    server.change(|world| {
        world.sockets.retain(|socket| !socket.is_closed());
        let hello = json!({ "type": "hello", "num_connections": world.sockets.len() + 1 });
        sender.send(Order::Send(hello.to_string())).ok();
        world.sockets.push_back(sender);
        world.dials += 1;
    });
    let mut pings = tokio::time::interval(BETWEEN_PINGS);
    loop {
        tokio::select! {
            Some(order) = orders.recv() => match order {
                Order::Send(frame) => drop(socket.send(Message::text(frame)).await),
                Order::Drop => return,
                Order::GoSilent => std::future::pending::<()>().await,
            },
            frame = socket.recv() => match frame {
                Some(Ok(Message::Text(ack))) => server.change(|world| acknowledge(world, serde_json::from_str(&ack).unwrap())),
                Some(Ok(Message::Pong(_))) => server.change(|world| world.pongs += 1),
                Some(Ok(_)) => {}
                _ => return,
            },
            _ = pings.tick() => {
                // The world's clock may have been moved.
                server.change(follow_up);
                drop(socket.send(Message::Ping("ping".into())).await);
            }
        }
    }
}

/// Sends it over the socket whose turn it is. Returns whether one was open.
pub(super) fn send_frame(world: &mut World, frame: String) -> bool {
    world.sockets.retain(|socket| !socket.is_closed());
    let Some(socket) = world.sockets.pop_front() else { return false };
    socket.send(Order::Send(frame)).ok();
    world.sockets.push_back(socket);
    true
}

/// Returns the envelope's id. The life of its trigger id and its response URL starts here.
pub(super) fn send_envelope(world: &mut World, kind: &str, payload: Value, attempt: usize) -> String {
    let (id, sent) = (world.new_id("envelope-"), world.now());
    let hook = text_of(&payload["response_url"]).rsplit('/').next();
    for issued in payload["trigger_id"].as_str().into_iter().chain(hook) {
        world.issued.entry(issued.into()).or_insert(sent);
    }
    let mut frame = json!({ "envelope_id": id, "type": kind, "payload": payload });
    if kind == "events_api" {
        frame["retry_attempt"] = attempt.into();
    }
    send_frame(world, frame.to_string());
    world.unacknowledged.insert(id.clone(), Envelope { kind: kind.into(), payload, attempt, sent });
    id
}

fn acknowledge(world: &mut World, ack: Value) {
    follow_up(world);
    world.unacknowledged.remove(text_of(&ack["envelope_id"]));
    world.acks.push(ack);
}

/// Of the envelopes whose acknowledgement is overdue, sends the events again and fails the rest.
pub(super) fn follow_up(world: &mut World) {
    let now = world.now();
    let is_overdue = |it: &Envelope| WAITS.get(it.attempt).is_some_and(|wait| now > it.sent + *wait);
    let overdue = world.unacknowledged.iter().filter(|(_, it)| is_overdue(it)).map(|(id, _)| id.clone());
    for id in overdue.collect::<Vec<_>>() {
        let Envelope { kind, payload, attempt, .. } = world.unacknowledged.remove(&id).unwrap();
        if kind == "events_api" {
            send_envelope(world, &kind, payload, attempt + 1);
        } else {
            world.failed.push(id);
        }
    }
}
