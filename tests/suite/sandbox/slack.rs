//! The real Slack adapter, in this process, against the fake Slack.

use std::sync::{Arc, LazyLock};

use async_trait::async_trait;
use parking_lot::Mutex;
use pimento::internal::{
    Adapter, Chat, Clock, Config, Engine, Slack,
    access::{Channel, Platform, Time},
    message::clock_time,
    store::Store,
};
use regex::{Captures, Regex};
use serde_json::Value;
use tokio::task::JoinHandle;
use tokio_util::sync::CancellationToken;

use super::{CHANNELS, Heard, Sandbox, Seen, SeenButton, Surface, clock_and_tenant, step};
use crate::{
    fakes::slack::{APP_TOKEN, BOT, BOT_TOKEN, FakeSlack, Place, Shown, Speaker, TEAM, nodes},
    wait::wait_for,
};

static ACCOUNT: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"(^|\s|user:)@([\w-]+)").unwrap());

impl Sandbox {
    pub async fn on_slack() -> Self {
        let (clock, tenant) = clock_and_tenant().await;
        Self::on(Arc::new(OnSlack::start(clock.clock()).await), clock, tenant).await
    }
}

impl Sandbox<OnSlack> {
    pub async fn with_slack() -> (Self, FakeSlack) {
        let (clock, tenant) = clock_and_tenant().await;
        let surface = Arc::new(OnSlack::start(clock.clock()).await);
        let fake = surface.fake.clone();
        (Self::on(surface, clock, tenant).await, fake)
    }

    pub fn speaker(&self, account: &str) -> Speaker {
        self.surface.speaker(account)
    }

    /// [`Sandbox::settle`], after an envelope was sent through the fake itself.
    #[track_caller]
    pub fn answers(&mut self, envelope: String) -> impl Future<Output = Heard> {
        step(async move {
            self.surface.answered(envelope).await;
            self.settle().await
        })
    }

    #[track_caller]
    pub fn opens_home(&mut self, account: &str) -> impl Future<Output = Heard> {
        let envelope = self.speaker(account).open_home();
        self.answers(envelope)
    }
}

pub struct OnSlack {
    fake: FakeSlack,
    clock: Clock,
    /// An account's id follows from its position.
    accounts: Mutex<Vec<String>>,
    adapter: Mutex<Option<Arc<Slack>>>,
    running: Mutex<Option<(CancellationToken, JoinHandle<()>)>>,
}

impl OnSlack {
    async fn start(clock: Clock) -> Self {
        let (fake, fakes_clock) = (FakeSlack::start().await, clock.clone());
        fake.change(|world| world.clock = Some(Box::new(move || fakes_clock.now().timestamp())));
        for name in CHANNELS {
            fake.add_channel(&channel_id(name), &[BOT]);
        }
        Self { fake, clock, accounts: Mutex::default(), adapter: Mutex::default(), running: Mutex::default() }
    }

    fn adapter(&self) -> Arc<Slack> {
        self.adapter.lock().clone().unwrap()
    }

    /// Everyone is a member of every channel.
    fn speaker(&self, account: &str) -> Speaker {
        let mut accounts = self.accounts.lock();
        let position = accounts.iter().position(|known| known == account).unwrap_or_else(|| {
            accounts.push(account.into());
            accounts.len() - 1
        });
        let id = format!("U{position:010}");
        self.fake.change(|world| world.channels.values_mut().for_each(|members| members.extend([id.clone()])));
        self.fake.user(&id, account)
    }

    fn account(&self, id: &str) -> String {
        self.accounts.lock()[id[1..].parse::<usize>().unwrap()].clone()
    }

    /// Until the adapter has dealt with the envelope.
    async fn answered(&self, envelope: String) {
        self.fake.acknowledged(&envelope).await;
        wait_for("the Slack adapter to finish its work", self.adapter().settle()).await;
    }

    /// `None` for a modal or App Home, which is no message.
    fn read(&self, shown: &Shown) -> Option<Seen> {
        let to = match &shown.place {
            Place::Channel(id) => channel_name(id),
            Place::Ephemeral(id) | Place::Dm(id) => self.account(id),
            Place::Modal(_) | Place::Home(_) => return None,
        };
        let now = Time::from_timestamp(shown.at.unwrap(), 0).unwrap();
        let sections = nodes(&shown.body).into_iter().filter(|node| node["type"] == "rich_text_section");
        let words =
            |section: &Value| section["elements"].as_array().unwrap().iter().map(|it| self.spell(it, now)).collect();
        let text = sections.map(words).collect::<Vec<String>>().join("\n");
        Some(Seen { to, address: shown.ts.clone(), text, buttons: buttons(shown).collect(), edit: shown.edited })
    }

    /// Tests name a command as other platforms do, so `/pim status` in code is read as `/status`.
    fn spell(&self, element: &Value, now: Time) -> String {
        let field = |name: &str| element[name].as_str().unwrap();
        match field("type") {
            "text" if element["style"]["code"] == true => match field("text").strip_prefix("/pim ") {
                Some(command) => format!("`/{command}`"),
                None => format!("`{}`", field("text")),
            },
            "text" => field("text").into(),
            "user" => format!("@{}", self.account(field("user_id"))),
            "channel" => channel_name(field("channel_id")),
            "link" => format!("{} ({})", field("text"), field("url")),
            "date" => {
                let time = Time::from_timestamp(element["timestamp"].as_i64().unwrap(), 0).unwrap();
                clock_time(time, chrono_tz::UTC, now)
            }
            _ => panic!("cannot read {element}"),
        }
    }
}

