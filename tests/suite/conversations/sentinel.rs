//! Events on their way to Sentinel's table.

use std::collections::BTreeSet;

use pimento::internal::{
    sim::{Calls, Deed, Fault},
    store::AuditEvent,
};
use serde_json::{Value, json};

use super::{
    ACTIVATE,
    receipts::{does, security_notices, take, turn_on},
};
use crate::{
    fakes::{
        monitor::{Monitor, RULE, STREAM},
        service::Failure,
        webhook::{Receiver, SECRET},
    },
    sandbox::{Sandbox, noon_plus},
};

const OF_REQUESTS: &str = "[{ events = ['requested', 'granted', 'ended'], sentinel = true }]";

fn keys<'a>(monitor: &'a Monitor, routes: &'a str) -> Vec<(&'a str, &'a str)> {
    vec![
        ("sentinel.endpoint", monitor.url()),
        ("sentinel.rule_id", RULE),
        ("sentinel.stream", STREAM),
        ("notices.routes", routes),
    ]
}

async fn chat_and_monitor() -> (Sandbox, Monitor) {
    let chat = Sandbox::on_plain().await;
    let monitor = Monitor::trusting(&chat.tenant, chat.clock.clock()).await;
    (chat, monitor)
}

async fn routed(routes: &str) -> (Sandbox, Monitor) {
    let (mut chat, monitor) = chat_and_monitor().await;
    chat.set(&keys(&monitor, routes)).await.nothing();
    (chat, monitor)
}

/// Returns the request's id.
async fn activate(chat: &mut Sandbox) -> String {
    chat.says("engineer", ACTIVATE).await.posted("has AttrAdmin").request_id()
}

fn types(monitor: &Monitor) -> Vec<String> {
    monitor.rows().iter().map(|row| row["EventType"].as_str().unwrap().to_owned()).collect()
}

/// The id in each call, accepted or not.
fn ids_tried(monitor: &Monitor) -> Vec<String> {
    let bodies = monitor.calls().into_iter().map(|call| serde_json::from_slice::<Value>(&call.body).unwrap());
    bodies.map(|body| body[0]["EventId"].as_str().unwrap().to_owned()).collect()
}

async fn given_up(chat: &Sandbox) -> Vec<Value> {
    let entries = chat.audit().await.into_iter();
    entries.filter(|entry| entry.event == AuditEvent::Undeliverable).map(|entry| entry.detail).collect()
}

#[tokio::test]
async fn it_gets_what_the_webhook_gets_in_a_lane_of_its_own_and_text_stays_text() {
    let ((mut chat, monitor), siem) = (chat_and_monitor().await, Receiver::start().await);
    let webhook = vec![("webhook.url", siem.url()), ("webhook.secret", SECRET)];
    chat.set(&[keys(&monitor, OF_REQUESTS), webhook].concat()).await.nothing();
    siem.fail(Failure::Status(503));
    let reason = r#"x"},{"EventType":"ended","Text":"\u0000 <b>é🔑</b>'; drop table"#;
    chat.says("engineer", &format!("{ACTIVATE} reason:{reason}")).await.posted("has AttrAdmin");
    assert_eq!(types(&monitor), ["requested", "granted"]);

    siem.recover();
    chat.wait("1m").await.nothing();
    let (rows, events) = (monitor.rows(), siem.events());
    assert_eq!(events.len(), 2);
    for (row, event) in rows.iter().zip(events) {
        let expected = json!({
            "TimeGenerated": event.body["timestamp"],
            "EventTime": event.body["timestamp"],
            "EventId": row["EventId"],
            "EventType": event.body["type"],
            "Role": "AttrAdmin",
            "Text": event.body["text"],
            "Data": event.body["data"],
            "Truncated": "",
        });
        assert_eq!((row, &row["Data"]["reason"]), (&expected, &json!(reason)));
    }
    assert_ne!(rows[0]["EventId"], rows[1]["EventId"]);
}

#[tokio::test]
async fn nothing_is_sent_unless_a_route_asks() {
    for routes in ["[]", "[{ roles = ['GlobalAdmin'], events = ['granted'], sentinel = true }]"] {
        let (mut chat, monitor) = routed(routes).await;
        activate(&mut chat).await;
        chat.wait("10m").await.nothing();
        assert!(monitor.calls().is_empty(), "{routes}");
    }
}

#[tokio::test]
async fn at_the_rate_limit_it_waits_as_long_as_it_is_told() {
    let (mut chat, monitor) = routed(OF_REQUESTS).await;
    monitor.world().calls_per_minute = 1;
    activate(&mut chat).await;
    chat.wait("2m").await.nothing();
    assert_eq!(types(&monitor), ["requested", "granted"]);
    assert_eq!(monitor.calls().len(), 3);
}

