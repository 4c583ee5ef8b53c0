//! Two real processes on one database and one Slack app.

use super::{Cluster, failover::URL};
use crate::{
    observability::get,
    slack::workspace::{ACTIVATE, Workspace},
};

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_standby_dials_slack_only_once_it_leads() {
    let cluster = Cluster::start();
    let mut it = Workspace::serving_with(|service| service.env(URL, &cluster.url())).await;
    let mut standby = it.service.twin();
    standby.start();
    standby.logs("standing by").await;
    assert_eq!(get(&format!("{}/readyz", standby.url().await)).await.0, 503);
    it.engineer.command(ACTIVATE);
    it.granted_once().await;
    assert_eq!(it.slack.read(|world| (world.calls_of("apps.connections.open"), world.dials)), (1, 1));

    it.service.terminate().await;
    standby.logs("took the lead").await;
    it.slack.session(2).await;
    it.slack.until("end of the old socket", |world| (world.open_sockets == 1).then_some(())).await;
    it.slack.acknowledged(&it.engineer.command("status")).await;
}
