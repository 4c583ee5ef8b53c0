//! Keeps a socket open for as long as the service runs.

use std::{
    convert::Infallible,
    sync::{Arc, atomic::Ordering},
    time::Duration,
};

use backon::{ExponentialBuilder, Retryable};
use futures::{StreamExt, stream::FuturesUnordered};
use serde_json::Value;
use tokio::time::{Instant, sleep_until, timeout};
use tokio_util::sync::CancellationToken;

use super::{
    Slack, SlackError,
    api::ApiError,
    inbound,
    socket::{Frame, Socket},
};
use crate::engine::Engine;

/// So a socket that Slack drops at once is not dialled in a tight loop.
const BETWEEN_DIALS: Duration = Duration::from_secs(2);
/// How long a socket that is being replaced is still read. Slack gives about ten seconds' warning.
const OVERLAP: Duration = Duration::from_secs(60);
/// How long a stop waits for the commands that are being answered.
const GRACE: Duration = Duration::from_secs(5);

impl Slack {
    pub(super) async fn listen(self: Arc<Self>, engine: Engine, stop: CancellationToken) -> Result<(), SlackError> {
        let deliver = |kind: &str, payload: &Value| match inbound::read(kind, payload) {
            Ok(Some(arrival)) => drop(self.answering.spawn(self.clone().answer(engine.clone(), arrival))),
            Ok(None) => {}
            // The payload is not logged, because it holds the response URL.
            Err(cause) => tracing::warn!(%cause, "dropped an envelope from Slack that could not be read"),
        };
        let result = tokio::select! {
            () = stop.cancelled() => Ok(()),
            Err(error) = self.stay_connected(&deliver) => Err(error),
        };
        self.online.store(false, Ordering::Relaxed);
        self.api.pace.stop_waiting();
        if timeout(GRACE, self.settle()).await.is_err() {
            tracing::warn!(count = self.answering.len(), "stopping before every command from Slack has its reply");
        }
        result
    }

    async fn stay_connected(&self, deliver: &(impl Fn(&str, &Value) + Sync)) -> Result<Infallible, SlackError> {
        let ours = persist(|| self.installation()).await.map_err(|error| SlackError::BotToken(error.to_string()))?;
        if ours.team_id != self.settings.team_id {
            return Err(SlackError::Workspace(ours.team_id.clone()));
        }
        let mut replaced = FuturesUnordered::new();
        let mut next_dial = Instant::now();
        loop {
            let others = replaced.len();
            let current = async {
                sleep_until(next_dial).await;
                let socket = persist(|| self.dial_or_go_offline())
                    .await
                    .map_err(|error| SlackError::AppToken(error.to_string()))?;
                next_dial = Instant::now() + BETWEEN_DIALS;
                Ok::<_, SlackError>(self.read_until_replaced(socket, others, deliver).await)
            };
            // Slack may still send on an old socket while the new one opens.
            let meanwhile = async {
                while replaced.next().await.is_some() {}
                std::future::pending::<Infallible>().await
            };
            let leaving = tokio::select! {
                leaving = current => leaving?,
                never = meanwhile => match never {},
            };
            replaced.extend(leaving.map(|socket| timeout(OVERLAP, read_to_end(socket, deliver))));
        }
    }

    /// An old socket that may still be open is about to close, so it does not count once a dial has failed.
    async fn dial_or_go_offline(&self) -> Result<Socket, ApiError> {
        self.dial().await.inspect_err(|_| self.online.store(false, Ordering::Relaxed))
    }

    async fn dial(&self) -> Result<Socket, ApiError> {
        Socket::dial(&self.api.socket_url().await?).await.map_err(|cause| ApiError::Unreachable(cause.into()))
    }

    /// Returns the socket if Slack has asked for another, and it is still open. `others` are the bot's older ones.
    async fn read_until_replaced(
        &self,
        mut socket: Socket,
        others: usize,
        deliver: &impl Fn(&str, &Value),
    ) -> Option<Socket> {
        loop {
            match socket.receive().await {
                Ok(Frame::Envelope { kind, payload }) => deliver(&kind, &payload),
                Ok(Frame::Hello(sockets)) => {
                    self.online.store(true, Ordering::Relaxed);
                    tracing::info!("connected to Slack");
                    if sockets > others as u64 + 1 {
                        tracing::warn!(
                            sockets,
                            "this Slack app has other sockets open, and each takes a share of the commands"
                        );
                    }
                }
                Ok(Frame::Disconnect(reason)) => {
                    if reason == "link_disabled" {
                        self.online.store(false, Ordering::Relaxed);
                        tracing::error!(
                            "Socket Mode was switched off for the Slack app; switch it on in the app's settings"
                        );
                    }
                    return Some(socket);
                }
                Err(cause) => {
                    self.online.store(false, Ordering::Relaxed);
                    tracing::warn!(%cause, "the socket to Slack ended; opening another");
                    return None;
                }
            }
        }
    }
}

async fn read_to_end(mut socket: Socket, deliver: &impl Fn(&str, &Value)) {
    while let Ok(frame) = socket.receive().await {
        if let Frame::Envelope { kind, payload } = frame {
            deliver(&kind, &payload);
        }
    }
}

/// Tries until it works, or Slack refuses the token.
async fn persist<T, F: Future<Output = Result<T, ApiError>>>(attempt: impl FnMut() -> F) -> Result<T, ApiError> {
    attempt
        .retry(ExponentialBuilder::new().with_jitter().with_max_delay(Duration::from_secs(30)).without_max_times())
        .when(|error| !error.is_dead_token())
        .adjust(|error, pause| match error {
            ApiError::Limited(asked) => pause.map(|pause| pause.max(asked.to_std())),
            _ => pause,
        })
        .notify(|error, _| tracing::warn!(%error, "cannot connect to Slack; trying again"))
        .await
}
