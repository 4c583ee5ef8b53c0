//! Keeps calls within Slack's limits: a pace for each channel, and the wait that a 429 asked for.
//!
//! All of it goes by the engine's clock. A call that comes too early fails at once with the wait that is left, since the
//! outbox does the waiting for its letters. A caller with no outbox behind it uses [`Pace::wait_out_limits`].

use std::{collections::HashMap, time::Duration};

use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;

use crate::{
    access::{Length, Time},
    clock::Clock,
    engine::ChatError,
};

/// Slack allows a channel one post a second, and short bursts.
const BETWEEN_POSTS: Length = Length::seconds(1);
const BURST: Length = Length::seconds(10);
/// So that `Retry-After: 0` causes no tight loop.
const SHORTEST_HOLD: Length = Length::seconds(1);
/// The clock can jump, so no sleep is longer than this.
const LONGEST_SLEEP: Duration = Duration::from_millis(250);

/// A call came too early, by this much.
pub struct TooEarly(pub Length);

/// An error that may be a limit.
pub trait RetryAfter {
    /// How long the limit lasts. `None` for any other failure.
    fn retry_after(&self) -> Option<Length>;
}

impl RetryAfter for ChatError {
    fn retry_after(&self) -> Option<Length> {
        if let Self::Transient { retry_after, .. } = self { *retry_after } else { None }
    }
}

pub struct Pace {
    clock: Clock,
    /// For each channel, when it would be free if every post so far had taken its second.
    busy_until: Mutex<HashMap<String, Time>>,
    /// For each method that Slack has throttled, when it may be called again.
    held_until: Mutex<HashMap<&'static str, Time>>,
    stopping: CancellationToken,
}

impl Pace {
    pub fn new(clock: &Clock) -> Self {
        Self {
            clock: clock.clone(),
            busy_until: Mutex::default(),
            held_until: Mutex::default(),
            stopping: CancellationToken::new(),
        }
    }

    /// Counts a post to the channel, unless it would be one too many.
    pub fn count_post(&self, channel: &str) -> Result<(), TooEarly> {
        let (mut busy_until, now) = (self.busy_until.lock(), self.clock.now());
        busy_until.retain(|_, until| now < *until);
        let until = busy_until.get(channel).copied().unwrap_or(now) + BETWEEN_POSTS;
        not_before(until - BURST, now)?;
        busy_until.insert(channel.into(), until);
        Ok(())
    }

    /// Fails while the wait that Slack asked of this method is not over.
    pub fn check(&self, method: &'static str) -> Result<(), TooEarly> {
        self.held_until.lock().get(method).map_or(Ok(()), |until| not_before(*until, self.clock.now()))
    }

    /// Holds back every call of the method. A shorter wait does not cut a longer one short.
    pub fn hold(&self, method: &'static str, wait: Length) {
        let until = self.clock.now() + wait.max(SHORTEST_HOLD);
        self.held_until.lock().entry(method).and_modify(|held| *held = until.max(*held)).or_insert(until);
    }

    /// Tries again after each limit. It returns the limit as the error if the waits would exceed `patience`, or at a stop.
    pub async fn wait_out_limits<T, E: RetryAfter, F: Future<Output = Result<T, E>>>(
        &self,
        mut patience: Length,
        attempt: impl Fn() -> F,
    ) -> Result<T, E> {
        loop {
            let error = match attempt().await {
                Ok(answer) => return Ok(answer),
                Err(error) => error,
            };
            let wait = error.retry_after().map(|wait| wait.max(SHORTEST_HOLD));
            let Some(wait) = wait.filter(|wait| *wait <= patience) else { return Err(error) };
            patience = patience.less(wait);
            if self.stopping.run_until_cancelled(self.sleep(wait)).await.is_none() {
                return Err(error);
            }
        }
    }

    /// Ends every wait, now and later, so that whoever waits can be told before the service stops.
    pub fn stop_waiting(&self) {
        self.stopping.cancel();
    }

    async fn sleep(&self, wait: Length) {
        let end = self.clock.now() + wait;
        while let Some(left) = (end - self.clock.now()).to_std().ok().filter(|left| !left.is_zero()) {
            tokio::time::sleep(left.min(LONGEST_SLEEP)).await;
        }
    }
}

/// Fails before `time`, with the wait rounded up to whole seconds.
fn not_before(time: Time, now: Time) -> Result<(), TooEarly> {
    if time <= now {
        return Ok(());
    }
    let wait = Length::between(now, time);
    Err(TooEarly(if now + wait < time { wait.plus(Length::seconds(1)) } else { wait }))
}
