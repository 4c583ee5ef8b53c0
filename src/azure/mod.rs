//! Azure Resource Manager: PIM for Azure roles, and the scopes that they apply to.

mod activity_event;
mod activity_log;
mod client;
mod listings;
mod policy;
mod probe;
mod requests;
mod scopes;
mod wire;

pub use activity_log::ActivityLog;
pub use client::Arm;
pub use listings::Filter;
pub use probe::Rights;
