//! Tells other systems what happened. Each call is one attempt, and is safe to repeat.

mod pagerduty;
mod webhook;

pub use pagerduty::Pager;
pub use webhook::Webhook;
