//! Every kind of message and view, and faulty ones, against the fake's rules of Block Kit. `sdk.rs` takes the same to Slack's SDK.

use pimento::internal::{
    access::{Channel, Platform},
    message::{Button, ButtonAction, Field, Form, FormInput, Message, Span, Tone},
};
use serde_json::{Value, json};

use crate::{
    conversations::{ACTIVATE, approvals::ask_for_global_admin, emergency::break_glass},
    fakes::slack::{CHANNEL, FakeSlack, blocks, nodes},
    sandbox::{Heard, Sandbox},
};

/// Holds markup of every kind.
const TYPED: &str = "*bold* `code` :smile: <!channel> <@U1> <https://a.example|link> &amp; \\ 😀";

/// One of each kind, as Slack received them.
pub async fn bodies() -> Vec<Value> {
    let mut bodies = Vec::new();
    for slack in [Box::pin(cards()).await, Box::pin(lists_and_forms()).await, Box::pin(oversized()).await] {
        // What the fake refuses is never shown, and would go unchecked.
        slack.read(|world| assert!(world.calls.iter().all(|(_, error)| error.is_none()), "{:?}", world.calls));
        for shown in slack.shown() {
            bodies.extend(Some(shown.body).filter(|body| !bodies.contains(body)));
        }
    }
    let all = json!(bodies);
    for kind in
        ["modal", "home", "divider", "input", "static_select", "plain_text_input", "button", "date", "user", "text"]
    {
        assert!(nodes(&all).iter().any(|node| node["type"] == kind), "nothing has a {kind}");
    }
    for key in ["url", "style", "hint", "placeholder", "initial_option", "initial_value", "replace_original", "ts"] {
        assert!(nodes(&all).iter().any(|node| node.get(key).is_some()), "nothing has a {key}");
    }
    assert!(bodies.len() >= 60, "only {} bodies", bodies.len());
    bodies
}

/// Other tests count who hears what. Here it matters only that this kind of message was sent.
#[track_caller]
fn includes(heard: Heard, words: &str) {
    let transcript = heard.transcript();
    assert!(transcript.contains(words), "no {words:?} in {transcript}");
}

/// A request's card in each state, with the prompts, reminders and notices on the way.
async fn cards() -> FakeSlack {
    let (mut chat, slack) = Sandbox::with_slack().await;
    includes(chat.says("engineer", ACTIVATE).await, "has AttrAdmin");
    includes(chat.says("engineer", "/extend AttrAdmin for:1h").await, "AttrAdmin");
    includes(chat.says("oncall", &format!("{ACTIVATE} reason:{TYPED}")).await, "*bold* `code`");
    includes(chat.says("oncall", "/deactivate AttrAdmin").await, "AttrAdmin");
    includes(chat.wait("6m").await, "AttrAdmin");
    includes(chat.says("oncall", &format!("{ACTIVATE} start:2h")).await, "Cancel");
    includes(chat.clicks("oncall", "Cancel").await, "cancel");
    includes(ask_for_global_admin(&mut chat, "engineer").await, "Approve");
    includes(chat.says("security", "/pending").await, "GlobalAdmin");
    chat.opens_home("security").await.nothing();
    includes(chat.fills("lead", "Deny", &[("note", TYPED)]).await, "denied");
    chat.wait("2m").await;
    includes(ask_for_global_admin(&mut chat, "engineer").await, "Approve");
    includes(chat.approves("lead").await, "lead");
    includes(chat.approves("security").await, "GlobalAdmin until");
    chat.wait("2m").await;
    includes(ask_for_global_admin(&mut chat, "lead").await, "Approve");
    for command in ["/status", "/who", "/history"] {
        includes(chat.says("engineer", command).await, "AttrAdmin");
    }
    chat.opens_home("engineer").await.nothing();
    includes(chat.wait("9h").await, "ended");
    slack
}

/// Listings, refusals, forms, a sign-in and an emergency.
async fn lists_and_forms() -> FakeSlack {
    let (mut chat, slack) = Sandbox::with_slack().await;
    for (command, words) in [
        ("/help", "activate"),
        ("/help requests", "extend"),
        ("/roles", "AttrAdmin"),
        ("/whoami", "engineer"),
        ("/channel", "slack:"),
        ("/statsu", "status"),
        ("/activate AtrAdmin", "Did you mean"),
        ("/activate AttrAdmin", "ticket"),
        ("/activate AttrAdmin for:9h ticket:T-1", "8h"),
        (&format!("{ACTIVATE} reason:{}", "long ".repeat(700)), "reason"),
        ("/activate", "Activate"),
    ] {
        includes(chat.says("engineer", command).await, words);
    }
    let answers = [("role", "AttrAdmin"), ("for", "1h"), ("start", "soon")];
    includes(chat.fills("engineer", "Activate", &answers).await, "soon");
    includes(chat.fills("engineer", "Activate", &[]).await, "soon");
    chat.says("engineer", "").await.nothing();
    includes(chat.says("newcomer", ACTIVATE).await, "link");
    includes(chat.says("newcomer", "/link").await, "Sign in");
    chat.opens_home("newcomer").await.nothing();
    includes(break_glass(&mut chat).await, "GlobalAdmin");
    includes(chat.says("security", "/pending").await, "GlobalAdmin");
    slack
}

