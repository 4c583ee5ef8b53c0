//! `sign_out_on_revoke`.

use insta::assert_snapshot;
use pimento::internal::sim::{Calls, Fault};
use serde_json::json;

use super::{ACTIVATE, emergency::break_glass};
use crate::{
    sandbox::{Sandbox, on_every_platform},
    specs,
};

on_every_platform!(revoke_signs_out_once_after_the_removal);

const ROUTE: &str = "revokeSignInSessions";
const SIGNED_OUT: &str = "was signed out of Entra on every device";

async fn switch_on(chat: &mut Sandbox, roles: &[&str]) {
    chat.tenant.edit_quirks(|quirks| quirks.extra_permissions.push("User.RevokeSessions.All".into()));
    let keys: Vec<String> = roles.iter().map(|role| format!("roles.{role}.sign_out_on_revoke")).collect();
    chat.set(&Vec::from_iter(keys.iter().map(|key| (key.as_str(), "true")))).await.nothing();
}

/// An emergency that is old enough to be removed at once, and its id.
async fn in_an_emergency() -> (Sandbox, String) {
    let mut chat = Sandbox::on_plain().await;
    switch_on(&mut chat, &["GlobalAdmin"]).await;
    let id = break_glass(&mut chat).await.heard_by(&[("#ops", 1), ("#security", 2)]).request_id();
    chat.wait("6m").await.transcript();
    (chat, id)
}

fn calls(chat: &Sandbox) -> usize {
    chat.tenant.calls().iter().filter(|call| call.path_and_query.ends_with(ROUTE)).count()
}

fn inject(chat: &Sandbox, times: usize, fault: Fault) {
    chat.tenant.inject(Calls::PathContains(ROUTE.into()), times, fault);
}

async fn revoke(chat: &mut Sandbox) -> String {
    chat.clicks("security", "Revoke").await.transcript()
}

async fn find_unjustified(chat: &mut Sandbox, id: &str) -> String {
    chat.says("lead", &format!("/review request:{id} verdict:unjustified note:no incident")).await.transcript()
}

#[track_caller]
fn assert_has(said: &str, words: &str) {
    assert!(said.contains(words), "{words:?} is not in:\n{said}");
}

async fn revoke_signs_out_once_after_the_removal(mut chat: Sandbox) {
    switch_on(&mut chat, &["GlobalAdmin"]).await;
    let id = break_glass(&mut chat).await.heard_by(&[("#ops", 1), ("#security", 2)]).request_id();
    let said = revoke(&mut chat).await;
    assert_has(&said, "Sign-ins that are already open");
    chat.down_for("4m").await.never_said(SIGNED_OUT).transcript();
    assert_eq!(calls(&chat), 0);

    let heard = chat.wait("1m").await.heard_by(&[("#ops", 2), ("#security", 2), ("oncall", 1)]);
    heard.told("oncall", "I signed you out of Entra on every device, as your GlobalAdmin was revoked");
    let card = heard.final_card("#ops");
    assert!(card.contains(SIGNED_OUT) && !card.contains("already open"), "{card}");
    assert!(chat.audited_events().await.ends_with(&["ended".into(), "signed_out".into()]));

    find_unjustified(&mut chat, &id).await;
    chat.down_for("1h").await.nothing();
    assert_eq!(calls(&chat), 1);
}

#[tokio::test]
async fn a_verdict_after_the_end_signs_out_at_once_and_voids_the_proof_of_mfa() {
    let (mut chat, id) = in_an_emergency().await;
    chat.says("oncall", "/deactivate").await.transcript();
    chat.wait("10m").await.transcript();
    assert_eq!(calls(&chat), 0);
    let said = find_unjustified(&mut chat, &id).await;
    assert_snapshot!(said.lines().rfind(|line| line.contains(SIGNED_OUT)).unwrap().trim(), @"oncall was signed out of Entra on every device at 12:16 UTC. Tokens already issued can work for about an hour, and apps' own sessions can go on.");
    chat.says("oncall", ACTIVATE).await.heard_by(&[("oncall", 1)]);
    chat.signs_in("oncall").await.posted("oncall has AttrAdmin");
}

