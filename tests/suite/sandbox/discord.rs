//! The real Discord adapter, in this process, against the fake Discord.

use std::{
    collections::{HashMap, HashSet},
    sync::{Arc, LazyLock},
};

use async_trait::async_trait;
use parking_lot::Mutex;
use pimento::internal::{
    Chat, ChatError, Clock, Config, Discord, DiscordSettings, Engine, Posted,
    access::{Channel, ChatUser, Platform, Recipient, Time},
    command::Spec,
    message::{Message, clock_time},
    store::Store,
};
use regex::{Captures, Regex};
use tokio::task::JoinHandle;
use tokio_util::sync::CancellationToken;

use super::{CHANNELS, Sandbox, Seen, SeenButton, Surface, clock_and_tenant};
use crate::{
    fakes::discord::{
        Answer, BOT_TOKEN, CHANNEL, Call, FakeDiscord, GUILD, INTERACTION_TOKEN, Place, Sent, Shown, Speaker,
    },
    wait::wait_for,
};

const FIRST_USER: u64 = 400_000_000_000_000_001;

static ACCOUNT: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"(^|\s)@([\w-]+)").unwrap());
static TAG: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"^(?:<(?<sign>@|#|t:)(?<number>\d+)(?::f)?>|\[(?<label>.*)\]\((?<url>.*)\))$").unwrap()
});

impl Sandbox {
    pub async fn on_discord() -> Self {
        let (clock, tenant) = clock_and_tenant().await;
        let server =
            Arc::new(Server { fake: FakeDiscord::start().await, clock: clock.clock(), notes: Mutex::default() });
        Self::on(Arc::new(OnDiscord { server, adapter: Mutex::default(), running: Mutex::default() }), clock, tenant)
            .await
    }
}

struct OnDiscord {
    server: Arc<Server>,
    adapter: Mutex<Option<Arc<Discord>>>,
    running: Mutex<Option<(CancellationToken, JoinHandle<()>)>>,
}

/// What outlasts a restart of the bot.
struct Server {
    fake: FakeDiscord,
    clock: Clock,
    notes: Mutex<Notes>,
}

#[derive(Default)]
struct Notes {
    /// An account's id follows from its position.
    accounts: Vec<String>,
    /// When each of the fake's messages appeared.
    shown_at: Vec<Time>,
    /// The interactions that the present adapter received.
    open: HashSet<String>,
    /// Each deferred placeholder's interaction.
    placeholders: HashMap<u64, String>,
    /// The interactions whose placeholder was filled by one of the engine's whispers.
    whispered: HashSet<String>,
}

impl Notes {
    /// Discord makes the adapter fill every placeholder. What the engine did not put there through
    /// [`Chat`] only closes the exchange, and is no message.
    fn is_receipt(&self, shown: &Shown) -> bool {
        self.placeholders.get(&shown.id).is_some_and(|interaction| !self.whispered.contains(interaction))
    }

    fn account(&self, id: u64) -> &str {
        &self.accounts[(id - FIRST_USER) as usize]
    }

    /// Only what the client takes for a tag is spelled out, so an escaped one stays as it was typed.
    fn read(&self, shown: &Shown, now: Time) -> Seen {
        let spell = |tag: Captures| match (tag.name("sign").map(|sign| sign.as_str()), tag.name("number")) {
            (Some(sign), Some(number)) => match (sign, number.as_str().parse().unwrap()) {
                ("@", id) => format!("@{}", self.account(id)),
                ("#", id) => channel_name(id),
                (_, seconds) => clock_time(Time::from_timestamp(seconds as i64, 0).unwrap(), chrono_tz::UTC, now),
            },
            _ => format!("{} ({})", &tag["label"], &tag["url"]),
        };
        let tags = shown.markup.iter().filter_map(|markup| TAG.captures(markup));
        // The countdown beside a time says nothing that the time does not.
        let beside = |text: String, tag: &String| {
            text.replacen(&format!(" ({tag})"), "", 1).replacen(&format!(", {tag}"), "", 1)
        };
        let text = shown.markup.iter().filter(|tag| tag.ends_with(":R>")).fold(shown.text.clone(), beside);
        let text = tags.fold(text, |text, tag| text.replacen(tag.get(0).unwrap().as_str(), &spell(tag), 1));
        let to = match shown.place {
            Place::Channel(id) => channel_name(id),
            Place::Ephemeral(id) | Place::Dm(id) => self.account(id).into(),
        };
        let buttons = shown.buttons.iter().cloned().map(|(label, action)| SeenButton { label, action }).collect();
        Seen { to, address: shown.id.to_string(), text, buttons, edit: shown.is_edit }
    }
}

