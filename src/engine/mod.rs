//! Gathers facts, asks `access`, commits, and runs Graph's writes, the timers and the outbox.

mod activate;
mod admin;
mod advance;
mod approvals;
mod approvers;
mod authority;
mod bars;
mod booking;
mod cache;
mod cancel;
mod chat;
mod chores;
mod credential_alert;
mod deactivate;
mod deliver;
mod digest;
mod dispatch;
mod emergency;
mod ending;
mod extend;
mod facts;
mod follow;
mod follow_blind;
mod handler;
mod host;
mod ledger;
mod links;
mod listings;
mod lookup;
mod notices;
mod outbox;
mod outside;
mod pause;
mod record;
mod restored;
mod reviews;
mod route;
mod sign_in;
mod sources;
mod submit;
mod suggest;
mod tell;
mod timers;
mod turns;
mod watcher;
mod zones;

use std::{
    collections::{BTreeMap, HashMap},
    ops::Deref,
    sync::{Arc, atomic::AtomicU64},
};

pub use approvers::approvers_of;
pub use chat::*;
pub use host::HostResume;
use parking_lot::Mutex;
use secrecy::SecretString;
pub use sign_in::Callback;
use tokio::sync::{Notify, Semaphore};
use tokio_util::task::TaskTracker;

use crate::{
    access::{IllegalEvent, ObjectId, Platform, RequestId, Target, Time},
    clock::Clock,
    config::Config,
    entra::{Graph, GraphError, SignIn},
    integrations::{
        alerts::{Pager, Webhook},
        oncall::{self, OnCall},
        tickets::{self, TicketSystem},
    },
    store::{PAUSE, Pause, REVIEWS, Store, StoreError},
};

/// Requests that may be talking to Entra at once.
const CONCURRENCY: usize = 32;

#[derive(Debug, thiserror::Error)]
pub enum EngineError {
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error(transparent)]
    Graph(#[from] GraphError),
    #[error(transparent)]
    Illegal(#[from] IllegalEvent),
    #[error("cannot set up HTTP: {0}")]
    Http(#[from] reqwest::Error),
}

type Result<T, E = EngineError> = std::result::Result<T, E>;

#[derive(Clone)]
pub struct Engine(Arc<Parts>);

pub struct Parts {
    config: Arc<Config>,
    store: Store,
    clock: Clock,
    graph: Arc<Graph>,
    sign_in: Option<SignIn>,
    on_call: BTreeMap<String, Box<dyn OnCall>>,
    ticket_systems: Vec<TicketSystem>,
    pager: Option<Pager>,
    webhook: Option<Webhook>,
    /// The open reviews, with when each is next chased. `None` while that is under way.
    reviews: Mutex<BTreeMap<RequestId, Option<Time>>>,
    watcher: tokio::sync::Mutex<watcher::Watcher>,
    /// A person's own token, from their sign-in until the one write that it is for. Never stored.
    persons_tokens: Mutex<HashMap<RequestId, SecretString>>,
    pause: Mutex<Option<Pause>>,
    links: Mutex<links::Links>,
    chats: Vec<Arc<dyn Chat>>,
    caches: facts::Caches,
    gate: dispatch::Gate,
    ledger: Mutex<ledger::Ledger>,
    outbox: Mutex<outbox::Outbox>,
    chores: Mutex<chores::Chores>,
    /// Work on one person and role is serial.
    turns: turns::Turns<(ObjectId, Target)>,
    /// Ordinary work lines up here first, so that a removal finds at most one other ahead of it in `turns`.
    queues: turns::Turns<(ObjectId, Target)>,
    /// So is delivery to one channel or person.
    lanes: turns::Turns<String>,
    /// And work on one chat account's link, or on one sign-in link.
    account_turns: turns::Turns<String>,
    /// And the rendering of one bundle's card.
    card_turns: turns::Turns<RequestId>,
    /// Orders requests made in the same second.
    intake_count: AtomicU64,
    slots: Semaphore,
    tasks: TaskTracker,
    timers_changed: Notify,
}

impl Deref for Engine {
    type Target = Parts;

    fn deref(&self) -> &Parts {
        &self.0
    }
}

impl Engine {
    /// Loads what is live. Nothing runs until [`Engine::run`] or [`Engine::settle`].
    pub async fn start(config: Arc<Config>, store: Store, clock: Clock, chats: Vec<Arc<dyn Chat>>) -> Result<Self> {
        let http = crate::http::client()?;
        let fence = store.clone();
        let graph =
            Arc::new(Graph::new(&config.entra, http.clone(), clock.clone()).fenced(move || fence.clone().leads()));
        let mut reviews = BTreeMap::new();
        store
            .each(&REVIEWS, |id, open| reviews.extend(RequestId::parse(&id).map(|id| (id, Some(open.next_chase)))))
            .await?;
        Ok(Self(Arc::new(Parts {
            sign_in: config
                .server
                .public_url
                .clone()
                .map(|url| SignIn::new(&config.entra, url, http.clone(), clock.clone())),
            persons_tokens: Mutex::default(),
            pause: Mutex::new(store.get(&PAUSE, "").await?.flatten()),
            links: Mutex::new(links::load(&store).await?),
            account_turns: turns::Turns::default(),
            on_call: oncall::sources(&config, &http, &graph),
            ticket_systems: tickets::systems(&config, &http),
            pager: Pager::of(&config, &http),
            webhook: Webhook::of(&config, &http),
            reviews: Mutex::new(reviews),
            watcher: tokio::sync::Mutex::default(),
            graph,
            caches: facts::Caches::new(&clock),
            gate: dispatch::Gate::new(&clock),
            ledger: Mutex::new(ledger::Ledger::load(&store).await?),
            outbox: Mutex::new(outbox::Outbox::load(&store).await?),
            chores: Mutex::new(chores::Chores::new(&config, clock.now())),
            turns: turns::Turns::default(),
            queues: turns::Turns::default(),
            lanes: turns::Turns::default(),
            card_turns: turns::Turns::default(),
            intake_count: AtomicU64::new(0),
            slots: Semaphore::new(CONCURRENCY),
            tasks: TaskTracker::new(),
            timers_changed: Notify::new(),
            config,
            store,
            clock,
            chats,
        })))
    }

    fn now(&self) -> Time {
        self.clock.now()
    }

    fn chat(&self, platform: Platform) -> Result<&dyn Chat, ChatError> {
        let chat = self.chats.iter().find(|chat| chat.platform() == platform);
        chat.map(AsRef::as_ref).ok_or_else(|| ChatError::Permanent(format!("{platform} is not set up")))
    }
}
