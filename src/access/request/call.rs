//! How far the call to a request's approvers, or to an emergency's reviewers, has got.

use serde::{Deserialize, Serialize};

use crate::access::{Person, Time};

/// The effort to tell enough of the people who can answer a request.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Call {
    /// Only people who were reached since then count.
    pub opened: Time,
    pub stage: CallStage,
    pub stage_since: Time,
    /// Everyone is to get a private message now, however many were reached.
    pub private_due: bool,
    /// An emergency's reviewers, as last read. Approvers are on the request's panel.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub reviewers: Vec<Person>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum CallStage {
    /// The messages to shared channels are on their way.
    Shared,
    /// The private messages are on their way.
    Private,
    Reached,
    /// Too few were reached, and the requester has been told.
    Unreached,
}

impl Call {
    pub fn new(now: Time, private_due: bool) -> Self {
        Self { opened: now, stage: CallStage::Shared, stage_since: now, private_due, reviewers: Vec::new() }
    }

    /// Whether it is known if enough people were reached.
    pub fn is_settled(&self) -> bool {
        matches!(self.stage, CallStage::Reached | CallStage::Unreached)
    }

    pub fn needs_follow_up(&self) -> bool {
        self.private_due || !self.is_settled()
    }
}
