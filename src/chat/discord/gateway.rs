//! Keeps a gateway session open and the commands registered, for as long as the service runs.

use std::{
    convert::Infallible,
    num::NonZeroU32,
    sync::{Arc, atomic::Ordering},
    time::Duration,
};

use backon::{BackoffBuilder, ExponentialBuilder, Retryable};
use governor::{Quota, RateLimiter};
use serenity::all::{ApplicationId, SessionStartLimit};
use tokio::{
    sync::watch,
    time::{Instant, sleep, sleep_until, timeout},
};
use tokio_util::{sync::CancellationToken, task::TaskTracker};
use url::Url;

use super::{Discord, DiscordError, commands::registration, retry::respect_retry_after, session::Sessions};
use crate::{
    command::COMMANDS,
    engine::{ChatError, Engine},
    http,
};

/// Discord resets the token of a bot that starts 1,000 sessions in a day. This allows 725.
const SESSIONS_AN_HOUR: NonZeroU32 = NonZeroU32::MIN.saturating_add(29);
const SESSION_BURST: NonZeroU32 = NonZeroU32::MIN.saturating_add(4);
const BETWEEN_SESSIONS: Duration = Duration::from_secs(5);
/// With fewer starts left than this, as after a crash loop, the rest are spread over the day.
const FEW_SESSIONS: u64 = 100;
/// How long a stop waits for the interactions that are being answered.
const GRACE: Duration = Duration::from_secs(5);

impl Discord {
    /// Answers interactions until `shutdown`.
    pub async fn run(self: Arc<Self>, engine: Engine, shutdown: CancellationToken) -> Result<(), DiscordError> {
        let answering = TaskTracker::new();
        let (application, known_application) = watch::channel(None);
        let sessions = Sessions::new(self.clone(), engine, answering.clone(), application);
        let result = tokio::select! {
            () = shutdown.cancelled() => Ok(()),
            Err(error) = self.stay_connected(&sessions) => Err(error),
            Err(error) = self.register(known_application) => Err(error),
        };
        self.online.store(false, Ordering::Relaxed);
        answering.close();
        if timeout(GRACE, answering.wait()).await.is_err() {
            tracing::warn!(count = answering.len(), "stopping before every interaction has its reply");
        }
        result
    }

    async fn stay_connected(&self, sessions: &Sessions) -> Result<Infallible, DiscordError> {
        let budget = RateLimiter::direct(Quota::per_hour(SESSIONS_AN_HOUR).allow_burst(SESSION_BURST));
        let mut pauses = back_off().build();
        loop {
            let dialled = async { sessions.dial(self.gateway_url().await?).await };
            let shard = match dialled.await {
                Ok(shard) => shard,
                Err(cause) => {
                    tracing::warn!(cause, "cannot reach Discord's gateway; trying again");
                    sleep(pauses.next().unwrap_or(BETWEEN_SESSIONS)).await;
                    continue;
                }
            };
            pauses = back_off().build();
            let started = Instant::now();
            sessions.run(shard).await?;
            self.online.store(false, Ordering::Relaxed);
            tracing::warn!("the session with Discord's gateway ended; starting another");
            sleep_until(started + BETWEEN_SESSIONS).await;
            budget.until_ready().await;
        }
    }

    /// Waits until a session may start. There is no default address: only the one that REST gives.
    async fn gateway_url(&self) -> Result<String, String> {
        let url = self.rest.gateway_url().await.map_err(|error| error.to_string())?;
        if !is_secure(&url) {
            return Err("the gateway's address is neither wss, nor ws on a loopback address".into());
        }
        if let Some(pause) = self.rest.session_limit().await.ok().and_then(|limit| pause_to_save_sessions(&limit)) {
            tracing::warn!(seconds = pause.as_secs(), "few gateway sessions are left for today; waiting");
            sleep(pause).await;
        }
        Ok(url)
    }

    async fn register(&self, mut application: watch::Receiver<Option<ApplicationId>>) -> Result<(), DiscordError> {
        let Some(id) = application.wait_for(Option::is_some).await.ok().and_then(|id| *id) else { return Ok(()) };
        let commands = registration(COMMANDS);
        (|| self.rest.register(id, self.guild, &commands))
            .retry(back_off())
            .when(|error| matches!(error, ChatError::Transient { .. }))
            .adjust(respect_retry_after)
            .notify(|error, _| tracing::warn!(%error, "cannot register the commands; trying again"))
            .await
            .map_err(|error| DiscordError::Registration { guild: self.guild.get(), cause: error.to_string() })?;
        self.registered.store(true, Ordering::Relaxed);
        tracing::info!(guild = %self.guild, count = commands.len(), "registered the commands with Discord");
        Ok(())
    }
}

fn back_off() -> ExponentialBuilder {
    ExponentialBuilder::new().with_jitter().with_max_delay(Duration::from_secs(30)).without_max_times()
}

fn pause_to_save_sessions(limit: &SessionStartLimit) -> Option<Duration> {
    (limit.remaining < FEW_SESSIONS).then(|| Duration::from_millis(limit.reset_after / limit.remaining.max(1)))
}

/// The bot token is sent to this address.
fn is_secure(gateway: &str) -> bool {
    let as_http = gateway.strip_prefix("ws").and_then(|rest| Url::parse(&format!("http{rest}")).ok());
    as_http.is_some_and(|url| http::is_secure(&url))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_token_travels_only_encrypted_or_on_loopback() {
        assert!(is_secure("wss://gateway.example") && is_secure("ws://127.0.0.1:1/gateway"));
        assert!(!is_secure("ws://gateway.example") && !is_secure("https://gateway.example") && !is_secure(""));
    }

    #[test]
    fn the_last_sessions_of_a_day_are_spread_over_it() {
        let pause = |remaining: u64| {
            let limit = serde_json::json!({ "remaining": remaining, "reset_after": 60_000, "total": 1000, "max_concurrency": 1 });
            pause_to_save_sessions(&serde_json::from_value(limit).unwrap()).map(|pause| pause.as_secs())
        };
        assert_eq!([pause(900), pause(10), pause(1), pause(0)], [None, Some(6), Some(60), Some(60)]);
    }
}
