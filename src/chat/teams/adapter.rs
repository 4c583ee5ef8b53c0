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

    /// An empty store knows no connector, so every card goes to the default one.
    fn adapter_for_doctor(&self, context: &ProbeContext<'_>, store: &Store) -> Result<Arc<dyn Adapter>, AdapterError> {
        let default_service = context.teams_service.unwrap_or(&self.default_service).clone();
        if !self.service_hosts.allow(&default_service) {
            return Err("the connector is not in teams.service_hosts; name one that is, with --teams-service".into());
        }
        Self { default_service, ..self.clone() }.adapter(context.config, store, context.clock)
    }

    fn fix_for_refused_post(&self) -> &'static str {
        "Add the app to that team, and use a standard channel, not a private one. If it is moderated, let bots post in it."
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
