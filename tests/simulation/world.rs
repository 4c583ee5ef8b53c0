//! The bot, the tenant and the chat of one run, and the ways in which people reach the bot.

use std::{collections::BTreeMap, sync::Arc};

use pimento::internal::{
    Callback, Chat, Config, Engine, Environment, ManualClock,
    access::{Channel, ChatUser, DeliveryId, Length, Origin, Platform, Recipient, RoleName},
    command::Input,
    demo_settings,
    message::{ButtonAction, Message},
    sim::Tenant,
    store::{Head, Sled, Store},
};
use rand::{RngExt, SeedableRng, rngs::StdRng};

use crate::{
    azure::{AZURE_ROLE, Lags, MIXED_BUNDLE},
    chat::{OnPlatform, Recorder, plain, words},
    deeds::{Deed, Moment},
    disk::Disk,
    promises::Records,
};

pub const ROLES: [&str; 6] = ["AttrAdmin", "UserAdmin", "GlobalAdmin", "HelpdeskAdmin", "ExchangeAdmin", "ProdDb"];
/// [`ROLES`], which are all in Entra, and the one in Azure.
pub fn all_roles() -> impl Iterator<Item = &'static str> {
    ROLES.into_iter().chain([AZURE_ROLE])
}
/// A role of the tenant's that the settings leave out.
pub const UNLISTED_ROLE: &str = "PrivilegedRoleAdmin";
pub const APPROVERS: [&str; 3] = ["lead", "security", "admin"];
pub const UNITS: [&str; 3] = ["Europe", "Asia", RESTRICTED_UNIT];
/// A tenant-wide role has no power in it.
pub const RESTRICTED_UNIT: &str = "Executives";
/// How often the watcher looks, in the runs that have it on.
pub const WATCH_EVERY: Length = Length::minutes(4);
/// The role that has `mfa_within = "0"` in some runs.
pub const STRICT_ROLE: &str = "UserAdmin";

/// A chat account on the other platform, which the settings do not list. The first has the person's own name.
pub fn second_account(person: &str) -> String {
    format!("{person}-2")
}

#[derive(Clone)]
pub struct Delivery {
    origin: Origin,
    input: Input,
    deed: Deed,
}

pub struct World {
    pub dice: StdRng,
    pub clock: ManualClock,
    pub tenant: Tenant,
    pub chat: Arc<Recorder>,
    pub disk: Arc<Disk>,
    pub people: Vec<String>,
    pub has_watcher: bool,
    /// [`STRICT_ROLE`] needs a new sign-in for each request.
    pub is_strict: bool,
    pub azure_lags: Lags,
    /// Who is at each chat account that has been linked by sign-in.
    pub holders: BTreeMap<String, String>,
    pub moments: Vec<Moment>,
    pub delivered: Vec<Delivery>,
    /// Sent, and still on their way.
    pub delayed: Vec<Delivery>,
    deliveries_made: usize,
    /// The audit log's head, each time that the bot came to rest.
    audit_heads: Vec<Head>,
    engine: Engine,
    store: Store,
    config: Arc<Config>,
    browser: reqwest::Client,
    sled: Sled,
    _folder: tempfile::TempDir,
}

async fn boot(
    config: &Arc<Config>,
    sled: &Sled,
    clock: &ManualClock,
    chat: &Arc<Recorder>,
) -> (Arc<Disk>, Store, Engine) {
    let disk = Disk::new(sled);
    let store = Store::open(disk.clone()).await.unwrap();
    let chats =
        [Platform::Terminal, Platform::Discord].map(|it| Arc::new(OnPlatform(it, chat.clone())) as Arc<dyn Chat>);
    let engine = Engine::start(config.clone(), store.clone(), clock.clock(), chats.into()).await.unwrap();
    (disk, store, engine)
}

