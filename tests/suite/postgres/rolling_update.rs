//! Teams activities and sign-ins reach the leader through any instance, also while the instances are replaced.

use std::{collections::BTreeSet, sync::Arc, time::Duration};

use pimento::internal::{
    Clock,
    sim::{self, Tenant},
    store::FORMAT,
};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpListener,
    task::JoinSet,
};
use tokio_util::sync::CancellationToken;

use super::{Cluster, failover::URL};
use crate::{
    fakes::{
        balancer::Balancer,
        teams::{FakeTeams, Place},
    },
    observability::get,
    process::Service,
    teams::{channel, personal},
    wait::eventually,
};

/// It needs MFA, so each grant takes an activity and both pages of a sign-in.
const COMMAND: &str = "/activate role:UserAdmin for:1h reason:an update";

struct Stage {
    cluster: Cluster,
    tenant: Tenant,
    teams: FakeTeams,
    balancer: Balancer,
    /// Never started. Each instance is its twin.
    model: Service,
}

impl Stage {
    async fn new() -> Self {
        let (cluster, balancer) = (Cluster::start(), Balancer::start().await);
        let tenant = Tenant::start(Clock::system()).await.unwrap();
        let teams = FakeTeams::start(&tenant, Clock::system()).await;
        teams.change(|world| world.bot = balancer.url().into());
        let model =
            teams.environment().iter().fold(Service::new(&tenant), |service, (name, value)| service.env(name, value));
        let model = model
            .env(URL, &cluster.url())
            .env("PIMENTO_SERVER__PUBLIC_URL", balancer.url())
            .toml(&format!("[roles.UserAdmin]\nid = '{}'", tenant.id_of("UserAdmin").unwrap()));
        Self { cluster, tenant, teams, balancer, model }
    }

    async fn start(&self, mut instance: Service, until_it_logs: &str) -> Service {
        instance.start();
        instance.logs(until_it_logs).await;
        instance
    }

    async fn leader(&self) -> Service {
        self.start(self.model.twin(), "started").await
    }

    async fn standby(&self) -> Service {
        self.start(self.model.twin(), "standing by").await
    }

    /// Every step must work the first time: neither the fake Teams, the browser nor the balancer tries again.
    async fn takes_the_role(&self, account: &str) {
        self.tenant.add_account(account);
        self.tenant.make_eligible(account, "UserAdmin", "/", None).unwrap();
        self.teams.user(account).says(COMMAND).await;
        let prompt = self.teams.sees(&personal(account), "MFA").await;
        let page = sim::sign_in(prompt.action("Sign in")["url"].as_str().unwrap(), account, true).await.unwrap();
        assert!(page.contains("UserAdmin"), "{account}: {page}");
        self.teams.sees(&channel("ops"), &format!("{account} has UserAdmin")).await;
    }

