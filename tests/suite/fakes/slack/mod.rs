//! A fake Slack on loopback: the Web API, response URLs and Socket Mode, with state and Slack's limits.
//!
//! It uses nothing from the crate or from the rest of the suite, so a benchmark can include it.
//!
//! Triggers, response URLs and envelopes expire only when a test moves the time, by [`World::clock`] or [`FakeSlack::pass`].
//! Rate limits also follow real time where there is no such clock, because a real process waits for them in real time.

pub mod blocks;
mod limits;
mod socket;
mod speaker;
mod web;
mod world;

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use axum::{Router, routing::get, serve::ListenerExt};
pub use blocks::nodes;
use parking_lot::Mutex;
use serde_json::{Value, json};
pub use speaker::Speaker;
use tokio::{net::TcpListener, sync::watch};
use tokio_util::sync::{CancellationToken, DropGuard};
pub use world::{Fault, Place, Shown, World};

pub const BOT_TOKEN: &str = "xoxb-fake-bot-token";
pub const APP_TOKEN: &str = "xapp-fake-app-token";
pub const TEAM: &str = "T0000000001";
pub const BOT: &str = "U0000000B07";
pub const CHANNEL: &str = "C0000000001";

/// Only a failing test waits this long.
const WAIT_LIMIT: Duration = Duration::from_secs(90);

#[derive(Clone)]
pub struct FakeSlack {
    server: Arc<Server>,
    _stop: Arc<DropGuard>,
}

struct Server {
    address: std::net::SocketAddr,
    started: Instant,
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

impl FakeSlack {
    pub async fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let (address, stop) = (listener.local_addr().unwrap(), CancellationToken::new());
        let world = Mutex::new(World::new());
        let server = Arc::new(Server {
            address,
            started: Instant::now(),
            world,
            changed: watch::Sender::new(()),
            stop: stop.clone(),
        });
        let routes =
            Router::new().route("/socket", get(socket::accept)).fallback(web::handle).with_state(server.clone());
        let listener = listener.tap_io(|socket| drop(socket.set_nodelay(true)));
        tokio::spawn(stop.clone().run_until_cancelled_owned(axum::serve(listener, routes).into_future()));
        Self { server, _stop: Arc::new(stop.drop_guard()) }
    }

    /// For `slack.api_url`.
    pub fn url(&self) -> String {
        format!("http://{}/api/", self.server.address)
    }

    /// A member of the workspace, speaking in [`CHANNEL`].
    pub fn user(&self, id: &str, name: &str) -> Speaker {
        let profile =
            json!({ "id": id, "name": name, "team_id": TEAM, "tz": "UTC", "deleted": false, "is_bot": false });
        self.change(|world| {
            world.users.entry(id.into()).or_insert(profile);
            world.channels.entry(CHANNEL.into()).or_default().insert(id.into());
        });
        Speaker { slack: self.clone(), id: id.into(), channel: CHANNEL.into(), thread: None }
    }

    /// The bot can post there only if [`BOT`] is among the members.
    pub fn add_channel(&self, id: &str, members: &[&str]) {
        self.change(|world| world.channels.insert(id.into(), members.iter().map(|id| id.to_string()).collect()));
    }

    /// Takes the slash command's name from the app's manifest.
    pub fn install(&self, manifest: &Value) {
        self.change(|world| world.command = text_of(&manifest["features"]["slash_commands"][0]["command"]).into());
    }

    /// Leaves only the pace of posts, for a burst that no real workspace would let through in a minute.
    pub fn lift_per_minute_limits(&self) {
        self.change(|world| world.limits.are_per_minute_lifted = true);
    }

    /// Moves Slack's time on.
    pub fn pass(&self, time: Duration) {
        self.change(|world| {
            world.skipped += time;
            socket::follow_up(world);
        });
    }

    /// Sends a payload in a new envelope, whose id it returns. With no socket open, it goes unacknowledged.
    pub fn send(&self, kind: &str, payload: Value) -> String {
        self.change(|world| socket::send_envelope(world, kind, payload, 0))
    }

    /// Sends any text over one of the open sockets, which take turns.
    pub fn send_frame(&self, frame: String) {
        assert!(self.change(|world| socket::send_frame(world, frame)), "no socket is open");
    }

    /// Warns that a socket will close, and goes on using it.
    pub fn warn_of_disconnect(&self) {
        self.send_frame(json!({ "type": "disconnect", "reason": "warning" }).to_string());
    }

    /// Asks the bot to reconnect for this reason, or drops the sockets with none.
    pub fn disconnect(&self, reason: Option<&str>) {
        let notice = |reason| socket::Order::Send(json!({ "type": "disconnect", "reason": reason }).to_string());
        self.retire_sockets(reason.map_or(socket::Order::Drop, notice));
    }

    /// The open sockets stay open, but answer nothing, not even a ping.
    pub fn go_silent(&self) {
        self.retire_sockets(socket::Order::GoSilent);
    }

    fn retire_sockets(&self, order: socket::Order) {
        for socket in self.change(|world| std::mem::take(&mut world.sockets)) {
            socket.send(order.clone()).ok();
        }
    }

    /// Makes the next `times` calls of this method fail. A response URL's method is `response_url`.
    pub fn inject(&self, method: &str, times: usize, fault: Fault) {
        self.change(|world| world.faults.extend(vec![(method.to_owned(), fault); times]));
    }

    pub fn change<T>(&self, change: impl FnOnce(&mut World) -> T) -> T {
        self.server.change(change)
    }

    pub fn read<T>(&self, read: impl FnOnce(&World) -> T) -> T {
        read(&self.server.world.lock())
    }

    /// Everything that was posted, edited or opened, in order.
    pub fn shown(&self) -> Vec<Shown> {
        self.read(|world| world.shown.clone())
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
        let found = tokio::time::timeout(WAIT_LIMIT, search).await;
        found.unwrap_or_else(|_| self.read(|world| panic!("no {what}: {:#?}\n{:?}", world.shown, world.calls)))
    }

    /// The first thing shown in `place` whose text contains `words`.
    pub async fn sees(&self, place: Place, words: &str) -> Shown {
        let fits = |shown: &&Shown| shown.place == place && shown.text.contains(words);
        self.until(&format!("{words:?} in {place:?}"), |world| world.shown.iter().find(fits).cloned()).await
    }

    /// Until the bot has opened its `count`th socket.
    pub async fn session(&self, count: usize) {
        self.until("socket", |world| (world.dials >= count).then_some(())).await;
    }

    pub async fn acknowledged(&self, envelope: &str) {
        self.until("acknowledgement", |world| {
            world.acks.iter().any(|ack| ack["envelope_id"] == envelope).then_some(())
        })
        .await;
    }
}

fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn text_of(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}