#[async_trait]
impl Surface for OnSlack {
    fn environment(&self) -> Vec<(&'static str, String)> {
        vec![
            ("PIMENTO_SLACK__TEAM_ID", TEAM.into()),
            ("PIMENTO_SLACK__BOT_TOKEN", BOT_TOKEN.into()),
            ("PIMENTO_SLACK__APP_TOKEN", APP_TOKEN.into()),
            ("PIMENTO_SLACK__API_URL", self.fake.url()),
        ]
    }

    fn channel_setting(&self, name: &str) -> String {
        Channel::new(Platform::Slack, channel_id(name)).key()
    }

    fn people_key(&self, account: &str) -> Option<String> {
        Some(Platform::Slack.qualify(&self.speaker(account).id))
    }

    async fn chat(&self, config: &Config, store: &Store) -> Arc<dyn Chat> {
        let running = self.running.lock().take();
        if let Some((stop, task)) = running {
            stop.cancel();
            wait_for("the Slack adapter to stop", task).await.unwrap();
            // The fake may not have noticed yet, and would send the next envelope to the old socket.
            self.fake.disconnect(None);
        }
        let adapter = Slack::new(config.slack.as_ref().unwrap(), store, &self.clock).unwrap();
        *self.adapter.lock() = Some(adapter.clone());
        adapter
    }

    async fn connect(&self, engine: &Engine) {
        let (dials, stop) = (self.fake.read(|world| world.dials), CancellationToken::new());
        let run = self.adapter().run(engine.clone(), stop.clone());
        *self.running.lock() = Some((stop, tokio::spawn(async { run.await.unwrap() })));
        self.fake.session(dials + 1).await;
    }

    async fn say(&self, account: &str, channel: &str, text: &str) {
        let mention = |found: &Captures| match &found[2] {
            crowd @ ("everyone" | "here" | "channel") => format!("{}<!{crowd}>", &found[1]),
            account => format!("{}<@{}|{account}>", &found[1], self.speaker(account).id),
        };
        let escaped = text.trim_start_matches('/').replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
        let speaker = self.speaker(account).in_channel(&channel_id(channel));
        self.answered(speaker.command(&ACCOUNT.replace_all(&escaped, mention))).await;
    }

    async fn click(&self, account: &str, on: &Seen, button: &SeenButton, note: Option<&str>) {
        self.fill(account, on, button, note.map(|note| ("note", note)).as_slice()).await;
    }

    async fn fill(&self, account: &str, on: &Seen, button: &SeenButton, answers: &[(&str, &str)]) {
        let has_it = |shown: &&Shown| {
            shown.ts == on.address && buttons(shown).any(|it| it.label == button.label && it.action == button.action)
        };
        let (before, speaker) = (self.fake.shown(), self.speaker(account));
        self.answered(speaker.click(before.iter().find(has_it).unwrap(), &button.label)).await;
        let since = self.fake.shown().split_off(before.len());
        match since.iter().find(|shown| shown.place == Place::Modal(speaker.id.clone())) {
            Some(modal) => self.answered(speaker.fill(modal, answers)).await,
            None => assert!(answers.is_empty(), "{} opened no modal", button.label),
        }
    }

    fn seen(&self) -> Vec<Seen> {
        self.fake.shown().iter().filter_map(|shown| self.read(shown)).collect()
    }
}

fn buttons(shown: &Shown) -> impl Iterator<Item = SeenButton> {
    nodes(&shown.body).into_iter().filter(|node| node["type"] == "button").map(|button| SeenButton {
        label: button["text"]["text"].as_str().unwrap().into(),
        action: button["url"].as_str().or(button["value"].as_str()).unwrap().into(),
    })
}

fn channel_id(name: &str) -> String {
    format!("C{:010}", CHANNELS.iter().position(|known| *known == name).unwrap() + 1)
}

fn channel_name(id: &str) -> String {
    format!("#{}", CHANNELS[id[1..].parse::<usize>().unwrap() - 1])
}

#[cfg(test)]
mod faults {
    use super::*;
    use crate::fakes::slack::Fault;

    /// Slack refuses the next call of this method.
    async fn refusing(method: &str, code: &'static str) -> Sandbox<OnSlack> {
        let (clock, tenant) = clock_and_tenant().await;
        let chat = Sandbox::on(Arc::new(OnSlack::start(clock.clock()).await), clock, tenant).await;
        chat.surface.fake.inject(method, 1, Fault::Error(code));
        chat
    }

    #[tokio::test]
    async fn a_speaker_whom_slack_cannot_look_up_activates_nothing() {
        let mut chat = refusing("users.info", "internal_error").await;
        // The look-up is tried twice.
        chat.surface.fake.inject("users.info", 1, Fault::Error("internal_error"));
        chat.says("engineer", "/activate role:AttrAdmin ticket:T-1")
            .await
            .only_told("engineer", "Slack didn't tell me whether you are in this workspace, so I did nothing");
        chat.assert_nothing_sent();
    }

    #[tokio::test]
    async fn a_reply_that_its_response_url_refuses_comes_as_a_direct_message() {
        let mut chat = refusing("response_url", "expired_url").await;
        chat.says("engineer", "/roles").await.only_told("engineer", "AttrAdmin");
        let places: Vec<Place> = chat.surface.fake.shown().into_iter().map(|shown| shown.place).collect();
        assert_eq!(places, [Place::Dm(chat.surface.speaker("engineer").id)]);
    }
}
