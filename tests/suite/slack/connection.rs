//! The socket: acknowledgements, reconnections, repeats and a kill.

use pimento::internal::sim::{self, Calls};
use serde_json::json;

use super::workspace::{ACTIVATE, ENGINEER, Workspace};
use crate::fakes::slack::{APP_TOKEN, BOT_TOKEN, CHANNEL, Place};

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
        tokio::time::sleep(std::time::Duration::from_millis(10)).await;
    }
    it.service.kill().await;
    it.tenant.clear_faults();
    it.service.start();
    it.granted_once().await;
}
