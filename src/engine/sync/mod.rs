//! Tools for concurrent work. They know nothing of requests.

mod back_off;
mod cache;
mod keyed_lock;
mod tasks;

pub use back_off::back_off;
pub use cache::Cache;
pub use keyed_lock::{KeyGuard, KeyedLock};
pub use tasks::Tasks;
