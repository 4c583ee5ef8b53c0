//! What the settings say about roles.

mod admin;
mod catalog;
mod role;

pub use self::{admin::*, catalog::*, role::*};