impl Server {
    fn id_of(&self, account: &str) -> u64 {
        let accounts = &mut self.notes.lock().accounts;
        let position = accounts.iter().position(|known| known == account).unwrap_or_else(|| {
            accounts.push(account.into());
            accounts.len() - 1
        });
        FIRST_USER + position as u64
    }

    fn speaker(&self, account: &str) -> Speaker {
        self.fake.user(self.id_of(account), account)
    }

    fn date_new_messages(&self) {
        let count = self.fake.read(|world| world.shown.len());
        self.notes.lock().shown_at.resize(count, self.clock.now());
    }

    fn was_called(&self, call: Call, interaction: &str) -> bool {
        let token = format!("{INTERACTION_TOKEN}{interaction}");
        self.fake.read(|world| world.requests.iter().any(|made| made.call == call && made.path.contains(&token)))
    }

    /// The first answer is the only sign on the wire that the engine has the interaction.
    async fn exchange(&self, sent: Sent) -> Answer {
        let interaction = sent.payload["id"].as_str().unwrap().to_owned();
        self.notes.lock().open.insert(interaction.clone());
        let answer = sent.answered().await;
        if let Answer::Message(shown) = &answer
            && self.was_called(Call::EditOriginal, &interaction)
        {
            self.notes.lock().placeholders.insert(shown.id, interaction);
        }
        answer
    }
}

/// Passes everything on to the adapter, and notes what came of it.
struct RecordingChat {
    adapter: Arc<Discord>,
    server: Arc<Server>,
}

#[async_trait]
impl Chat for RecordingChat {
    fn platform(&self) -> Platform {
        self.adapter.platform()
    }

    async fn post(&self, channel: &Channel, message: &Message, nonce: &str) -> Result<Posted, ChatError> {
        self.adapter.post(channel, message, nonce).await.inspect(|_| self.server.date_new_messages())
    }

    async fn edit(&self, channel: &Channel, posted: &Posted, message: &Message) -> Result<(), ChatError> {
        self.adapter.edit(channel, posted, message).await.inspect(|()| self.server.date_new_messages())
    }

    async fn mention_reaches(&self, user: &ChatUser, channel: &Channel) -> bool {
        self.adapter.mention_reaches(user, channel).await
    }

    async fn post_direct(&self, user: &ChatUser, message: &Message, nonce: &str) -> Result<Posted, ChatError> {
        self.adapter.post_direct(user, message, nonce).await.inspect(|_| self.server.date_new_messages())
    }

    async fn edit_direct(&self, user: &ChatUser, posted: &Posted, message: &Message) -> Result<(), ChatError> {
        self.adapter.edit_direct(user, posted, message).await.inspect(|()| self.server.date_new_messages())
    }

    async fn whisper(&self, to: &Recipient, message: &Message, nonce: &str) -> Result<(), ChatError> {
        self.adapter.whisper(to, message, nonce).await?;
        self.server.date_new_messages();
        let interaction = &to.delivery.0;
        let is_open = self.server.notes.lock().open.contains(interaction);
        if is_open && !self.server.was_called(Call::FollowUp, interaction) {
            self.server.notes.lock().whispered.insert(interaction.clone());
        }
        Ok(())
    }
}

#[async_trait]
impl Surface for OnDiscord {
    fn channel_setting(&self, name: &str) -> String {
        Channel::new(Platform::Discord, channel_id(name).to_string()).key()
    }

    fn people_key(&self, account: &str) -> Option<String> {
        Some(Platform::Discord.qualify(&self.server.id_of(account).to_string()))
    }

    async fn chat(&self, _: &Config, store: &Store) -> Arc<dyn Chat> {
        let running = self.running.lock().take();
        if let Some((stop, task)) = running {
            stop.cancel();
            wait_for("the Discord adapter to stop", task).await.unwrap();
        }
        self.server.notes.lock().open.clear();
        let proxy_url = Some(self.server.fake.url().parse().unwrap());
        let settings = DiscordSettings { guild_id: GUILD, token: BOT_TOKEN.into(), proxy_url };
        let adapter = Discord::new(&settings, store, &self.server.clock).unwrap();
        *self.adapter.lock() = Some(adapter.clone());
        Arc::new(RecordingChat { adapter, server: self.server.clone() })
    }

