//! The real `pimento serve` between the fake Discord and the simulated tenant.

mod admission;
mod buttons;
mod commands;
mod conformance;
mod connection;
mod durability;
mod gateway;
mod messages;
mod private;
mod reach;

use std::sync::Arc;

use pimento::internal::{
    Chat, Clock, Discord,
    access::{Channel, Platform, RequestId},
    command::{Click, Verb},
    message::{Button, ButtonAction, Message, Tone},
    sim::Tenant,
    store::{Sled, Store},
};

use crate::{
    fakes::discord::{BOT_TOKEN, CHANNEL, FakeDiscord, GUILD, Place, Sent, Shown, Speaker},
    process::Service,
};

pub const ENGINEER: u64 = 400_000_000_000_000_001;
pub const ONCALL: u64 = 400_000_000_000_000_002;
pub const HERE: Place = Place::Channel(CHANNEL);
pub const GRANTED: &str = "has AttrAdmin until";

pub struct Stage {
    pub service: Service,
    pub discord: FakeDiscord,
    pub tenant: Tenant,
    pub engineer: Speaker,
    pub oncall: Speaker,
    /// For the stores of adapters in this process.
    scratch: tempfile::TempDir,
}

impl Stage {
    pub async fn start() -> Self {
        let mut stage = Self::prepare(|service| service).await;
        stage.serve().await;
        stage
    }

    /// Everything but the process.
    pub async fn prepare(adjust: impl FnOnce(Service) -> Service) -> Self {
        let (discord, tenant) = (FakeDiscord::start().await, Tenant::start(Clock::system()).await.unwrap());
        let id = |name| tenant.id_of(name).unwrap();
        let service = Service::new(&tenant)
            .toml(&format!("[discord]\nguild_id = '{GUILD}'\nproxy_url = '{}'", discord.url()))
            .toml(&format!("[roles.AttrAdmin]\nid = '{}'", id("AttrAdmin")))
            .toml(&format!("[roles.GroupsAdmin]\nid = '{}'", id("GroupsAdmin")))
            .toml(&format!("[[people]]\nentra_id = '{}'\ndiscord_id = '{ENGINEER}'", id("engineer")))
            .toml(&format!("[[people]]\nentra_id = '{}'\ndiscord_id = '{ONCALL}'", id("oncall")))
            .env("PIMENTO_DISCORD__TOKEN", BOT_TOKEN);
        let (engineer, oncall) = (discord.user(ENGINEER, "engineer"), discord.user(ONCALL, "oncall"));
        Self { service: adjust(service), discord, tenant, engineer, oncall, scratch: tempfile::tempdir().unwrap() }
    }

    /// Starts the process, and waits for its session.
    pub async fn serve(&mut self) {
        let sessions = self.discord.read(|world| world.identifies);
        self.service.start();
        self.discord.session(sessions + 1).await;
    }

    /// A clean stop finishes the work in hand, so what has not happened by then never would have.
    pub async fn stop(&mut self) {
        assert_eq!(self.service.terminate().await.code(), Some(0));
        assert_eq!(self.discord.read(|world| world.violations.clone()), [""; 0]);
    }

    /// The adapter alone, in this process.
    async fn adapter(&self) -> Arc<Discord> {
        let folder = tempfile::tempdir_in(self.scratch.path()).unwrap().keep();
        let store = Store::open(Arc::new(Sled::open(&folder).unwrap())).await.unwrap();
        Discord::new(self.service.config().discord.as_ref().unwrap(), &store, &Clock::system()).unwrap()
    }

    fn new_posts(&self) -> Vec<Shown> {
        self.discord.shown().into_iter().filter(|shown| shown.place == HERE && !shown.is_edit).collect()
    }

    pub fn assert_one_grant_and_one_announcement(&self) {
        let history = self.tenant.assignment_history();
        assert_eq!(history.iter().filter(|made| made.account == "engineer").count(), 1, "{history:#?}");
        assert_eq!(self.tenant.writes().len(), 1);
        let posts = self.new_posts();
        assert_eq!(posts.iter().filter(|post| post.text.contains(GRANTED)).count(), 1, "{posts:#?}");
    }

    /// Posts a button that opens a form, and one that opens a page.
    async fn post_prompt(&self, request: &str) -> Shown {
        let click = Click { verb: Verb::Deactivate, request: RequestId::parse(request).unwrap() };
        let buttons = vec![
            Button::new("Explain", ButtonAction::Prompt { click, label: "Why?".into(), optional: false }),
            Button::new("Open", ButtonAction::Open("https://pimento.example/a".into())),
        ];
        let message = Message { buttons, ..Message::new(Tone::Neutral, "A prompt") };
        self.adapter().await.post(&channel(), &message, "prompt").await.unwrap();
        self.discord.sees(HERE, "A prompt").await
    }
}

pub fn activate(speaker: &Speaker) -> Sent {
    speaker.command("activate", &[("role", "AttrAdmin"), ("for", "5h"), ("ticket", "CONTOSO-67890")])
}

fn channel() -> Channel {
    Channel::new(Platform::Discord, CHANNEL.to_string())
}

fn request_on(card: &Shown) -> &str {
    card.text.lines().find_map(|line| line.strip_prefix("Request: ")).unwrap()
}