    fn cards(&self) -> usize {
        let is_card = |text: &str| text.contains(" has UserAdmin");
        let shown = self.teams.shown();
        let cards = shown.iter().filter(|shown| matches!(shown.place, Place::Channel(_)) && is_card(&shown.text));
        cards.map(|card| &card.id).collect::<BTreeSet<_>>().len()
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn instances_are_replaced_one_by_one_and_no_command_is_lost_or_granted_twice() {
    let stage = Arc::new(Stage::new().await);
    let mut running = vec![stage.leader().await, stage.standby().await];
    for instance in &running {
        stage.balancer.add(instance).await;
    }
    let (stop, driver) = (CancellationToken::new(), stage.clone());
    let is_over = stop.clone();
    let traffic = tokio::spawn(async move {
        let mut people = JoinSet::new();
        while !is_over.is_cancelled() {
            let (stage, account) = (driver.clone(), format!("person{}x", people.len()));
            people.spawn(async move { stage.takes_the_role(&account).await });
            tokio::time::sleep(Duration::from_millis(200)).await;
        }
        people.join_all().await.len()
    });

    // The leader, then a standby, and then whichever leads by then.
    for role in [200, 503, 200] {
        let before = stage.tenant.writes().len();
        eventually("more grants", async || stage.tenant.writes().len() >= before + 3).await;
        let new = stage.standby().await;
        stage.balancer.add(&new).await;
        let mut place = None;
        for (index, instance) in running.iter().enumerate() {
            place = place.or((get(&format!("{}/readyz", instance.url().await)).await.0 == role).then_some(index));
        }
        let mut old = running.remove(place.unwrap());
        running.push(new);
        assert_eq!(old.terminate().await.code(), Some(0));
        assert!(!old.log().contains("ERROR") && !old.log().contains("was refused"), "{}", old.log());
    }
    stop.cancel();
    let people = traffic.await.unwrap();
    eprintln!("{people} people took a role during three replacements");

    let writes = stage.tenant.writes();
    let holders: BTreeSet<String> = writes.iter().map(|write| write.body["principalId"].to_string()).collect();
    assert_eq!((writes.len(), holders.len(), stage.cards()), (people, people, people));
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn the_leader_still_checks_what_a_standby_passes_on() {
    let stage = Stage::new().await;
    let (leader, standby) = (stage.leader().await, stage.standby().await);
    stage.balancer.add(&standby).await;
    let activity = stage.teams.user("engineer").message(COMMAND).to_string();
    assert_eq!(stage.teams.deliver_with(None, activity.clone()).await.0, 401);
    assert_eq!(stage.teams.deliver_with(Some("Bearer not.a.token".into()), activity.clone()).await.0, 401);

    let http = crate::http::client_builder().build().unwrap();
    for (instance, status) in [(&leader, 403), (&standby, 503)] {
        let unsealed = http.post(format!("{}/relay", instance.url().await)).body(activity.clone());
        assert_eq!(unsealed.send().await.unwrap().status(), status);
    }
    assert!(stage.teams.shown().is_empty());

    stage.takes_the_role("person").await;
    let page = http.get(format!("{}/signin/unknown", stage.balancer.url())).send().await.unwrap();
    assert!(page.headers().contains_key("content-security-policy"), "{page:?}");
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_standby_holds_a_command_while_the_leader_is_dead_or_frozen() {
    for signal in ["KILL", "STOP"] {
        let stage = Stage::new().await;
        let (leader, standby) = (stage.leader().await, stage.standby().await);
        stage.balancer.add(&standby).await;
        leader.signal(signal).await;
        stage.takes_the_role("person").await;
        assert_eq!(stage.tenant.writes().len(), 1);
    }
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_stranger_at_the_leaders_address_learns_nothing_and_is_not_believed() {
    let (stage, stranger) = (Stage::new().await, TcpListener::bind("127.0.0.1:0").await.unwrap());
    let misdirected =
        stage.model.twin().env("PIMENTO_SERVER__PEER_ADDRESS", &stranger.local_addr().unwrap().to_string());
    let (mut leader, standby) = (stage.start(misdirected, "started").await, stage.standby().await);
    stage.balancer.add(&standby).await;
    let eavesdrop = async {
        let (mut stream, mut heard) = (stranger.accept().await.unwrap().0, Vec::new());
        while heard.len() < 1000 {
            assert_ne!(stream.read_buf(&mut heard).await.unwrap(), 0);
        }
        stream.write_all(b"HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n").await.unwrap();
        let heard = String::from_utf8_lossy(&heard).into_owned();
        assert!(
            heard.starts_with("POST /relay") && !["Bearer", "eyJ", "UserAdmin"].iter().any(|word| heard.contains(word))
        );
        drop(stranger);
        // The command is still held, and the standby carries it out once it leads.
        leader.terminate().await;
    };
    tokio::join!(stage.takes_the_role("person"), eavesdrop);
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn only_an_instance_that_leads_or_could_is_fit_for_traffic() {
    let stage = Stage::new().await;
    let (leader, standby) = (stage.leader().await, stage.standby().await);
    let ask = async |instance: &Service, route: &str| get(&format!("{}/{route}", instance.url().await)).await;
    assert_eq!([ask(&leader, "standbyz").await.0, ask(&standby, "standbyz").await.0], [200, 200]);
    assert_eq!([ask(&leader, "readyz").await.0, ask(&standby, "readyz").await.0], [200, 503]);

    let wrong_password = stage.model.twin().env(URL, &stage.cluster.url().replace(super::PASSWORD, "wrong"));
    let broken = stage.start(wrong_password, "will keep trying").await;
    assert_eq!(ask(&broken, "standbyz").await, (503, "not ready: the database cannot be used\n".into()));

    stage.cluster.sql(&format!("UPDATE pimento SET json = '{}' WHERE kind = 'meta' AND key = 'format'", FORMAT + 1));
    eventually("the older release to step aside", async || ask(&standby, "standbyz").await.0 == 503).await;
}
