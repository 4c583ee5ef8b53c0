//! The cards against Microsoft's schema, and the bot against captured activities.

use serde_json::{Value, json};

use super::with;
use crate::{
    conversations::{ACTIVATE, approvals::ask_for_global_admin, emergency::break_glass},
    fakes::teams::Shown,
    sandbox::Sandbox,
    specs,
};

/// Holds markup of every kind. None of it may take effect.
pub const TYPED: &str = "**bold** [link](https://a.example) <b>tag</b> {{DATE(2020-01-01T00:00:00Z)}}";

/// One of each kind, as the connector received them.
pub async fn cards() -> Vec<Value> {
    let (mut chat, teams) = Sandbox::with_teams().await;
    chat.receives(&teams.user("admin").installation("add")).await.heard_by(&[("#ops", 1)]);
    for command in ["activate", "help", "activate AtrAdmin", ACTIVATE, "status", "who", "whoami"] {
        let audience = if command == ACTIVATE { "#ops" } else { "engineer" };
        chat.says("engineer", command).await.heard_by(&[(audience, 1)]);
    }
    chat.says("oncall", &format!("{ACTIVATE} reason:{TYPED}")).await.posted(TYPED);
    ask_for_global_admin(&mut chat, "engineer").await.heard_by(&[("#ops", 1)]);
    chat.approves("lead").await.heard_by(&[("#ops", 1), ("lead", 1)]);
    chat.tenant.edit_policy("GlobalAdmin", |policy| policy.approver_justification = true).unwrap();
    chat.wait("2m").await;
    ask_for_global_admin(&mut chat, "oncall").await.heard_by(&[("#ops", 1)]);
    ask_for_global_admin(&mut chat, "lead").await.heard_by(&[("#ops", 1)]);
    chat.says("security", "pending").await.heard_by(&[("security", 1)]);
    chat.wait("6h").await.heard_by(&[
        ("#ops", 17),
        ("admin", 12),
        ("engineer", 1),
        ("lead", 4),
        ("oncall", 1),
        ("security", 12),
    ]);
    let mut cards: Vec<Value> = Vec::new();
    for shown in teams.shown().into_iter().chain(forms_and_lists().await) {
        cards.extend(Some(shown.content.card).filter(|card| !cards.contains(card)));
    }
    let all = json!(cards).to_string();
    for kind in [
        "Action.Execute",
        "Action.OpenUrl",
        "Action.ShowCard",
        "Action.ToggleVisibility",
        "Input.ChoiceSet",
        "msteams",
        "{{DATE",
        "refresh",
        "positive",
        "destructive",
        "Attention",
    ] {
        assert!(all.contains(kind), "no card has {kind}");
    }
    cards
}

/// The cards with forms and with buttons on their lines, and those of an emergency.
async fn forms_and_lists() -> Vec<Shown> {
    let (mut chat, teams) = Sandbox::with_teams().await;
    for command in
        ["roles", "hi", "help requests", "activate AttrAdmin", "activate AttrAdmin for:9h ticket:T-1", "activate"]
    {
        chat.says("engineer", command).await.heard_by(&[("engineer", 1)]);
    }
    chat.fills("engineer", "Activate", &[("role", "AttrAdmin"), ("for", "1h"), ("start", "soon")])
        .await
        .heard_by(&[("engineer", 1)]);
    chat.says("oncall", "emergency").await.heard_by(&[("oncall", 1)]);
    break_glass(&mut chat).await.heard_by(&[("#ops", 1), ("#security", 2)]);
    chat.says("security", "pending").await.heard_by(&[("security", 1)]);
    teams.shown()
}

#[tokio::test]
#[ignore = "needs PIMENTO_SPECS"]
async fn every_card_fits_the_schema_of_adaptive_cards_1_5() {
    let mut schema = specs::json("teams/adaptive-card-1.5.schema.json");
    schema.as_object_mut().unwrap().retain(|key, _| key != "$schema" && key != "id");
    let validator = jsonschema::draft6::new(&schema).unwrap();
    for mut card in cards().await {
        // Teams's own extension, for mentions.
        card.as_object_mut().unwrap().remove("msteams");
        assert!(validator.is_valid(&card), "{card:#}");
        card["body"][0]["stile"] = "good".into();
        assert!(!validator.is_valid(&card));
    }
}

#[tokio::test]
#[ignore = "needs PIMENTO_SPECS"]
async fn the_captured_activities_are_understood() {
    for (name, words) in [
        ("channel-execute.invoke", Some("button")),
        ("channel-install.installationUpdate", Some("teams:19:approvals@thread.tacv2")),
        ("channel-mention.message", Some("has AttrAdmin")),
        ("group-uninstall.installationUpdate", None),
        ("personal-command.message", Some("has AttrAdmin")),
        ("personal-install.conversationUpdate", None),
        ("personal-submit.message", Some("button")),
    ] {
        let (mut chat, teams) = Sandbox::with_teams().await;
        let activity = with(&specs::json(&format!("teams/payloads/{name}.json")), "serviceUrl", teams.service_url());
        let activity = with(&activity, "from", teams.user("engineer").activity("message")["from"].clone());
        let heard = chat.receives(&activity).await.heard_by_at_most(&[
            ("#approvals", 1),
            ("engineer", 1),
            ("personal-alex", 1),
        ]);
        match words {
            Some(words) => assert!(heard.all().iter().any(|seen| seen.text.contains(words)), "{name}: {heard}"),
            None => heard.nothing(),
        }
    }
}
