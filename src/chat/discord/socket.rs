//! The gateway's WebSocket, and the frames that cross it. Every wait but the one for the next frame has a limit.

use std::time::Duration;

use futures::{SinkExt, StreamExt};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::{net::TcpStream, time::timeout};
use tokio_tungstenite::{MaybeTlsStream, WebSocketStream, connect_async, tungstenite::Message};
use url::Url;

use crate::http;

const TIMEOUT: Duration = Duration::from_secs(15);

/// Discord's opcodes.
pub mod op {
    pub const DISPATCH: u8 = 0;
    pub const HEARTBEAT: u8 = 1;
    pub const IDENTIFY: u8 = 2;
    pub const RESUME: u8 = 6;
    pub const RECONNECT: u8 = 7;
    pub const INVALID_SESSION: u8 = 9;
    pub const HELLO: u8 = 10;
    pub const HEARTBEAT_ACK: u8 = 11;
}

/// An address to which the bot token may be sent: `wss`, or `ws` on loopback.
#[derive(Clone)]
pub struct GatewayUrl(Url);

impl GatewayUrl {
    pub fn parse(text: &str) -> Option<Self> {
        let as_http = Url::parse(&format!("http{}", text.strip_prefix("ws")?)).ok()?;
        let mut url = Url::parse(text).ok().filter(|_| http::is_secure(&as_http))?;
        url.set_query(Some("v=10&encoding=json"));
        Some(Self(url))
    }
}

/// It has no `Debug`, because the data may hold an interaction's token.
#[derive(Deserialize)]
pub struct Frame {
    pub op: u8,
    #[serde(rename = "s")]
    pub sequence: Option<u64>,
    #[serde(rename = "t")]
    pub event: Option<String>,
    #[serde(rename = "d", default)]
    pub data: Value,
}

/// The socket is gone. It holds the close code, if Discord sent one.
pub struct Closed(pub Option<u16>);

/// Dropping it sends no close frame, which leaves the session open to a resume.
pub struct Socket(WebSocketStream<MaybeTlsStream<TcpStream>>);

impl Socket {
    /// Opens the socket, and sends nothing.
    pub async fn dial(url: &GatewayUrl) -> Result<Self, String> {
        let dialled = timeout(TIMEOUT, Box::pin(connect_async(url.0.as_str()))).await;
        let (stream, _) = dialled.map_err(|_| "it did not answer in time")?.map_err(|error| error.to_string())?;
        Ok(Self(stream))
    }

    pub async fn send(&mut self, op: u8, data: Value) -> Result<(), Closed> {
        let frame = Message::Text(json!({ "op": op, "d": data }).to_string());
        timeout(TIMEOUT, self.0.send(frame)).await.ok().and_then(Result::ok).ok_or(Closed(None))
    }

    /// The next frame that can be read. Dropping the future loses none.
    pub async fn receive(&mut self) -> Result<Frame, Closed> {
        loop {
            match self.0.next().await {
                Some(Ok(Message::Text(text))) => match serde_json::from_str(&text) {
                    Ok(frame) => return Ok(frame),
                    // The error may quote the frame.
                    Err(_) => tracing::warn!("dropped a frame from Discord that is not a gateway payload"),
                },
                Some(Ok(Message::Close(frame))) => return Err(Closed(frame.map(|frame| frame.code.into()))),
                // The library answers pings, and nothing is binary unless compression is asked for.
                Some(Ok(_)) => {}
                Some(Err(_)) | None => return Err(Closed(None)),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_token_travels_only_encrypted_or_on_loopback() {
        let is_secure = |url| GatewayUrl::parse(url).is_some();
        assert!(is_secure("wss://gateway.example") && is_secure("ws://127.0.0.1:1/gateway"));
        assert!(!is_secure("ws://gateway.example") && !is_secure("https://gateway.example") && !is_secure(""));
    }
}
