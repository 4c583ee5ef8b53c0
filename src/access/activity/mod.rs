//! What a person did while they held a role, as Entra's and Azure's logs show it.

mod change;
mod log;
mod receipt;
mod tally;

pub use self::{change::*, log::*, receipt::*, tally::*};
