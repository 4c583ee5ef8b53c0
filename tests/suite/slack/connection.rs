//! The socket: acknowledgements, reconnections, repeats and a kill.

use std::time::Duration;

use pimento::internal::sim::{self, Calls};
use serde_json::json;

use super::workspace::{ACTIVATE, ENGINEER, Workspace};
use crate::{
    fakes::slack::{APP_TOKEN, BOT_TOKEN, CHANNEL, Fault, Place},
    observability::get,
    wait::eventually,
};

#[tokio::test]
async fn a_command_is_acknowledged_while_graph_is_stalled_and_granted_afterwards() {
    let it = Workspace::serving().await;
    it.tenant.inject(Calls::Graph, usize::MAX, sim::Fault::Stall);
    it.slack.acknowledged(&it.engineer.command(ACTIVATE)).await;
    assert!(it.tenant.writes().is_empty());
    it.tenant.clear_faults();
    it.granted_once().await;
}

#[tokio::test]
async fn it_grants_after_a_refresh_a_dropped_socket_and_a_silent_one() {
    let it = Workspace::serving().await;
    it.slack.disconnect(Some("refresh_requested"));
    it.slack.session(2).await;
    it.slack.disconnect(None);
    it.slack.session(3).await;
    it.slack.go_silent();
    it.slack.session(4).await;
    it.engineer.command(ACTIVATE);
    it.granted_once().await;
}

#[tokio::test]
async fn an_unreadable_envelope_is_acknowledged_stops_nothing_and_logs_no_secret() {
    let mut it = Workspace::serving().await;
    it.slack.send_frame("not JSON".into());
    for kind in ["slash_commands", "interactive", "events_api", "something_new"] {
        let payload = json!({ "user_id": 7, "response_url": format!("{}fake-response-secret", it.slack.url()) });
        it.slack.acknowledged(&it.slack.send(kind, payload)).await;
    }
    it.engineer.command(ACTIVATE);
    it.granted_once().await;
    it.service.terminate().await;
    for secret in ["fake-response-secret", "fake-ticket", BOT_TOKEN, APP_TOKEN] {
        assert!(!it.service.log().contains(secret), "{secret} is in the log");
    }
}

#[tokio::test]
async fn a_repeated_event_is_carried_out_once() {
    let it = Workspace::serving().await;
    let event = json!({ "type": "app_mention", "user": ENGINEER, "channel": CHANNEL, "ts": "1.1", "text": "whoami" });
    for _ in 0..3 {
        it.slack.acknowledged(&it.slack.send("events_api", json!({ "event_id": "Ev1", "event": event }))).await;
        it.slack.sees(Place::Ephemeral(ENGINEER.into()), "").await;
    }
    it.engineer.command(ACTIVATE);
    it.granted_once().await;
    assert_eq!(it.slack.shown().iter().filter(|shown| matches!(shown.place, Place::Ephemeral(_))).count(), 1);
}

#[tokio::test]
async fn a_kill_in_the_middle_of_the_write_ends_in_one_grant_and_its_card() {
    let mut it = Workspace::serving().await;
    it.tenant.inject(Calls::Writes, 1, sim::Fault::ApplyThenStall);
    it.engineer.command(ACTIVATE);
    let tenant = it.tenant.clone();
    while tenant.assignments().iter().all(|held| held.account != "user0") {
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
    it.service.kill().await;
    it.tenant.clear_faults();
    it.service.start();
    it.granted_once().await;
}

#[tokio::test]
async fn an_old_socket_is_read_while_its_replacement_opens_and_afterwards() {
    let it = Workspace::serving().await;
    it.slack.inject("apps.connections.open", 100, Fault::Error("internal_error"));
    it.slack.warn_of_disconnect();
    it.engineer.command(ACTIVATE);
    it.granted_once().await;
    it.slack.change(|world| world.faults.clear());
    it.slack.session(2).await;
    // The two sockets take turns, so each gets one.
    for id in ["U0200000002", "U0200000003"] {
        it.slack.user(id, "newcomer").command("help");
        it.slack.sees(Place::Ephemeral(id.into()), "").await;
    }
    assert_eq!(it.slack.read(|world| (world.dials, world.open_sockets)), (2, 2));
}

#[tokio::test]
async fn a_silent_socket_is_noticed_and_of_what_it_missed_only_the_event_comes_again() {
    let it = Workspace::serving().await;
    it.slack.until("answer to a ping", |world| (world.pongs > 0).then_some(())).await;
    it.slack.go_silent();
    let command = it.engineer.command(ACTIVATE);
    it.engineer.in_thread("1600000000.000001").mention(ACTIVATE);
    it.service.logs("Slack stopped answering").await;
    it.slack.session(2).await;
    it.slack.pass(Duration::from_secs(4));
    assert_eq!(it.granted_once().await.body["thread_ts"], "1600000000.000001");
    assert_eq!(it.slack.read(|world| (world.failed.clone(), world.acks.len())), (vec![command], 1));
}

#[tokio::test]
async fn it_is_not_ready_after_a_failed_redial_until_one_works() {
    let it = Workspace::serving().await;
    let url = format!("{}/readyz", it.service.url().await);
    eventually("readiness", async || get(&url).await.0 == 200).await;
    it.slack.inject("apps.connections.open", 100, Fault::Error("internal_error"));
    it.slack.disconnect(Some("refresh_requested"));
    it.service.logs("cannot connect to Slack").await;
    let (status, why) = get(&url).await;
    assert!(status == 503 && why.contains("Slack is not connected"), "{status} {why}");
    it.slack.change(|world| world.faults.clear());
    eventually("readiness", async || get(&url).await.0 == 200).await;
    it.engineer.command(ACTIVATE);
    it.granted_once().await;
}

#[tokio::test]
async fn a_command_that_the_manifest_renames_grants() {
    let it = Workspace::serving_with(|service| service.env("PIMENTO_SLACK__COMMAND", "/elevate")).await;
    let printed = it.service.command("slack-manifest").args(["--command", "/elevate"]).output().await.unwrap();
    it.slack.install(&serde_json::from_slice(&printed.stdout).unwrap());
    assert_eq!(it.slack.read(|world| world.command.clone()), "/elevate");
    it.engineer.command("help");
    let help = it.slack.sees(Place::Ephemeral(ENGINEER.into()), "/elevate activate").await;
    assert!(!help.text.contains("/pim"), "{help:?}");
    it.engineer.command(ACTIVATE);
    it.granted_once().await;
}
