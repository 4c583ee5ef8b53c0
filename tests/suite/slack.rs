//! Slack, beyond what every platform does.

mod admission;
mod commands;
mod connection;
mod replies;
mod samples;
mod setup;
mod views;
mod workspace;
