//! A surface with no wire under it, for tests of the engine alone.

use std::{
    collections::HashMap,
    sync::{Arc, LazyLock},
};

use async_trait::async_trait;
use parking_lot::Mutex;
use pimento::internal::{
    Chat, ChatError, Config, Engine, ManualClock, Posted,
    access::{Channel, ChatUser, DeliveryId, Origin, Platform, Recipient},
    command::Input,
    message::{ButtonAction, Form, Message, clock_time},
    store::Store,
};
use regex::Regex;

use super::{CHANNELS, Seen, SeenButton, Surface};

static USER_OPTION: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"user:@(\w+)").unwrap());

#[derive(Clone)]
pub struct Plain(Arc<State>);

struct State {
    clock: ManualClock,
    engine: Mutex<Option<Engine>>,
    seen: Mutex<Vec<Seen>>,
    broken: Mutex<HashMap<String, Breakage>>,
}

#[derive(Clone, Copy)]
pub enum Breakage {
    Down,
    Forbidden,
    MessagesDeleted,
}

impl Plain {
    pub fn new(clock: &ManualClock) -> Self {
        let (engine, seen, broken) = Default::default();
        Self(Arc::new(State { clock: clock.clone(), engine, seen, broken }))
    }

    pub fn set_broken(&self, audience: &str, breakage: Option<Breakage>) {
        let mut broken = self.0.broken.lock();
        broken.remove(audience);
        broken.extend(breakage.map(|breakage| (audience.into(), breakage)));
    }

    pub fn origin(account: &str, channel: &str) -> Origin {
        let user = ChatUser { platform: Platform::Discord, id: account.into(), name: account.into() };
        let delivery = DeliveryId(uuid::Uuid::new_v4().to_string());
        Origin { from: Recipient { user, channel: Self::channel(channel), delivery }, zone: None }
    }

    fn channel(name: &str) -> Channel {
        Channel::new(Platform::Discord, (CHANNELS.iter().position(|known| *known == name).unwrap() + 1).to_string())
    }

    fn audience(channel: &Channel) -> String {
        format!("#{}", CHANNELS[channel.id.parse::<usize>().unwrap() - 1])
    }

    fn deliver(&self, origin: Origin, input: Input) {
        drop(self.0.engine.lock().as_ref().unwrap().handle(origin, input));
    }

    fn show(&self, to: String, address: &str, message: &Message, edit: bool) -> Result<(), ChatError> {
        match self.0.broken.lock().get(&to) {
            Some(Breakage::Down) => return Err(ChatError::Transient { cause: "down".into(), retry_after: None }),
            Some(Breakage::Forbidden) => return Err(ChatError::Permanent("no access".into())),
            Some(Breakage::MessagesDeleted) if edit => return Err(ChatError::Gone),
            _ => {}
        }
        let text = message.plain(&|time| clock_time(time, chrono_tz::UTC, self.0.clock.now()));
        let text =
            CHANNELS.iter().fold(text, |text, name| text.replace(&Self::channel(name).key(), &format!("#{name}")));
        let buttons = message.buttons_with_form().into_iter().map(|button| SeenButton {
            label: button.label.clone(),
            action: match &button.action {
                ButtonAction::Click(click) | ButtonAction::Prompt { click, .. } => click.to_string(),
                ButtonAction::Open(url) => url.clone(),
                ButtonAction::Run(command) => command.clone(),
                ButtonAction::Form(form) => serde_json::to_string(form).unwrap(),
            },
        });
        self.0.seen.lock().push(Seen { to, address: address.into(), text, buttons: buttons.collect(), edit });
        Ok(())
    }
}

impl SeenButton {
    /// The form that it opens or sends. Only the plain surface can tell.
    #[track_caller]
    pub fn form(&self) -> Form {
        serde_json::from_str(&self.action).unwrap_or_else(|_| panic!("{self:?} has no form"))
    }
}

#[async_trait]
impl Chat for Plain {
    fn platform(&self) -> Platform {
        Platform::Discord
    }

    async fn post(&self, channel: &Channel, message: &Message, nonce: &str) -> Result<Posted, ChatError> {
        self.show(Self::audience(channel), nonce, message, false).map(|()| Posted(nonce.into()))
    }

    async fn edit(&self, channel: &Channel, posted: &Posted, message: &Message) -> Result<(), ChatError> {
        self.show(Self::audience(channel), &posted.0, message, true)
    }

    async fn post_direct(&self, user: &ChatUser, message: &Message, nonce: &str) -> Result<Posted, ChatError> {
        self.show(user.id.clone(), nonce, message, false).map(|()| Posted(nonce.into()))
    }

    async fn edit_direct(&self, user: &ChatUser, posted: &Posted, message: &Message) -> Result<(), ChatError> {
        self.show(user.id.clone(), &posted.0, message, true)
    }

    async fn whisper(&self, to: &Recipient, message: &Message, nonce: &str) -> Result<(), ChatError> {
        self.show(to.user.id.clone(), nonce, message, false)
    }
}

#[async_trait]
impl Surface for Plain {
    fn channel_setting(&self, name: &str) -> String {
        Self::channel(name).key()
    }

    fn people_key(&self, account: &str) -> Option<String> {
        Some(Platform::Discord.qualify(account))
    }

    async fn chat(&self, _: &Config, _: &Store) -> Arc<dyn Chat> {
        Arc::new(self.clone())
    }

    async fn connect(&self, engine: &Engine) {
        *self.0.engine.lock() = Some(engine.clone());
    }

    async fn say(&self, account: &str, channel: &str, text: &str) {
        self.deliver(Self::origin(account, channel), Input::Text(USER_OPTION.replace(text, "user:<@$1>").into()));
    }

    async fn click(&self, account: &str, on: &Seen, button: &SeenButton, note: Option<&str>) {
        let channel = on.to.strip_prefix('#').unwrap_or("ops");
        let input = match &button.action {
            command if command.starts_with('/') => Input::Text(command.clone()),
            form if form.starts_with('{') => button.form().submit(|_| None),
            id => Input::Click { id: id.clone(), note: note.map(Into::into) },
        };
        self.deliver(Self::origin(account, channel), input);
    }

    async fn fill(&self, account: &str, on: &Seen, button: &SeenButton, answers: &[(&str, &str)]) {
        let form = button.form();
        assert!(answers.iter().all(|(option, _)| form.inputs.iter().any(|input| input.option == *option)), "{form:?}");
        let answer =
            |wanted: &str| answers.iter().find(|(option, _)| *option == wanted).map(|(_, text)| (*text).into());
        self.deliver(Self::origin(account, on.to.strip_prefix('#').unwrap_or("ops")), form.submit(answer));
    }

    fn seen(&self) -> Vec<Seen> {
        self.0.seen.lock().clone()
    }
}
