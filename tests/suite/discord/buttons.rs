//! How buttons are laid out and coloured, and that those which are saved outlast a restart.

use pimento::internal::message::{Form, FormInput, Span, Text};
use serde_json::Value;

use super::*;
use crate::{fakes::discord::Answer, sandbox::Sandbox};

fn click(verb: Verb, number: usize) -> ButtonAction {
    ButtonAction::Click(Click {
        verb,
        request: RequestId::parse(&format!("AAAAA{}", char::from(b"ABCDEFGHJKMNPQ"[number]))).unwrap(),
    })
}

/// Each line has Approve and Deny, and the message has Next.
fn list(lines: usize, line: &str) -> Message {
    let mut list = Message::default();
    for number in 0..lines {
        list.lines.push(Text(vec![Span::Plain(line.into())]));
        list = list.line_action(format!("A{number}"), click(Verb::Approve, number));
        list = list.line_action(format!("D{number}"), click(Verb::Deny, number));
    }
    list.action("Next", ButtonAction::Run("/pending".into()))
}

/// The labels, or another property, of each row's buttons.
fn rows(shown: &Shown, property: &str) -> String {
    let row = |row: &Value| {
        let each = row["components"].as_array().unwrap().iter().map(|button| button[property].to_string());
        each.collect::<Vec<_>>().join(" ").replace('"', "")
    };
    shown.body["components"].as_array().unwrap().iter().map(row).collect::<Vec<_>>().join(" | ")
}

#[tokio::test]
async fn a_lines_buttons_stay_together_and_go_when_it_is_cut() {
    let stage = Stage::prepare(|service| service).await;
    let adapter = stage.adapter().await;
    let repeated = list(1, "x").action("Once more", click(Verb::Deny, 0));
    let cases = [
        (list(2, "x"), "A0 D0 | A1 D1 | Next"),
        (list(5, "x"), "A0 D0 A1 D1 | A2 D2 A3 D3 | A4 D4 | Next"),
        (list(14, "x"), "A0 D0 A1 D1 | A2 D2 A3 D3 | A4 D4 A5 D5 | A6 D6 A7 D7 | A8 D8 A9 D9 Next"),
        (list(8, &"x".repeat(1500)), "A0 D0 | A1 D1 | Next"),
        (repeated, "A0 D0 | Next"),
    ];
    for (index, (message, expected)) in cases.iter().enumerate() {
        adapter.post(&channel(), message, &index.to_string()).await.unwrap();
        assert_eq!(rows(&stage.discord.shown()[index], "label"), *expected);
    }
    // Green, red and grey.
    assert_eq!(rows(&stage.discord.shown()[0], "style"), "3 4 | 3 4 | 2");
    assert!(stage.discord.shown()[2].text.ends_with('…'));
}

/// The last of its six inputs was wrong.
pub fn form() -> Form {
    let input = |option: &str| FormInput { option: option.into(), label: option.into(), ..FormInput::default() };
    let mut inputs = ["for", "reason", "start", "scope", "system"].map(input).to_vec();
    inputs.push(FormInput { required: true, error: Some("It needs a ticket.".into()), ..input("ticket") });
    Form {
        command: "activate".into(),
        fixed: vec![("role".into(), "AttrAdmin".into())],
        inputs,
        submit_label: "Send".into(),
    }
}

#[tokio::test]
async fn a_form_shows_the_input_that_was_wrong_though_it_is_the_sixth() {
    let stage = Stage::prepare(|service| service).await;
    let (adapter, _, _running) = messages::answered_in_process(&stage).await;
    let message = Message { form: Some(Box::new(form())), ..Message::new(Tone::Neutral, "A form") };
    adapter.post(&channel(), &message, "a").await.unwrap();
    let shown = stage.discord.sees(HERE, "A form").await;
    let Answer::Modal(modal) = stage.engineer.click(&shown, "Send").answered().await else { panic!("no modal") };
    assert_eq!(modal["components"][4]["components"][0]["label"], "⚠ ticket");
}

#[tokio::test]
async fn a_long_command_and_a_form_outlast_a_restart_until_they_are_tidied_away() {
    let mut chat = Sandbox::on_discord().await;
    let reason = "why? ".repeat(40) + "é";
    let long = ButtonAction::Run(format!("/activate role:AttrAdmin for:5m ticket:T-1 reason:{reason}"));
    let message =
        Message { form: Some(Box::new(form())), ..Message::new(Tone::Neutral, "Choose").action("Long", long) };
    chat.posts_and_restarts(&channel(), &message).await.posted("Choose");

    chat.clicks("engineer", "Long").await.posted(&format!("Reason: {reason}"));
    let filled = chat.fills("oncall", "Send", &[("for", "5m"), ("ticket", "T-2")]).await;
    filled.posted("oncall has AttrAdmin until 12:05").posted("Ticket: T-2");

    chat.down_for("400d").await.heard_by_at_most(&[("#ops", 2), ("#security", 9)]);
    chat.clicks("engineer", "Long").await.only_told("engineer", "button");
    assert_eq!(chat.actions(), ["adminAssign"; 2]);
}
