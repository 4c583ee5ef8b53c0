//! The record of what the tenant was asked.

use std::{collections::VecDeque, sync::Arc};

use chrono::{DateTime, Utc};
use serde_json::Value;

use super::http::is_azure_path;

const CALLS_KEPT: usize = 10_000;

/// A request to PIM or its cancellation, through Graph or Resource Manager.
#[derive(Debug, Clone, PartialEq)]
pub struct Write {
    /// `PUT` for a request to Resource Manager, and otherwise `POST`.
    pub method: String,
    pub path: String,
    /// Null when there was none, as for a cancellation.
    pub body: Value,
    /// The status answered; for a lost reply, the status that was lost.
    pub status: u16,
    /// Whether the token was a person's, not the application's.
    pub delegated: bool,
    pub at: DateTime<Utc>,
}

impl Write {
    /// Whether it went to Resource Manager, not to Graph.
    pub fn is_azure(&self) -> bool {
        is_azure_path(&self.path)
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Call {
    pub method: String,
    pub path_and_query: String,
}

impl Call {
    /// Whether it went to Resource Manager.
    pub fn is_azure(&self) -> bool {
        self.path_and_query.split('?').next().is_some_and(is_azure_path)
    }
}

pub(super) type Observer = Arc<dyn Fn(&Write) + Send + Sync>;

#[derive(Default)]
pub(super) struct Traffic {
    pub calls: VecDeque<Call>,
    pub writes: Vec<Write>,
    pub observers: Vec<Observer>,
}

impl Traffic {
    pub fn note(&mut self, call: Call) {
        if self.calls.len() == CALLS_KEPT {
            self.calls.pop_front();
        }
        self.calls.push_back(call);
    }
}
