//! Behind a real PgBouncer, which in transaction mode passes server sessions from client to client.

use std::sync::Arc;

use pimento::internal::store::{Backend, Change, Postgres, PostgresUrl, StoreError};

use super::{
    BEGIN_ANOTHER_EPOCH, Cluster,
    failover::{grants_once, leader, standby_at, take_over},
    lead_when_free,
    pgbouncer::PgBouncer,
    put,
};
use crate::{
    desk::Ran,
    discord::{GRANTED, HERE, activate},
    wait::wait_for,
};

async fn pooled(mode: &str) -> (Cluster, PgBouncer, PostgresUrl) {
    let cluster = Cluster::start();
    let pooler = PgBouncer::start(&cluster, mode).await;
    let url = PostgresUrl::parse(&pooler.url(), cluster.folder()).unwrap();
    (cluster, pooler, url)
}

#[tokio::test]
#[ignore = "needs PostgreSQL and PgBouncer"]
async fn it_meets_the_contract() {
    let (_cluster, _pooler, url) = pooled("transaction").await;
    crate::store::contract(Arc::new(Postgres::lead(&url).await.unwrap())).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL and PgBouncer"]
async fn only_one_leads_whatever_it_last_did() {
    for mode in ["transaction", "session"] {
        let (cluster, _pooler, url) = pooled(mode).await;
        let nobody_else_leads =
            async || assert!(matches!(Postgres::lead(&url).await, Err(StoreError::InUse)), "{mode}");
        let first = Postgres::lead(&url).await.unwrap();
        nobody_else_leads().await;
        first.commit(put("a", "1")).await.unwrap();
        nobody_else_leads().await;
        // PostgreSQL refuses this text, which aborts the transaction.
        first.commit(vec![Change::put("live", "a", "\0")]).await.unwrap_err();
        nobody_else_leads().await;
        first.confirm_lead().await.unwrap();
        nobody_else_leads().await;
        Postgres::set_inbox(&url, Some("1".into())).await.unwrap();
        assert_eq!(first.get(Postgres::INBOX, "").await.unwrap().as_deref(), Some("1"));

        cluster.sql(BEGIN_ANOTHER_EPOCH);
        assert!(matches!(first.commit(put("a", "2")).await, Err(StoreError::Deposed)));
        assert_eq!(lead_when_free(&url).await.get("live", "a").await.unwrap().as_deref(), Some("1"));
    }
}

#[tokio::test]
#[ignore = "needs PostgreSQL and PgBouncer"]
async fn nobody_leads_in_statement_mode() {
    let (_cluster, _pooler, url) = pooled("statement").await;
    let error = Postgres::lead(&url).await.err().unwrap().to_string();
    assert!(error.contains("statement pooling"), "{error}");
}

#[tokio::test]
#[ignore = "needs PostgreSQL and PgBouncer"]
async fn the_second_instance_stands_by_and_adds_to_the_first_ones_log() {
    let (cluster, pooler, _) = pooled("transaction").await;
    let mut stage = leader(&pooler.url()).await;
    let standby = standby_at(&stage, &pooler.url()).await;
    activate(&stage.oncall);
    stage.discord.sees(HERE, "oncall has AttrAdmin").await;
    assert!(!standby.log().contains("took the lead"));
    let log = || cluster.sql("SELECT json FROM pimento WHERE kind = 'audit' ORDER BY key");
    let before = log();
    stage.service.kill().await;

    take_over(&mut stage, standby, "killed behind PgBouncer").await;
    activate(&stage.engineer);
    stage.discord.sees(HERE, &format!("engineer {GRANTED}")).await;
    let verify = stage.service.command("audit").arg("verify").output();
    Ran::from(wait_for("`audit` to exit", verify).await.unwrap()).says("verifies");
    stage.stop().await;
    assert_eq!(stage.tenant.writes().len(), 2);
    assert!(log().starts_with(&before) && log().len() > before.len());
}

#[tokio::test]
#[ignore = "needs PostgreSQL and PgBouncer"]
async fn a_frozen_leader_is_replaced_and_exits_when_it_thaws() {
    let (_cluster, pooler, _) = pooled("transaction").await;
    let mut stage = leader(&pooler.url()).await;
    let standby = standby_at(&stage, &pooler.url()).await;
    stage.service.signal("STOP").await;
    let mut old = take_over(&mut stage, standby, "frozen behind PgBouncer").await;
    old.signal("CONT").await;
    assert_eq!(old.exit().await.code(), Some(1));
    grants_once(stage).await;
}
