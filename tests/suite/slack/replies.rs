//! Where answers and cards go, and what happens when Slack refuses them.

use serde_json::json;

use super::workspace::{ACTIVATE, ENGINEER, Workspace};
use crate::fakes::slack::{CHANNEL, Fault, Place, Shown};

#[tokio::test]
async fn a_card_is_posted_after_a_429() {
    let it = Workspace::serving().await;
    it.slack.inject("chat.postMessage", 1, Fault::Limited(1));
    it.engineer.command(ACTIVATE);
    it.granted_once().await;
    assert!(it.slack.read(|world| world.faults.is_empty()));
}

#[tokio::test]
async fn a_private_answer_to_a_click_leaves_the_card_alone() {
    let it = Workspace::serving().await;
    it.engineer.command(ACTIVATE);
    let card = it.granted_once().await;
    it.slack.user("U0200000002", "stranger").click(&card, "Deactivate");
    it.slack.sees(Place::Ephemeral("U0200000002".into()), "/pim link").await;
    let public: Vec<Shown> = it.slack.shown().into_iter().filter(|it| matches!(it.place, Place::Channel(_))).collect();
    assert!(public.iter().all(|shown| shown.text == card.text), "{public:?}");
}

#[tokio::test]
async fn a_response_url_on_another_host_is_not_called() {
    let (it, other) = (Workspace::serving().await, tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap());
    let url = format!("http://{}/hooks/1", other.local_addr().unwrap());
    let payload =
        json!({ "text": "help", "user_id": ENGINEER, "channel_id": CHANNEL, "trigger_id": "1", "response_url": url });
    it.slack.send("slash_commands", payload);
    it.slack.sees(Place::Ephemeral(ENGINEER.into()), "/pim activate").await;
    assert!(other.into_std().unwrap().accept().is_err());
}
