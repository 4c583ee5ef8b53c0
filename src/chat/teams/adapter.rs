//! Teams as `serve` and `doctor` see it.

use std::sync::Arc;

use async_trait::async_trait;
use axum::Router;

use super::{Teams, probe};
use crate::{
    access::Platform,
    chat::{
        Adapter, AdapterError, Setup,
        probe::{Findings, ProbeContext},
    },
    clock::Clock,
    config::{self, Config},
    engine::Engine,
    store::Store,
};

#[async_trait]
impl Setup for config::Teams {
    fn platform(&self) -> Platform {
        Platform::Teams
    }

    fn adapter(&self, config: &Config, store: &Store, clock: &Clock) -> Result<Arc<dyn Adapter>, AdapterError> {
        Ok(Teams::new(self, &config.entra, store.clone(), clock.clone())?)
    }

    async fn probe(&self, context: &ProbeContext<'_>, findings: &mut Findings<'_>) {
        probe::check(self, context, findings).await;
    }
}

#[async_trait]
impl Adapter for Teams {
    fn routes(self: Arc<Self>, engine: Engine) -> Router {
        // The method of `Teams` itself, in `inbound.rs`.
        Teams::routes(self, engine)
    }

    async fn drain(&self) {
        self.settle().await;
    }
}
