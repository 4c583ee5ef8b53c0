//! A fake Discord on loopback: the gateway and REST, with state, Discord's limits and planted faults.
//!
//! It uses nothing from the crate or from the rest of the suite, so a benchmark can include it.

#![allow(dead_code, reason = "each program that includes it uses a part")]

mod gateway;
mod limits;
mod reading;
mod rest;
mod speaker;
mod world;

use std::{sync::Arc, time::Duration};

use axum::{Router, routing::get, serve::ListenerExt};
use parking_lot::Mutex;
pub use reading::{Place, Shown};
use serde_json::Value;
pub use speaker::Speaker;
use tokio::{net::TcpListener, sync::watch};
use tokio_util::sync::{CancellationToken, DropGuard};
pub use world::{Answer, Call, Fault, Request, World};

pub const BOT_TOKEN: &str = "fake.bot-token.0123456789abcdef";
/// How every interaction's token begins.
pub const INTERACTION_TOKEN: &str = "fake-interaction-token-";
pub const APPLICATION: u64 = 100_000_000_000_000_001;
pub const BOT_ROLE: u64 = 500_000_000_000_000_001;
pub const GUILD: u64 = 200_000_000_000_000_001;
pub const CHANNEL: u64 = 300_000_000_000_000_001;

/// Only a failing test waits this long.
const WAIT_LIMIT: Duration = Duration::from_secs(90);

#[derive(Clone)]
pub struct FakeDiscord {
    server: Arc<Server>,
    _stop: Arc<DropGuard>,
}

struct Server {
    address: std::net::SocketAddr,
    world: Mutex<World>,
    changed: watch::Sender<()>,
    stop: CancellationToken,
}

impl Server {
    fn change<T>(&self, change: impl FnOnce(&mut World) -> T) -> T {
        let result = change(&mut self.world.lock());
        self.changed.send_replace(());
        result
    }
}

impl FakeDiscord {
    pub async fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let stop = CancellationToken::new();
        let server = Arc::new(Server {
            address: listener.local_addr().unwrap(),
            world: Mutex::default(),
            changed: watch::Sender::new(()),
            stop: stop.clone(),
        });
        let routes = Router::new()
            .route("/socket", get(gateway::accept))
            .route(gateway::RESUME_PATH, get(gateway::accept))
            .fallback(rest::handle)
            .with_state(server.clone());
        let listener = listener.tap_io(|socket| {
            socket.set_nodelay(true).ok();
            // A socket that is dropped is reset, as by a failing network.
            socket.set_zero_linger().ok();
        });
        tokio::spawn(stop.clone().run_until_cancelled_owned(axum::serve(listener, routes).into_future()));
        Self { server, _stop: Arc::new(stop.drop_guard()) }
    }

    /// For `discord.proxy_url`.
    pub fn url(&self) -> String {
        format!("http://{}", self.server.address)
    }

    /// A member of the server, speaking in [`CHANNEL`].
    pub fn user(&self, id: u64, name: &str) -> Speaker {
        Speaker::new(self.clone(), id, name)
    }

    /// Sends an `INTERACTION_CREATE` as it is. One whose id was sent before is a redelivery.
    pub fn send(&self, payload: Value) -> Sent {
        let answer = self.server.change(|world| world.deliver(&payload));
        Sent { discord: self.clone(), payload, answer }
    }

    /// Sends any text over the gateway, outside the session's sequence.
    pub fn send_frame(&self, frame: String) {
        self.server.world.lock().gateway.send(frame);
    }

    pub fn read<T>(&self, read: impl FnOnce(&World) -> T) -> T {
        read(&self.server.world.lock())
    }

    /// Everything that was posted, edited, shown ephemerally or sent as a DM, in order.
    pub fn shown(&self) -> Vec<Shown> {
        self.read(|world| world.shown.clone())
    }

    pub fn requests(&self) -> Vec<Request> {
        self.read(|world| world.requests.clone())
    }

    /// Looks again after each change, until `find` finds something.
    pub async fn until<T>(&self, what: &str, find: impl Fn(&World) -> Option<T>) -> T {
        let mut changed = self.server.changed.subscribe();
        let search = async {
            loop {
                if let Some(found) = self.read(&find) {
                    return found;
                }
                changed.changed().await.unwrap();
            }
        };
        tokio::time::timeout(WAIT_LIMIT, search).await.unwrap_or_else(|_| self.give_up(what))
    }

    /// The first thing shown in `place` whose text contains `words`.
    pub async fn sees(&self, place: Place, words: &str) -> Shown {
        let fits = |shown: &&Shown| shown.place == place && shown.text.contains(words);
        self.until(&format!("{words:?} in {place:?}"), |world| world.shown.iter().find(fits).cloned()).await
    }

    /// Until the bot's `count`th session is open and its commands are registered.
    pub async fn session(&self, count: usize) {
        let is_ready = |world: &World| world.identifies >= count && !world.commands.is_empty();
        self.until("a session", |world| is_ready(world).then_some(())).await;
    }

    /// Makes the next `times` such calls fail.
    pub fn inject(&self, call: Call, times: usize, fault: Fault) {
        self.server.change(|world| world.faults.push((call, times, fault)));
    }

    /// Forgets the unspent faults and releases the stalled calls.
    pub fn clear_faults(&self) {
        self.server.change(|world| {
            world.faults.clear();
            std::mem::take(&mut world.release).cancel();
        });
    }

    /// Closes the gateway's socket with this code, or drops it with none.
    pub fn disconnect(&self, code: Option<u16>) {
        self.server.change(|world| world.gateway.disconnect(code));
    }

    pub fn change_gateway(&self, change: impl FnOnce(&mut gateway::Gateway)) {
        self.server.change(|world| change(&mut world.gateway));
    }

    /// For the connections from now on.
    pub fn set_heartbeat_interval(&self, interval: Duration) {
        self.server.change(|world| world.heartbeat_interval = Some(interval));
    }

    /// A text channel of the server, but for these fields.
    pub fn add_channel(&self, id: u64, fields: Value) {
        self.server.change(|world| world.channels.insert(id, fields));
    }

    /// As a moderator would.
    pub fn delete(&self, message: &Shown) {
        self.server.change(|world| world.messages.remove(&message.id));
    }

    fn give_up(&self, what: &str) -> ! {
        let (shown, requests) = (self.shown(), self.requests());
        let shown: Vec<_> = shown.iter().rev().take(20).map(|shown| (shown.place, &shown.text)).collect();
        let calls: Vec<_> = requests.iter().rev().take(30).map(|request| (request.call, request.status)).collect();
        let faults = self.read(|world| world.violations.clone());
        panic!("gave up waiting for {what}. Newest first:\nshown: {shown:#?}\ncalls: {calls:?}\nviolations: {faults:?}")
    }
}

