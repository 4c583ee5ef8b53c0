//! How `serve` is doing, for `/readyz` and the metrics.

use std::sync::{Arc, OnceLock};

use axum::Router;
use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;

use crate::{chat::Adapter, engine::Engine, metrics::Levels, store::Breakdown, web};

pub struct Status {
    stop: CancellationToken,
    waiting: Mutex<&'static str>,
    leading: OnceLock<Leading>,
}

struct Leading {
    engine: Engine,
    breakdown: Breakdown,
    adapters: Vec<Arc<dyn Adapter>>,
}

impl Status {
    pub fn new(stop: CancellationToken) -> Arc<Self> {
        Arc::new(Self { stop, waiting: Mutex::new("starting"), leading: OnceLock::new() })
    }

    pub fn wait(&self, why: &'static str) {
        *self.waiting.lock() = why;
    }

    pub fn lead(&self, engine: Engine, breakdown: Breakdown, adapters: Vec<Arc<dyn Adapter>>) {
        self.leading.get_or_init(|| Leading { engine, breakdown, adapters });
    }

    pub fn readiness(self: &Arc<Self>) -> web::Readiness {
        let status = self.clone();
        Arc::new(move || match status.leading.get() {
            None => Some(*status.waiting.lock()),
            Some(leading) if leading.breakdown.cause().is_some() => Some("the store has broken down"),
            Some(_) if status.stop.is_cancelled() => Some("stopping"),
            Some(leading) => leading.adapters.iter().find_map(|adapter| adapter.why_not_ready()),
        })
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
