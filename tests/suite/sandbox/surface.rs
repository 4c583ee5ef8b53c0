//! A chat platform as a test sees it.

use std::sync::Arc;

use async_trait::async_trait;
use pimento::internal::{Chat, Config, Engine, store::Store};

use super::{Seen, SeenButton};

/// Channels go by name (`ops`, `security`, `grants`), and people by account.
#[async_trait]
pub trait Surface: Send + Sync {
    /// Settings that the platform needs, as environment variables.
    fn environment(&self) -> Vec<(&'static str, String)> {
        Vec::new()
    }

    /// The channel as the settings write it.
    fn channel_setting(&self, name: &str) -> String;

    /// The key in `Config::people` for the account, where the platform needs a link.
    fn people_key(&self, account: &str) -> Option<String>;

    /// The adapter for an engine that is about to start.
    async fn chat(&self, config: &Config, store: &Store) -> Arc<dyn Chat>;

    /// Sends what people say to this engine from now on.
    async fn connect(&self, engine: &Engine);

    /// Returns once the engine has it in hand.
    async fn say(&self, account: &str, channel: &str, text: &str);

    async fn click(&self, account: &str, on: &Seen, button: &SeenButton, note: Option<&str>);

    /// Presses the button, and sends its form with these options changed.
    async fn fill(&self, account: &str, on: &Seen, button: &SeenButton, answers: &[(&str, &str)]);

    /// Everything ever shown, in order.
    fn seen(&self) -> Vec<Seen>;
}