/// An interaction on its way to the bot.
pub struct Sent {
    discord: FakeDiscord,
    pub payload: Value,
    answer: watch::Receiver<Option<Answer>>,
}

impl Sent {
    /// Until the person sees more than "thinking…". Only this interaction's own answer wakes it.
    pub async fn answered(&self) -> Answer {
        let mut answer = self.answer.clone();
        match tokio::time::timeout(WAIT_LIMIT, answer.wait_for(Option::is_some)).await {
            Ok(answer) => answer.unwrap().clone().unwrap(),
            Err(_) => self.discord.give_up(&format!("an answer to {}", self.payload["data"])),
        }
    }

    pub async fn reply(&self) -> Shown {
        match self.answered().await {
            Answer::Message(shown) => shown,
            other => panic!("expected a message, not {other:?}"),
        }
    }

    pub async fn choices(&self) -> Vec<String> {
        match self.answered().await {
            Answer::Choices(choices) => choices,
            other => panic!("expected choices, not {other:?}"),
        }
    }

    /// How long the first response took. Discord allows 3 seconds; a loaded test machine may not.
    pub fn acknowledged_after(&self) -> Option<Duration> {
        self.discord.read(|world| world.interactions[self.token()].acknowledged_after)
    }

    /// As after 3 seconds without a response, or 15 minutes with one.
    pub fn expire(&self) {
        self.discord.server.change(|world| world.interactions.get_mut(self.token()).unwrap().expired = true);
    }

    /// Delivers it again, and takes a second first response, which leaves the bot alone to notice.
    pub fn redeliver_as_new(&self) -> Sent {
        self.discord.server.change(|world| world.interactions.remove(self.token()));
        self.discord.send(self.payload.clone())
    }

    fn token(&self) -> &str {
        self.payload["token"].as_str().unwrap()
    }
}

fn id_in(value: &Value) -> Option<u64> {
    value.as_str()?.parse().ok()
}

fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn text_of(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}
