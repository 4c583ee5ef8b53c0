//! The HTTP server's own routes.

mod front;
mod health;
mod page;
mod relay;
mod server;
mod sign_in;

pub use front::Front;
pub use health::{Readiness, health, metrics};
pub use relay::Contact;
pub use server::{Closing, serve};
pub use sign_in::sign_in;
