//! Time-limited Microsoft Entra roles from chat.
//!
//! The interface is the `pimento` command and its settings. The library exports only [`run`].

mod access;
mod azure;
mod chat;
mod cli;
mod clock;
mod command;
mod config;
mod crypto;
mod engine;
mod entra;
mod http;
mod integrations;
mod message;
mod metrics;
mod sim;
mod store;
mod web;

pub use cli::run;

/// What this package's own tests and benchmarks drive. It is no API, and changes in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::{
        azure::{Arm, Filter as ArmFilter},
        chat::{Adapter, discord::Discord, slack::Slack, teams::Teams},
        cli::{backup, demo::settings as demo_settings},
        clock::{Clock, ManualClock},
        config::{Config, Discord as DiscordSettings, Environment},
        engine::{Callback, Chat, ChatError, Engine, Pim, Posted},
        entra::Graph,
        http::client as http_client,
        integrations::{alerts, oncall, tickets},
        web::sign_in as sign_in_routes,
    };

    macro_rules! whole {
        ($($module:ident),*) => {$(pub mod $module { pub use crate::$module::*; })*};
    }
    whole!(access, command, crypto, message, sim, store);
}
