//! The fake refuses what Slack refuses. Without that, the other tests would prove little.

use std::time::Duration;

use serde_json::{Value, json};

use super::workspace::ENGINEER;
use crate::{
    fakes::slack::{BOT_TOKEN, CHANNEL, FakeSlack},
    http::client_builder,
};

/// `ok`, or the error's code.
async fn post(url: &str, body: &Value) -> String {
    let response = client_builder().build().unwrap().post(url).bearer_auth(BOT_TOKEN).json(body).send().await.unwrap();
    let answer: Value = response.json().await.unwrap_or_default();
    answer["error"].as_str().unwrap_or("ok").into()
}

/// This field of a new command's payload.
fn issue(slack: &FakeSlack, field: &str) -> String {
    let envelope = slack.user(ENGINEER, "user0").command("");
    slack.read(|world| world.unacknowledged[&envelope].payload[field].as_str().unwrap().into())
}

#[tokio::test]
async fn a_trigger_opens_one_modal_within_three_seconds() {
    let slack = FakeSlack::start().await;
    let open = async |trigger: &str| {
        let view = json!({
            "type": "modal", "title": { "type": "plain_text", "text": "Title" }, "blocks": [{ "type": "divider" }],
        });
        post(&format!("{}views.open", slack.url()), &json!({ "trigger_id": trigger, "view": view })).await
    };
    let (first, second) = (issue(&slack, "trigger_id"), issue(&slack, "trigger_id"));
    slack.pass(Duration::from_secs(3));
    assert_eq!([open(&first).await, open(&first).await], ["ok", "exchanged_trigger_id"]);
    slack.pass(Duration::from_millis(1));
    assert_eq!(open(&second).await, "expired_trigger_id");
}

#[tokio::test]
async fn a_response_url_takes_five_posts_within_thirty_minutes() {
    let (slack, body) = (FakeSlack::start().await, json!({ "text": "Some words." }));
    let (first, second) = (issue(&slack, "response_url"), issue(&slack, "response_url"));
    slack.pass(Duration::from_secs(30 * 60));
    for expected in ["ok", "ok", "ok", "ok", "ok", "used_url"] {
        assert_eq!(post(&first, &body).await, expected);
    }
    slack.pass(Duration::from_secs(1));
    assert_eq!(post(&second, &body).await, "expired_url");
}

#[tokio::test]
async fn a_channel_takes_a_burst_of_posts_and_then_one_a_second() {
    let slack = FakeSlack::start().await;
    slack.change(|world| world.clock = Some(Box::new(|| 0)));
    slack.lift_per_minute_limits();
    let (url, body) =
        (format!("{}chat.postMessage", slack.url()), json!({ "channel": CHANNEL, "text": "Some words." }));
    for _ in 0..10 {
        assert_eq!(post(&url, &body).await, "ok");
    }
    assert_eq!(post(&url, &body).await, "ratelimited");
    slack.pass(Duration::from_secs(1));
    assert_eq!([post(&url, &body).await, post(&url, &body).await], ["ok", "ratelimited"]);
}
