//! A grant is no wider or longer than the portal's would be, whatever changes in the tenant.

use chrono::Duration;
use pimento::internal::sim::{Calls, Distortion, Fault, InheritedRows};

use super::{ACTIVATE, admin::admin_command, watcher::watch};
use crate::sandbox::{Sandbox, noon_plus, on_every_platform};

on_every_platform!(
    the_watcher_ends_a_grant_whose_eligibility_is_gone,
    an_approval_is_for_the_end_that_its_card_showed,
    a_grant_with_no_end_is_removed_and_reported,
    a_lapsed_licence_raises_the_alarm_and_the_grant_is_removed_afterwards,
);

async fn the_watcher_ends_a_grant_whose_eligibility_is_gone(mut chat: Sandbox) {
    watch(&mut chat).await;
    for account in ["engineer", "oncall"] {
        chat.says(account, ACTIVATE).await.heard_by(&[("#ops", 1)]);
        chat.says(account, "/activate UserAdmin for:4h reason:x").await.heard_by(&[(account, 1)]);
        chat.signs_in(account).await.posted("has UserAdmin");
    }
    chat.wait("10m").await.nothing();
    chat.tenant.remove_eligibility("engineer", "AttrAdmin").unwrap();
    chat.tenant.set_member("user-admins", "oncall", false).unwrap();
    chat.wait("1m")
        .await
        .posted("engineer's AttrAdmin ended at 12:11 UTC: they no longer qualify, as their eligibility is gone")
        .posted("oncall's UserAdmin ended at 12:11 UTC: they no longer qualify, as their eligibility is gone")
        .told("engineer", "You aren't eligible for AttrAdmin")
        .told("oncall", "I'm ending your UserAdmin");
    assert!(!chat.holds("engineer", "AttrAdmin") && !chat.holds("oncall", "UserAdmin"));
    assert!(chat.holds("engineer", "UserAdmin") && chat.holds("oncall", "AttrAdmin"));
}

#[tokio::test]
async fn the_watcher_goes_by_the_grants_scope_and_never_by_a_failed_read() {
    let mut chat = Sandbox::on_plain().await;
    let executives = format!("/administrativeUnits/{}", chat.tenant.id_of("Executives").unwrap());
    watch(&mut chat).await;
    chat.tenant.make_eligible("engineer", "AttrAdmin", &executives, None).unwrap();
    chat.says("engineer", &format!("{ACTIVATE} scope:Executives")).await.posted("has AttrAdmin");
    chat.says("oncall", &format!("{ACTIVATE} scope:Europe")).await.posted("has AttrAdmin");
    for status in [404, 403, 503] {
        chat.tenant.inject(Calls::PathContains("roleEligibility".into()), usize::MAX, Fault::Status(status));
        chat.wait("3m").await.only_told("#security", "I can't see whether the holders of my grants still qualify");
        chat.tenant.clear_faults();
        chat.wait("1m").await.only_told("#security", "still qualify again");
    }
    chat.tenant.remove_eligibility("engineer", "AttrAdmin").unwrap();
    chat.tenant.make_eligible("engineer", "AttrAdmin", "/", None).unwrap();
    chat.wait("1m").await.posted("AttrAdmin in Executives ended").told("engineer", "I'm ending").never_said("Europe");
}

#[tokio::test]
async fn a_grant_through_a_group_ends_with_the_membership() {
    for rows in [InheritedRows::WithUserId, InheritedRows::WithGroupId, InheritedRows::Absent] {
        let mut chat = Sandbox::start().await;
        chat.tenant.edit_quirks(|quirks| quirks.inherited_rows = rows);
        chat.tenant.add_group_role("HelpdeskMember", "helpdesk").unwrap();
        chat.tenant.make_eligible("helpdesk", "AttrAdmin", "/", None).unwrap();
        chat.tenant.activate_in_portal("lead", "HelpdeskMember", Duration::minutes(20)).unwrap();
        chat.says("lead", ACTIVATE).await.posted("lead has AttrAdmin until 12:20").posted("It ends early");
        // A membership of some other group is no limit.
        chat.tenant.activate_in_portal("outsider", "ProdDb", Duration::minutes(20)).unwrap();
        chat.says("outsider", ACTIVATE).await.posted("outsider has AttrAdmin until 17:00");

        chat.tenant.set_member("on-call", "helpdesk", true).unwrap();
        chat.tenant.make_eligible("on-call", "ProdDb", "/", None).unwrap();
        chat.says("lead", "/activate ProdDb reason:nested").await.posted("lead has ProdDb until 12:20");
    }
}

#[tokio::test]
async fn the_bots_own_grant_of_a_membership_caps_even_while_entra_does_not_list_it() {
    let mut chat = Sandbox::start().await;
    chat.tenant.make_eligible("prod-db", "AttrAdmin", "/", None).unwrap();
    chat.tenant.remove_eligibility("engineer", "AttrAdmin").unwrap();
    chat.tenant.edit_quirks(|quirks| quirks.list_lag = Duration::seconds(20));
    chat.says("engineer", "/activate ProdDb for:10m reason:x").await.posted("has ProdDb");
    chat.says("engineer", ACTIVATE).await.posted("engineer has AttrAdmin until 12:10");
}