#[tokio::test]
async fn expiry_a_justified_verdict_and_a_role_without_the_setting_sign_nobody_out() {
    let (mut chat, id) = in_an_emergency().await;
    chat.says("lead", &format!("/review request:{id} verdict:justified note:fine")).await.transcript();
    assert_has(&chat.wait("1h").await.transcript(), "it expired");
    chat.set(&[("roles.GlobalAdmin.sign_out_on_revoke", "false")]).await.transcript();
    break_glass(&mut chat).await.transcript();
    revoke(&mut chat).await;
    assert_has(&chat.wait("20m").await.transcript(), "security removed it");
    assert_eq!(calls(&chat), 0);
}

#[tokio::test]
async fn switching_it_off_drops_one_that_is_planned() {
    let (mut chat, _) = in_an_emergency().await;
    inject(&chat, 1, Fault::Status(503));
    revoke(&mut chat).await;
    chat.set(&[("roles.GlobalAdmin.sign_out_on_revoke", "false")]).await.transcript();
    chat.wait("5m").await.never_said(SIGNED_OUT).transcript();
    assert_eq!(calls(&chat), 1);
    assert_eq!(chat.audit().await.pop().unwrap().detail, json!({"cause": "dropped"}));
}

#[tokio::test]
async fn a_passing_fault_is_retried_across_a_restart() {
    let (mut chat, _) = in_an_emergency().await;
    inject(&chat, 1, Fault::Throttle { retry_after: Some(90) });
    assert!(!revoke(&mut chat).await.contains(SIGNED_OUT));
    chat.down_for("1m").await.nothing();
    assert_eq!(calls(&chat), 1);
    assert_has(&chat.down_for("1m").await.transcript(), SIGNED_OUT);
    assert_eq!(calls(&chat), 2);
}

#[tokio::test]
async fn a_crash_at_any_commit_after_the_removal_loses_no_sign_out() {
    let mut removed_and_cut_off = 0;
    for commits in 0..12 {
        let (mut chat, _) = in_an_emergency().await;
        chat.disk.fail_after(commits);
        revoke(&mut chat).await;
        let (is_removed, calls_before) = (!chat.holds("oncall", "GlobalAdmin"), calls(&chat));
        chat.down_for("1m").await.transcript();
        let signed_out = chat.audited_events().await.iter().filter(|event| *event == "signed_out").count();
        assert_eq!(signed_out, usize::from(!chat.holds("oncall", "GlobalAdmin")), "after {commits} commits");
        removed_and_cut_off += usize::from(is_removed && calls_before == 0);
    }
    assert!(removed_and_cut_off > 0);
}

#[tokio::test]
async fn after_an_outage_the_removal_still_goes_first() {
    let mut chat = Sandbox::on_plain().await;
    switch_on(&mut chat, &["GlobalAdmin"]).await;
    break_glass(&mut chat).await.transcript();
    revoke(&mut chat).await;
    // The tenant would refuse to sign out someone who still has the role.
    assert_has(&chat.down_for("30m").await.transcript(), SIGNED_OUT);
}

#[tokio::test]
async fn the_tries_end_and_the_reviewers_are_told() {
    let (mut chat, _) = in_an_emergency().await;
    inject(&chat, usize::MAX, Fault::Status(503));
    revoke(&mut chat).await;
    assert_has(&chat.wait("30m").await.transcript(), "#security: I couldn't sign oncall out. Entra never confirmed it");
    let tries = calls(&chat);
    chat.down_for("10m").await.nothing();
    assert_eq!((tries, calls(&chat)), (21, 21));
}

