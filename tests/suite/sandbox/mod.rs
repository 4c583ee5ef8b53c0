//! The real engine, Graph client and sled store, with the demo's roles, the simulated tenant and a
//! clock that starts at noon UTC on Monday 2 March 2026 and moves only when told to.

mod discord;
mod disk;
mod evidence;
mod heard;
mod people;
mod plain;
mod slack;
mod surface;
mod teams;
mod tests;

use std::sync::Arc;

use chrono::{DateTime, Utc};
pub use disk::Disk;
pub use heard::{Heard, Seen, SeenButton, step};
use pimento::internal::{
    Config, Engine, Environment, ManualClock,
    access::Platform,
    command::parse_length,
    demo_settings, sign_in_routes,
    sim::Tenant,
    store::{Backend, Sled, Store},
};
pub use plain::{Breakage, Plain};
pub use surface::Surface;
use tower::ServiceExt;

use crate::wait::{eventually, wait_for};

const CHANNELS: [&str; 3] = ["ops", "security", "grants"];

pub struct Sandbox<S: Surface + ?Sized = dyn Surface> {
    pub tenant: Tenant,
    pub clock: ManualClock,
    pub surface: Arc<S>,
    pub engine: Engine,
    pub store: Store,
    pub disk: Arc<Disk>,
    environment: Environment,
    backend: Arc<dyn Backend>,
    /// How much of what the surface has shown has been handed out.
    handed_out: usize,
    /// The engine behind the sign-in pages.
    serving: Arc<parking_lot::Mutex<Engine>>,
    _folder: tempfile::TempDir,
}

pub fn noon() -> DateTime<Utc> {
    "2026-03-02T12:00:00Z".parse().unwrap()
}

/// Noon, plus a duration as typed.
pub fn noon_plus(length: &str) -> DateTime<Utc> {
    noon() + parse_length(length).unwrap()
}

/// Runs each `async fn(Sandbox)` on every surface.
macro_rules! on_every_platform {
    ($($test:ident),* $(,)?) => {
        mod discord {$(
            #[tokio::test]
            async fn $test() {
                super::$test($crate::sandbox::Sandbox::on_discord().await).await;
            }
        )*}
        mod slack {$(
            #[tokio::test]
            async fn $test() {
                super::$test($crate::sandbox::Sandbox::on_slack().await).await;
            }
        )*}
        mod teams {$(
            #[tokio::test]
            async fn $test() {
                super::$test($crate::sandbox::Sandbox::on_teams().await).await;
            }
        )*}
        mod plain {$(
            #[tokio::test]
            async fn $test() {
                super::$test($crate::sandbox::Sandbox::on_plain().await).await;
            }
        )*}
    };
}
pub(crate) use on_every_platform;

async fn clock_and_tenant() -> (ManualClock, Tenant) {
    let clock = ManualClock::starting_at(noon());
    (clock.clone(), Tenant::start(clock.clock()).await.unwrap())
}

impl Sandbox<Plain> {
    pub async fn start() -> Self {
        let (clock, tenant) = clock_and_tenant().await;
        Self::on(Arc::new(Plain::new(&clock)), clock, tenant).await
    }
}

impl Sandbox {
    pub async fn on_plain() -> Self {
        let (clock, tenant) = clock_and_tenant().await;
        Self::on(Arc::new(Plain::new(&clock)), clock, tenant).await
    }
}

fn settings<S: Surface + ?Sized>(surface: &S, tenant: &Tenant, environment: &Environment) -> Config {
    let mut config = demo_settings(tenant, environment.clone()).unwrap();
    for account in tenant.accounts().iter().filter(|account| *account != "newcomer") {
        let id = tenant.id_of(account).unwrap().parse().unwrap();
        config.people.extend(surface.people_key(account).map(|key| (key, id)));
    }
    // The demo's settings fill an empty list with the terminal, which no sandbox has.
    config.notices.security_channels.retain(|channel| channel.platform != Platform::Terminal);
    config
}

async fn boot<S: Surface + ?Sized>(
    surface: &S,
    tenant: &Tenant,
    clock: &ManualClock,
    disk: Arc<Disk>,
    environment: &Environment,
) -> (Store, Engine) {
    let config = settings(surface, tenant, environment);
    let store = Store::open(disk).await.unwrap();
    let chat = surface.chat(&config, &store).await;
    let engine =
        wait_for("the engine to start", Engine::start(Arc::new(config), store.clone(), clock.clock(), vec![chat]))
            .await
            .unwrap();
    surface.connect(&engine).await;
    (store, engine)
}

