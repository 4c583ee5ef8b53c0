use chrono::Duration;
use pimento::internal::sim::{Calls, Fault};
use serde_json::json;

use crate::sandbox::{Sandbox, noon_plus, on_every_platform};

const TAKE: &str = "/activate role:ExchangeAdmin for:5h reason:mail";

on_every_platform!(
    it_activates_and_deactivates_in_the_persons_own_name,
    it_ends_an_activation_made_in_the_portal,
    an_extension_is_booked_for_the_end,
    an_approval_in_the_portal_is_followed_across_a_restart,
    an_administrators_assignment_is_extended_and_renewed_by_asking,
    an_mfa_failure_gets_one_more_sign_in_and_no_third,
    a_claims_challenge_is_carried_into_the_next_sign_in,
    the_settings_still_tighten_a_native_role,
    it_works_with_an_app_that_can_only_read
);

async fn it_activates_and_deactivates_in_the_persons_own_name(mut chat: Sandbox) {
    chat.says("engineer", TAKE).await.only_told("engineer", "in your own name");
    chat.signs_in_as("engineer", "oncall", true)
        .await
        .told("page", "didn't count")
        .told("engineer", "The sign-in was as oncall@contoso.example");
    chat.assert_nothing_sent();
    chat.signs_in("engineer").await.posted("engineer has ExchangeAdmin until 17:00");
    let body = &chat.sent()[0];
    assert_eq!(body["scheduleInfo"], json!({ "expiration": { "type": "afterDuration", "duration": "PT5H" } }));
    assert_eq!(body["principalId"], chat.tenant.id_of("engineer").unwrap());
    chat.says("engineer", "/deactivate").await.only_told("engineer", "goes on at 12:05");
    chat.says("engineer", "/deactivate").await.only_told("engineer", "goes on at 12:05");
    chat.down_for("5m").await.only_told("engineer", "in your own name");
    chat.signs_in("engineer").await.posted("ended at 12:05 UTC: it was deactivated").card_buttons(&["Again"]);
    chat.says("engineer", TAKE).await.only_told("engineer", "in your own name");
    assert_eq!(chat.actions(), ["selfActivate", "selfDeactivate"]);
    assert!(chat.tenant.writes().iter().all(|write| write.delegated) && chat.sent()[1].get("scheduleInfo").is_none());
}

async fn it_ends_an_activation_made_in_the_portal(mut chat: Sandbox) {
    chat.tenant.activate_in_portal("engineer", "ExchangeAdmin", Duration::hours(2)).unwrap();
    chat.wait("6m").await;
    chat.says("engineer", "/deactivate role:ExchangeAdmin").await.heard_by(&[("engineer", 1)]);
    chat.signs_in("engineer").await.posted("ExchangeAdmin has ended");
    assert_eq!((chat.actions(), chat.holds("engineer", "ExchangeAdmin")), (vec!["selfDeactivate".into()], false));
}

async fn an_extension_is_booked_for_the_end(mut chat: Sandbox) {
    chat.says("engineer", TAKE).await.heard_by(&[("engineer", 1)]);
    chat.signs_in("engineer").await.heard_by(&[("#ops", 1)]);
    chat.says("engineer", "/extend for:1h").await.heard_by(&[("engineer", 1)]);
    chat.signs_in("engineer").await.posted("scheduled from 17:00");
    assert_eq!(chat.sent()[1]["scheduleInfo"]["startDateTime"], "2026-03-02T17:00:00Z");
    chat.down_for("301m")
        .await
        .posted("has ExchangeAdmin until 18:00")
        .posted("engineer's ExchangeAdmin ended")
        .posted("@engineer, you have ExchangeAdmin");
    chat.wait("5m").await;
    chat.says("engineer", "/extend for:1h").await.heard_by(&[("engineer", 1)]);
    chat.signs_in("engineer").await.heard_by(&[("#ops", 1)]);
    chat.says("engineer", "/deactivate")
        .await
        .posted("extension of ExchangeAdmin was cancelled")
        .told("engineer", "This goes to Entra in your own name");
    chat.signs_in("engineer").await.posted("it was deactivated");
    assert_eq!(chat.actions(), ["selfActivate", "selfActivate", "selfActivate", "cancel", "selfDeactivate"]);
}

async fn an_approval_in_the_portal_is_followed_across_a_restart(mut chat: Sandbox) {
    chat.tenant.edit_policy("ExchangeAdmin", |policy| policy.approval = true).unwrap();
    for (account, approved, outcome) in
        [("engineer", true, "has ExchangeAdmin"), ("oncall", false, "closed it as Denied")]
    {
        chat.says(account, TAKE).await.heard_by(&[(account, 1)]);
        chat.signs_in(account).await.posted("This approval happens in the Entra portal").card_buttons(&["Cancel"]);
        chat.down_for("1h").await;
        chat.tenant.decide_pending(account, "ExchangeAdmin", approved).unwrap();
        chat.wait("2m").await.posted(outcome).posted(&format!("@{account}"));
    }
}

