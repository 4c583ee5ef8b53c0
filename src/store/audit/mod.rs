//! The audit log's format: its entries, the names of its events, and the hashes that chain them.

mod counts;
mod entry;
mod event;
mod seal;

pub use entry::{Asked, AuditEntry};
pub use event::AuditEvent;
pub use seal::{Head, NotAHead, Sealed};
