//! Clients of systems other than Entra and the chat: who is on call, tickets, and alerts.

pub mod alerts;
pub mod oncall;
pub mod remote;
pub mod tickets;

pub use remote::UNTRUSTED;