async fn an_approval_is_for_the_end_that_its_card_showed(mut chat: Sandbox) {
    let take = "/activate HelpdeskAdmin for:8h ticket:OPS-1";
    chat.tenant.make_eligible("engineer", "HelpdeskAdmin", "/", Some(noon_plus("20m"))).unwrap();
    chat.says("engineer", take).await.posted("asks for HelpdeskAdmin until 12:20").posted("until 12:15");
    chat.tenant.make_eligible("engineer", "HelpdeskAdmin", "/", None).unwrap();
    chat.approves("lead")
        .await
        .posted("engineer has HelpdeskAdmin until 12:20")
        .posted("approved: you have HelpdeskAdmin")
        .told("lead", "You approved request");

    chat.says("engineer", "/extend for:1h").await.posted("from 12:20 UTC for 1h");
    chat.wait("40m").await.heard_by(&[("#ops", 4), ("admin", 3), ("lead", 3), ("security", 3)]).posted("it expired");
    chat.approves("lead")
        .await
        .posted("engineer has HelpdeskAdmin until 13:20")
        .approvers_told("Approved by: lead")
        .posted("approved: you have HelpdeskAdmin")
        .told("lead", "You approved request");
}

async fn a_grant_with_no_end_is_removed_and_reported(mut chat: Sandbox) {
    chat.tenant.edit_quirks(|quirks| quirks.next_grant = Some(Distortion::NoExpiration));
    chat.says("engineer", ACTIVATE)
        .await
        .posted("engineer loses AttrAdmin at 12:05 UTC: Entra granted something other than what was asked")
        .told("#security", "AttrAdmin for engineer ends later, or never")
        .never_said("17:00");
    chat.down_for("5m").await.posted("engineer's AttrAdmin ended at 12:05");
    assert!(!chat.holds("engineer", "AttrAdmin"));
}

#[tokio::test]
async fn whatever_entra_grants_beyond_the_request_is_taken_back() {
    let distortions = [
        (Distortion::Longer, "ends later"),
        (Distortion::NoExpiration, "ends later"),
        (Distortion::Scope("/".into()), "applies to the whole tenant"),
        (Distortion::Principal("helpdesk".into()), "went to helpdesk."),
    ];
    for (distortion, words) in distortions {
        for command in ["for:5m", "start:1h", "admin"] {
            let mut chat = Sandbox::start().await;
            let before = chat.tenant.assignments();
            chat.tenant.edit_quirks(|quirks| quirks.next_grant = Some(distortion.clone()));
            let heard = match command {
                "admin" => admin_command(
                    &mut chat,
                    "assign user:lead@contoso.example role:AttrAdmin scope:Asia for:1h reason:x",
                )
                .await
                .heard_by(&[("#ops", 1), ("#security", 2)]),
                _ => chat
                    .says("engineer", &format!("/activate AttrAdmin ticket:T-1 scope:Asia {command}"))
                    .await
                    .heard_by_at_most(&[("#ops", 2), ("#security", 1)]),
            };
            heard.told("#security", words).posted("other than what was asked");
            chat.wait("6m").await.heard_by_at_most(&[("#ops", 1), ("#security", 1)]).never_said("has AttrAdmin");
            assert_eq!(chat.tenant.assignments(), before, "{distortion:?} {command}");
            chat.wait("1h").await.nothing();
            assert_eq!(chat.tenant.assignments(), before, "{distortion:?} {command}");
        }
    }
}

async fn a_lapsed_licence_raises_the_alarm_and_the_grant_is_removed_afterwards(mut chat: Sandbox) {
    chat.says("engineer", "/activate AttrAdmin for:10m ticket:T-1").await.heard_by(&[("#ops", 1)]);
    chat.tenant.edit_quirks(|quirks| quirks.licensed = false);
    let heard = chat.wait("1h").await;
    heard.told("#security", "engineer may still have AttrAdmin, past its end at 12:10").posted("hasn't confirmed");
    assert_eq!(heard.told("#security", "licence").to("#security").len(), 1);
    assert!(chat.holds("engineer", "AttrAdmin"));
    chat.tenant.edit_quirks(|quirks| quirks.licensed = true);
    chat.wait("3m").await.posted("engineer's AttrAdmin ended at 13:0");
    assert!(!chat.holds("engineer", "AttrAdmin"));
}

#[tokio::test]
async fn any_end_that_cannot_be_confirmed_raises_the_alarm() {
    let mut chat = Sandbox::start().await;
    chat.says("engineer", "/activate AttrAdmin for:30m ticket:T-1").await.heard_by(&[("#ops", 1)]);
    chat.says("engineer", "/activate ProdDb start:10m for:10m reason:x").await.heard_by(&[("#ops", 1)]);
    super::emergency::break_glass(&mut chat).await.heard_by(&[("#ops", 1), ("#security", 2)]);
    chat.says("engineer", "/deactivate AttrAdmin").await.heard_by(&[("#ops", 1), ("engineer", 1)]);
    chat.clicks("lead", "Revoke").await.heard_by(&[("#ops", 1), ("#security", 2), ("lead", 1)]);
    chat.tenant.inject(Calls::Graph, usize::MAX, Fault::Status(503));
    chat.wait("12m")
        .await
        .heard_by(&[("#ops", 2), ("#security", 2), ("engineer", 1)])
        .told("#security", "oncall may still have GlobalAdmin, past its end at 12:05");
    chat.wait("25m")
        .await
        .told("#security", "may still have ProdDb, past its end at 12:20")
        .told("#security", "may still have AttrAdmin, past its end at 12:30")
        .told("#security", "Entra isn't answering");
}