/// A message and a form that are past every limit.
async fn oversized() -> FakeSlack {
    let (mut chat, slack) = Sandbox::with_slack().await;
    let long = "😀<".repeat(2500);
    let input = |number: usize| FormInput {
        option: format!("option{number}"),
        label: long.clone(),
        hint: Some(long.clone()),
        error: Some(long.clone().into()),
        choices: (0..number * 60).map(|choice| choice.to_string()).collect(),
        ..FormInput::default()
    };
    let inputs = (0..3).map(input).collect();
    let form = Form { command: "activate".into(), fixed: Vec::new(), inputs, submit_label: "s".repeat(40) };
    let button = |line: usize| Button {
        line: Some(line),
        ..Button::new("b".repeat(200), ButtonAction::Open(format!("https://pimento.example/{}", "a".repeat(line * 60))))
    };
    let link = Span::Link { label: long.clone(), url: "https://pimento.example/".into() };
    let channel = Channel::new(Platform::Slack, CHANNEL);
    let spans = [Span::Code(long.clone()), Span::Plain(String::new()), link, Span::Channel(channel.clone())];
    let message = Message {
        tone: Tone::Bad,
        lines: spans.into_iter().cycle().take(60).map(Into::into).collect(),
        fields: vec![Field { label: "*".repeat(300), value: Span::Strong(long.clone()).into() }; 12],
        buttons: (0..60).map(button).collect(),
        form: None,
    };
    includes(chat.posts_and_restarts(&channel, &message).await, "😀<");
    let message = Message { form: Some(Box::new(form)), ..Message::new(Tone::Neutral, "A form") };
    includes(chat.posts_and_restarts(&channel, &message).await, "A form");
    let card = slack.shown().pop().unwrap();
    let click = chat.speaker("engineer").click(&card, &"s".repeat(40));
    chat.answers(click).await.nothing();
    assert_eq!(slack.shown().pop().unwrap().body["type"], "modal");
    slack
}

/// A body with one mistake.
pub struct Planted {
    pub fault: &'static str,
    pub body: Value,
    /// The fake must refuse every one, and Slack's SDK these.
    pub is_seen_by_sdk: bool,
}

/// A message and a modal with no mistake, from which the faulty ones are made.
pub fn sound() -> [Value; 2] {
    let label = json!({ "type": "plain_text", "text": "Go" });
    let button = |id: &str| json!({ "type": "button", "action_id": id, "text": label, "value": "go" });
    let words = json!({ "type": "rich_text_section", "elements": [{ "type": "text", "text": "Hello" }] });
    let list = json!({ "type": "static_select", "action_id": "a", "options": [{ "text": label, "value": "go" }] });
    let input = |id: &str| json!({ "type": "input", "block_id": id, "label": label, "element": list });
    [
        json!({ "text": "Hello", "blocks": [
            { "type": "rich_text", "elements": [words] },
            { "type": "actions", "elements": [button("a"), button("b")] },
        ] }),
        json!({ "type": "modal", "title": label, "submit": label, "private_metadata": "m", "blocks": [input("a"), input("b")] }),
    ]
}

pub fn planted() -> Vec<Planted> {
    let [message, modal] = sound();
    let long = |length: usize| json!("x".repeat(length));
    let dividers = |count: usize| json!(vec![json!({ "type": "divider" }); count]);
    let button = |id: usize| json!({ "type": "button", "action_id": id.to_string(), "text": modal["title"] });
    let (run, first) = ("/blocks/0/elements/0/elements/0", "/blocks/1/elements/0");
    let options = json!(vec![&modal["blocks"][0]["element"]["options"][0]; 101]);
    let faults = [
        ("an unknown block type", &message, "/blocks/0", "type", json!("rich_txet"), true),
        ("an unknown element type", &message, first, "type", json!("buton"), true),
        ("a misspelt key", &message, first, "stile", json!("primary"), true),
        ("an unknown button style", &message, first, "style", json!("good"), true),
        ("a long label", &message, "/blocks/1/elements/0/text", "text", long(76), true),
        ("a long value", &message, first, "value", long(2001), true),
        ("a long URL", &message, first, "url", long(3001), true),
        ("a long action_id", &message, first, "action_id", long(256), true),
        ("26 buttons in a row", &message, "/blocks/1", "elements", (0..26).map(button).collect(), true),
        ("a long title", &modal, "/title", "text", long(25), true),
        ("a long submit label", &modal, "/submit", "text", long(25), true),
        ("long metadata", &modal, "", "private_metadata", long(3001), true),
        ("a long label of an input", &modal, "/blocks/0/label", "text", long(2001), true),
        ("101 options", &modal, "/blocks/0/element", "options", options, true),
        ("101 blocks in a view", &modal, "", "blocks", dividers(101), true),
        ("empty text", &message, run, "text", json!(""), false),
        ("empty rich text", &message, "/blocks/0/elements/0", "elements", json!([]), false),
        ("a misspelt key in rich text", &message, run, "stile", json!({ "bold": true }), false),
        ("a repeated action_id", &message, first, "action_id", json!("b"), false),
        ("a repeated block_id", &modal, "/blocks/0", "block_id", json!("b"), false),
        ("a mrkdwn label", &message, "/blocks/1/elements/0/text", "type", json!("mrkdwn"), false),
        ("51 blocks in a message", &message, "", "blocks", dividers(51), false),
    ];
    let plant = |(fault, body, object, key, value, is_seen_by_sdk): (&'static str, &Value, &str, &str, Value, bool)| {
        let mut body = body.clone();
        body.pointer_mut(object).unwrap()[key] = value;
        Planted { fault, body, is_seen_by_sdk }
    };
    faults.into_iter().map(plant).collect()
}

#[tokio::test]
async fn the_fake_accepts_every_kind_of_message_and_view() {
    for body in bodies().await {
        assert_eq!(blocks::check(&body), Ok(()), "{body:#}");
    }
}

#[test]
fn the_fake_refuses_every_planted_fault() {
    assert_eq!(sound().map(|body| blocks::check(&body)), [Ok(()), Ok(())]);
    for Planted { fault, body, .. } in planted() {
        assert!(blocks::check(&body).is_err(), "{fault}");
    }
}
