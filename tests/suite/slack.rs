//! Slack, beyond what every platform does.

mod admission;
mod commands;
mod conformance;
mod connection;
mod fake;
mod home;
mod limits;
mod private;
mod replies;
mod samples;
mod sdk;
mod setup;
mod text;
mod views;
pub mod workspace;
