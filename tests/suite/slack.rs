//! Slack, beyond what every platform does.

mod admission;
mod commands;
mod conformance;
mod connection;
mod home;
mod private;
mod replies;
mod samples;
mod sdk;
mod setup;
mod text;
mod views;
mod workspace;
