//! Gathers facts, asks `access`, commits, and runs PIM's writes, the timers and the outbox.
//!
//! Each module here is a part that alone owns its state, and calls only the parts before it. `docs/architecture.md` lists
//! them in that order, with the order in which their locks are taken. This file builds the parts, and is the one way in.

mod chat;
mod commands;
mod delivery;
mod error;
mod facts;
mod identities;
mod jobs;
mod journal;
mod lifecycle;
mod pause;
mod pim;
mod receipts;
mod reload;
mod requests;
mod scheduler;
mod settings;
mod sign_in;
mod sync;

use std::sync::Arc;

use tokio::sync::watch;
use tokio_util::sync::CancellationToken;

use self::{
    chat::Chats,
    commands::{Context, Dispatcher},
    delivery::Delivery,
    error::Result,
    facts::FactReader,
    identities::Identities,
    jobs::Jobs,
    journal::Journal,
    lifecycle::Lifecycle,
    pause::PauseSwitch,
    receipts::Receipts,
    reload::Reloader,
    requests::Requests,
    scheduler::Scheduler,
    settings::Settings,
    sign_in::SignIns,
    sync::Tasks,
};
pub use self::{
    chat::{Chat, ChatError, Posted},
    commands::{HostResume, Overview},
    facts::TenantReader,
    pim::Pim,
    receipts::{Demand, Pace},
    sign_in::Callback,
    sync::Cache,
};
use crate::{
    access::{Length, Origin, Time},
    clock::{Clock, ManualClock},
    command::{Draft, Input, OptionSpec, Spec},
    config::{Config, ConfigError},
    message::{Message, completion::Completion, reply},
    store::Store,
};

/// The running bot, without its chat adapters and its HTTP server. Clones share everything.
#[derive(Clone)]
pub struct Engine {
    tasks: Tasks,
    pause: Arc<PauseSwitch>,
    journal: Arc<Journal>,
    dispatcher: Arc<Dispatcher>,
    sign_ins: Arc<SignIns>,
    reloader: Arc<Reloader>,
    scheduler: Arc<Scheduler>,
    commands: watch::Sender<Vec<&'static Spec>>,
}

impl Engine {
    /// Loads what is live. Nothing runs until [`Engine::run`] or [`Engine::settle`].
    pub async fn start(config: Arc<Config>, store: Store, clock: Clock, chats: Vec<Arc<dyn Chat>>) -> Result<Self> {
        let http = crate::http::client()?;
        let pim = Pim::new(&config.entra, &http, &clock).fenced(&store);
        let (settings, chats, tasks) = (Settings::new(config.clone()), Chats::new(chats), Tasks::default());

        let identities = Arc::new(Identities::load(&settings, &store, &chats).await?);
        let pause = Arc::new(PauseSwitch::load(&store).await?);
        let requests = Arc::new(Requests::load(&store).await?);
        let tenant = TenantReader::new(&config, &pim, &http, &clock);
        let facts = Arc::new(FactReader::new(tenant, &settings, &store, &clock, &identities, &pause, &requests));
        let journal = Arc::new(Journal::load(&settings, &store, &clock, &tasks, &identities, &pause, &requests).await?);
        let delivery = Arc::new(Delivery::new(&settings, &http, &store, &clock, &chats, &journal));
        let lifecycle = Arc::new(Lifecycle::new(&settings, &pim, &clock, &identities, &requests, &facts, &journal));
        let receipts = Arc::new(Receipts::new(&settings, &store, &clock, &pim, &requests, &journal));
        let reloader = Arc::new(Reloader {
            settings: settings.clone(),
            store: store.clone(),
            http: http.clone(),
            facts: facts.clone(),
            journal: journal.clone(),
            lock: Default::default(),
        });
        let context = Context {
            config: config.clone(),
            clock: clock.clone(),
            chats,
            identities,
            pause: pause.clone(),
            requests: requests.clone(),
            yielding_facts: Arc::new(facts.yielding()),
            facts,
            journal: journal.clone(),
            lifecycle: lifecycle.clone(),
            receipts: receipts.clone(),
        };
        let dispatcher = Arc::new(Dispatcher::new(context, &settings, &store, &delivery));
        let sign_ins = Arc::new(SignIns::new(&config, &http, &store, &clock, &dispatcher));
        let jobs = Arc::new(Jobs::new(&settings, &store, &dispatcher));
        let breakdown = store.breakdown.clone();
        let scheduler = Scheduler {
            clock,
            breakdown,
            tasks: tasks.clone(),
            requests,
            journal: journal.clone(),
            delivery,
            lifecycle,
            receipts,
            jobs,
        };
        let commands = watch::Sender::new(config.commands());
        Ok(Self { tasks, pause, journal, dispatcher, sign_ins, reloader, scheduler: Arc::new(scheduler), commands })
    }

