//! The metrics and the JSON log of the real process.

use pimento::internal::sim::{self, CLIENT_SECRET, Calls};
use serde_json::Value;

use crate::{
    discord::{GRANTED, HERE, Stage, activate},
    fakes::discord::{BOT_TOKEN, Call, Fault, INTERACTION_TOKEN},
    process::Service,
    wait::eventually,
};

pub const METRICS: &str = "PIMENTO_SERVER__METRICS_LISTEN";

/// Status 0 stands for no answer.
pub async fn get(url: &str) -> (u16, String) {
    let Ok(response) = crate::http::client_builder().build().unwrap().get(url).send().await else {
        return (0, String::new());
    };
    (response.status().as_u16(), response.text().await.unwrap_or_default())
}

pub async fn scrape(service: &Service) -> String {
    let line = service.logs("serving metrics").await;
    get(&format!("http://{}/metrics", line.rsplit('=').next().unwrap())).await.1
}

pub fn sample(metrics: &str, series: &str) -> f64 {
    let value = metrics.lines().find_map(|line| line.strip_prefix(series)?.strip_prefix(' '));
    value.unwrap_or_else(|| panic!("no {series} in\n{metrics}")).parse().unwrap()
}

#[tokio::test]
async fn metrics_follow_a_throttled_grant_through_a_chat_outage() {
    let mut stage = Stage::prepare(|service| service.env(METRICS, "127.0.0.1:0")).await;
    stage.serve().await;
    let read = async |series: &str| sample(&scrape(&stage.service).await, series);
    let granted = r#"pimento_request_events_total{event="granted"}"#;
    assert_eq!((read(granted).await, read("pimento_leader").await), (0.0, 1.0));
    assert_eq!(get(&format!("{}/metrics", stage.service.url().await)).await.0, 404);

    stage.tenant.inject(Calls::Writes, 1, sim::Fault::Throttle { retry_after: Some(1) });
    stage.discord.inject(Call::Post, usize::MAX, Fault::Status(503));
    activate(&stage.engineer);
    eventually("the grant", async || read(granted).await == 1.0).await;
    eventually("an old message", async || read("pimento_outbox_age_seconds").await >= 1.0).await;
    assert!(read("pimento_outbox_depth").await >= 1.0);
    stage.discord.clear_faults();
    eventually("an empty outbox", async || read("pimento_outbox_depth").await == 0.0).await;

    let metrics = scrape(&stage.service).await;
    for (series, value) in [
        ("pimento_outbox_age_seconds", 0.0),
        ("pimento_graph_throttled_total", 1.0),
        (r#"pimento_graph_calls_total{kind="write",status="201"}"#, 1.0),
        (r#"pimento_graph_duration_seconds_count{kind="write"}"#, 2.0),
    ] {
        assert_eq!(sample(&metrics, series), value, "{series}");
    }
    for private in ["engineer", "CONTOSO", &stage.tenant.id_of("engineer").unwrap()] {
        assert!(!metrics.contains(private), "{metrics}");
    }
}

async fn json_log_of_a_grant(level: &str) -> (String, Vec<Value>) {
    let mut stage = Stage::prepare(|service| service.toml("[log]\nformat = 'json'").env("RUST_LOG", level)).await;
    stage.serve().await;
    stage.tenant.inject(Calls::Writes, 1, sim::Fault::Throttle { retry_after: Some(1) });
    activate(&stage.engineer);
    let card = stage.discord.sees(HERE, GRANTED).await;
    stage.stop().await;
    let id = card.text.lines().find_map(|line| line.strip_prefix("Request: ")).unwrap();
    (id.into(), stage.service.log().lines().map(|line| serde_json::from_str(line).expect(line)).collect())
}

#[tokio::test]
async fn the_json_log_joins_a_request_to_graphs_ids() {
    let (id, log) = json_log_of_a_grant("info").await;
    assert!(log.iter().any(|line| line["event"] == "granted" && line["request_id"] == *id));
    let says_why =
        |line: &Value| line["detail"].as_str().is_some_and(|it| it.starts_with("429 UnknownError: Too Many"));
    assert!(log.iter().any(says_why));
    for message in ["Graph refused a call", "Graph took a write"] {
        let line = log.iter().find(|line| line["message"] == message).expect(message);
        assert_eq!(line["span"]["request_id"], *id);
        line["graph_request_id"].as_str().unwrap().parse::<uuid::Uuid>().unwrap();
    }
}

#[tokio::test]
async fn an_empty_level_is_the_default_and_not_silence() {
    assert!(json_log_of_a_grant("").await.1.iter().any(|line| line["event"] == "granted"));
}

#[tokio::test]
async fn the_fullest_json_log_holds_no_secret() {
    let log = Value::from(json_log_of_a_grant("trace").await.1).to_string();
    assert!(log.contains("Graph answered"));
    for secret in [BOT_TOKEN, INTERACTION_TOKEN, CLIENT_SECRET, "Bearer"] {
        assert!(!log.contains(secret), "{secret}");
    }
}

#[tokio::test]
async fn a_fatal_error_is_json_too() {
    let mut stage =
        Stage::prepare(|service| service.toml("[log]\nformat = 'json'\n[store]\npath = 'pimento.toml'")).await;
    stage.service.start();
    assert_eq!(stage.service.exit().await.code(), Some(1));
    let last: Value = serde_json::from_str(stage.service.log().lines().last().unwrap()).unwrap();
    assert!(last["error"].as_str().unwrap().starts_with("cannot open"), "{last}");
}