    async fn connect(&self, engine: &Engine) {
        let sessions = self.server.fake.read(|world| world.identifies);
        let stop = CancellationToken::new();
        let run = self.adapter.lock().take().unwrap().run(engine.clone(), stop.clone());
        *self.running.lock() = Some((stop, tokio::spawn(async { run.await.unwrap() })));
        self.server.fake.session(sessions + 1).await;
    }

    async fn say(&self, account: &str, channel: &str, text: &str) {
        let mention = |found: &Captures| match &found[2] {
            "everyone" | "here" => found[0].to_owned(),
            account => format!("{}<@{}>", &found[1], self.server.id_of(account)),
        };
        let (spec, mut options) = split(text);
        for (_, value) in &mut options {
            *value = ACCOUNT.replace_all(value, mention).into_owned();
        }
        let options: Vec<_> = options.iter().map(|(name, value)| (*name, value.as_str())).collect();
        let speaker = self.server.speaker(account).in_channel(channel_id(channel));
        self.server.exchange(speaker.command(spec.name, &options)).await;
    }

    async fn click(&self, account: &str, on: &Seen, button: &SeenButton, note: Option<&str>) {
        self.fill(account, on, button, note.map(|note| ("note", note)).as_slice()).await;
    }

    async fn fill(&self, account: &str, on: &Seen, button: &SeenButton, answers: &[(&str, &str)]) {
        let has_it = |shown: &Shown| {
            shown.id.to_string() == on.address && shown.buttons.contains(&(button.label.clone(), button.action.clone()))
        };
        let message = self.server.fake.shown().into_iter().find(has_it).unwrap();
        let speaker = self.server.speaker(account);
        match self.server.exchange(speaker.click(&message, &button.label)).await {
            Answer::Modal(modal) => {
                self.server.exchange(speaker.fill(&message, &modal, answers)).await;
            }
            _ => assert!(answers.is_empty(), "{} opened no modal", button.label),
        }
    }

    fn seen(&self) -> Vec<Seen> {
        assert_eq!(self.server.fake.read(|world| world.violations.clone()), [""; 0]);
        let all = self.server.fake.shown();
        self.server.date_new_messages();
        let notes = self.server.notes.lock();
        let messages = all.iter().zip(&notes.shown_at).filter(|(shown, _)| !notes.is_receipt(shown));
        messages.map(|(shown, at)| notes.read(shown, *at)).collect()
    }
}

fn channel_id(name: &str) -> u64 {
    CHANNEL + CHANNELS.iter().position(|known| *known == name).unwrap() as u64
}

fn channel_name(id: u64) -> String {
    format!("#{}", CHANNELS[(id - CHANNEL) as usize])
}

/// As Discord's client does: `name:` opens one of the command's options, and words before any
/// fill its first.
fn split(text: &str) -> (&'static Spec, Vec<(&'static str, String)>) {
    let words: Vec<&str> = text.trim_start_matches('/').split(' ').collect();
    let named = |count: usize| Some((Spec::named(&words.get(..count)?.join(" "))?, &words[count..]));
    let (spec, rest) = named(2).or(named(1)).unwrap_or_else(|| panic!("Discord has no command for {text:?}"));
    let mut options: Vec<(&str, String)> = Vec::new();
    for word in rest {
        let opened = word.split_once(':').and_then(|(name, value)| Some((spec.option(name)?.name, value.into())));
        match (opened, options.last_mut()) {
            (Some(option), _) => options.push(option),
            (None, Some((_, value))) => value.extend([" ", word]),
            (None, None) => options.push((spec.options[0].name, (*word).into())),
        }
    }
    (spec, options)
}

#[test]
fn typed_text_is_split_at_the_commands_own_options() {
    let (spec, options) = split("/activate AttrAdmin reason:see note:1 below for:5h");
    assert_eq!(spec.name, "activate");
    assert_eq!(options, [("role", "AttrAdmin".into()), ("reason", "see note:1 below".into()), ("for", "5h".into())]);
}

#[tokio::test]
async fn an_account_in_a_value_arrives_as_a_mention() {
    let mut chat = Sandbox::on_discord().await;
    let lead = chat.surface.people_key("lead").unwrap().replace("discord:", "");
    let heard = chat.says("engineer", "/activate role:AttrAdmin ticket:T-1 reason:@lead a@b @here").await;
    heard.posted(&format!("Reason: <@{lead}> a@b @here"));
}
