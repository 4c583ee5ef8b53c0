//! Sample payloads, from the folder that `PIMENTO_SPECS` names.

use serde_json::{Value, json};

use super::workspace::Workspace;
use crate::{
    fakes::slack::{BOT, CHANNEL, FakeSlack, Place, Shown, Speaker, nodes},
    sandbox::Sandbox,
    specs,
};

/// What a sample leads to.
#[derive(Clone, Copy, Debug)]
enum Outcome {
    Nothing,
    NewSocket,
    Grant,
    Modal,
    Home,
    /// This many private replies, each with these words.
    Told(usize, &'static str),
}

use Outcome::*;

const OUTSIDER: Outcome = Told(1, "only take commands from people in the workspace");

/// Every file, in order.
const SAMPLES: [(&str, Outcome); 28] = [
    ("envelopes/app_home_opened", Home),
    ("envelopes/app_mention-outsider", OUTSIDER),
    ("envelopes/app_mention-retry", Told(1, "needs a ticket")),
    ("envelopes/app_mention", Told(1, "needs a ticket")),
    ("envelopes/block_actions-ephemeral-link", Nothing),
    ("envelopes/block_actions-home", Told(1, "no such request")),
    ("envelopes/block_actions-outsider", OUTSIDER),
    ("envelopes/block_actions", Told(1, "no such request")),
    ("envelopes/block_suggestion", Nothing),
    ("envelopes/disconnect-link_disabled", NewSocket),
    ("envelopes/disconnect-refresh_requested", NewSocket),
    ("envelopes/disconnect-warning", NewSocket),
    ("envelopes/hello", Nothing),
    ("envelopes/message.im-changed", Nothing),
    ("envelopes/message.im-own", Nothing),
    ("envelopes/message.im", Told(1, "no active role")),
    ("envelopes/slash_commands-escaped", Told(1, "needs Privileged Role Administrator")),
    ("envelopes/slash_commands-grid-directmessage", Modal),
    ("envelopes/slash_commands", Grant),
    ("envelopes/view_submission", Nothing),
    ("upstream/envelope-events_api", Told(1, "help")),
    ("upstream/envelope-hello", Nothing),
    ("upstream/envelope-interactive", Told(1, "no longer works")),
    ("upstream/envelope-slash_commands", Modal),
    ("upstream/payload-block_actions-ephemeral", Told(1, "no longer works")),
    ("upstream/payload-block_suggestion", Nothing),
    ("upstream/payload-view_submission", Nothing),
    // Three of its twelve events are mentions. The rest are a channel's own messages.
    ("upstream/slack-connect-events", Told(3, "only take commands from people in the workspace")),
];

/// A sample's text, with the fake's host, channel and bot in place of its own.
fn on_loopback(name: &str, slack: &FakeSlack) -> String {
    let text = specs::text(&format!("slack/{name}.json")).replace("https://hooks.slack.com/", &slack.url());
    let text = ["C0300000001", "C0700000006", "C111"].iter().fold(text, |text, id| text.replace(id, CHANNEL));
    ["U0100000000", "U04T5KKKLUE", "U222"].iter().fold(text, |text, id| text.replace(id, BOT))
}

/// The kind and payload of each envelope that a sample stands for. A `hello` or a `disconnect` has none.
fn envelopes(text: &str) -> Vec<(String, Value)> {
    let sample: Value = serde_json::from_str(text).unwrap();
    match sample["type"].as_str() {
        Some(kind) if sample.get("envelope_id").is_some() => vec![(kind.into(), sample["payload"].clone())],
        Some("hello" | "disconnect") => Vec::new(),
        Some(_) => vec![("interactive".into(), sample.clone())],
        None => {
            let events = nodes(&sample).into_iter().filter(|node| node["type"] == "event_callback");
            let whole = |(number, mut payload): (usize, Value)| {
                // These samples are trimmed of the `ts` that every real message has.
                payload["event"]["ts"] = json!(format!("1600000000.{number:06}"));
                ("events_api".into(), payload)
            };
            events.cloned().enumerate().map(whole).collect()
        }
    }
}

/// Gives a payload a trigger and a response URL that the fake will honour.
fn issued_to(speaker: &Speaker, mut payload: Value) -> Value {
    if let Some(trigger) = payload.get_mut("trigger_id") {
        *trigger = speaker.trigger().into();
    }
    if let Some(url) = payload.get_mut("response_url") {
        *url = speaker.response_url(None).into();
    }
    payload
}

/// Sends a sample to a new bot. Returns what was shown, and how many writes Entra got.
async fn play(name: &str, outcome: Outcome) -> (Vec<Shown>, usize) {
    let (mut chat, slack) = Sandbox::with_slack().await;
    let visitor = chat.speaker("visitor").with_profile("team_id", json!("T0900000001"));
    let cast = [
        (chat.speaker("engineer"), &["U0200000001", "W0200000001", "U111", "W111"][..]),
        (chat.speaker("lead"), &["U0200000002"]),
        (visitor, &["U0900000001", "U0700000005", "W0700000011"]),
    ];
    let mut text = on_loopback(name, &slack);
    for (speaker, ids) in &cast {
        text = ids.iter().fold(text, |text, id| text.replace(id, &speaker.id));
    }
    let mut envelopes = envelopes(&text);
    if envelopes.is_empty() {
        slack.send_frame(text);
        if matches!(outcome, NewSocket) {
            slack.session(2).await;
        }
        // Its acknowledgement shows that the bot still listens.
        envelopes.push(("something_new".into(), json!({})));
    }
    for (kind, payload) in envelopes {
        let sender = payload.get("user_id").unwrap_or(&payload["user"]["id"]);
        let payload = match cast.iter().find(|(speaker, _)| *sender == speaker.id) {
            Some((speaker, _)) => issued_to(speaker, payload),
            None => payload,
        };
        // The caller reads the same messages from the fake, with the views.
        chat.answers(slack.send(&kind, payload)).await.transcript();
    }
    assert_eq!(slack.read(|world| world.dials), if matches!(outcome, NewSocket) { 2 } else { 1 }, "{name}");
    (slack.shown(), chat.tenant.writes().len())
}

#[test]
#[ignore = "needs PIMENTO_SPECS"]
fn every_file_is_listed() {
    let files = [specs::files_in("slack/envelopes"), specs::files_in("slack/upstream")].concat();
    assert_eq!(files, SAMPLES.map(|(name, _)| format!("slack/{name}.json")));
}

#[tokio::test]
#[ignore = "needs PIMENTO_SPECS"]
async fn each_leads_to_its_outcome() {
    let mut wrong = Vec::new();
    for (name, outcome) in SAMPLES {
        let (mut shown, writes) = Box::pin(play(name, outcome)).await;
        if name == "envelopes/block_actions-home" {
            assert!(matches!(shown.pop().unwrap().place, Place::Home(_)), "App Home is not drawn again");
        }
        let is_private = |it: &Shown| matches!(it.place, Place::Ephemeral(_) | Place::Dm(_));
        let fits = match (outcome, shown.as_slice()) {
            (Nothing | NewSocket, []) => true,
            (Grant, [card]) => card.place == Place::Channel(CHANNEL.into()) && card.text.contains(" has AttrAdmin "),
            (Modal, [view]) => matches!(view.place, Place::Modal(_)) && view.text.contains("AttrAdmin"),
            (Home, [view]) => matches!(view.place, Place::Home(_)) && view.text.contains("AttrAdmin"),
            (Told(count, words), all) => {
                all.len() == count && all.iter().all(|it| is_private(it) && it.text.contains(words))
            }
            _ => false,
        };
        let seen: Vec<_> = shown.iter().map(|it| (&it.place, &it.text)).collect();
        if !fits || writes != usize::from(matches!(outcome, Grant)) {
            wrong.push(format!("{name}: expected {outcome:?}, but there were {writes} writes and {seen:?}"));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[tokio::test]
#[ignore = "needs PIMENTO_SPECS"]
async fn the_sample_submission_is_read_once_it_comes_from_the_bots_own_modal() {
    let (mut chat, slack) = Sandbox::with_slack().await;
    chat.says("engineer", "").await.nothing();
    let (engineer, modal) = (chat.speaker("engineer"), slack.shown().pop().unwrap());
    let (kind, mut payload) = envelopes(&on_loopback("envelopes/view_submission", &slack)).remove(0);
    payload["user"]["id"] = json!(engineer.id);
    payload["view"]["private_metadata"] = modal.body["private_metadata"].clone();
    let heard = chat.answers(slack.send(&kind, issued_to(&engineer, payload))).await;
    heard.only_told("engineer", "AttrAdmin needs a ticket");
    chat.fills("engineer", "Activate", &[("ticket", "CONTOSO-67890")]).await.posted("R&D move");
}

#[tokio::test]
#[ignore = "needs PIMENTO_SPECS"]
async fn the_real_process_acknowledges_them_all_and_only_another_apps_modal_is_unreadable() {
    let mut it = Workspace::serving().await;
    let all: Vec<_> = SAMPLES.iter().flat_map(|(name, _)| envelopes(&on_loopback(name, &it.slack))).collect();
    assert!(all.len() > 20, "{}", all.len());
    let modals = all.iter().filter(|(_, payload)| payload["type"] == "view_submission").count();
    for (kind, payload) in all {
        it.slack.acknowledged(&it.slack.send(&kind, payload)).await;
    }
    it.slack.sees(Place::Channel(CHANNEL.into()), " has AttrAdmin ").await;
    it.service.terminate().await;
    let log = it.service.log();
    assert_eq!(log.matches("dropped an envelope").count(), modals, "{log}");
}
