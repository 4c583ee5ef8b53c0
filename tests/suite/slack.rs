//! Slack, beyond what every platform does.

mod admission;
mod commands;
mod conformance;
mod connection;
mod replies;
mod samples;
mod sdk;
mod setup;
mod views;
mod workspace;
