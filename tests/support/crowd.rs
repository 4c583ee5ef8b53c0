//! The real `pimento serve` with many linked people, for the benchmark and the crash test.

#![allow(dead_code, reason = "each program that includes it uses a part")]

use std::{
    collections::BTreeMap,
    fs::File,
    path::Path,
    sync::Arc,
    time::{Duration, Instant},
};

use pimento::internal::{
    Clock,
    access::{ChatUser, Platform},
    sim::Tenant,
    store::{LINKS, Link, Sled, Store, Transaction},
};
use tempfile::TempDir;

use crate::{
    discord::{BOT_TOKEN, CHANNEL, FakeDiscord, GUILD, Place, Sent, Shown},
    process::Service,
};

pub const ROLE: &str = "AttrAdmin";
pub const AZURE_ROLE: &str = "Contributor";
/// Its policy asks for no approval.
pub const SUBSCRIPTION: &str = "Staging";
const FIRST_DISCORD_ID: u64 = 400_000_000_000_000_001;
/// Only a failing run waits this long.
const WAIT_LIMIT: Duration = Duration::from_secs(90);

pub struct Crowd {
    pub service: Service,
    pub discord: FakeDiscord,
    pub tenant: Tenant,
    newcomers: std::vec::IntoIter<Member>,
    probe: reqwest::Client,
    /// In the build folder, because the system's temporary one may be in memory.
    store: TempDir,
}

/// What a crowd's members are eligible for, and so ask for.
#[derive(Clone, Copy, PartialEq)]
pub enum Eligible {
    /// For [`ROLE`].
    Directly,
    ThroughAGroup,
    /// For [`AZURE_ROLE`] on [`SUBSCRIPTION`]. The role is not in the settings until [`Crowd::listing_azure_role`].
    InAzure,
}

/// Someone who is linked and eligible.
#[derive(Clone)]
pub struct Member {
    pub name: String,
    pub entra_id: String,
    pub discord_id: u64,
    eligible: Eligible,
}

impl Member {
    pub fn activates(&self, discord: &FakeDiscord) -> Sent {
        let mut options = match self.eligible {
            Eligible::Directly | Eligible::ThroughAGroup => vec![("role", ROLE)],
            Eligible::InAzure => vec![("role", AZURE_ROLE), ("scope", SUBSCRIPTION)],
        };
        options.extend([("for", "5h"), ("ticket", "CONTOSO-67890")]);
        discord.user(self.discord_id, &self.name).command("activate", &options)
    }
}

impl Crowd {
    /// Everything but the process. `settings` are added to the usual ones.
    pub async fn of(people: usize, settings: &str) -> Self {
        Self::eligible(Eligible::Directly, people, settings).await
    }

    pub async fn eligible(eligible: Eligible, people: usize, settings: &str) -> Self {
        let (discord, tenant) = (FakeDiscord::start().await, Tenant::start(Clock::system()).await.unwrap());
        let store = TempDir::new_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
        let service = Service::new(&tenant)
            .toml(&format!("[discord]\nguild_id = '{GUILD}'\nproxy_url = '{}'", discord.url()))
            .toml(&format!("[roles.{ROLE}]\nid = '{}'", tenant.id_of(ROLE).unwrap()))
            .toml(settings)
            .env("PIMENTO_STORE__PATH", store.path().to_str().unwrap())
            .env("PIMENTO_DISCORD__TOKEN", BOT_TOKEN);
        if eligible == Eligible::ThroughAGroup {
            tenant.add_group("crowd", true);
            tenant.make_eligible("crowd", ROLE, "/", None).unwrap();
        }
        let (mut members, mut links) = (Vec::new(), Transaction::default());
        for (number, discord_id) in (0..people).zip(FIRST_DISCORD_ID..) {
            let name = format!("user{number}");
            let entra_id = tenant.add_account(&name);
            match eligible {
                Eligible::Directly => tenant.make_eligible(&name, ROLE, "/", None).unwrap(),
                Eligible::ThroughAGroup => tenant.set_member("crowd", &name, true).unwrap(),
                Eligible::InAzure => tenant.make_eligible(&name, AZURE_ROLE, SUBSCRIPTION, None).unwrap(),
            }
            let user = ChatUser { platform: Platform::Discord, id: discord_id.to_string(), name: name.clone() };
            links.put(
                &LINKS,
                user.key(),
                &Link { signed_in: None, replaced: None, user, person: Some(entra_id.parse().unwrap()) },
            );
            members.push(Member { name, entra_id, discord_id, eligible });
        }
        with_store(store.path(), async |store| store.commit(links).await.unwrap()).await;
        Self { service, discord, tenant, newcomers: members.into_iter(), probe: http_client(), store }
    }

