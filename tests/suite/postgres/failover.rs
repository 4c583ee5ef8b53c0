//! Two real processes on one database. Each takeover's time is printed, for `--nocapture`.

use std::time::Instant;

use pimento::internal::{
    sim::{Calls, Fault},
    store::FORMAT,
};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpListener, TcpStream},
};
use tokio_util::sync::CancellationToken;

use super::{BEGIN_ANOTHER_EPOCH, Cluster, END_THE_LEADERS_SESSION, PASSWORD, cluster::url_at};
use crate::{
    discord::{GRANTED, HERE, Stage, activate},
    observability::{METRICS, get, sample, scrape},
    process::Service,
    wait::eventually,
};

pub const URL: &str = "PIMENTO_STORE__POSTGRES_URL";

pub async fn leader(url: &str) -> Stage {
    let mut stage = Stage::prepare(|service| service.env(URL, url).env(METRICS, "127.0.0.1:0")).await;
    stage.serve().await;
    stage
}

async fn standby(stage: &Stage, cluster: &Cluster) -> Service {
    standby_at(stage, &cluster.url()).await
}

pub async fn standby_at(stage: &Stage, url: &str) -> Service {
    let mut standby = stage.service.twin().env(URL, url);
    standby.start();
    standby.logs("standing by").await;
    standby
}

/// Returns the old leader.
pub async fn take_over(stage: &mut Stage, standby: Service, how: &str) -> Service {
    let since = Instant::now();
    standby.logs("took the lead").await;
    stage.discord.session(2).await;
    eprintln!("takeover from a leader that was {how}: {:.1?}", since.elapsed());
    std::mem::replace(&mut stage.service, standby)
}

