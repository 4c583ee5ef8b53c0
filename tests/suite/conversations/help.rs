//! `/help`, the welcome, and what is switched off.

use pimento::internal::command::COMMANDS;

use crate::sandbox::Sandbox;

#[tokio::test]
async fn help_is_short_and_its_groups_list_every_command() {
    let mut chat = Sandbox::start().await;
    chat.set(&[("activity.enabled", "true")]).await.nothing();
    assert_eq!(chat.says("engineer", "/help").await.transcript().lines().count(), 7);
    let mut listed = String::new();
    for group in ["Requests", "Approvals", "Lists", "Account", "Admin"] {
        listed += &chat.clicks("engineer", group).await.transcript();
    }
    for spec in COMMANDS {
        assert_eq!(listed.matches(&format!("`/{}` {}", spec.name, spec.summary)).count(), 1, "{}", spec.name);
    }
    for (label, words) in
        [("Take a role", "Which role?"), ("My roles", "You can take:"), ("My status", "no active role")]
    {
        chat.clicks("engineer", label).await.only_told("engineer", words);
    }
}

#[tokio::test]
async fn a_greeting_gets_a_welcome() {
    let mut chat = Sandbox::start().await;
    for greeting in ["hi", "Hello!", "hey there", "Good morning"] {
        chat.says("newcomer", greeting).await.only_told("newcomer", "I grant Microsoft Entra roles");
    }
    chat.says("engineer", "history").await.only_told("engineer", "no request yet");
}

#[tokio::test]
async fn what_is_switched_off_is_not_listed() {
    let mut chat = Sandbox::start().await;
    let commands = chat.engine.commands();
    let reloaded = chat.reload_edited(|config| {
        config.admin.enabled = false;
        config.catalog.roles.iter_mut().for_each(|role| role.emergency = None);
        config.integrations.on_call.clear();
    });
    reloaded.await.heard_by_at_most(&[("#security", 1)]);
    assert!(commands.has_changed().unwrap());
    assert_eq!(commands.borrow().len(), COMMANDS.len() - 13);
    for command in ["/help", "/help requests", "/help approvals", "/help lists"] {
        let heard = chat.says("engineer", command).await.heard_by(&[("engineer", 1)]);
        for off in ["admin`", "/emergency", "/review", "/lift", "/oncall", "/activity"] {
            heard.never_said(off);
        }
    }
    for command in ["/help admin", "/help admin assign", "/help emergency"] {
        chat.says("engineer", command).await.only_told("engineer", "is switched off");
    }
    chat.says("engineer", "/emergency").await.only_told("engineer", "No role has an emergency path");
}