#[tokio::test]
async fn a_refusal_is_reported_and_fails_nothing() {
    let (mut chat, id) = in_an_emergency().await;
    chat.tenant.assign("oncall", "PrivilegedRoleAdmin", "/", None).unwrap();
    let heard = chat.clicks("security", "Revoke").await.heard_by(&[("#ops", 2), ("#security", 4), ("security", 1)]);
    heard.told("#security", "Choose Revoke sessions").never_said(SIGNED_OUT);
    for words in ["security removed it", "I couldn't sign oncall out. Entra refused", "already open"] {
        assert_has(heard.final_card("#ops"), words);
    }
    let entry = chat.audit().await.pop().unwrap();
    assert_eq!(
        (entry.event.as_str(), entry.detail),
        ("not_signed_out", json!({"cause": {"failed": {"permission": []}}}))
    );
    find_unjustified(&mut chat, &id).await;
    assert!(!chat.holds("oncall", "GlobalAdmin") && calls(&chat) == 1);
}

#[tokio::test]
async fn it_goes_ahead_when_the_removal_is_refused() {
    let (mut chat, _) = in_an_emergency().await;
    let (code, message) = ("CannotDeleteLastAdminAssignment".into(), String::new());
    chat.tenant.inject(Calls::Writes, 1, Fault::Error { status: 400, code, message });
    revoke(&mut chat).await;
    assert!(chat.holds("oncall", "GlobalAdmin") && calls(&chat) == 1);
}

#[tokio::test]
async fn it_goes_ahead_when_the_removal_stays_unconfirmed() {
    let (mut chat, _) = in_an_emergency().await;
    chat.tenant.edit_quirks(|quirks| quirks.list_lag = chrono::Duration::minutes(5));
    revoke(&mut chat).await;
    chat.tenant.inject(Calls::Reads, usize::MAX, Fault::Throttle { retry_after: Some(60) });
    chat.wait("4m").await.transcript();
    assert_eq!(calls(&chat), 0);
    assert_has(&chat.wait("1m").await.transcript(), "at 12:11 UTC, unless they are a guest");
}

#[tokio::test]
async fn a_guest_is_not_said_to_be_signed_out() {
    let (mut chat, _) = in_an_emergency().await;
    chat.tenant.make_guest("oncall").unwrap();
    let said = revoke(&mut chat).await;
    assert_has(&said, "#security: oncall is a guest, so I can't sign them out");
    assert!(!said.contains("every device"), "{said}");
}

#[tokio::test]
async fn a_bundle_of_emergencies_is_one_sign_out() {
    for has_ended in [false, true] {
        let mut chat = Sandbox::on_plain().await;
        switch_on(&mut chat, &["GlobalAdmin", "UserAdmin"]).await;
        chat.set(&[
            ("bundles.Incident.roles", "['GlobalAdmin', 'UserAdmin']"),
            ("roles.UserAdmin.on_call", "['primary']"),
            ("roles.UserAdmin.emergency.on_call", "true"),
        ])
        .await
        .nothing();
        chat.says("oncall", "/emergency role:Incident reason:sign-in is down").await.transcript();
        chat.signs_in("oncall").await.transcript();
        chat.wait(if has_ended { "61m" } else { "6m" }).await.transcript();
        if !has_ended {
            chat.clicks("admin", "Revoke").await.transcript();
        }
        let grants = chat.audit().await.into_iter().filter(|entry| entry.event.as_str() == "granted");
        for id in Vec::from_iter(grants.filter_map(|entry| entry.request)) {
            chat.says("admin", &format!("/review request:{id} verdict:unjustified note:no")).await.transcript();
        }
        let signed_out = chat.audited_events().await.iter().filter(|event| *event == "signed_out").count();
        assert_eq!((calls(&chat), signed_out), (1, 2));
    }
}

