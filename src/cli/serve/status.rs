//! How `serve` is doing, for `/readyz`, `/standbyz` and the metrics.

use std::sync::{
    Arc, OnceLock,
    atomic::{AtomicBool, Ordering},
};

use axum::Router;
use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;

use crate::{chat::Adapter, engine::Engine, metrics::Levels, store::Breakdown, web};

pub struct Status {
    stop: CancellationToken,
    waiting: Mutex<Waiting>,
    leading: OnceLock<Leading>,
    /// It gave up the lead at a stop, so its store's end is no breakdown.
    has_resigned: AtomicBool,
    /// Someone has asked `/standbyz`, so a load balancer probably follows it.
    is_probed: AtomicBool,
}

/// Why an instance does not lead yet.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Waiting {
    Starting,
    StandingBy,
    NoDatabase,
}

struct Leading {
    engine: Engine,
    breakdown: Breakdown,
    adapters: Vec<Arc<dyn Adapter>>,
}

impl Waiting {
    fn reason(self) -> &'static str {
        match self {
            Self::Starting => "starting",
            Self::StandingBy => "standing by; another instance leads",
            Self::NoDatabase => "the database cannot be used",
        }
    }
}

impl Status {
    pub fn new(stop: CancellationToken) -> Arc<Self> {
        Arc::new(Self {
            stop,
            waiting: Mutex::new(Waiting::Starting),
            leading: OnceLock::new(),
            has_resigned: AtomicBool::new(false),
            is_probed: AtomicBool::new(false),
        })
    }

    pub fn wait(&self, why: Waiting) {
        *self.waiting.lock() = why;
    }

    pub fn lead(&self, engine: Engine, breakdown: Breakdown, adapters: Vec<Arc<dyn Adapter>>) {
        self.leading.get_or_init(|| Leading { engine, breakdown, adapters });
    }

    pub fn resign(&self) {
        self.has_resigned.store(!self.is_broken_down(), Ordering::Relaxed);
    }

    pub fn is_probed(&self) -> bool {
        self.is_probed.load(Ordering::Relaxed)
    }

    fn is_broken_down(&self) -> bool {
        let has_no_store = self.leading.get().is_some_and(|leading| leading.breakdown.cause().is_some());
        has_no_store && !self.has_resigned.load(Ordering::Relaxed)
    }

    /// Why it neither leads nor could. A chat that is down is no reason: another instance would do no better.
    fn why_unable(&self) -> Option<&'static str> {
        let waiting = *self.waiting.lock();
        match self.leading.get() {
            _ if self.is_broken_down() => Some("the store has broken down"),
            _ if self.stop.is_cancelled() => Some("stopping"),
            None if waiting != Waiting::StandingBy => Some(waiting.reason()),
            _ => None,
        }
    }

    fn readiness(self: &Arc<Self>) -> web::Readiness {
        let status = self.clone();
        Arc::new(move || {
            status.why_unable().or_else(|| match status.leading.get() {
                None => Some(status.waiting.lock().reason()),
                Some(leading) => leading.adapters.iter().find_map(|adapter| adapter.why_not_ready()),
            })
        })
    }

    pub fn health(self: &Arc<Self>) -> Router {
        let status = self.clone();
        let ability = move || {
            status.is_probed.store(true, Ordering::Relaxed);
            status.why_unable()
        };
        web::health(self.readiness(), Arc::new(ability))
    }

    pub fn metrics(self: &Arc<Self>) -> Router {
        let status = self.clone();
        web::metrics(self.readiness(), move || {
            let Some(Leading { engine, breakdown, .. }) = status.leading.get() else { return Levels::default() };
            let (outbox_depth, outbox_age) = engine.backlog();
            Levels { leads: breakdown.cause().is_none(), outbox_depth, outbox_age }
        })
    }
}