    pub fn listing_azure_role(self, scopes: &[String]) -> Self {
        let id = self.tenant.id_of(AZURE_ROLE).unwrap();
        let role = format!("[roles.{AZURE_ROLE}]\nazure_role = '{id}'\nscopes = {scopes:?}");
        Self { service: self.service.env("PIMENTO_AZURE__ARM_URL", &self.tenant.url()).toml(&role), ..self }
    }

    /// Someone who has not been handed out before.
    pub fn newcomer(&mut self) -> Member {
        self.newcomers.next().expect("the crowd is too small")
    }

    pub fn store_folder(&self) -> &Path {
        self.store.path()
    }

    /// Starts the process, and returns how long it took from the spawn until `/readyz` answered 200.
    pub async fn serve(&mut self) -> Duration {
        let spawned = Instant::now();
        self.service.start();
        let url = format!("{}/readyz", self.service.url().await);
        while self.probe.get(&url).send().await.unwrap().status() != 200 {
            assert!(spawned.elapsed() < WAIT_LIMIT, "it never became ready");
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
        spawned.elapsed()
    }

    pub async fn stop(&mut self) {
        assert_eq!(self.service.terminate().await.code(), Some(0));
        assert_eq!(self.discord.read(|world| world.violations.clone()), [""; 0]);
    }

    /// Each card in the channel, as it reads after its last edit.
    pub fn cards(&self) -> Vec<Card> {
        self.discord.read(|world| {
            let latest: BTreeMap<u64, &Shown> = world.shown.iter().map(|shown| (shown.id, shown)).collect();
            latest.into_values().filter_map(Card::read).collect()
        })
    }
}

#[derive(Debug)]
pub struct Card {
    pub request: String,
    /// Who has the role, if the card says that someone does.
    pub holder: Option<String>,
}

impl Card {
    pub fn read(shown: &Shown) -> Option<Self> {
        let request = shown.text.lines().find_map(|line| line.strip_prefix("Request: "))?.into();
        let holder_of = |role| {
            let (name, rest) = shown.text.split_once(&format!(" has {role} "))?;
            rest.lines().next()?.contains("until ").then(|| name.into())
        };
        let holder = [ROLE, AZURE_ROLE].into_iter().find_map(holder_of);
        (shown.place == Place::Channel(CHANNEL)).then_some(Self { request, holder })
    }
}

pub fn http_client() -> reqwest::Client {
    reqwest::Client::builder().no_proxy().timeout(WAIT_LIMIT).build().unwrap()
}

/// Opens the store of a stopped process, and returns once another process can have it.
pub async fn with_store<T>(folder: &Path, work: impl AsyncFnOnce(&Store) -> T) -> T {
    let store = Store::open(Arc::new(Sled::open(folder).unwrap())).await.unwrap();
    let result = work(&store).await;
    drop(store);
    // The writer and sled's own threads let go of it in their own time.
    let is_free = || File::open(folder.join("db")).unwrap().try_lock().is_ok();
    assert!(comes_true(WAIT_LIMIT, is_free).await, "the store stayed locked");
    result
}

pub async fn comes_true(within: Duration, condition: impl Fn() -> bool) -> bool {
    let started = Instant::now();
    while !condition() {
        if started.elapsed() > within {
            return false;
        }
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
    true
}
