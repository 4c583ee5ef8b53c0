//! Stateful stand-ins for outside services, on loopback.

pub mod balancer;
pub mod calendar;
pub mod discord;
pub mod jira;
pub mod monitor;
pub mod pagerduty;
pub mod proxy;
pub mod service;
pub mod servicenow;
pub mod slack;
pub mod teams;
pub mod untrusted;
pub mod webhook;
