//! The integration tests, in one binary so that linking stays quick.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic, clippy::indexing_slicing, clippy::string_slice)]

mod activity_samples;
mod architecture;
mod audit;
mod audit_events;
mod azure_client;
mod azure_needs;
mod backup;
mod backup_sample;
mod browser;
mod connections;
mod conversations;
mod credentials;
mod csdl;
mod demo;
mod desk;
mod discord;
mod dockerfile;
mod doctor;
mod engine_parts;
mod fakes;
mod graph_conformance;
mod health;
mod http;
mod init;
mod observability;
mod plain_speech;
mod postgres;
mod process;
mod providers;
mod proxy;
mod reload;
mod resume;
mod sandbox;
mod settings;
mod simulator;
mod slack;
mod specs;
mod store;
mod stored_names;
mod teams;
mod typed_commands;
mod wait;