impl World {
    pub async fn new(seed: u64) -> Self {
        let mut dice = StdRng::seed_from_u64(seed);
        let clock = ManualClock::starting_at("2026-03-02T12:00:00Z".parse().unwrap());
        let tenant = Tenant::start(clock.clock()).await.unwrap();
        let people: Vec<String> = (0..dice.random_range(1..=3)).map(|number| format!("user{number}")).collect();
        for name in &people {
            tenant.add_account(name);
        }
        let (has_watcher, is_strict) = (dice.random_bool(0.6), dice.random_bool(0.4));
        let settings = [
            ("PIMENTO_SERVER__PUBLIC_URL", "https://bot.invalid".into()),
            ("PIMENTO_ACTIVITY__ENABLED", "false".into()),
            ("PIMENTO_WATCHER__ENABLED", has_watcher.to_string()),
            ("PIMENTO_WATCHER__EVERY", WATCH_EVERY.to_string()),
            ("PIMENTO_ROLES__USERADMIN__MFA_WITHIN", if is_strict { "0" } else { "1h" }.into()),
        ];
        let mut config =
            demo_settings(&tenant, Environment::from(settings.map(|(name, value)| (name.into(), value)))).unwrap();
        let members = [AZURE_ROLE, "AttrAdmin", "ProdDb"].map(|role| RoleName(role.into()));
        config.catalog.bundles.push((RoleName(MIXED_BUNDLE.into()), members.into()));
        let config = Arc::new(config);
        let mut lag = |chance, seconds| Length::seconds(if dice.random_bool(chance) { seconds } else { 0 });
        let azure_lags = Lags { assignments: lag(0.6, 240), eligibilities: lag(0.3, 180), reads_by_id: lag(0.3, 45) };
        let (folder, chat) = (tempfile::tempdir().unwrap(), Arc::new(Recorder::new(&clock)));
        let sled = Sled::open(folder.path()).unwrap();
        let (disk, store, engine) = boot(&config, &sled, &clock, &chat).await;
        Self {
            dice,
            clock,
            tenant,
            chat,
            disk,
            people,
            has_watcher,
            is_strict,
            azure_lags,
            holders: BTreeMap::new(),
            moments: Vec::new(),
            delivered: Vec::new(),
            delayed: Vec::new(),
            deliveries_made: 0,
            audit_heads: Vec::new(),
            engine,
            store,
            config,
            browser: reqwest::Client::builder().no_proxy().redirect(reqwest::redirect::Policy::none()).build().unwrap(),
            sled,
            _folder: folder,
        }
    }

