//! Sample payloads, from the folder that `PIMENTO_SPECS` names.

use serde_json::{Value, json};

use super::workspace::Workspace;
use crate::{
    fakes::slack::{BOT, CHANNEL, Place, blocks::nodes},
    specs,
};

#[tokio::test]
#[ignore = "needs PIMENTO_SPECS"]
async fn every_sample_envelope_is_acknowledged_and_only_another_apps_modal_is_unreadable() {
    let mut it = Workspace::serving().await;
    let mut frames = Vec::new();
    for file in [specs::files_in("slack/envelopes"), specs::files_in("slack/upstream")].concat() {
        // The samples' response URLs name Slack's real host, and their channel and bot are not the fake's.
        let on_loopback = specs::text(&file).replace("https://hooks.slack.com/", &it.slack.url());
        let on_loopback = on_loopback.replace("C0300000001", CHANNEL).replace("U0100000000", BOT);
        let sample: Value = serde_json::from_str(&on_loopback).unwrap();
        match sample["type"].as_str() {
            _ if sample.get("envelope_id").is_some() => {
                frames.push((sample["type"].clone(), sample["payload"].clone()))
            }
            Some("hello") => it.slack.send_frame(on_loopback),
            Some("disconnect") => {
                let other = Workspace::serving().await;
                other.slack.send_frame(on_loopback);
                other.slack.session(2).await;
            }
            Some(_) => frames.push((json!("interactive"), sample)),
            None => {
                let events = nodes(&sample).into_iter().filter(|node| node["type"] == "event_callback");
                for (number, mut payload) in events.cloned().enumerate() {
                    // These samples are trimmed of the `ts` that every real message has.
                    payload["event"]["ts"] = json!(format!("1700000000.{number:06}"));
                    frames.push((json!("events_api"), payload));
                }
            }
        }
    }
    assert!(frames.len() > 20, "{}", frames.len());
    let modals = frames.iter().filter(|(_, payload)| payload["type"] == "view_submission").count();
    for (kind, payload) in frames {
        it.slack.acknowledged(&it.slack.send(kind.as_str().unwrap(), payload)).await;
    }
    it.slack.sees(Place::Channel(CHANNEL.into()), " has AttrAdmin ").await;
    it.service.terminate().await;
    let log = it.service.log();
    assert_eq!(log.matches("dropped an envelope").count(), modals, "{log}");
}