    /// Carries out one command or click. The work starts at once, and goes on if the future is dropped.
    ///
    /// When it ends, each private reply has been attempted. It yields a summary for a platform that
    /// must close the exchange even when the outcome was public, or `None` for a redelivery.
    pub fn handle(&self, origin: Origin, input: Input) -> impl Future<Output = Option<Message>> + use<> {
        let dispatcher = self.dispatcher.clone();
        let work = self.tasks.spawn(async move { dispatcher.handle(&origin, &input).await });
        async { work.await.unwrap_or_else(|_| Some(reply::bug())) }
    }

    /// Values to offer while an option is being typed. `draft` is the command so far.
    pub async fn suggest(&self, origin: &Origin, draft: &Draft, option: &OptionSpec) -> Vec<Completion> {
        commands::suggest(&self.dispatcher.context().yielding(), origin, draft, option).await
    }

    /// A read-only answer for this person, which the platform shows in its own way.
    pub async fn overview(&self, origin: &Origin, part: Overview) -> Message {
        commands::overview(&self.dispatcher.context().yielding(), origin, part).await
    }

    /// The commands that the settings switch on. The receiver hears of each reload that changes them.
    pub fn commands(&self) -> watch::Receiver<Vec<&'static Spec>> {
        self.commands.subscribe()
    }

    /// The page behind a sign-in link. It changes nothing, so a link preview cannot use the link up.
    pub async fn sign_in_page(&self, state: &str) -> Message {
        self.sign_ins.start_page(state).await
    }

    /// Finishes a sign-in, and returns its last page. The work goes on even if the browser leaves.
    pub async fn finish_sign_in(&self, state: String, callback: Callback) -> Message {
        let sign_ins = self.sign_ins.clone();
        let work = self.tasks.spawn(async move { sign_ins.finish(&state, callback).await });
        work.await.unwrap_or_else(|_| reply::bug())
    }

    /// Audits and announces how the settings differ from those of the last run. Call it before taking any command.
    pub async fn record_settings(&self) -> Result<()> {
        self.reloader.record_start().await
    }

    /// Puts new settings in force, audited and announced. Returns the changed keys that wait for a restart.
    pub async fn reload(&self, config: Config) -> Result<Vec<String>> {
        let waiting = self.reloader.reload(config).await?;
        self.commands.send_if_modified(|commands| {
            let before = std::mem::replace(commands, self.dispatcher.context().config.commands());
            before != *commands
        });
        // The watcher may have been switched on.
        self.tasks.report_timers_changed();
        Ok(waiting)
    }

    /// Audits and announces that a reload found a mistake, and changed nothing.
    pub async fn reject_settings(&self, error: &ConfigError) -> Result<()> {
        self.reloader.reject(error).await
    }

    pub fn paused_since(&self) -> Option<Time> {
        self.pause.since()
    }

    /// Ends the pause. It does nothing, and returns false, unless the order is for the present pause.
    pub async fn resume_from_host(&self, order: &HostResume) -> Result<bool> {
        order.apply(&self.dispatcher.context()).await
    }

    /// How many messages wait, and how long the oldest has.
    pub fn backlog(&self) -> (usize, Option<Length>) {
        self.journal.backlog()
    }

    /// Runs whatever falls due, until `stop` or until the store breaks down.
    pub async fn run(&self, stop: CancellationToken) -> Result<()> {
        self.scheduler.run(stop).await
    }

    /// For a caller that moves the clock itself: returns when nothing is running and nothing is due.
    pub async fn settle(&self) {
        self.scheduler.settle().await;
    }

    /// Moves the engine's manual clock to `end`, stopping at every timer on the way.
    pub async fn run_until(&self, end: Time, clock: &ManualClock) {
        self.scheduler.run_until(end, clock).await;
    }
}
