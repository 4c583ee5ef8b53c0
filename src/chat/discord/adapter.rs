//! Discord as `serve` and `doctor` see it.

use std::sync::Arc;

use async_trait::async_trait;
use tokio_util::sync::CancellationToken;

use super::{Discord, probe};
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
impl Setup for config::Discord {
    fn platform(&self) -> Platform {
        Platform::Discord
    }

    fn adapter(&self, _: &Config, store: &Store, clock: &Clock) -> Result<Arc<dyn Adapter>, AdapterError> {
        Ok(Discord::new(self, store, clock)?)
    }

    async fn probe(&self, context: &ProbeContext<'_>, findings: &mut Findings<'_>) {
        probe::check(self, &context.channels, findings).await;
    }
}

#[async_trait]
impl Adapter for Discord {
    async fn run(self: Arc<Self>, engine: Engine, stop: CancellationToken) -> Result<(), AdapterError> {
        // The method of `Discord` itself, in `gateway.rs`.
        Ok(Discord::run(self, engine, stop).await?)
    }

    fn why_not_ready(&self) -> Option<&'static str> {
        (!self.is_connected()).then_some("Discord is not connected")
    }
}
