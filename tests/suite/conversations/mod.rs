//! Tests that read as conversations with the bot.

mod activate;
pub mod admin;
mod admin_mfa;
pub mod approvals;
mod bookings;
mod bundles;
mod deactivate;
pub mod emergency;
mod entra_faults;
mod extend;
mod forms;
mod grant_limits;
mod graph_reads;
mod help;
mod insiders;
mod judging;
mod links;
mod listings;
mod mistakes;
mod native;
mod notices;
mod on_call;
mod outbox;
mod policy;
mod proofs;
mod reach;
mod schedule;
mod scopes;
mod second_accounts;
mod settings;
mod step_up;
mod suggestions;
mod watcher;
mod while_typing;

pub const ACTIVATE: &str = "/activate role:AttrAdmin for:5h ticket:CONTOSO-67890";
