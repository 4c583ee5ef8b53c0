//! A simulated Entra tenant and its Azure subscriptions, served over HTTP on the loopback interface for the demo and the tests.
//!
//! It models Microsoft's service and shares no types with the client, so that one mistake cannot sit on both sides
//! and cancel out. It has no timers: whatever time would have done is worked out from the clock on each call.

mod azure;
mod browser;
mod faults;
mod graph;
mod http;
mod jira;
mod login;
mod model;
mod quirks;
mod server;
mod tenant;
mod traffic;

pub use browser::{BrowserError, sign_in};
pub use faults::{Calls, Fault};
pub use model::{AssignmentRecord, AzureRights, Deed, Ending, LockLevel, Policy};
pub use quirks::{
    AppCondition, AssignedTo, AzureQuirks, Bucket, ChosenEligibility, Distortion, GrantedCondition, InheritedRows,
    LockEffect, LogQuirks, NarrowingPolicy, NextLink, Quirks, Throttle,
};
pub use tenant::Tenant;
pub use traffic::{Call, Write};

pub const TENANT_ID: &str = "11111111-1111-4111-8111-111111111111";
pub const CLIENT_ID: &str = "22222222-2222-4222-8222-222222222222";
/// The object id of the application's service principal, which holds its Azure roles.
pub const APP_OBJECT_ID: &str = "55555555-5555-4555-8555-555555555555";
pub const CLIENT_SECRET: &str = "simulated~client+secret";
/// The client id of the host's managed identity, and its subject as a federated credential.
pub const MANAGED_IDENTITY_ID: &str = "44444444-4444-4444-8444-444444444444";
pub const IDENTITY_HEADER: &str = "simulated-identity-header";

/// Why the simulated tenant could not be changed as asked.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum SimError {
    #[error("the simulated tenant has no {kind} \"{name}\"")]
    Unknown { kind: &'static str, name: String },
    #[error("{account} has no request for {role} that awaits a decision")]
    NothingPending { account: String, role: String },
    #[error("the management group \"{0}\" cannot be put inside itself")]
    InsideItself(String),
}

impl SimError {
    fn unknown(kind: &'static str, name: &str) -> Self {
        Self::Unknown { kind, name: name.to_owned() }
    }
}
