//! Every rule of who may have what. This folder is all that a security reviewer must read.
//!
//! [`decide`] judges a request on its [`Facts`], and leads to the rules for its kind: `activation.rs`, `admin.rs` or
//! `own_assignment.rs`. The Graph and Azure clients write only an [`Order`], a [`Withdrawal`] or a [`SignOutOrder`], and
//! only this folder can make one.

mod activation;
mod admin;
mod approvers;
mod authority;
mod azure;
mod conflict;
mod decide;
mod emergency;
mod errors;
mod extent;
mod facts;
mod mismatch;
mod needs;
mod order;
mod own_assignment;
mod proofs;
mod removal;
mod sign_out;
#[cfg(test)]
mod tests;
mod ticket_and_reason;
mod verdict;

pub use self::{
    approvers::*, authority::*, azure::*, conflict::*, decide::*, emergency::*, errors::*, extent::*, facts::*,
    mismatch::*, needs::*, order::*, proofs::*, removal::*, sign_out::*, verdict::*,
};