impl<S: Surface + ?Sized> Sandbox<S> {
    async fn on(surface: Arc<S>, clock: ManualClock, tenant: Tenant) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let backend: Arc<dyn Backend> = Arc::new(Sled::open(folder.path()).unwrap());
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let mut environment = Environment::from([
            // Its reads would use up the faults that a test plants for others.
            ("PIMENTO_WATCHER__ENABLED".into(), "false".into()),
            // Its edits of ended cards would be in the way of every other test.
            ("PIMENTO_ACTIVITY__ENABLED".into(), "false".into()),
            ("PIMENTO_SERVER__PUBLIC_URL".into(), format!("http://{}", listener.local_addr().unwrap())),
            ("PIMENTO_NOTICES__SECURITY_CHANNELS".into(), format!("['{}']", surface.channel_setting("security"))),
        ]);
        environment.extend(surface.environment().into_iter().map(|(name, value)| (name.into(), value)));
        let disk = Disk::new(backend.clone());
        let (store, engine) = boot(&*surface, &tenant, &clock, disk.clone(), &environment).await;
        wait_for("the engine to finish starting", engine.settle()).await;
        let serving = Arc::new(parking_lot::Mutex::new(engine.clone()));
        let current = serving.clone();
        let pages = move |request: axum::extract::Request| sign_in_routes(current.lock().clone()).oneshot(request);
        tokio::spawn(axum::serve(listener, axum::Router::new().fallback(pages)).into_future());
        Self {
            tenant,
            clock,
            surface,
            engine,
            serving,
            store,
            disk,
            environment,
            backend,
            handed_out: 0,
            _folder: folder,
        }
    }

    /// Restarts with these settings, such as `("roles.AttrAdmin.max", "2h")`. `#name` in a value
    /// stands for that channel.
    #[track_caller]
    pub fn set(&mut self, settings: &[(&str, &str)]) -> impl Future<Output = Heard> {
        step(async move {
            self.override_keys(settings);
            self.restart().await
        })
    }

    /// As [`Self::set`], but by a reload.
    #[track_caller]
    pub fn reload(&mut self, settings: &[(&str, &str)]) -> impl Future<Output = Heard> {
        self.override_keys(settings);
        self.reload_edited(|_| {})
    }

    /// Reloads with a change that no variable can make, such as a role's removal. It lasts until the next restart or reload.
    #[track_caller]
    pub fn reload_edited<F: FnOnce(&mut Config)>(&mut self, edit: F) -> impl Future<Output = Heard> {
        step(async move {
            let mut config = settings(&*self.surface, &self.tenant, &self.environment);
            edit(&mut config);
            wait_for("the reload", self.engine.reload(config)).await.unwrap();
            self.settle().await
        })
    }

    fn override_keys(&mut self, settings: &[(&str, &str)]) {
        for (key, value) in settings {
            let named =
                |value: String, name: &&str| value.replace(&format!("#{name}"), &self.surface.channel_setting(name));
            let value = CHANNELS.iter().fold((*value).to_owned(), named);
            self.environment.insert(format!("PIMENTO_{}", key.replace('.', "__").to_uppercase()), value);
        }
    }

    /// Posts a message through a new adapter, and then restarts.
    pub async fn posts_and_restarts(
        &mut self,
        channel: &pimento::internal::access::Channel,
        message: &pimento::internal::message::Message,
    ) -> Heard {
        let config = settings(&*self.surface, &self.tenant, &self.environment);
        self.surface.chat(&config, &self.store).await.post(channel, message, "posted").await.unwrap();
        self.restart().await
    }

    /// Restarts on another store.
    #[track_caller]
    pub fn move_to(&mut self, backend: Arc<dyn Backend>) -> impl Future<Output = Heard> {
        step(async move {
            self.backend = backend;
            self.restart().await
        })
    }

    #[track_caller]
    pub fn restart(&mut self) -> impl Future<Output = Heard> {
        step(async move { self.down_for("0m").await })
    }

    /// Cuts the bot off from its store, lets time pass, and starts a new one.
    #[track_caller]
    pub fn down_for(&mut self, length: &str) -> impl Future<Output = Heard> {
        step(async move {
            self.disk.fail_after(0);
            self.clock.advance_to(self.clock.now() + parse_length(length).unwrap());
            self.disk = Disk::new(self.backend.clone());
            (self.store, self.engine) =
                boot(&*self.surface, &self.tenant, &self.clock, self.disk.clone(), &self.environment).await;
            *self.serving.lock() = self.engine.clone();
            self.settle().await
        })
    }

    /// Lets all work finish, and returns what was said since the last time.
    #[track_caller]
    pub fn settle(&mut self) -> impl Future<Output = Heard> {
        step(async move {
            wait_for("the engine to finish its work", self.engine.settle()).await;
            self.take_new_messages()
        })
    }

    fn take_new_messages(&mut self) -> Heard {
        let mut new = self.surface.seen().split_off(self.handed_out);
        self.handed_out += new.len();
        // The daily digest comes whatever the conversation. Its own tests read it from the surface.
        new.retain(|seen| !(seen.to == "#security" && seen.text.starts_with("Daily digest")));
        Heard::new(new)
    }

    #[track_caller]
    pub fn wait(&mut self, length: &str) -> impl Future<Output = Heard> {
        step(async move {
            let end = self.clock.now() + parse_length(length).unwrap();
            wait_for(&format!("the engine to run through {length}"), self.engine.run_until(end, &self.clock)).await;
            self.settle().await
        })
    }

    /// Waits in real time for the tenant to be holding a call.
    pub async fn until_stalled(&self, calls: usize) {
        eventually(&format!("{calls} stalled calls to the tenant"), async || self.tenant.stalled() >= calls).await;
    }
}

/// Messages that came after the last step are unread too.
impl<S: Surface + ?Sized> Drop for Sandbox<S> {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            drop(self.take_new_messages());
        }
    }
}
