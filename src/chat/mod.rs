//! The chat platforms. They verify, translate and render, and decide nothing.

mod adapter;
mod deliveries;
pub mod discord;
mod mentions;
pub mod probe;
mod retry;
mod saved_buttons;
pub mod slack;
pub mod teams;
pub mod terminal;

pub use adapter::{Adapter, AdapterError, Setup};

use crate::config::Config;

/// The platforms that the settings turn on. A new platform adds one line here.
pub fn configured(config: &Config) -> Vec<&dyn Setup> {
    let mut platforms: Vec<&dyn Setup> = Vec::new();
    platforms.extend(config.discord.as_ref().map(|settings| settings as &dyn Setup));
    platforms.extend(config.teams.as_ref().map(|settings| settings as &dyn Setup));
    platforms.extend(config.slack.as_ref().map(|settings| settings as &dyn Setup));
    platforms
}
