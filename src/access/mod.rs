//! Domain types, the policy decision and a request's state machine. No I/O; time is an argument.
//!
//! Each folder builds on those before it: `directory`, `activity`, `settings`, `request`, `policy`.

mod activity;
mod chat;
mod directory;
#[cfg(test)]
mod examples;
mod ids;
mod length;
mod policy;
mod request;
mod settings;
mod ticket;

pub use self::{activity::*, chat::*, directory::*, ids::*, length::*, policy::*, request::*, settings::*};

pub type Time = chrono::DateTime<chrono::Utc>;
pub use self::ticket::read_ticket;
