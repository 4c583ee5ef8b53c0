//! Slack as `serve` and `doctor` see it.

use std::sync::{Arc, atomic::Ordering};

use async_trait::async_trait;
use tokio_util::sync::CancellationToken;

use super::{Slack, probe};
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
impl Setup for config::Slack {
    fn platform(&self) -> Platform {
        Platform::Slack
    }

    fn adapter(&self, _: &Config, store: &Store, clock: &Clock) -> Result<Arc<dyn Adapter>, AdapterError> {
        Ok(Slack::new(self, store, clock)?)
    }

    async fn probe(&self, context: &ProbeContext<'_>, findings: &mut Findings<'_>) {
        probe::check(self, context, findings).await;
    }

    fn fix_for_refused_post(&self) -> &'static str {
        "Check the channel's id, and invite the bot to it."
    }
}

#[async_trait]
impl Adapter for Slack {
    async fn run(self: Arc<Self>, engine: Engine, stop: CancellationToken) -> Result<(), AdapterError> {
        Ok(self.listen(engine, stop).await?)
    }

    fn why_not_ready(&self) -> Option<&'static str> {
        (!self.online.load(Ordering::Relaxed)).then_some("Slack is not connected")
    }
}
