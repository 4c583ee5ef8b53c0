//! The latency and burst measures, over Slack.

use std::{
    collections::HashMap,
    sync::Arc,
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use pimento::internal::{
    Clock,
    access::{ChatUser, Platform},
    sim::Tenant,
    store::{LINKS, Link, Transaction},
};
use serde_json::Value;
use tempfile::TempDir;

use crate::{
    Scale,
    bare::{EntraCalls, send},
    crowd::{ROLE, http_client, with_store},
    latency::{GRAPH_LATENCY, REST, SAMPLES},
    process::Service,
    report::{Row, median},
    slack::{APP_TOKEN, BOT, BOT_TOKEN, FakeSlack, Place, Shown, TEAM},
    stalled,
};

pub async fn measure(scale: Scale) -> Vec<Row> {
    let mut rows = vec![latency(scale.of(SAMPLES)).await];
    rows.extend(burst(scale.of(500)).await);
    rows
}

async fn latency(samples: usize) -> Row {
    let workspace = Workspace::serving(2 * samples + 3).await;
    workspace.tenant.edit_quirks(|quirks| quirks.latency = GRAPH_LATENCY);
    let [first, model, first_of_bare, others @ ..] = &workspace.members[..] else { unreachable!() };
    // The first grant of each opens the connections.
    workspace.grant(first).await;
    let bare = Bare::imitating(&workspace, model).await;
    bare.grant(first_of_bare).await;
    let (mut of_bot, mut of_bare) = (Vec::new(), Vec::new());
    for pair in others.chunks(2) {
        of_bot.push(workspace.grant(&pair[0]).await);
        of_bare.push(bare.grant(&pair[1]).await);
    }
    workspace.stop().await;
    let measure = format!("Slack: command to outcome posted, median of {samples}, Graph at 100 ms a call");
    Row::ratio(measure, median(of_bot), median(of_bare), "of a bare client", Some(1.05))
}

async fn burst(size: usize) -> Vec<Row> {
    let workspace = Workspace::serving(size).await;
    stalled::stall(&workspace.tenant).await;
    let arrivals = note_acknowledgements(workspace.slack.clone(), size);
    let sent: Vec<_> =
        workspace.members.iter().map(|member| (Instant::now(), member.activates(&workspace.slack))).collect();
    let acknowledgements = || {
        let arrivals = arrivals.lock();
        sent.iter().map(|(at, envelope)| Some(*arrivals.get(envelope)? - *at)).collect()
    };
    let outcomes = || {
        let shown = workspace.slack.shown();
        workspace.members.iter().filter(|member| shown.iter().any(|it| member.is_granted_by(it))).count()
    };
    let rows = stalled::outcome_of_burst("Slack", &workspace.tenant, acknowledgements, outcomes).await;
    workspace.stop().await;
    rows
}

/// When each envelope's acknowledgement was first seen, filled in as they come.
fn note_acknowledgements(slack: FakeSlack, count: usize) -> Arc<Mutex<HashMap<String, Instant>>> {
    let arrivals = Arc::new(Mutex::new(HashMap::new()));
    let noted = arrivals.clone();
    tokio::spawn(async move {
        let all = slack.until("acknowledgement of every command", |world| {
            let mut noted = noted.lock();
            for ack in &world.acks[noted.len()..] {
                noted.entry(ack["envelope_id"].as_str().unwrap().to_owned()).or_insert_with(Instant::now);
            }
            (noted.len() >= count).then_some(())
        });
        all.await;
    });
    arrivals
}

/// Linked and eligible. Each has a channel of their own, because Slack takes about one post a second in a channel.
struct Member {
    name: String,
    slack_id: String,
    entra_id: String,
    channel: String,
}

impl Member {
    fn join(&self, slack: &FakeSlack) {
        slack.user(&self.slack_id, &self.name);
        slack.add_channel(&self.channel, &[BOT, &self.slack_id]);
    }

    fn activates(&self, slack: &FakeSlack) -> String {
        let speaker = slack.user(&self.slack_id, &self.name).in_channel(&self.channel);
        speaker.command(&format!("activate role:{ROLE} for:5h ticket:CONTOSO-67890"))
    }

    fn is_granted_by(&self, shown: &Shown) -> bool {
        matches!(&shown.place, Place::Channel(id) if *id == self.channel)
            && shown.text.lines().any(|line| line.contains(&format!(" has {ROLE} ")) && line.contains("until "))
    }

    async fn card(&self, slack: &FakeSlack) -> Shown {
        slack.until("grant's card", |world| world.shown.iter().rfind(|it| self.is_granted_by(it)).cloned()).await
    }
}

struct Workspace {
    service: Service,
    slack: FakeSlack,
    tenant: Tenant,
    members: Vec<Member>,
    _store: TempDir,
}

impl Workspace {
    async fn serving(people: usize) -> Self {
        let (slack, tenant) = (FakeSlack::start().await, Tenant::start(Clock::system()).await.unwrap());
        slack.lift_per_minute_limits();
        let store = TempDir::new_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
        let (mut members, mut links) = (Vec::new(), Transaction::default());
        for number in 0..people {
            let (name, slack_id) = (format!("user{number}"), format!("U1{number:09}"));
            let entra_id = tenant.add_account(&name);
            tenant.make_eligible(&name, ROLE, "/", None).unwrap();
            let user = ChatUser { platform: Platform::Slack, id: slack_id.clone(), name: name.clone() };
            let person = Some(entra_id.parse().unwrap());
            links.put(&LINKS, user.key(), &Link { signed_in: None, replaced: None, user, person });
            let member = Member { name, slack_id, entra_id, channel: format!("C1{number:09}") };
            member.join(&slack);
            members.push(member);
        }
        with_store(store.path(), async |store| store.commit(links).await.unwrap()).await;
        let mut service = Service::new(&tenant)
            .toml(&format!("[slack]\nteam_id = '{TEAM}'\napi_url = '{}'", slack.url()))
            .toml(&format!("[roles.{ROLE}]\nid = '{}'", tenant.id_of(ROLE).unwrap()))
            .env("PIMENTO_STORE__PATH", store.path().to_str().unwrap())
            .env("PIMENTO_SLACK__BOT_TOKEN", BOT_TOKEN)
            .env("PIMENTO_SLACK__APP_TOKEN", APP_TOKEN);
        service.start();
        slack.session(1).await;
        Self { service, slack, tenant, members, _store: store }
    }

    async fn grant(&self, member: &Member) -> Duration {
        let started = Instant::now();
        member.activates(&self.slack);
        member.card(&self.slack).await;
        let took = started.elapsed();
        tokio::time::sleep(REST).await;
        took
    }

    async fn stop(mut self) {
        assert_eq!(self.service.terminate().await.code(), Some(0));
    }
}

/// Repeats the HTTP calls of one of the bot's grants. It is handed its commands without a socket.
struct Bare {
    http: reqwest::Client,
    slack: FakeSlack,
    entra: EntraCalls,
    post: Value,
}

impl Bare {
    async fn imitating(workspace: &Workspace, model: &Member) -> Self {
        let calls_before = workspace.tenant.calls().len();
        workspace.grant(model).await;
        let entra = EntraCalls::recorded(&workspace.tenant, calls_before, &model.entra_id).await;
        let post = model.card(&workspace.slack).await.body;
        let slack = FakeSlack::start().await;
        slack.lift_per_minute_limits();
        Self { http: http_client(), slack, entra, post }
    }

    async fn grant(&self, member: &Member) -> Duration {
        member.join(&self.slack);
        let (api, mut card) = (self.slack.url(), self.post.clone());
        card["channel"] = member.channel.as_str().into();
        let profile = self.http.get(format!("{api}users.info?user={}", member.slack_id)).bearer_auth(BOT_TOKEN);
        let post = self.http.post(format!("{api}chat.postMessage")).bearer_auth(BOT_TOKEN).json(&card);
        let entra = self.entra.repeated_for(&member.entra_id);

        let started = Instant::now();
        let calls = async {
            send(profile).await;
            entra.await;
            send(post).await;
        };
        let posted = async {
            member.card(&self.slack).await;
            started.elapsed()
        };
        let ((), took) = tokio::join!(calls, posted);
        tokio::time::sleep(REST).await;
        took
    }
}
