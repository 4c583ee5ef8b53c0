use chrono::Duration;
use pimento::internal::sim::{Calls, Fault};

use super::ACTIVATE;
use crate::sandbox::{Sandbox, on_every_platform};

on_every_platform!(
    an_early_deactivation_is_queued_across_a_restart,
    the_button_works_for_its_owner_alone,
    it_removes_only_what_it_granted,
    ended_means_read_back_as_gone,
    a_grant_that_entra_keeps_is_not_called_ended,
    a_removal_outlasts_outages_and_reports_a_refusal,
    with_several_roles_it_asks_which,
    it_also_drops_a_request_that_is_waiting_for_entra,
    a_lagging_list_does_not_lead_to_removing_a_replacement
);

async fn an_early_deactivation_is_queued_across_a_restart(mut chat: Sandbox) {
    chat.says("engineer", ACTIVATE).await.heard_by(&[("#ops", 1)]);
    chat.wait("2m").await;
    let heard = chat.says("engineer", "/deactivate").await;
    heard
        .told("engineer", "I'll deactivate AttrAdmin at 12:05")
        .posted("gives up AttrAdmin at 12:05")
        .card_buttons(&[]);
    chat.restart().await.nothing();
    chat.wait("2m59s").await.nothing();
    assert_eq!(chat.actions(), ["adminAssign"]);
    chat.wait("1s").await.posted("ended at 12:05 UTC: it was deactivated");
    assert!(!chat.holds("engineer", "AttrAdmin"));
}

async fn the_button_works_for_its_owner_alone(mut chat: Sandbox) {
    chat.says("engineer", ACTIVATE).await.heard_by(&[("#ops", 1)]);
    chat.wait("10m").await;
    chat.clicks("admin", "Deactivate").await.only_told("admin", "Only engineer can");
    chat.clicks("engineer", "Deactivate").await.posted("it was deactivated");
    chat.says("engineer", ACTIVATE).await.heard_by(&[("#ops", 1)]);
    chat.wait("10m").await;
    chat.clicks("engineer", "Deactivate").await.heard_by(&[("#ops", 1)]);
    chat.clicks("engineer", "Deactivate").await.only_told("engineer", "ended at 12:20");
    assert_eq!(chat.actions(), ["adminAssign", "adminRemove", "adminAssign", "adminRemove"]);
}

async fn it_removes_only_what_it_granted(mut chat: Sandbox) {
    chat.says("admin", "/deactivate role:AttrAdmin").await.only_told("admin", "I only remove what I granted");
    chat.says("engineer", ACTIVATE).await.heard_by(&[("#ops", 1)]);
    chat.wait("10m").await;
    chat.tenant.assign("engineer", "AttrAdmin", "/", None).unwrap();
    chat.says("engineer", "/deactivate role:AttrAdmin").await.posted("through another assignment");
    assert_eq!(chat.actions(), ["adminAssign"]);
    assert!(chat.holds("engineer", "AttrAdmin"));
}

async fn ended_means_read_back_as_gone(mut chat: Sandbox) {
    chat.says("engineer", ACTIVATE).await.heard_by(&[("#ops", 1)]);
    chat.wait("10m").await;
    chat.tenant
        .edit_quirks(|quirks| (quirks.list_lag, quirks.removal_answers_does_not_exist) = (Duration::seconds(20), true));
    chat.says("engineer", "/deactivate").await.posted("Entra hasn't confirmed").never_said("ended at");
    chat.wait("1m").await.posted("it was deactivated");
    assert_eq!(chat.actions(), ["adminAssign", "adminRemove"]);
}

async fn a_grant_that_entra_keeps_is_not_called_ended(mut chat: Sandbox) {
    chat.tenant.edit_quirks(|quirks| quirks.never_expire = true);
    chat.says("engineer", ACTIVATE).await.heard_by(&[("#ops", 1)]);
    chat.wait("5h10m")
        .await
        .posted("was due to end at 17:00")
        .never_said("ended at")
        .told("#security", "engineer still has AttrAdmin")
        .told("engineer", "Your AttrAdmin ends");
    chat.tenant.unassign("engineer", "AttrAdmin").unwrap();
    chat.wait("3m").await.posted("it expired");
}

async fn a_removal_outlasts_outages_and_reports_a_refusal(mut chat: Sandbox) {
    chat.says("engineer", ACTIVATE).await.heard_by(&[("#ops", 1)]);
    chat.wait("10m").await;
    let last = Fault::Error { status: 400, code: "CannotDeleteLastAdminAssignment".into(), message: String::new() };
    chat.tenant.inject(Calls::Writes, 1, last);
    chat.says("engineer", "/deactivate")
        .await
        .told("engineer", "won't remove the last holder")
        .card_buttons(&["Deactivate", "Extend"]);
    chat.tenant.inject(Calls::Writes, 1, Fault::Throttle { retry_after: Some(5) });
    chat.tenant.inject(Calls::Writes, 1, Fault::Status(503));
    chat.says("engineer", "/deactivate").await.never_said("ended at").posted("engineer's AttrAdmin is being removed");
    chat.wait("5m").await.posted("it was deactivated");
    assert!(!chat.holds("engineer", "AttrAdmin"));
}

async fn with_several_roles_it_asks_which(mut chat: Sandbox) {
    chat.tenant.edit_policy("UserAdmin", |policy| policy.mfa = false).unwrap();
    chat.says("engineer", ACTIVATE).await.heard_by(&[("#ops", 1)]);
    chat.says("engineer", "/activate role:UserAdmin reason:x").await.heard_by(&[("#ops", 1)]);
    let heard = chat.says("engineer", "/deactivate").await;
    heard.only_told("engineer", "`/deactivate role:AttrAdmin` or `/deactivate role:UserAdmin`");
}

async fn it_also_drops_a_request_that_is_waiting_for_entra(mut chat: Sandbox) {
    chat.tenant.inject(Calls::Reads, 1000, Fault::Throttle { retry_after: None });
    chat.says("engineer", ACTIVATE).await.heard_by(&[("engineer", 1)]);
    chat.says("engineer", "/deactivate").await.only_told("engineer", "was cancelled");
    chat.tenant.clear_faults();
    chat.wait("5m").await.nothing();
    chat.assert_nothing_sent();
}

async fn a_lagging_list_does_not_lead_to_removing_a_replacement(mut chat: Sandbox) {
    chat.says("engineer", ACTIVATE).await.heard_by(&[("#ops", 1)]);
    chat.wait("10m").await;
    chat.tenant.edit_quirks(|quirks| quirks.list_lag = Duration::seconds(20));
    chat.tenant.assign("engineer", "AttrAdmin", "/", None).unwrap();
    chat.says("engineer", "/deactivate").await.heard_by(&[("#ops", 1)]);
    chat.wait("1m").await.posted("through another assignment");
    assert_eq!((chat.actions().len(), chat.holds("engineer", "AttrAdmin")), (1, true));
}
