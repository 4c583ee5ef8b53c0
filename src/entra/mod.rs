//! Microsoft Entra: tokens, and the Graph calls that PIM takes.

mod audit_event;
mod audit_log;
mod audit_property;
mod client;
mod credential;
mod directory;
mod eligibility;
mod error;
mod error_body;
mod graph;
mod keys;
mod lasting;
mod listings;
mod partial;
pub mod permissions;
mod pim;
mod policy;
mod probe;
mod sign_in;
mod sign_out;
mod throttle;
mod token;
mod wire;

pub use audit_log::{AuditLog, LogPage, filter_times};
pub use client::{Api, Service, decode};
pub use credential::App;
pub use error::GraphError;
pub use graph::Graph;
pub use keys::{TokenError, Verifier};
pub use listings::Listing;
pub use partial::Partial;
pub use policy::read_rules;
pub use probe::{InheritedRow, Probe};
pub use sign_in::{SignIn, SignInError, discovery_url, sign_in_link};
pub use token::{CredentialStatus, Tokens};
pub use wire::{ScheduleInfo, TicketInfo, progress};
