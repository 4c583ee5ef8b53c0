//! Socket Mode.

use std::sync::Arc;

use axum::{
    extract::{
        State,
        ws::{Message, WebSocket, WebSocketUpgrade},
    },
    response::Response,
};
use serde_json::json;
use tokio::sync::mpsc;

use super::Server;

#[derive(Clone)]
pub enum Order {
    Send(String),
    Drop,
    GoSilent,
}

pub(super) async fn accept(State(server): State<Arc<Server>>, upgrade: WebSocketUpgrade) -> Response {
    upgrade.on_upgrade(move |socket| async move {
        server.stop.run_until_cancelled(serve(&server, socket)).await;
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
    loop {
        tokio::select! {
            Some(order) = orders.recv() => match order {
                Order::Send(frame) => drop(socket.send(Message::text(frame)).await),
                Order::Drop => return,
                Order::GoSilent => std::future::pending::<()>().await,
            },
            frame = socket.recv() => match frame {
                Some(Ok(Message::Text(ack))) => server.change(|world| world.acks.push(serde_json::from_str(&ack).unwrap())),
                Some(Ok(_)) => {}
                _ => return,
            },
        }
    }
}
