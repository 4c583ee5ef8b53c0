//! What several subcommands share. Every other file and folder in `cli/` is a subcommand.

pub mod azure_scope;
#[cfg(unix)]
mod control;
pub mod database_login;
pub mod logging;
pub mod open;
pub mod output;
pub mod snapshot;

/// In sled's folder: where other commands reach a running bot. Only the bot's user may enter it.
pub const CONTROL_FOLDER: &str = "control";