#[tokio::test]
async fn events_wait_for_the_role_to_take_effect() {
    let (mut chat, monitor) = routed(OF_REQUESTS).await;
    monitor.world().role_from = noon_plus("90m");
    activate(&mut chat).await;
    chat.wait("89m").await.nothing();
    assert!(monitor.rows().is_empty());
    chat.wait("3m").await.nothing();
    assert_eq!(types(&monitor), ["requested", "granted"]);
    assert!(given_up(&chat).await.is_empty());
}

#[tokio::test]
async fn events_keep_their_order_id_and_time_through_an_outage_and_a_restart() {
    let (mut chat, monitor) = routed(OF_REQUESTS).await;
    monitor.fail(Failure::Status(503));
    activate(&mut chat).await;
    chat.wait("1m").await.nothing();
    let tried: BTreeSet<String> = ids_tried(&monitor).into_iter().collect();
    monitor.recover();
    chat.down_for("3d").await.heard_by(&[("#ops", 1)]);
    assert_eq!(types(&monitor), ["requested", "granted", "ended"]);
    let first = &monitor.rows()[0];
    assert_eq!(json!(tried), json!([first["EventId"]]));
    assert_eq!(json!([first["EventTime"], first["TimeGenerated"]]), json!(["2026-03-02T12:00:00Z", chat.clock.now()]));
}

#[tokio::test]
async fn a_refused_token_or_credential_loses_no_event() {
    let (mut chat, monitor) = routed("[{ events = ['link'], sentinel = true }]").await;
    chat.says("oncall", "/unlink").await.heard_by(&[("#security", 1), ("oncall", 1)]);
    chat.tenant.revoke_tokens();
    chat.says("engineer", "/unlink").await.heard_by(&[("#security", 1), ("engineer", 1)]);
    chat.tenant.inject(Calls::Token, 2, Fault::Status(400));
    chat.wait("20s").await.nothing();
    assert_eq!(types(&monitor), ["link", "link"]);
}

#[tokio::test]
async fn what_is_refused_for_a_day_is_audited_with_the_cause() {
    let (mut chat, monitor) = routed("[{ events = ['granted'], sentinel = true }]").await;
    monitor.world().role_from = noon_plus("7d");
    activate(&mut chat).await;
    chat.down_for("25h").await.heard_by(&[("#ops", 1)]);
    let [entry] = &given_up(&chat).await[..] else { panic!("one entry") };
    assert_eq!(entry["to"], "sentinel");
    assert!(entry["cause"].as_str().unwrap().contains("HTTP 403 (OperationFailed)"), "{entry}");
}

#[tokio::test]
async fn a_reload_adds_the_table_and_mends_a_wrong_stream_and_each_is_announced() {
    let (mut chat, monitor) = chat_and_monitor().await;
    let wrong = [keys(&monitor, OF_REQUESTS), vec![("sentinel.stream", "Custom-Wrong")]].concat();
    chat.reload(&wrong).await.only_told("#security", "Added `sentinel.endpoint`");
    activate(&mut chat).await;
    assert!(monitor.rows().is_empty() && !monitor.calls().is_empty());
    chat.reload(&[("sentinel.stream", STREAM)]).await.only_told("#security", "Changed `sentinel.stream`");
    chat.wait("1m").await.nothing();
    assert_eq!(types(&monitor), ["requested", "granted"]);
}

#[tokio::test]
async fn a_long_list_of_lasting_changes_is_cut_visibly_and_the_webhook_gets_it_whole() {
    let ((mut chat, monitor), siem) = (chat_and_monitor().await, Receiver::start().await);
    let routes = "[{ events = ['lasting_change'], sentinel = true, webhook = true }]";
    let webhook = vec![("webhook.url", siem.url()), ("webhook.secret", SECRET)];
    turn_on(&mut chat, &[keys(&monitor, routes), webhook].concat()).await;
    let id = take(&mut chat, "UserAdmin").await;
    let apps: Vec<String> = (0..200).map(|number| format!("{number} {}", "鍵".repeat(150))).collect();
    does(&chat, "engineer", &apps.iter().map(|app| Deed::AddSecret { app }).collect::<Vec<_>>());
    assert_eq!(security_notices(&mut chat, "3h").await.len(), 1);

    let [row] = &monitor.rows()[..] else { panic!("one row") };
    let (kept, whole) = (row["Data"]["changes"].as_array().unwrap(), siem.events().remove(0).body);
    let whole = whole["data"]["changes"].as_array().unwrap();
    assert!(whole.len() == 200 && kept.len() > 20 && kept.iter().all(|change| whole.contains(change)));
    assert_eq!(row["Truncated"], format!("Data.changes: {} of 200 kept", kept.len()));
    assert_eq!(json!([row["Data"]["request"], row["Data"]["count"]]), json!([id, 200]));
}
