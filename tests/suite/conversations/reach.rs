//! Nobody waits for people who were not told.

use insta::assert_snapshot;

use super::{
    ACTIVATE,
    approvals::ask_for_global_admin,
    emergency::{EMERGENCY, break_glass},
};
use crate::{
    fakes::teams::channel_id,
    sandbox::{Breakage, Sandbox, on_every_platform},
};

on_every_platform!(
    private_copies_are_edited_like_any_card_even_after_a_restart,
    a_reviewers_private_copy_loses_its_buttons_with_the_verdict,
);

const APPROVERS: [&str; 3] = ["admin", "lead", "security"];
const ASK: &str = "/activate role:GlobalAdmin for:1h reason:outage";

async fn private_copies_are_edited_like_any_card_even_after_a_restart(mut chat: Sandbox) {
    chat.set(&[("roles.GlobalAdmin.notify_approvers", "private")]).await;
    let heard = ask_for_global_admin(&mut chat, "engineer").await;
    heard.posted("Waiting for 2 approvals").approvers_told("Reason: outage");
    let copy = heard.to("lead")[0].clone();
    assert_eq!(
        Vec::from_iter(copy.buttons.iter().map(|button| &*button.label)),
        ["Approve", "Deny", "Approve for less"]
    );
    chat.restart().await.nothing();

    chat.surface.click("lead", &copy, &copy.buttons[1], None).await;
    let heard = chat.settle().await.heard_by(&[("#ops", 2), ("admin", 1), ("lead", 1), ("security", 1)]);
    heard.approvers_told("was denied by lead");
    assert!(APPROVERS.iter().flat_map(|approver| heard.to(approver)).all(|seen| seen.edit && seen.buttons.is_empty()));
    assert_eq!(heard.to("lead")[0].address, copy.address);
}

async fn a_reviewers_private_copy_loses_its_buttons_with_the_verdict(mut chat: Sandbox) {
    chat.set(&[("roles.GlobalAdmin.notify_approvers", "private")]).await;
    let heard = break_glass(&mut chat).await;
    let heard = heard.heard_by(&[("#ops", 1), ("#security", 2), ("admin", 1), ("lead", 1), ("security", 1)]);
    heard.approvers_told("A review is needed");
    let id = heard.request_id();
    let heard = chat.says("lead", &format!("/review request:{id} verdict:justified note:fine")).await;
    let heard = heard.heard_by(&[("#ops", 1), ("#security", 2), ("admin", 1), ("lead", 2), ("security", 1)]);
    assert!(heard.to("admin").iter().all(|seen| seen.edit && seen.buttons.is_empty() && seen.text.contains("closed")));
}

#[tokio::test]
async fn from_a_personal_chat_with_approvers_who_lack_the_app_the_requester_is_told_at_once() {
    let (mut chat, teams) = Sandbox::with_teams().await;
    teams.change(|world| world.without_app.extend(["admin", "security"].map(String::from)));
    chat.receives(&teams.user("engineer").in_personal_chat().message(ASK)).await.only_told("engineer", "MFA");
    let heard = chat.signs_in("engineer").await.heard_by(&[("#security", 1), ("engineer", 2), ("lead", 1)]);
    let id = heard.request_id();
    assert_snapshot!(heard.to("engineer")[1].text.replace(&id, "ID"), @r"
    I couldn't reach enough approvers for your request for GlobalAdmin.
    Ask admin or security to send me `/approve ID`.
    I'll try again with each reminder.
    ");
    heard.told("#security", "enough approvers for engineer's request");
    let entry = chat.audit().await.pop().unwrap();
    assert_eq!((entry.event.as_str(), &entry.detail["needed"]), ("unreached", &2.into()));

    // It is said once, and someone who has installed the app since gets the whole card.
    chat.restart().await.nothing();
    teams.change(|world| world.without_app.remove("admin"));
    chat.wait("5m").await.told("admin", "Reason: outage").told("lead", "Reminder");
}

#[tokio::test]
async fn a_chat_with_no_approver_in_it_reaches_nobody() {
    let (mut chat, teams) = Sandbox::with_teams().await;
    teams.change(|world| world.absent.extend(APPROVERS.map(|approver| (channel_id("ops"), approver.into()))));
    let heard = ask_for_global_admin(&mut chat, "engineer").await;
    heard.posted("Waiting for 2 approvals").approvers_told("Waiting for 2 approvals");
}

#[tokio::test]
async fn a_closed_approval_channel_is_made_up_for_in_private() {
    let (mut chat, teams) = Sandbox::with_teams().await;
    chat.set(&[("roles.GlobalAdmin.approve_in", "['#grants']")]).await;
    teams.change(|world| world.deleted.insert(channel_id("grants")));
    chat.receives(&teams.user("engineer").in_personal_chat().message(ASK)).await.only_told("engineer", "MFA");
    chat.signs_in("engineer").await.told("engineer", "Waiting for 2").approvers_told("Waiting for 2");
}

#[tokio::test]
async fn an_emergency_in_a_personal_chat_reaches_its_reviewers_with_no_security_channel() {
    for have_the_app in [true, false] {
        let (mut chat, teams) = Sandbox::with_teams().await;
        chat.set(&[("notices.security_channels", "[]")]).await;
        teams.change(|world| {
            world.without_app.extend(APPROVERS.map(String::from).into_iter().filter(|_| !have_the_app))
        });
        chat.receives(&teams.user("oncall").in_personal_chat().message(EMERGENCY)).await.only_told("oncall", "MFA");
        let heard = chat.signs_in("oncall").await;
        heard.told("oncall", "has GlobalAdmin").told("oncall", "A review is needed");
        if have_the_app {
            heard.approvers_told("A review is needed");
        } else {
            heard.told("oncall", "I couldn't reach a reviewer").told("oncall", "Ask admin, lead or security");
        }
    }
}

#[tokio::test]
async fn a_call_that_is_stuck_goes_on_after_a_restart() {
    let mut chat = Sandbox::start().await;
    for audience in ["#ops", "admin", "security"] {
        chat.surface.set_broken(audience, Some(Breakage::Down));
    }
    ask_for_global_admin(&mut chat, "engineer").await.heard_by(&[]);
    chat.restart().await.nothing();
    chat.wait("1m").await.only_told("lead", "Waiting for 2 approvals");
    chat.restart().await.nothing();
    chat.wait("1m").await.told("engineer", "Ask admin or security to").told("#security", "Ask admin or security to");
}

#[tokio::test]
async fn people_who_are_in_the_chat_are_named_before_those_who_are_not() {
    let mut chat = Sandbox::start().await;
    for name in (0..10).map(|number| format!("a{number}")) {
        chat.tenant.add_account(&name);
        chat.tenant.set_member("approvers", &name, true).unwrap();
    }
    ask_for_global_admin(&mut chat, "engineer").await.posted("from @admin, @lead, @security, a0");
    chat.wait("5m").await.posted("from @admin, @lead, @security, a0").approvers_told("Waiting for 2 approvals");
}

#[tokio::test]
async fn on_teams_too_a_thread_never_stands_in_for_a_configured_channel() {
    let (mut chat, teams) = Sandbox::with_teams().await;
    chat.set(&[("roles.AttrAdmin.announce", "['#ops']")]).await;
    chat.says("engineer", ACTIVATE).await.heard_by(&[("#ops", 2)]);
    assert_eq!(
        Vec::from_iter(teams.shown().iter().map(|shown| shown.conversation == channel_id("ops"))),
        [false, true]
    );
}