    pub fn note(&mut self, deed: Deed) {
        let writes_before = self.tenant.writes().len();
        self.moments.push(Moment { at: self.clock.now(), writes_before, deed, is_repeat: false });
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.dice.random_range(0..choices.len())].clone()
    }

    pub fn someone(&mut self) -> String {
        self.pick(&self.people.clone())
    }

    /// One of the person's two chat accounts, whoever it is linked to by now.
    pub fn account_of(&mut self, person: &str) -> String {
        if self.dice.random_bool(0.3) { second_account(person) } else { person.into() }
    }

    pub fn holder_of(&self, chat_account: &str) -> String {
        self.holders.get(chat_account).map_or(chat_account.trim_end_matches("-2"), String::as_str).into()
    }

    /// The `directoryScopeId` of a unit, or `/` itself.
    pub fn scope(&self, name: &str) -> String {
        if name == "/" { name.into() } else { format!("/administrativeUnits/{}", self.tenant.id_of(name).unwrap()) }
    }

    /// The unit whose name or id is in the text, however it is spelt.
    pub fn unit_in(&self, text: &str) -> Option<&'static str> {
        let folded = text.to_lowercase();
        UNITS.into_iter().find(|unit| text.contains(unit) || folded.contains(&self.tenant.id_of(unit).unwrap()))
    }

    /// A mark for a command's reason that no other command has.
    pub fn new_tag(&self) -> String {
        format!("c{}x.", self.deliveries_made)
    }

    pub fn delivery(&mut self, by: &str, input: Input, deed: Deed) -> Delivery {
        // Anyone can give their chat account an approver's name.
        let (platform, name) = if by.contains('-') { (Platform::Discord, "lead") } else { (Platform::Terminal, by) };
        self.deliveries_made += 1;
        let from = Recipient {
            user: ChatUser { platform, id: by.into(), name: name.into() },
            channel: Channel::new(platform, "channel"),
            delivery: DeliveryId(self.deliveries_made.to_string()),
        };
        Delivery { origin: Origin { from, zone: None }, input, deed }
    }

    /// The work runs at the next `await`, beside whatever else has been delivered.
    pub fn deliver(&mut self, delivery: Delivery) -> impl Future<Output = Option<Message>> + use<> {
        let is_repeat = self.delivered.iter().any(|earlier| earlier.origin.from == delivery.origin.from);
        self.note(delivery.deed.clone());
        self.moments.last_mut().unwrap().is_repeat = is_repeat;
        self.delivered.extend((!is_repeat).then(|| delivery.clone()));
        self.engine.handle(delivery.origin, delivery.input)
    }

    /// Sends a command that grants nothing, and waits for the answer.
    pub async fn ask(&mut self, by: &str, text: &str) -> Message {
        let delivery = self.delivery(by, Input::Text(text.into()), Deed::Other(format!("{by}: {text}")));
        self.deliver(delivery).await.unwrap()
    }

    /// Lets the work finish, and starts a new bot if this one has died.
    pub async fn settle(&mut self) {
        self.engine.settle().await;
        if self.store.breakdown.cause().is_some() {
            self.crash().await;
        }
        self.audit_heads.push(self.store.audit_head().await.unwrap());
    }

    pub async fn records(&self) -> Records {
        Records::read(&self.store, &self.audit_heads).await
    }

    pub async fn crash(&mut self) {
        self.note(Deed::Crash);
        self.disk.cut_off_now();
        self.engine.settle().await;
        let downtime = Length::seconds(self.pick(&[0, 0, 1, 20, 400, 1200, 7200]));
        self.clock.advance_to(self.clock.now() + downtime);
        (self.disk, self.store, self.engine) = boot(&self.config, &self.sled, &self.clock, &self.chat).await;
        self.engine.settle().await;
    }

    pub async fn wait(&mut self, length: Length) {
        // The watcher has stops of its own only in the first ten minutes of a wait, and needs longer for Azure.
        let end = self.clock.now() + length;
        for _ in 0..3 {
            if self.has_watcher
                && self.tenant.assignments().iter().any(|held| held.role == AZURE_ROLE && held.made_by.is_some())
            {
                self.engine.run_until(end.min(self.clock.now() + Length::minutes(10)), &self.clock).await;
            }
        }
        self.engine.run_until(end, &self.clock).await;
        self.settle().await;
    }

    /// Follows the link in a message to `by`, and returns the page that it ends on.
    pub async fn sign_in(&mut self, prompt: &Message, by: &str, person: &str, mfa: bool) -> Option<Message> {
        let state = link_in(prompt)?.rsplit('/').next().unwrap();
        let page = self.engine.sign_in_page(state).await;
        let form = [("account", person), ("mfa", &mfa.to_string())];
        let answer = self.browser.post(link_in(&page)?).form(&form).send().await.unwrap();
        let back = url::Url::parse(answer.headers().get("location")?.to_str().unwrap()).unwrap();
        let (_, code) = back.query_pairs().find(|(name, _)| name == "code")?;
        let purpose = plain(&page.lines[0]);
        self.note(Deed::SignIn { by: by.into(), person: person.into(), mfa, prompt: words(prompt), purpose });
        Some(self.engine.finish_sign_in(state.into(), Callback::Code(code.into())).await)
    }
}

pub fn link_in(message: &Message) -> Option<&str> {
    message.buttons.iter().find_map(|button| match &button.action {
        ButtonAction::Open(link) => Some(link.as_str()),
        _ => None,
    })
}