async fn an_administrators_assignment_is_extended_and_renewed_by_asking(mut chat: Sandbox) {
    chat.tenant.assign("outsider", "GroupsAdmin", "/", Some(noon_plus("1h"))).unwrap();
    chat.wait("6m").await;
    chat.says("outsider", "/extend role:GroupsAdmin for:1h reason:more").await.heard_by(&[("outsider", 1)]);
    chat.signs_in("outsider").await.posted("PendingAdminDecision").posted("in the Entra portal");
    chat.tenant.decide_pending("outsider", "GroupsAdmin", true).unwrap();
    chat.down_for("1m").await.posted("outsider has GroupsAdmin until 14:00").posted("@outsider, you have GroupsAdmin");
    chat.says("outsider", "/renew role:GroupsAdmin").await.only_told("outsider", "already have");
    chat.down_for("3h").await;
    chat.says("outsider", "/renew role:GroupsAdmin for:30d reason:again").await.heard_by(&[("outsider", 1)]);
    chat.signs_in("outsider").await.posted("request to renew their assignment of GroupsAdmin is pending");
    assert_eq!(chat.actions(), ["selfExtend", "selfRenew"]);
    let expirations: Vec<_> = chat.sent().iter().map(|body| body["scheduleInfo"]["expiration"].clone()).collect();
    let extended = json!({ "type": "afterDateTime", "endDateTime": "2026-03-02T14:00:00Z" });
    assert_eq!(expirations, [extended, json!({ "type": "afterDuration", "duration": "PT720H" })]);
}

async fn an_mfa_failure_gets_one_more_sign_in_and_no_third(mut chat: Sandbox) {
    chat.says("engineer", TAKE).await.heard_by(&[("engineer", 1)]);
    chat.signs_in_as("engineer", "engineer", false).await.told("engineer", "wants a stronger sign-in");
    let heard = chat.signs_in_as("engineer", "engineer", false).await;
    assert!(heard.posted("failed").to("engineer").is_empty());
    assert_eq!(chat.sent().len(), 2);
}

async fn a_claims_challenge_is_carried_into_the_next_sign_in(mut chat: Sandbox) {
    chat.says("engineer", TAKE).await.heard_by(&[("engineer", 1)]);
    chat.tenant.edit_policy("ExchangeAdmin", |policy| policy.auth_context = Some("c9".into())).unwrap();
    chat.signs_in("engineer").await.told("engineer", "wants a stronger sign-in");
    chat.signs_in("engineer").await.posted("has ExchangeAdmin");
}

async fn the_settings_still_tighten_a_native_role(mut chat: Sandbox) {
    chat.tenant.edit_policy("ExchangeAdmin", |policy| policy.mfa = false).unwrap();
    chat.set(&[("roles.ExchangeAdmin.require_mfa", "true"), ("roles.ExchangeAdmin.require_approval", "true")]).await;
    chat.says("engineer", TAKE).await.heard_by(&[("engineer", 1)]);
    chat.signs_in_as("engineer", "engineer", false).await.told("engineer", "without MFA");
    chat.says("engineer", TAKE).await.heard_by(&[("engineer", 1)]);
    chat.signs_in("engineer").await.posted("1 approval from @admin");
    chat.approves("admin")
        .await
        .heard_by(&[("#ops", 1), ("admin", 1), ("engineer", 1)])
        .told("engineer", "in your own name");
    chat.assert_nothing_sent();
    chat.signs_in("engineer")
        .await
        .posted("has ExchangeAdmin")
        .posted("@engineer, admin approved: you have ExchangeAdmin");
}

async fn it_works_with_an_app_that_can_only_read(mut chat: Sandbox) {
    let missing = ["RoleAssignmentSchedule.ReadWrite.Directory", "GroupMember.Read.All"];
    chat.tenant.edit_quirks(|quirks| quirks.missing_permissions = missing.map(Into::into).into());
    chat.restart().await;
    chat.tenant.inject(Calls::Writes, 1, Fault::LoseReply);
    chat.says("engineer", TAKE).await.heard_by(&[("engineer", 1)]);
    chat.signs_in("engineer").await.posted("engineer has ExchangeAdmin");
    chat.tenant.edit_policy("ExchangeAdmin", |policy| policy.approval = true).unwrap();
    for (approved, wait, outcome, messages) in
        [(false, "26h", "hasn't shown that it was carried out", 3), (true, "1m", "oncall has ExchangeAdmin", 2)]
    {
        chat.says("oncall", TAKE).await.heard_by(&[("oncall", 1)]);
        chat.signs_in("oncall").await.posted("in the Entra portal");
        chat.tenant.decide_pending("oncall", "ExchangeAdmin", approved).unwrap();
        chat.down_for(wait).await.heard_by(&[("#ops", messages)]).posted(outcome);
    }
}
