//! What an approver judges by, approving for a shorter time, and the pages of `/pending`.

use super::{approvals::ask_for_global_admin, emergency::break_glass};
use crate::sandbox::{Sandbox, on_every_platform};

on_every_platform!(
    the_shortest_approval_wins_across_a_sign_in_and_a_restart,
    a_denial_from_a_reminder_tells_the_requester_why,
    every_request_in_pending_is_whole_beside_its_buttons,
    an_active_card_extends_its_grant
);

const HELPDESK: &str = "/activate HelpdeskAdmin ticket:OPS-1";

/// Approves by command, and returns all that was said.
async fn approve(chat: &mut Sandbox, approver: &str, arguments: &str) -> String {
    let heard = chat.says(approver, &format!("/approve {arguments}")).await;
    chat.signs_in_if_asked(approver, heard).await.transcript()
}

async fn ask(chat: &mut Sandbox, command: &str) -> String {
    chat.says("engineer", command).await.heard_by(&[("#ops", 1)]).request_id()
}

async fn the_shortest_approval_wins_across_a_sign_in_and_a_restart(mut chat: Sandbox) {
    let id = ask_for_global_admin(&mut chat, "engineer").await.heard_by(&[("#ops", 1)]).request_id();
    chat.fills("lead", "Approve for less", &[("for", "15m")]).await.only_told("lead", "for at most 15m");
    chat.restart().await.nothing();
    chat.signs_in("lead").await.posted("Shortened: to 15m by lead").told("lead", "for at most 15m. Waiting for 1");
    chat.restart().await.nothing();
    let said = approve(&mut chat, "security", &format!("request:{id} for:30m")).await;
    assert!(
        said.contains("@engineer, lead and security approved for at most 15m: you have GlobalAdmin until 12:15"),
        "{said}"
    );
    assert_eq!(said.matches("engineer has GlobalAdmin").count(), 1, "{said}");
    let votes = chat.audit().await.into_iter().filter(|entry| entry.event.to_string() == "approved");
    assert_eq!(Vec::from_iter(votes.map(|entry| entry.detail["length"].clone())), [900, 1800]);
    chat.down_for("15m").await.posted("it expired").never_said("Sign-ins that are already open");
    assert!(!chat.holds("engineer", "GlobalAdmin"));
}

#[tokio::test]
async fn an_approval_is_never_longer_than_asked_or_shorter_than_entra_allows() {
    let mut chat = Sandbox::on_plain().await;
    let id = ask(&mut chat, &format!("{HELPDESK} for:1h")).await;
    chat.says("lead", &format!("/approve {id} for:2m")).await.only_told("lead", "nothing shorter than 5m");
    chat.says("lead", &format!("/approve {id} for:2h reason:agreed")).await.only_told("lead", "more than the 1h");
    chat.assert_nothing_sent();
    let heard = chat.clicks("lead", "Approve as asked").await;
    let heard = chat.signs_in_if_asked("lead", heard).await.heard_by(&[("#ops", 2), ("lead", 1)]);
    heard.posted("lead approved: you have HelpdeskAdmin until 13:00").posted("lead (agreed)").never_said("Shortened");
}

#[tokio::test]
async fn a_shorter_approval_keeps_the_start_and_moves_the_end() {
    for (asked, given) in [
        ("until:14:00", "until 12:30 UTC (30m)"),
        ("until:12:31", "until 12:30 UTC (30m)"),
        ("start:14:00 for:2h", "from 14:00 UTC until 14:30 UTC (30m)"),
        ("start:14:00 until:16:00", "from 14:00 UTC until 14:30 UTC (30m)"),
    ] {
        let mut chat = Sandbox::on_plain().await;
        let id = ask(&mut chat, &format!("{HELPDESK} {asked}")).await;
        let said = approve(&mut chat, "lead", &format!("{id} for:30m")).await;
        assert!(said.contains(given), "{asked}: {said}");
    }
}

#[tokio::test]
async fn an_extension_is_shortened_by_its_own_approvers() {
    let mut chat = Sandbox::on_plain().await;
    let id = ask(&mut chat, &format!("{HELPDESK} for:1h")).await;
    approve(&mut chat, "lead", &format!("{id} for:10m")).await;
    let id = ask(&mut chat, "/extend for:1h").await;
    let said = approve(&mut chat, "lead", &format!("{id} for:20m")).await;
    assert!(said.contains("queued: HelpdeskAdmin from 12:10 UTC for 20m"), "{said}");
    let said = chat.wait("11m").await.transcript();
    assert!(said.contains("you have HelpdeskAdmin until 12:30"), "{said}");
}

#[tokio::test]
async fn a_limit_outlasts_the_approval_that_set_it() {
    let mut chat = Sandbox::on_plain().await;
    let id = ask_for_global_admin(&mut chat, "engineer").await.heard_by(&[("#ops", 1)]).request_id();
    approve(&mut chat, "lead", &format!("{id} for:15m")).await;
    chat.says("lead", "/unlink").await.heard_by(&[("#ops", 1), ("#security", 1), ("lead", 1)]);
    approve(&mut chat, "security", &id).await;
    let said = approve(&mut chat, "admin", &id).await;
    assert!(said.contains("security and admin approved for at most 15m: you have GlobalAdmin until 12:15"), "{said}");
}

