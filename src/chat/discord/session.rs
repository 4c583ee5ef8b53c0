//! One gateway session, run by serenity: one IDENTIFY, and any resumes that follow it.
//!
//! serenity's `Client` is not used. It falls back to Discord's own gateway when a proxy fails, and
//! its manager starts a new session every five seconds without limit.

use std::{
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering},
    },
    time::Duration,
};

use async_trait::async_trait;
use serenity::{
    all::{
        ApplicationId, ConnectionStage, Context, Event, EventHandler, GatewayError, GatewayIntents, OnlineStatus,
        RawEventHandler, Shard, ShardId, ShardInfo, ShardManager, ShardManagerOptions, ShardMessenger, ShardRunner,
        ShardRunnerInfo, ShardRunnerOptions, ShardStageUpdateEvent,
    },
    prelude::{RwLock, TypeMap},
};
use tokio::{
    runtime::Handle,
    sync::{Mutex, OwnedMutexGuard, watch},
    time::{sleep, timeout},
};
use tokio_util::{sync::CancellationToken, task::TaskTracker};

use super::{Discord, DiscordError, interaction::Arrival};
use crate::engine::Engine;

const SHARD: ShardId = ShardId(0);
const DIAL_TIMEOUT: Duration = Duration::from_secs(15);
/// Two of Discord's heartbeats, and a little more.
const CHECK_EVERY: Duration = Duration::from_secs(90);
/// serenity resumes without a pause. More than this between two checks ends the session.
const RESUMES: u32 = 10;

pub struct Sessions {
    shared: Arc<Shared>,
    /// Keeps the manager from reading an address, and so from starting sessions of its own.
    _parked: Option<OwnedMutexGuard<String>>,
}

struct Shared {
    discord: Arc<Discord>,
    engine: Engine,
    answering: TaskTracker,
    application: watch::Sender<Option<ApplicationId>>,
    /// A runner needs one, and reports each heartbeat to it.
    manager: Arc<ShardManager>,
}

struct Session {
    shared: Arc<Shared>,
    stop: CancellationToken,
    resumes: AtomicU32,
    messenger: std::sync::OnceLock<ShardMessenger>,
}

/// Ends the session when the future that runs it is dropped.
struct Ending(Arc<Session>);

impl Drop for Ending {
    fn drop(&mut self) {
        self.0.end();
    }
}

impl Sessions {
    pub fn new(
        discord: Arc<Discord>,
        engine: Engine,
        answering: TaskTracker,
        application: watch::Sender<Option<ApplicationId>>,
    ) -> Self {
        let ws_url = Arc::new(Mutex::new(String::new()));
        let _parked = ws_url.clone().try_lock_owned().ok();
        let (manager, _) = ShardManager::new(ShardManagerOptions {
            data: Arc::new(RwLock::new(TypeMap::new())),
            event_handlers: Vec::new(),
            raw_event_handlers: Vec::new(),
            shard_index: 0,
            shard_init: 0,
            shard_total: 1,
            ws_url,
            http: discord.rest.http().clone(),
            intents: GatewayIntents::empty(),
            presence: None,
        });
        // Or the first runner to give up would wait five seconds for word of its own end.
        manager.shutdown_finished(SHARD);
        Self { shared: Arc::new(Shared { discord, engine, answering, application, manager }), _parked }
    }

    /// Opens the socket, and sends nothing.
    pub async fn dial(&self, url: String) -> Result<Shard, String> {
        let (token, info) = (self.shared.discord.rest.http().token(), ShardInfo { id: SHARD, total: 1 });
        let dialled = Shard::new(Arc::new(Mutex::new(url)), token, info, GatewayIntents::empty(), None);
        let shard = timeout(DIAL_TIMEOUT, dialled).await.map_err(|_| "it did not answer in time")?;
        shard.map_err(|error| error.to_string())
    }

