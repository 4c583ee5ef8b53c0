//! Where buttons stand, who sees them, and how a press is answered.

use pimento::internal::{
    Chat,
    access::{Channel, ChatUser, Platform},
    message::{ButtonAction, Message, Tone},
    sim::{Calls, Fault},
};
use serde_json::{Value, json};

use super::{channel, with};
use crate::{
    conversations::{ACTIVATE, approvals::ask_for_global_admin},
    fakes::teams::{FakeTeams, Shown, channel_id},
    sandbox::Sandbox,
};

/// The titles of each row of buttons, and "text" for any other element.
fn outline(card: &Value) -> Vec<String> {
    let part = |element: &Value| match element["actions"].as_array() {
        Some(actions) => actions.iter().map(|action| action["title"].as_str().unwrap()).collect::<Vec<_>>().join(" "),
        None => "text".into(),
    };
    card["body"].as_array().unwrap().iter().map(part).collect()
}

async fn buttons_of(teams: &FakeTeams, account: &str, on: &Shown) -> String {
    let (_, answer) = teams.deliver(&teams.user(account).refresh(on)).await;
    assert_eq!(answer["type"], "application/vnd.microsoft.card.adaptive", "{answer}");
    assert_eq!(answer["value"]["refresh"]["action"], on.card["refresh"]["action"]);
    outline(&answer["value"]).into_iter().filter(|part| part != "text").collect::<Vec<_>>().join(" ")
}

fn last_card(teams: &FakeTeams) -> Shown {
    teams.shown().into_iter().rfind(|shown| shown.place == channel("ops")).unwrap()
}

#[tokio::test]
async fn a_press_is_answered_with_its_result_and_a_slow_one_with_what_is_being_done() {
    let (mut chat, teams) = Sandbox::with_teams().await;
    chat.says("engineer", ACTIVATE).await.heard_by(&[("#ops", 1)]);
    let press = || teams.user("oncall").press(&last_card(&teams), "Deactivate", &json!({}));
    let first = press();
    let line = async |press: &Value| teams.deliver(press).await.1["value"].as_str().unwrap().to_owned();
    assert!(line(&first).await.starts_with("Only engineer"));
    assert_eq!(line(&first).await, "I already have that, and won't do it twice.");
    chat.settle_with_adapter().await.only_told("oncall", "Only engineer");

    chat.tenant.inject(Calls::Reads, usize::MAX, Fault::Stall);
    assert_eq!(line(&press()).await, "Giving the role back. It is taking a while, so the result will follow.");
    chat.tenant.clear_faults();
    chat.settle_with_adapter().await.only_told("oncall", "Only engineer");
}

#[tokio::test]
async fn each_viewer_gets_their_own_buttons_and_a_refresh_changes_nothing() {
    let (mut chat, teams) = Sandbox::with_teams().await;
    chat.says("lead", "whoami").await.heard_by(&[("lead", 1)]);
    ask_for_global_admin(&mut chat, "engineer").await.heard_by(&[("#ops", 1)]);
    let card = last_card(&teams);
    assert_eq!(card.card["refresh"]["userIds"], json!(["29:1-engineer", "29:1-lead"]));
    assert_eq!(
        (&card.action("Approve")["style"], &card.action("Deny")["style"]),
        (&json!("positive"), &json!("destructive"))
    );

    chat.restart().await.nothing();
    let calls = chat.tenant.calls().len();
    // More than the rate limit allows of commands.
    for _ in 0..125 {
        assert_eq!(buttons_of(&teams, "engineer", &card).await, "Cancel");
    }
    let leads = buttons_of(&teams, "lead", &card).await;
    assert!(leads.starts_with("Approve") && leads.contains("Deny") && !leads.contains("Cancel"), "{leads}");

    let elsewhere = with(&teams.user("lead").refresh(&card), "channelData/channel/id", channel_id("grants"));
    let by_itself = with(&teams.user("lead").press(&card, "Approve", &json!({})), "value/trigger", "automatic");
    for activity in [elsewhere, by_itself] {
        assert_eq!(teams.deliver(&activity).await.1["value"], "This card has nothing newer to show.");
    }
    assert_eq!(chat.tenant.calls().len(), calls);
    chat.settle_with_adapter().await.nothing();
    chat.says("engineer", "whoami").await.only_told("engineer", "engineer@contoso.example");

    chat.approves("lead").await.heard_by(&[("#ops", 1), ("lead", 1)]);
    assert_eq!(buttons_of(&teams, "lead", &last_card(&teams)).await, "Deny");
}

#[tokio::test]
async fn a_refresh_names_at_most_sixty_viewers() {
    let (mut chat, teams) = Sandbox::with_teams().await;
    let mut message = Message::new(Tone::Neutral, "Many").action("Go", ButtonAction::Run("/status".into()));
    for name in (0..61).map(|number| format!("viewer{number}")) {
        let id = chat.tenant.add_account(&name);
        teams.deliver(&teams.user(&name).activity("conversationUpdate")).await;
        message.buttons[0].hidden_from.push(ChatUser { platform: Platform::Teams, id, name });
    }
    chat.surface.adapter().post(&Channel::new(Platform::Teams, channel_id("ops")), &message, "").await.unwrap();
    assert_eq!(last_card(&teams).card["refresh"]["userIds"].as_array().unwrap().len(), 60);
    chat.settle().await.posted("Many");
}

#[tokio::test]
async fn a_lines_buttons_stand_under_it_and_go_when_it_is_cut() {
    let (mut chat, teams) = Sandbox::with_teams().await;
    chat.says("engineer", "whoami").await.heard_by(&[("engineer", 1)]);
    let run = || ButtonAction::Run("/status".into());
    let mut message = Message::new(Tone::Neutral, "A list").action("Next", run());
    for (number, length) in [1, 5000].into_iter().chain([3900; 12]).enumerate() {
        message.lines.push("x".repeat(length).into());
        message = message.line_action(format!("A{number}"), run()).line_action(format!("D{number}"), run());
    }
    chat.surface.adapter().post(&Channel::new(Platform::Teams, channel_id("ops")), &message, "").await.unwrap();
    let outline = outline(&last_card(&teams).card).join(", ");
    assert!(outline.starts_with("text, text, A0 D0, text, text, A2 D2, "), "{outline}");
    assert!(outline.ends_with(", text, Next") && !outline.contains("A13"), "{outline}");
    chat.settle().await.posted("x\n…");
}