#[tokio::test]
async fn the_card_counts_the_grants_of_thirty_days_and_names_the_ticket() {
    let mut chat = Sandbox::on_plain().await;
    let id = ask(&mut chat, &format!("{HELPDESK} for:1h")).await;
    approve(&mut chat, "lead", &format!("{id} for:10m")).await;
    chat.down_for("1h").await.posted("it expired");
    chat.clicks("engineer", "Again")
        .await
        .posted("asks for HelpdeskAdmin for 10m")
        .posted("Taken: once in the last 30 days")
        .posted("Ticket title: \"Staff cannot reset their passwords\"");
    chat.says("engineer", "/cancel").await.posted("was cancelled").never_said("Ticket title");
    chat.says("engineer", HELPDESK).await.posted("Taken: once in the last 30 days");
    chat.says("engineer", "/cancel").await.posted("was cancelled");
    chat.down_for("30d").await.nothing();
    chat.says("engineer", HELPDESK).await.posted("Taken: never in the last 30 days");
}

async fn a_denial_from_a_reminder_tells_the_requester_why(mut chat: Sandbox) {
    ask(&mut chat, HELPDESK).await;
    chat.wait("5m").await.posted("Reminder").posted("Account: engineer@").approvers_told("Waiting for 1");
    let reminder = chat.surface.seen().into_iter().find(|seen| seen.text.starts_with("Reminder")).unwrap();
    let deny = reminder.buttons.iter().find(|button| button.label == "Deny").unwrap();
    chat.surface.click("lead", &reminder, deny, Some("use the runbook")).await;
    let said = chat.settle().await.transcript();
    assert!(said.contains("@engineer, your request for HelpdeskAdmin was denied by lead (use the runbook)"), "{said}");
}

async fn every_request_in_pending_is_whole_beside_its_buttons(mut chat: Sandbox) {
    let (reason, mut waiting) = (format!("{}END", "*_".repeat(195)), Vec::new());
    for unit in 0..8 {
        let scope = format!("/{unit:08}-0000-4000-8000-000000000000");
        waiting.push(ask(&mut chat, &format!("{HELPDESK} scope:{scope} reason:{reason}")).await);
    }
    let mut heard = chat.says("lead", "/pending").await;
    loop {
        let page = heard.heard_by(&[("lead", 1)]).to("lead")[0].clone();
        let has = |label: &str| page.buttons.iter().any(|button| button.label == label);
        for id in waiting.extract_if(.., |id| has(&format!("Approve {id}"))) {
            let is_whole = page.text.lines().any(|line| line.starts_with(&id) && line.ends_with(&reason));
            assert!(is_whole && has(&format!("Deny {id}")), "{page:?}");
        }
        if !has("Next page") {
            break;
        }
        heard = chat.clicks("lead", "Next page").await;
    }
    assert_eq!(waiting, [""; 0]);
}

#[tokio::test]
async fn pending_has_the_buttons_of_a_review() {
    let mut chat = Sandbox::on_plain().await;
    let id = break_glass(&mut chat).await.heard_by(&[("#ops", 1), ("#security", 2)]).request_id();
    chat.says("lead", "/pending page:7").await.only_told("lead", "Reason: sign-in is down");
    let (page, button) = chat.button("lead", &format!("Justified {id}"));
    chat.surface.click("lead", &page, &button, Some("matches the incident")).await;
    assert!(chat.settle().await.transcript().contains("lead found it justified: matches the incident"));
}

#[tokio::test]
async fn revoke_on_an_older_card_tells_of_the_newer_emergency_too() {
    let mut chat = Sandbox::on_plain().await;
    break_glass(&mut chat).await.heard_by(&[("#ops", 1), ("#security", 2)]);
    let (card, revoke) = chat.button("security", "Revoke");
    chat.wait("6m").await.transcript();
    chat.says("oncall", "/deactivate").await.heard_by(&[("#ops", 1), ("#security", 1)]).posted("already open");
    break_glass(&mut chat).await.heard_by(&[("#ops", 1), ("#security", 2)]);
    chat.surface.click("security", &card, &revoke, None).await;
    let heard = chat.settle().await.heard_by(&[("#ops", 1), ("#security", 2), ("security", 1)]);
    heard.told("security", "oncall loses GlobalAdmin at 12:11 UTC: security removed it");
}

async fn an_active_card_extends_its_grant(mut chat: Sandbox) {
    ask(&mut chat, "/activate AttrAdmin for:1h ticket:T-1").await;
    chat.clicks("lead", "Extend").await.only_told("lead", "Only engineer");
    chat.clicks("engineer", "Extend").await.posted("extension is queued: AttrAdmin from 13:00");
}
