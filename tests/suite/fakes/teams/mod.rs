//! A fake Teams: the Bot Framework's signing keys, the bot's token endpoint, and a connector.

mod connector;
mod reading;
mod signing;
mod speaker;

use std::{collections::HashSet, sync::Arc, time::Duration};

use axum::{Router, extract::Request as HttpRequest};
pub use connector::{Call, Request};
use parking_lot::Mutex;
use pimento::internal::{Clock, sim::Tenant};
pub use reading::{Place, Shown};
use serde_json::Value;
pub use signing::{Signer, Token};
pub use speaker::{Speaker, channel_id, member_id};
use tokio::{net::TcpListener, sync::watch};
use tokio_util::sync::{CancellationToken, DropGuard};

pub const APP_ID: &str = "33333333-3333-4333-8333-333333333333";
pub const APP_SECRET: &str = "fake~bot+secret";
pub const OTHER_TENANT: &str = "99999999-9999-4999-8999-999999999999";
/// How each of the bot's own tokens begins.
pub const BOT_TOKEN: &str = "fake-bot-token-";

/// Only a failing test waits this long.
const WAIT_LIMIT: Duration = Duration::from_secs(90);

#[derive(Clone)]
pub struct FakeTeams {
    server: Arc<Server>,
    _stop: Arc<DropGuard>,
}

struct Server {
    origin: String,
    tenant: Tenant,
    clock: Clock,
    http: reqwest::Client,
    world: Mutex<World>,
    changed: watch::Sender<()>,
}

#[derive(Default)]
pub struct World {
    /// The origin of the bot's HTTP server.
    pub bot: String,
    /// The cloud's issuer, which is also the resource of the bot's token.
    pub issuer: &'static str,
    /// Everything that was posted, edited or sent in private, in order.
    pub shown: Vec<Shown>,
    pub requests: Vec<Request>,
    /// What real Teams would have refused or misread.
    pub violations: Vec<String>,
    pub key_fetches: usize,
    /// A fetch of the keys gets no answer until this is cancelled.
    pub holds_keys: Option<CancellationToken>,
    pub publishes_spare_key: bool,
    /// With the second at which each expires.
    pub tokens: Vec<(String, i64)>,
    /// Each fails one such call with this status and `Retry-After`.
    pub faults: Vec<(Call, u16, Option<u32>)>,
    /// The sandbox does not let this connector stand in for Microsoft's.
    pub is_third_party: bool,
    pub refuses_targeted: bool,
    /// A targeted message is shown to the whole channel.
    pub ignores_targeting: bool,
    /// Accounts that have no personal chat with the bot.
    pub without_app: HashSet<String>,
    /// Conversations, each with an account that is no member of it.
    pub absent: HashSet<(String, String)>,
    /// Accounts whose home is another tenant.
    pub external: HashSet<String>,
    /// Ids of messages and of threads' conversations.
    pub deleted: HashSet<String>,
    last_id: u64,
}

impl World {
    fn next_id(&mut self) -> String {
        self.last_id += 1;
        (1_700_000_000_000 + self.last_id).to_string()
    }
}

impl FakeTeams {
    pub async fn start(tenant: &Tenant, clock: Clock) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let server = Arc::new(Server {
            origin: format!("http://{}", listener.local_addr().unwrap()),
            tenant: tenant.clone(),
            clock,
            http: crate::http::client_builder().pool_max_idle_per_host(0).build().unwrap(),
            world: Mutex::new(World { issuer: "https://api.botframework.com", ..World::default() }),
            changed: watch::Sender::default(),
        });
        let (answering, stop) = (server.clone(), CancellationToken::new());
        let routes = Router::new().fallback(move |request: HttpRequest| connector::answer(answering, request));
        tokio::spawn(stop.clone().run_until_cancelled_owned(axum::serve(listener, routes).into_future()));
        Self { server, _stop: Arc::new(stop.drop_guard()) }
    }

    /// The settings that point the bot here. Sign-in and Graph's tokens are passed on to the tenant.
    pub fn environment(&self) -> [(&'static str, String); 5] {
        let origin = &self.server.origin;
        [
            ("PIMENTO_ENTRA__LOGIN_URL", origin.clone()),
            ("PIMENTO_TEAMS__APP_ID", APP_ID.into()),
            ("PIMENTO_TEAMS__CLIENT_SECRET", APP_SECRET.into()),
            ("PIMENTO_TEAMS__OPENID_URL", format!("{origin}/openidconfiguration")),
            ("PIMENTO_TEAMS__SERVICE_HOSTS", "['127.0.0.1']".into()),
        ]
    }

    pub fn service_url(&self) -> String {
        format!("{}/emea/", self.server.origin)
    }

    /// Speaking in the channel `ops`.
    pub fn user(&self, account: &str) -> Speaker {
        Speaker::new(self.clone(), account)
    }

    /// The token that Teams would send.
    pub fn token(&self) -> Token {
        Token::new(self.change(|world| world.issuer), &self.service_url(), self.server.clock.now().timestamp())
    }

    /// Yields the bot's status and its JSON, if any.
    pub async fn deliver(&self, activity: &Value) -> (u16, Value) {
        self.deliver_with(Some(self.token().header()), activity.to_string()).await
    }

    pub async fn deliver_with(&self, authorization: Option<String>, body: String) -> (u16, Value) {
        let url = self.change(|world| format!("{}/api/messages", world.bot));
        let mut request = self.server.http.post(url).header("content-type", "application/json").body(body);
        if let Some(authorization) = authorization {
            request = request.header("authorization", authorization);
        }
        let response = request.send().await.unwrap();
        (response.status().as_u16(), response.json().await.unwrap_or_default())
    }

    pub fn change<T>(&self, change: impl FnOnce(&mut World) -> T) -> T {
        change(&mut self.server.world.lock())
    }

    #[track_caller]
    pub fn shown(&self) -> Vec<Shown> {
        let (shown, violations) = self.change(|world| (world.shown.clone(), world.violations.clone()));
        assert_eq!(violations, [""; 0]);
        shown
    }

    pub fn calls(&self, call: Call) -> Vec<Request> {
        self.change(|world| world.requests.iter().filter(|request| request.call == call).cloned().collect())
    }

    /// Waits for the first thing shown in `place` whose text contains `words`.
    pub async fn sees(&self, place: &Place, words: &str) -> Shown {
        let mut changed = self.server.changed.subscribe();
        loop {
            let shown = self.shown();
            if let Some(found) = shown.iter().find(|shown| shown.place == *place && shown.text.contains(words)) {
                return found.clone();
            }
            if tokio::time::timeout(WAIT_LIMIT, changed.changed()).await.is_err() {
                let texts: Vec<_> = shown.iter().map(|shown| (&shown.place, &shown.text)).collect();
                panic!("{words:?} was never shown in {place:?}: {texts:#?}");
            }
        }
    }
}