#[tokio::test]
async fn a_disqualified_bundle_is_one_sign_out() {
    let mut chat = Sandbox::on_plain().await;
    switch_on(&mut chat, &["AttrAdmin", "UserAdmin", "ProdDb"]).await;
    chat.set(&[("watcher.enabled", "true")]).await.transcript();
    chat.says("engineer", "/activate Incident for:1h ticket:T-1").await.transcript();
    chat.signs_in("engineer").await.transcript();
    chat.wait("6m").await.transcript();
    chat.tenant.set_enabled("engineer", false).unwrap();
    let heard = chat.wait("5m").await;
    assert_eq!(heard.transcript().matches("I signed you out").count(), 1);
    assert_eq!(heard.final_card("#ops").matches(SIGNED_OUT).count(), 1);
    assert_eq!(calls(&chat), 1);
}

#[tokio::test]
async fn a_booking_that_it_voids_leads_to_no_second_sign_out() {
    for has_started in [false, true] {
        let (mut chat, _) = in_an_emergency().await;
        switch_on(&mut chat, &["AttrAdmin"]).await;
        chat.says("oncall", &format!("{ACTIVATE} start:12:30")).await.posted("is scheduled");
        assert_has(&revoke(&mut chat).await, "may be cancelled unless you sign in first");
        let heard = if has_started { chat.down_for("30m").await } else { chat.wait("30m").await };
        assert_has(&heard.transcript(), "their sessions were revoked");
        chat.wait("15m").await.transcript();
        assert_eq!((calls(&chat), chat.holds("oncall", "AttrAdmin")), (1, false));
    }
}

#[tokio::test]
async fn a_booking_stands_once_its_holder_has_done_as_told() {
    let (mut chat, _) = in_an_emergency().await;
    chat.says("oncall", &format!("{ACTIVATE} start:12:30")).await.posted("is scheduled");
    revoke(&mut chat).await;
    chat.signs_in("oncall").await.transcript();
    assert_has(&chat.wait("30m").await.transcript(), "you have AttrAdmin");
}

#[tokio::test]
async fn a_booking_signs_out_only_if_it_started_and_its_holder_is_at_fault() {
    for (cause, has_started, expected) in
        [("eligibility", true, 1), ("eligibility", false, 0), ("pause", true, 0), ("policy unread", true, 0)]
    {
        let mut chat = Sandbox::on_plain().await;
        switch_on(&mut chat, &["AttrAdmin"]).await;
        chat.says("engineer", &format!("{ACTIVATE} start:12:30")).await.posted("is scheduled");
        match cause {
            "eligibility" => chat.tenant.remove_eligibility("engineer", "AttrAdmin").unwrap(),
            "pause" => {
                // The cancellation does not get through before the start.
                chat.tenant.inject(Calls::PathContains("/cancel".into()), usize::MAX, Fault::Status(503));
                chat.says("admin", "/admin pause reason:breach").await.transcript();
            }
            _ => {
                let fault = Fault::Status(403);
                chat.tenant.inject(Calls::PathContains("roleManagementPolicyAssignments".into()), usize::MAX, fault);
            }
        }
        chat.down_for(if has_started { "31m" } else { "1m" }).await.transcript();
        chat.wait("1h").await.transcript();
        assert_eq!((calls(&chat), chat.holds("engineer", "AttrAdmin")), (expected, false), "{cause}");
    }
}

#[tokio::test]
#[ignore = "needs PIMENTO_SPECS"]
async fn the_client_reads_microsofts_own_answers() {
    let answer = |name: &str| specs::text(&format!("activity/{name}.response.json"));
    for (status, body, words) in [
        (200, answer("revoke-sign-in-sessions"), SIGNED_OUT),
        (204, String::new(), SIGNED_OUT),
        (403, answer("revoke-sign-in-sessions-denied"), "Entra refused, as it may for an administrator"),
    ] {
        let (mut chat, _) = in_an_emergency().await;
        inject(&chat, 1, Fault::Body { status, body });
        assert_has(&revoke(&mut chat).await, words);
    }
}
