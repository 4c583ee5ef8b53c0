//! One Socket Mode connection. Every envelope is acknowledged before anything else is done with it.

use std::time::Duration;

use futures::{SinkExt, StreamExt};
use secrecy::{ExposeSecret, SecretString};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::{
    net::TcpStream,
    time::{Instant, sleep_until, timeout},
};
use tokio_tungstenite::{MaybeTlsStream, WebSocketStream, connect_async_with_config, tungstenite::Message};
use url::Url;

use crate::http;

const TIMEOUT: Duration = Duration::from_secs(15);
/// A socket that has been quiet this long gets a ping, and is given up if that goes unanswered.
const QUIET: Duration = Duration::from_secs(10);
const WAIT_FOR_PONG: Duration = Duration::from_secs(5);

pub enum Frame {
    /// How many sockets the app has open, this one included.
    Hello(u64),
    /// Slack will close this socket, for this reason.
    Disconnect(String),
    Envelope {
        kind: String,
        payload: Value,
    },
}

#[derive(Debug, thiserror::Error)]
pub enum Closed {
    #[error("it was closed")]
    Broken,
    #[error("Slack stopped answering")]
    Silent,
}

#[derive(Deserialize)]
struct Envelope {
    envelope_id: String,
}

pub struct Socket(WebSocketStream<MaybeTlsStream<TcpStream>>);

impl Socket {
    /// The error never holds the address, which is a secret.
    pub async fn dial(address: &SecretString) -> Result<Self, &'static str> {
        let address = address.expose_secret();
        let as_http = address.strip_prefix("ws").and_then(|rest| Url::parse(&format!("http{rest}")).ok());
        if !as_http.is_some_and(|url| http::is_secure(&url)) {
            return Err("the socket's address is neither wss, nor ws on a loopback address");
        }
        // Without Nagle's algorithm, so that no acknowledgement waits for the one before.
        let dialled = timeout(TIMEOUT, Box::pin(connect_async_with_config(address, None, true))).await;
        let (stream, _) =
            dialled.map_err(|_| "the socket did not answer in time")?.map_err(|_| "the socket could not be opened")?;
        Ok(Self(stream))
    }

    pub async fn receive(&mut self) -> Result<Frame, Closed> {
        let (mut deadline, mut awaits_pong) = (Instant::now() + QUIET, false);
        loop {
            tokio::select! {
                biased;
                message = self.0.next() => match message {
                    Some(Ok(Message::Text(text))) => if let Some(frame) = self.read(&text).await? {
                        return Ok(frame);
                    },
                    Some(Ok(Message::Close(_)) | Err(_)) | None => return Err(Closed::Broken),
                    // The library answers pings.
                    Some(Ok(_)) => (deadline, awaits_pong) = (Instant::now() + QUIET, false),
                },
                () = sleep_until(deadline) => {
                    if awaits_pong {
                        return Err(Closed::Silent);
                    }
                    self.send(Message::Ping(Vec::new())).await?;
                    (deadline, awaits_pong) = (Instant::now() + WAIT_FOR_PONG, true);
                }
            }
        }
    }

    async fn read(&mut self, text: &str) -> Result<Option<Frame>, Closed> {
        // Skipping a value works where reading it does not, as for half a surrogate pair. It is then acknowledged and dropped.
        let only_id =
            |_| serde_json::from_str(text).map(|Envelope { envelope_id }| json!({ "envelope_id": envelope_id }));
        let mut frame: Value = serde_json::from_str(text).or_else(only_id).unwrap_or_default();
        let word = |key: &str| frame.get(key).and_then(Value::as_str).map(String::from);
        Ok(match (word("envelope_id"), word("type").unwrap_or_default()) {
            (Some(id), kind) => {
                // If this fails, Slack tells the person that the command failed, so it must not be carried out.
                self.send(Message::Text(json!({ "envelope_id": id }).to_string())).await?;
                Some(Frame::Envelope { kind, payload: frame.get_mut("payload").map(Value::take).unwrap_or_default() })
            }
            (None, kind) if kind == "hello" => {
                Some(Frame::Hello(frame.get("num_connections").and_then(Value::as_u64).unwrap_or(1)))
            }
            (None, kind) if kind == "disconnect" => Some(Frame::Disconnect(word("reason").unwrap_or_default())),
            (None, _) => {
                tracing::warn!("dropped a frame from Slack that is not an envelope");
                None
            }
        })
    }

    async fn send(&mut self, message: Message) -> Result<(), Closed> {
        timeout(TIMEOUT, self.0.send(message)).await.ok().and_then(Result::ok).ok_or(Closed::Broken)
    }
}