pub async fn grants_once(mut stage: Stage) {
    activate(&stage.engineer);
    stage.discord.sees(HERE, GRANTED).await;
    stage.stop().await;
    stage.assert_one_grant_and_one_announcement();
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_standby_takes_over_with_the_settings_that_it_reloaded() {
    let cluster = Cluster::start();
    let mut stage = leader(&cluster.url()).await;
    let mut standby = standby(&stage, &cluster).await;
    standby.edit("[roles.AttrAdmin]", "[roles.AttrAdmin]\nmax = '1h'");
    standby.signal("HUP").await;
    standby.logs("reloaded the settings").await;
    stage.stop().await;
    take_over(&mut stage, standby, "stopped").await;
    assert!(activate(&stage.engineer).reply().await.text.contains("at most 1h"));
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_leader_killed_during_the_write_leaves_one_grant_and_its_announcement() {
    let cluster = Cluster::start();
    let mut stage = leader(&cluster.url()).await;
    let standby = standby(&stage, &cluster).await;
    assert_eq!(sample(&scrape(&standby).await, "pimento_leader"), 0.0);
    stage.tenant.inject(Calls::Writes, 1, Fault::ApplyThenStall);
    activate(&stage.engineer);
    eventually("the write", async || stage.tenant.writes().len() == 1).await;
    stage.service.kill().await;

    take_over(&mut stage, standby, "killed").await;
    stage.discord.sees(HERE, GRANTED).await;
    assert_eq!(sample(&scrape(&stage.service).await, "pimento_leader"), 1.0);
    let ready = format!("{}/readyz", stage.service.url().await);
    eventually("readiness", async || get(&ready).await.0 == 200).await;
    stage.stop().await;
    stage.assert_one_grant_and_one_announcement();
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_frozen_leader_is_replaced_and_exits_when_it_thaws() {
    let cluster = Cluster::start();
    let mut stage = leader(&cluster.url()).await;
    let standby = standby(&stage, &cluster).await;
    stage.service.signal("STOP").await;
    let mut old = take_over(&mut stage, standby, "frozen").await;
    old.signal("CONT").await;
    assert_eq!(old.exit().await.code(), Some(1));
    grants_once(stage).await;
}

/// Relays one connection. After `cut` it loses the end of the next statement and all that follows,
/// and closes neither side. The server's own timeouts are not running then.
async fn relay(listener: TcpListener, port: u16, cut: CancellationToken) {
    const SYNC_MESSAGE: &[u8] = b"S\0\0\0\x04";
    let (mut from_client, mut to_client) = listener.accept().await.unwrap().0.into_split();
    let (mut from_server, mut to_server) = TcpStream::connect(("127.0.0.1", port)).await.unwrap().into_split();
    let upwards = async {
        loop {
            let mut sent = Vec::with_capacity(1 << 16);
            assert_ne!(from_client.read_buf(&mut sent).await.unwrap(), 0);
            match sent.strip_suffix(SYNC_MESSAGE).filter(|_| cut.is_cancelled()) {
                Some(start) => break to_server.write_all(start).await.unwrap(),
                None => to_server.write_all(&sent).await.unwrap(),
            }
        }
    };
    tokio::select! {
        () = upwards => std::future::pending().await,
        _ = tokio::io::copy(&mut from_server, &mut to_client) => {}
    }
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_leader_cut_off_in_the_middle_of_a_statement_is_replaced_and_exits() {
    let cluster = Cluster::start();
    let (listener, cut) = (TcpListener::bind("127.0.0.1:0").await.unwrap(), CancellationToken::new());
    let url = format!("{}?sslmode=disable", url_at(listener.local_addr().unwrap().port()));
    tokio::spawn(relay(listener, cluster.port, cut.clone()));
    let mut stage = leader(&url).await;
    let standby = standby(&stage, &cluster).await;
    cut.cancel();
    let mut old = take_over(&mut stage, standby, "cut off").await;
    assert_eq!(old.exit().await.code(), Some(1));
    assert!(old.log().contains("PostgreSQL did not answer in time"));
    grants_once(stage).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_leader_deposed_between_its_commit_and_its_write_does_not_write() {
    does_not_write_after(END_THE_LEADERS_SESSION).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_leader_whose_epoch_ends_between_its_commit_and_its_write_does_not_write() {
    does_not_write_after(BEGIN_ANOTHER_EPOCH).await;
}

async fn does_not_write_after(deposing: &str) {
    let cluster = Cluster::start();
    let mut stage = leader(&cluster.url()).await;
    activate(&stage.oncall);
    stage.discord.sees(HERE, GRANTED).await;
    // The rejected token makes it wait for a new one, with its intent already committed.
    stage.tenant.inject(Calls::Writes, 1, Fault::Status(401));
    stage.tenant.inject(Calls::Token, 1, Fault::Stall);
    activate(&stage.engineer);
    eventually("the wait for a token", async || stage.tenant.stalled() == 1).await;

    cluster.sql(deposing);
    let ready = format!("{}/readyz", stage.service.url().await);
    eventually("the breakdown", async || get(&ready).await == (503, "not ready: the store has broken down\n".into()))
        .await;
    stage.tenant.clear_faults();
    assert_eq!(stage.service.exit().await.code(), Some(1));
    assert!(stage.service.log().contains("a write to Graph was held back"));
    assert_eq!(stage.tenant.writes().iter().map(|write| write.status).collect::<Vec<_>>(), [201, 401]);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
#[ignore = "needs PostgreSQL"]
async fn a_standby_touches_nothing_and_outlasts_a_restart_of_the_database() {
    let cluster = Cluster::start();
    let holder = super::Postgres::lead(&cluster.parsed_url()).await.unwrap();
    let mut stage = Stage::prepare(|service| service.env(URL, &cluster.url())).await;
    stage.service.start();
    stage.service.logs("standing by").await;
    let origin = stage.service.url().await;
    assert_eq!(get(&format!("{origin}/healthz")).await.0, 200);
    assert_eq!(
        get(&format!("{origin}/readyz")).await,
        (503, "not ready: standing by; another instance leads\n".into())
    );
    assert_eq!(standby(&stage, &cluster).await.terminate().await.code(), Some(0));

    assert!(cluster.control("stop -m immediate").status.success());
    drop(holder);
    stage.service.logs("will keep trying").await;
    assert_eq!(get(&format!("{origin}/readyz")).await, (503, "not ready: the database cannot be used\n".into()));
    assert!(stage.tenant.calls().is_empty() && stage.discord.requests().is_empty());

    assert!(cluster.control("start").status.success());
    stage.discord.session(1).await;
    assert!(!stage.service.log().contains(PASSWORD));
    grants_once(stage).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_newer_store_is_refused_untouched() {
    let cluster = Cluster::start();
    drop(super::Postgres::lead(&cluster.parsed_url()).await.unwrap());
    cluster.sql(&format!("INSERT INTO pimento VALUES ('meta', 'format', '{}')", FORMAT + 1));
    let before = cluster.sql("TABLE pimento");
    let mut stage = Stage::prepare(|service| service.env(URL, &cluster.url())).await;
    stage.service.start();
    assert_eq!(stage.service.exit().await.code(), Some(1));
    assert!(stage.service.log().contains("use a newer pimento"));
    assert_eq!(cluster.sql("TABLE pimento"), before);
}
