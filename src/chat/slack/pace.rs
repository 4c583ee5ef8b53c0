//! Keeps calls within Slack's limits: a pace for each channel, and the wait that a 429 asked for.

use std::{collections::HashMap, time::Duration};

use parking_lot::Mutex;

use super::api::ApiError;
use crate::access::{Length, Time};

/// Slack allows a channel one post a second, and short bursts.
const BETWEEN_POSTS: Length = Length::seconds(1);
const BURST: Length = Length::seconds(10);
/// A post that would wait longer goes back to the outbox.
const LONGEST_WAIT: Length = Length::seconds(5);

#[derive(Default)]
pub struct Pace {
    /// For each channel, when it would be free if every post so far had taken its second.
    busy_until: Mutex<HashMap<String, Time>>,
    /// For each method that Slack has throttled, when it may be called again.
    held_until: Mutex<HashMap<&'static str, Time>>,
}

impl Pace {
    /// Takes a turn to post in the channel, and returns how long to wait for it.
    pub fn turn(&self, channel: &str, now: Time) -> Result<Duration, ApiError> {
        let mut busy_until = self.busy_until.lock();
        busy_until.retain(|_, until| now < *until);
        let until = busy_until.get(channel).copied().unwrap_or(now) + BETWEEN_POSTS;
        let wait = (until - (now + BURST)).to_std().unwrap_or_default();
        if wait > LONGEST_WAIT.to_std() {
            return Err(ApiError::Limited(LONGEST_WAIT));
        }
        busy_until.insert(channel.into(), until);
        Ok(wait)
    }

    pub fn hold(&self, method: &'static str, until: Time) {
        self.held_until.lock().insert(method, until);
    }

    pub fn check(&self, method: &'static str, now: Time) -> Result<(), ApiError> {
        match self.held_until.lock().get(method) {
            Some(until) if now < *until => Err(ApiError::Limited(Length::between(now, *until).max(BETWEEN_POSTS))),
            _ => Ok(()),
        }
    }
}
