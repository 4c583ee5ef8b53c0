//! How often Slack lets each method be called.

use std::{collections::HashMap, time::Duration};

const SECOND: Duration = Duration::from_secs(1);
const MINUTE: Duration = Duration::from_secs(60);
/// Slack allows short bursts of posts, and does not say how short.
const BURST: u32 = 10;

#[derive(Default)]
pub(super) struct Limits {
    pub are_per_minute_lifted: bool,
    /// For each method, when its present minute began, and the calls since.
    minutes: HashMap<String, (Duration, u32)>,
    /// For each channel, when it would be free if every post had taken its second.
    busy_until: HashMap<String, Duration>,
}

impl Limits {
    /// Counts the call, or returns the seconds for `Retry-After`.
    pub fn count(&mut self, method: &str, channel: &str, now: Duration) -> Result<(), u32> {
        let counted = match method {
            "chat.postMessage" => self.count_post(channel, now),
            "chat.update" | "apps.connections.open" => self.count_in_minute(method, 50, now),
            "chat.postEphemeral" | "users.info" => self.count_in_minute(method, 100, now),
            _ if method.starts_with("views.") => self.count_in_minute(method, 100, now),
            _ => Ok(()),
        };
        counted.map_err(|wait| wait.as_secs_f64().ceil() as u32)
    }

    fn count_post(&mut self, channel: &str, now: Duration) -> Result<(), Duration> {
        let busy_until = self.busy_until.entry(channel.into()).or_default();
        let (until, latest) = (now.max(*busy_until) + SECOND, now + SECOND * BURST);
        if until > latest {
            return Err(until - latest);
        }
        *busy_until = until;
        Ok(())
    }

    fn count_in_minute(&mut self, method: &str, most: u32, now: Duration) -> Result<(), Duration> {
        let (began, calls) = self.minutes.entry(method.into()).or_insert((now, 0));
        if now >= *began + MINUTE {
            (*began, *calls) = (now, 0);
        }
        if *calls >= most && !self.are_per_minute_lifted {
            return Err(*began + MINUTE - now);
        }
        *calls += 1;
        Ok(())
    }
}
