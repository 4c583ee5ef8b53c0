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
    message::{ButtonAction, Message, clock_time},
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
        let buttons = message.buttons.iter().map(|button| SeenButton {
            label: button.label.clone(),
            action: match &button.action {
                ButtonAction::Click(click) | ButtonAction::Prompt { click, .. } => click.to_string(),
                ButtonAction::Open(url) => url.clone(),
            },
        });
        self.0.seen.lock().push(Seen { to, address: address.into(), text, buttons: buttons.collect(), edit });
        Ok(())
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
        self.deliver(
            Self::origin(account, channel),
            Input::Click { id: button.action.clone(), note: note.map(Into::into) },
        );
    }

    fn seen(&self) -> Vec<Seen> {
        self.0.seen.lock().clone()
    }
}
