//! The ways to give a command, and how its text is read.

use super::workspace::{ACTIVATE, ENGINEER, Workspace};
use crate::fakes::slack::Place;

#[tokio::test]
async fn a_users_words_are_decoded_and_neither_notify_nor_unfurl() {
    let it = Workspace::serving().await;
    it.engineer.command(&format!("{ACTIVATE} reason:R&amp;D @here &lt;!channel&gt; <https://example.com/a>"));
    let card = it.granted_once().await;
    assert!(card.text.contains("R&D @here <!channel> https://example.com/a"), "{card:?}");
    assert!(card.notified.iter().all(|who| who == ENGINEER) && !card.unfurled, "{card:?}");
}

#[tokio::test]
async fn a_mention_in_a_thread_is_answered_there() {
    let it = Workspace::serving().await;
    it.engineer.in_thread("1600000000.000001").mention(ACTIVATE);
    assert_eq!(it.granted_once().await.body["thread_ts"], "1600000000.000001");
}

#[tokio::test]
async fn a_direct_message_is_a_command() {
    let it = Workspace::serving().await;
    it.engineer.dm(ACTIVATE);
    it.slack.sees(Place::Dm(ENGINEER.into()), " has AttrAdmin ").await;
}

#[tokio::test]
async fn quoted_commands_have_the_configured_name_in_front() {
    let it = Workspace::serving_with(|service| service.env("PIMENTO_SLACK__COMMAND", "/elevate")).await;
    it.engineer.command("statsu");
    it.slack.sees(Place::Ephemeral(ENGINEER.into()), "/elevate status").await;
}