    /// Until the session can no longer be resumed.
    pub async fn run(&self, shard: Shard) -> Result<(), DiscordError> {
        let session = Arc::new(Session {
            shared: self.shared.clone(),
            stop: CancellationToken::new(),
            resumes: AtomicU32::new(0),
            messenger: std::sync::OnceLock::new(),
        });
        let _ending = Ending(session.clone());
        let mut runner = ShardRunner::new(ShardRunnerOptions {
            data: Arc::new(RwLock::new(TypeMap::new())),
            event_handlers: vec![session.clone()],
            raw_event_handlers: vec![session.clone()],
            manager: self.shared.manager.clone(),
            shard,
            http: self.shared.discord.rest.http().clone(),
        });
        // On a dead socket the runner loops without yielding, so it gets a thread of its own.
        let (runtime, stop) = (Handle::current(), session.stop.clone());
        let running = tokio::task::spawn_blocking(move || {
            let ended = runtime.block_on(async {
                tokio::select! {
                    // Once stopped, the runtime may be closing, and the runner's timers would panic if polled.
                    biased;
                    () = stop.cancelled() => None,
                    ended = Box::pin(runner.run()) => Some(ended),
                }
            });
            match ended {
                Some(Err(serenity::Error::Gateway(GatewayError::InvalidAuthentication))) => Err(DiscordError::Token),
                Some(Err(serenity::Error::Gateway(
                    GatewayError::InvalidGatewayIntents | GatewayError::DisallowedGatewayIntents,
                ))) => Err(DiscordError::Intents),
                _ => Ok(()),
            }
        });
        tokio::select! {
            ended = running => ended.unwrap_or(Ok(())),
            () = session.wait_until_unresponsive() => Ok(()),
        }
    }
}

impl Session {
    /// Returns once there are no more heartbeats or resumes. serenity's resume has no timeout, and would wait for
    /// ever on a host that never answers.
    async fn wait_until_unresponsive(&self) {
        loop {
            sleep(CHECK_EVERY).await;
            let mut runners = self.shared.manager.runners.lock().await;
            let heartbeat = runners.get_mut(&SHARD).and_then(|runner| runner.latency.take());
            if self.resumes.swap(0, Ordering::Relaxed) == 0 && heartbeat.is_none() {
                return;
            }
        }
    }

    fn end(&self) {
        self.stop.cancel();
        // A runner that is looping on a dead socket stops only when a write fails.
        if let Some(messenger) = self.messenger.get() {
            messenger.set_status(OnlineStatus::Online);
        }
    }
}

#[async_trait]
impl RawEventHandler for Session {
    async fn raw_event(&self, context: Context, event: Event) {
        let Shared { discord, engine, answering, application, manager } = &*self.shared;
        match event {
            Event::InteractionCreate(event) => {
                let arrival = Box::new(Arrival::of(&event.interaction, discord.guild));
                answering.spawn(discord.clone().answer(engine.clone(), arrival));
            }
            Event::Ready(event) => {
                let runner_tx = self.messenger.get_or_init(|| context.shard).clone();
                let runner = ShardRunnerInfo { latency: None, runner_tx, stage: ConnectionStage::Connected };
                manager.runners.lock().await.insert(SHARD, runner);
                discord.online.store(!self.stop.is_cancelled(), Ordering::Relaxed);
                application.send_replace(Some(event.ready.application.id));
                tracing::info!(bot = event.ready.user.name, "connected to Discord");
            }
            Event::Resumed(_) if self.resumes.fetch_add(1, Ordering::Relaxed) >= RESUMES => self.end(),
            Event::Resumed(_) => tracing::info!("resumed the session with Discord"),
            // The payload is not logged, because it holds the interaction's token.
            Event::Unknown(event) if matches!(event.kind.as_str(), "INTERACTION_CREATE" | "READY") => {
                let id = event.value.get("id").and_then(|id| id.as_str());
                tracing::warn!(event = event.kind, id, "dropped an event from Discord that could not be read");
            }
            _ => {}
        }
    }
}

#[async_trait]
impl EventHandler for Session {
    async fn shard_stage_update(&self, _: Context, update: ShardStageUpdateEvent) {
        // The runner reports this stage only after a resume has failed to dial.
        if update.new == ConnectionStage::Connecting {
            self.end();
        }
    }
}
