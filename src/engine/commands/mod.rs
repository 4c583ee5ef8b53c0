//! What each command and button does. There is a file for each family of them, and `route.rs` leads to it.
//!
//! A handler is a free function. It keeps no state, and reaches the other parts through a [`Context`].

mod activate;
mod activity;
mod admin;
mod approvals;
mod azure_lookup;
mod cancel;
mod context;
mod create;
mod deactivate;
mod dispatch;
mod extend;
mod former_roles;
mod handler;
mod holdings;
mod links;
mod listings;
mod lookup;
mod offers;
mod overview;
mod pause;
mod places;
mod reviews;
mod revoke;
mod route;
mod suggest;
mod timezone;

pub use approvals::approve;
pub use context::Context;
pub use dispatch::Dispatcher;
pub use handler::{Answer, Handled, Stop};
pub use links::offer_link;
pub use overview::{Overview, overview};
pub use pause::{HostResume, set_paused};
pub use suggest::suggest;
