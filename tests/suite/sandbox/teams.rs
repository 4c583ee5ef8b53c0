//! The real Teams adapter, in this process, against the fake Teams.

use std::sync::Arc;

use async_trait::async_trait;
use axum::{Router, extract::Request};
use parking_lot::Mutex;
use pimento::internal::{Chat, Clock, Config, Engine, Teams, store::Store};
use serde_json::Value;
use tower::ServiceExt;

use super::{CHANNELS, Heard, Sandbox, Seen, SeenButton, Surface, clock_and_tenant, step};
use crate::{
    fakes::teams::{FakeTeams, Place, Shown, channel_id},
    wait::wait_for,
};

pub struct OnTeams {
    pub fake: FakeTeams,
    clock: Clock,
    adapter: Mutex<Option<Arc<Teams>>>,
    routes: Arc<Mutex<Router>>,
}

impl Sandbox {
    pub async fn on_teams() -> Self {
        let (clock, tenant) = clock_and_tenant().await;
        let surface = OnTeams::start(FakeTeams::start(&tenant, clock.clock()).await, clock.clock()).await;
        Self::on(surface, clock, tenant).await
    }
}

impl Sandbox<OnTeams> {
    /// For tests of Teams itself.
    pub async fn with_teams() -> (Self, FakeTeams) {
        let (clock, tenant) = clock_and_tenant().await;
        let fake = FakeTeams::start(&tenant, clock.clock()).await;
        (Self::on(OnTeams::start(fake.clone(), clock.clock()).await, clock, tenant).await, fake)
    }

    /// Delivers an activity that the bot must take.
    #[track_caller]
    pub fn receives(&mut self, activity: &Value) -> impl Future<Output = Heard> {
        step(async move {
            assert_eq!(self.surface.fake.deliver(activity).await.0, 200);
            self.settle_with_adapter().await
        })
    }

    /// [`Sandbox::settle`], after something was sent through the fake itself.
    #[track_caller]
    pub fn settle_with_adapter(&mut self) -> impl Future<Output = Heard> {
        step(async move {
            self.surface.settle().await;
            self.settle().await
        })
    }
}

impl OnTeams {
    async fn start(fake: FakeTeams, clock: Clock) -> Arc<Self> {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        fake.change(|world| world.bot = format!("http://{}", listener.local_addr().unwrap()));
        let routes = Arc::new(Mutex::new(Router::new()));
        let current = routes.clone();
        let endpoint = move |request: Request| current.lock().clone().oneshot(request);
        tokio::spawn(axum::serve(listener, Router::new().fallback(endpoint)).into_future());
        Arc::new(Self { fake, clock, adapter: Mutex::default(), routes })
    }

    async fn settle(&self) {
        wait_for("the Teams adapter to finish its work", self.adapter().settle()).await;
    }

    pub fn adapter(&self) -> Arc<Teams> {
        self.adapter.lock().clone().unwrap()
    }
}

#[async_trait]
impl Surface for OnTeams {
    fn environment(&self) -> Vec<(&'static str, String)> {
        self.fake.environment().into()
    }

    fn channel_setting(&self, name: &str) -> String {
        format!("teams:{}", channel_id(name))
    }

    fn people_key(&self, _: &str) -> Option<String> {
        None
    }

    async fn chat(&self, config: &Config, store: &Store) -> Arc<dyn Chat> {
        let mut settings = config.teams.clone().unwrap();
        // The fake stands in for Microsoft's connector, so it is trusted as far as the settings trust that one.
        let microsofts = "https://smba.trafficmanager.net/teams".parse().unwrap();
        if settings.targeting_hosts.allow(&microsofts) && !self.fake.change(|world| world.is_third_party) {
            settings.targeting_hosts = settings.service_hosts.clone();
        }
        let adapter = Teams::new(&settings, &config.entra, store.clone(), self.clock.clone()).unwrap();
        *self.adapter.lock() = Some(adapter.clone());
        adapter
    }

    async fn connect(&self, engine: &Engine) {
        *self.routes.lock() = self.adapter().routes(engine.clone());
    }

    async fn say(&self, account: &str, channel: &str, text: &str) {
        self.fake.user(account).in_channel(channel).says(text).await;
        self.settle().await;
    }

    async fn click(&self, account: &str, on: &Seen, button: &SeenButton, note: Option<&str>) {
        self.fill(account, on, button, note.map(|note| ("note", note)).as_slice()).await;
    }

    async fn fill(&self, account: &str, on: &Seen, button: &SeenButton, answers: &[(&str, &str)]) {
        let has_it = |shown: &Shown| shown.id == on.address && buttons(shown).any(|b| b.action == button.action);
        let message = self.fake.shown().into_iter().find(has_it).unwrap();
        let inputs = answers.iter().copied().collect();
        self.fake.user(account).submits(&message, &button.label, &inputs).await;
        self.settle().await;
    }

    fn seen(&self) -> Vec<Seen> {
        let read = |shown: Shown| {
            let to = match &shown.place {
                Place::Channel(name) => format!("#{name}"),
                Place::Targeted(account) | Place::Personal(account) => account.clone(),
            };
            // A channel whose name the bot has not been told is written as in the settings.
            let named = |text: String, name: &&str| text.replace(&self.channel_setting(name), &format!("#{name}"));
            let text = CHANNELS.iter().fold(shown.text.clone(), named);
            Seen { to, address: shown.id.clone(), text, buttons: buttons(&shown).collect(), edit: shown.is_edit }
        };
        self.fake.shown().into_iter().map(read).collect()
    }
}

fn buttons(shown: &Shown) -> impl Iterator<Item = SeenButton> {
    let actions = shown.actions.iter().filter(|a| a["type"] != "Action.ToggleVisibility");
    actions.map(|action| SeenButton {
        label: action["title"].as_str().unwrap().into(),
        action: action["url"].as_str().map_or_else(|| action.to_string(), String::from),
    })
}
