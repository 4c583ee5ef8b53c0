//! Tells other systems what happened. Each call is one attempt, and is safe to repeat.

mod pagerduty;
mod sentinel;
mod webhook;

pub use pagerduty::Pager;
pub use sentinel::{Sentinel, SentinelError};
pub use webhook::Webhook;
