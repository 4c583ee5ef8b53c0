//! Keeps a gateway session open and the commands registered, for as long as the service runs.

use std::{
    convert::Infallible,
    num::NonZeroU32,
    sync::{Arc, atomic::Ordering},
    time::Duration,
};

use backon::{ExponentialBuilder, Retryable};
use governor::{Quota, RateLimiter};
use serenity::all::{ApplicationId, SessionStartLimit};
use tokio::{
    sync::watch,
    time::{Instant, sleep, sleep_until, timeout},
};
use tokio_util::{sync::CancellationToken, task::TaskTracker};

use super::{
    Discord, DiscordError,
    commands::registration,
    connection::{Connection, Event, Next},
    interaction::Arrival,
    socket::GatewayUrl,
};
use crate::{
    chat::retry::respect_retry_after,
    command::Spec,
    engine::{ChatError, Engine},
};

/// Discord resets the token of a bot that starts 1,000 sessions in a day. This allows 725.
const SESSIONS_AN_HOUR: NonZeroU32 = NonZeroU32::MIN.saturating_add(29);
const SESSION_BURST: NonZeroU32 = NonZeroU32::MIN.saturating_add(4);
const BETWEEN_SESSIONS: Duration = Duration::from_secs(5);
/// A resume is immediate, but a gateway that keeps dropping them gets one every five seconds.
const RESUMES_A_MINUTE: NonZeroU32 = NonZeroU32::MIN.saturating_add(11);
const RESUME_BURST: NonZeroU32 = NonZeroU32::MIN.saturating_add(4);
/// With fewer starts left than this, as after a crash loop, the rest are spread over the day.
const FEW_SESSIONS: u64 = 100;
/// How long a stop waits for the interactions that are being answered.
const GRACE: Duration = Duration::from_secs(5);

impl Discord {
    /// Answers interactions until `shutdown`.
    pub async fn run(self: Arc<Self>, engine: Engine, shutdown: CancellationToken) -> Result<(), DiscordError> {
        let answering = TaskTracker::new();
        let (application, known_application) = watch::channel(None);
        let on_event = |event| match event {
            Event::Interaction(interaction) => {
                let arrival = Box::new(Arrival::of(&interaction, self.guild));
                answering.spawn(self.clone().answer(engine.clone(), arrival));
            }
            Event::Ready(id) => {
                self.online.store(true, Ordering::Relaxed);
                application.send_replace(Some(id));
                tracing::info!(application = %id, "connected to Discord");
            }
            Event::Resumed => {
                self.online.store(true, Ordering::Relaxed);
                tracing::info!("resumed the session with Discord");
            }
        };
        let result = tokio::select! {
            () = shutdown.cancelled() => Ok(()),
            Err(error) = self.stay_connected(&on_event) => Err(error),
            Err(error) = self.keep_registered(known_application, engine.commands()) => Err(error),
        };
        self.online.store(false, Ordering::Relaxed);
        answering.close();
        if timeout(GRACE, answering.wait()).await.is_err() {
            tracing::warn!(count = answering.len(), "stopping before every interaction has its reply");
        }
        result
    }

    /// Starts one session after another, no faster than Discord allows.
    async fn stay_connected(&self, on_event: &impl Fn(Event)) -> Result<Infallible, DiscordError> {
        let budget = RateLimiter::direct(Quota::per_hour(SESSIONS_AN_HOUR).allow_burst(SESSION_BURST));
        loop {
            let connection = (|| async { Connection::open(self.gateway_url().await?).await })
                .retry(back_off())
                .notify(|cause, _| tracing::warn!(cause, "cannot reach Discord's gateway; trying again"));
            // The retries have no limit, so this is never an error.
            let Ok(connection) = connection.await else { continue };
            let started = Instant::now();
            self.run_session(connection, on_event).await?;
            tracing::warn!("the session with Discord's gateway ended; starting another");
            sleep_until(started + BETWEEN_SESSIONS).await;
            budget.until_ready().await;
        }
    }

    /// Runs a session from its first connection until it can no longer be resumed.
    async fn run_session(&self, mut connection: Connection, on_event: &impl Fn(Event)) -> Result<(), DiscordError> {
        let resumes = RateLimiter::direct(Quota::per_minute(RESUMES_A_MINUTE).allow_burst(RESUME_BURST));
        loop {
            let next = connection.run(self.rest.token(), on_event).await;
            self.online.store(false, Ordering::Relaxed);
            let Next::Resume(session) = next? else { return Ok(()) };
            resumes.until_ready().await;
            connection = match Connection::reopen(session).await {
                Ok(connection) => connection,
                Err(cause) => {
                    tracing::warn!(cause, "cannot reach Discord's gateway to resume the session");
                    return Ok(());
                }
            };
        }
    }

    /// Waits until a session may start. There is no default address: only the one that REST gives.
    async fn gateway_url(&self) -> Result<GatewayUrl, String> {
        let url = self.rest.gateway_url().await.map_err(|error| error.to_string())?;
        let url =
            GatewayUrl::parse(&url).ok_or("the gateway's address is neither wss, nor ws on a loopback address")?;
        if let Some(pause) = self.rest.session_limit().await.ok().and_then(|limit| pause_to_save_sessions(&limit)) {
            tracing::warn!(seconds = pause.as_secs(), "few gateway sessions are left for today; waiting");
            sleep(pause).await;
        }
        Ok(url)
    }

    /// Registers the commands that are on, and again after each reload that changes them.
    async fn keep_registered(
        &self,
        mut application: watch::Receiver<Option<ApplicationId>>,
        mut switched_on: watch::Receiver<Vec<&'static Spec>>,
    ) -> Result<(), DiscordError> {
        let Some(id) = application.wait_for(Option::is_some).await.ok().and_then(|id| *id) else { return Ok(()) };
        let first = switched_on.borrow_and_update().clone();
        self.register(id, first).await?;
        while switched_on.changed().await.is_ok() {
            let changed = switched_on.borrow_and_update().clone();
            // The earlier commands still work, so this is no reason to stop.
            if let Err(error) = self.register(id, changed).await {
                tracing::error!(%error, "Discord keeps the commands from before the reload");
            }
        }
        Ok(())
    }

    async fn register(&self, id: ApplicationId, table: Vec<&'static Spec>) -> Result<(), DiscordError> {
        let commands = registration(table);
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_sessions_of_a_day_are_spread_over_it() {
        let pause = |remaining: u64| {
            let limit = serde_json::json!({ "remaining": remaining, "reset_after": 60_000, "total": 1000, "max_concurrency": 1 });
            pause_to_save_sessions(&serde_json::from_value(limit).unwrap()).map(|pause| pause.as_secs())
        };
        assert_eq!([pause(900), pause(10), pause(1), pause(0)], [None, Some(6), Some(60), Some(60)]);
    }
}
