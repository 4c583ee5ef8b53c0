//! What each platform gives to `serve` and `doctor`, which loop over the platforms.

use std::sync::Arc;

use async_trait::async_trait;
use axum::Router;
use tokio_util::sync::CancellationToken;

use super::probe::{Findings, ProbeContext};
use crate::{
    access::Platform,
    clock::Clock,
    config::Config,
    engine::{Chat, Engine},
    store::Store,
};

/// A failure that no retry fixes. Its text tells the admin what to change.
pub type AdapterError = Box<dyn std::error::Error + Send + Sync>;

/// A platform's settings. It is apart from [`Adapter`] because `doctor` runs beside the bot, without the store.
#[async_trait]
pub trait Setup: Send + Sync {
    fn platform(&self) -> Platform;

    /// Builds the adapter, without connecting to anything.
    fn adapter(&self, config: &Config, store: &Store, clock: &Clock) -> Result<Arc<dyn Adapter>, AdapterError>;

    /// Checks the credentials and each channel for `doctor`, without posting.
    async fn probe(&self, context: &ProbeContext<'_>, findings: &mut Findings<'_>);

    /// Builds the adapter through which `doctor` posts its test cards. `store` is empty.
    fn adapter_for_doctor(&self, context: &ProbeContext<'_>, store: &Store) -> Result<Arc<dyn Adapter>, AdapterError> {
        self.adapter(context.config, store, context.clock)
    }

    /// What `doctor` advises when a channel refuses its test card.
    fn fix_for_refused_post(&self) -> &'static str {
        "Compare the id with /channel, and let the bot post there."
    }
}

/// A running platform. [`Chat`] sends its messages, and this receives its commands.
#[async_trait]
pub trait Adapter: Chat {
    /// The HTTP routes on which the platform delivers commands, if it does.
    fn routes(self: Arc<Self>, _engine: Engine) -> Router {
        Router::new()
    }

    /// Keeps up the adapter's own connection, if it has one, until `stop`. Returning sooner stops the bot.
    async fn run(self: Arc<Self>, _engine: Engine, stop: CancellationToken) -> Result<(), AdapterError> {
        stop.cancelled().await;
        Ok(())
    }

    /// Waits until all that [`Self::routes`] acknowledged has reached the engine. `serve` calls it when it stops.
    async fn drain(&self) {}

    /// Why the adapter cannot take commands now, if it cannot. Anybody can read this at `/readyz`.
    fn why_not_ready(&self) -> Option<&'static str> {
        None
    }
}
