//! Azure Resource Manager: PIM for Azure roles, and the scopes that they apply to.

mod client;
mod listings;
mod policy;
mod probe;
mod requests;
mod scopes;
mod wire;

pub use client::Arm;
pub use listings::Filter;
pub use probe::Rights;
