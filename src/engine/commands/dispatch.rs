//! The way in: drops repeats, limits each chat account's rate, and says the answer.

use std::{collections::HashSet, num::NonZeroU32, sync::Arc, time::Duration};

use governor::{Quota, RateLimiter, middleware::NoOpMiddleware, state::keyed::HashMapStateStore};
use parking_lot::Mutex;

use super::{
    context::Context,
    handler::{Answer, Handled},
    route::route,
};
use crate::{
    access::{Origin, Recipient},
    clock::Clock,
    command::Input,
    engine::{delivery::Delivery, journal::Lane, settings::Settings},
    message::{Message, reply},
    store::{SEEN, Store},
};

/// Commands that one chat account may send at once. It earns one back each second.
const BURST: NonZeroU32 = NonZeroU32::MIN.saturating_add(119);

pub struct Dispatcher {
    context: Context,
    settings: Settings,
    store: Store,
    delivery: Arc<Delivery>,
    limiter: RateLimiter<String, HashMapStateStore<String>, LimiterClock, NoOpMiddleware<Duration>>,
    /// The deliveries being handled, which may not be in the store yet.
    in_flight: Mutex<HashSet<String>>,
}

struct LimiterClock(Clock);

impl governor::clock::Clock for LimiterClock {
    type Instant = Duration;

    fn now(&self) -> Duration {
        (self.0.now() - chrono::DateTime::UNIX_EPOCH).to_std().unwrap_or_default()
    }
}

impl Dispatcher {
    pub fn new(context: Context, settings: &Settings, store: &Store, delivery: &Arc<Delivery>) -> Self {
        let quota = Quota::per_second(NonZeroU32::MIN).allow_burst(BURST);
        Self {
            limiter: RateLimiter::hashmap_with_clock(quota, LimiterClock(context.clock.clone())),
            context,
            settings: settings.clone(),
            store: store.clone(),
            delivery: delivery.clone(),
            in_flight: Mutex::default(),
        }
    }

    /// The context for one command.
    pub fn context(&self) -> Context {
        Context { config: self.settings.current(), ..self.context.clone() }
    }

    /// Returns what was answered, or `None` for a redelivery.
    pub async fn handle(&self, origin: &Origin, input: &Input) -> Option<Message> {
        let key = origin.from.user.platform.qualify(&origin.from.delivery.0);
        if !self.in_flight.lock().insert(key.clone()) {
            return None;
        }
        let answer = self.answer_once(&key, origin, input).await;
        self.in_flight.lock().remove(&key);
        Some(self.say(&origin.from, answer.transpose()?).await)
    }

    async fn answer_once(&self, key: &str, origin: &Origin, input: &Input) -> Handled<Option<Answer>> {
        if self.store.get(&SEEN, key).await?.is_some() {
            return Ok(None);
        }
        if self.limiter.check_key(&origin.from.user.key()).is_err() {
            return Err(reply::slow_down().into());
        }
        let cx = self.context();
        let mut seen = cx.journal.begin();
        seen.put(&SEEN, key, &cx.now());
        // The store keeps order, so this is on disk no later than anything that the command stores.
        let (seen, answer) = tokio::join!(biased; cx.journal.commit(seen), Box::pin(route(&cx, origin, input)));
        seen?;
        answer.map(Some)
    }

    /// Says the answer in private, after whatever the outbox has for that person, and returns it.
    pub async fn say(&self, to: &Recipient, answer: Handled) -> Message {
        self.delivery.drain(&Lane::of_person(to)).await;
        let message = match answer {
            Ok(Answer::Summary(summary)) => return summary,
            Ok(Answer::Private(message)) => message,
            Err(stop) => stop.into_message(),
        };
        self.delivery.reply(to, &message).await;
        message
    }

    /// Frees what the rate limit remembers of chat accounts that have gone quiet.
    pub fn forget_idle_accounts(&self) {
        self.limiter.retain_recent();
    }
}
