//! `pimento resume` with the store in PostgreSQL.

use super::Cluster;
use crate::{
    desk::Ran,
    discord::Stage,
    resume::{paused, while_running, while_stopped},
    wait::wait_for,
};

const ORDERS: &str = "SELECT count(*) FROM pimento WHERE kind = 'inbox'";

async fn paused_on(cluster: &Cluster) -> Stage {
    paused(|service| service.env("PIMENTO_STORE__POSTGRES_URL", &cluster.url())).await
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn the_leader_is_resumed_from_another_host() {
    let cluster = Cluster::start();
    let stage = paused_on(&cluster).await;
    let elsewhere = stage.service.twin();
    while_running(stage, Some(&elsewhere)).await;
    assert_eq!(cluster.sql(ORDERS), "0");
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_store_with_no_leader_is_resumed() {
    let cluster = Cluster::start();
    while_stopped(paused_on(&cluster).await).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn an_order_that_nobody_takes_fails_and_is_taken_back() {
    let cluster = Cluster::start();
    let mut stage = paused_on(&cluster).await;
    stage.stop().await;
    let _holder = pimento::internal::store::Postgres::lead(&cluster.parsed_url()).await.unwrap();
    Ran::from(wait_for("`resume` to exit", stage.service.command("resume").output()).await.unwrap())
        .fails("grants are still paused");
    assert_eq!(cluster.sql(ORDERS), "0");
}
