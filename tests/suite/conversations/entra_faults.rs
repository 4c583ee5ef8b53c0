use chrono::Duration;
use insta::assert_snapshot;
use pimento::internal::sim::{Calls, Fault};

use super::ACTIVATE;
use crate::sandbox::{Sandbox, Surface, noon_plus, on_every_platform};

on_every_platform!(
    a_grant_that_came_and_went_while_the_bot_was_down_is_not_repeated,
    retry_after_is_kept_by_every_caller,
    a_revoked_token_is_replaced,
    a_fact_that_cannot_be_read_is_a_no,
    a_custom_role_is_known_by_its_template_id
);

#[tokio::test]
async fn a_lost_answer_is_read_back_and_never_sent_again() {
    for fault in [Fault::LoseReply, Fault::ApplyThenStatus(500), Fault::ApplyThenStatus(504)] {
        let mut chat = Sandbox::start().await;
        chat.tenant.inject(Calls::Writes, 1, fault);
        let heard = chat.says("engineer", ACTIVATE).await;
        heard.posted("engineer has AttrAdmin until 17:00");
        assert_eq!((heard.all().len(), chat.sent().len()), (1, 1));
    }
}

#[tokio::test]
async fn while_the_lists_lag_it_says_that_it_does_not_know() {
    for lag in [20, 100] {
        let mut chat = Sandbox::start().await;
        chat.tenant.edit_quirks(|quirks| quirks.list_lag = Duration::seconds(lag));
        chat.tenant.inject(Calls::Writes, 1, Fault::LoseReply);
        chat.says("engineer", ACTIVATE).await.posted("I don't know its result yet").never_said("has AttrAdmin");
        chat.wait("3m")
            .await
            .heard_by(&[("#ops", 2)])
            .posted("@engineer, you have AttrAdmin until 17:00")
            .never_said("failed");
        assert_eq!(chat.grants_to("engineer"), 1);
    }
}

#[tokio::test]
async fn a_write_that_did_nothing_is_checked_and_sent_again() {
    for fault in [Fault::Status(503), Fault::Garbage] {
        let mut chat = Sandbox::start().await;
        chat.tenant.inject(Calls::Writes, 2, fault);
        chat.says("engineer", ACTIVATE).await.heard_by(&[("#ops", 1)]);
        chat.says("oncall", ACTIVATE).await.heard_by(&[("#ops", 1)]);
        chat.tenant.remove_eligibility("oncall", "AttrAdmin").unwrap();
        chat.wait("1m")
            .await
            .heard_by(&[("#ops", 4), ("oncall", 1)])
            .posted("engineer has AttrAdmin")
            .told("oncall", "aren't eligible");
        assert_eq!((chat.grants_to("engineer"), chat.grants_to("oncall")), (1, 0));
    }
}

#[tokio::test]
async fn a_crash_at_any_commit_gives_at_most_one_grant_and_announces_it() {
    let mut granted = 0;
    for commits in 0..7 {
        let mut chat = Sandbox::start().await;
        chat.disk.fail_after(commits);
        chat.says("engineer", ACTIVATE).await.heard_by_at_most(&[("#ops", 1), ("engineer", 1)]);
        chat.restart().await.heard_by_at_most(&[("#ops", 1)]);
        chat.wait("2m").await;
        let accepted = chat.audited_events().await.contains(&"received".into());
        let announced = chat.surface.seen().iter().any(|seen| seen.text.contains("has AttrAdmin"));
        assert_eq!(
            (chat.grants_to("engineer"), announced),
            (usize::from(accepted), accepted),
            "after {commits} commits"
        );
        granted += usize::from(accepted);
    }
    assert!((4..7).contains(&granted));
}

async fn a_grant_that_came_and_went_while_the_bot_was_down_is_not_repeated(mut chat: Sandbox) {
    chat.tenant.inject(Calls::Writes, 1, Fault::ApplyThenStall);
    chat.surface.say("engineer", "ops", "/activate role:AttrAdmin for:5m ticket:T-1").await;
    chat.until_stalled(1).await;
    chat.down_for("10m").await.posted("ended at 12:05 UTC: it expired").posted("engineer has AttrAdmin");
    assert_eq!(chat.sent().len(), 1);
}

#[tokio::test]
async fn an_outage_delays_a_request_and_fails_it_after_fifteen_minutes() {
    let mut chat = Sandbox::start().await;
    chat.tenant.inject(Calls::Reads, usize::MAX, Fault::Status(503));
    assert_snapshot!(chat.says("engineer", ACTIVATE).await.transcript(), @"engineer: Entra isn't answering. Request ID is saved, and I'll keep trying until 12:15 UTC.");
    chat.tenant.clear_faults();
    chat.down_for("16m").await.posted("couldn't get it to Entra within 15m");
    chat.assert_nothing_sent();

    chat.tenant.inject(Calls::Reads, usize::MAX, Fault::Garbage);
    chat.says("engineer", ACTIVATE).await.heard_by(&[("engineer", 1)]);
    chat.wait("14m").await.nothing();
    chat.tenant.clear_faults();
    chat.wait("15s").await.posted("has AttrAdmin");
}

async fn retry_after_is_kept_by_every_caller(mut chat: Sandbox) {
    chat.tenant.inject(Calls::Writes, 1, Fault::Throttle { retry_after: Some(120) });
    chat.says("engineer", ACTIVATE).await.only_told("engineer", "limiting my calls");
    let calls = chat.tenant.calls().len();
    chat.says("oncall", ACTIVATE).await.only_told("oncall", "limiting my calls");
    chat.wait("119s").await.nothing();
    assert_eq!(chat.tenant.calls().len(), calls);
    chat.wait("1s").await.posted("engineer has AttrAdmin").posted("oncall has AttrAdmin");
    assert_eq!(chat.tenant.writes()[1].at, noon_plus("2m"));
}

async fn a_revoked_token_is_replaced(mut chat: Sandbox) {
    chat.says("oncall", ACTIVATE).await.posted("oncall has AttrAdmin");
    chat.tenant.revoke_tokens();
    chat.says("engineer", ACTIVATE).await.posted("engineer has AttrAdmin");
    assert!(chat.tenant.calls().iter().filter(|call| call.path_and_query.ends_with("/token")).count() > 1);
}

#[tokio::test]
async fn a_pending_or_unknown_status_is_followed_across_a_restart() {
    for (status, approved, outcome) in
        [("PendingProvisioning", true, "has AttrAdmin"), ("Marinating", false, "closed it as Denied")]
    {
        let mut chat = Sandbox::start().await;
        chat.tenant.edit_quirks(|quirks| (quirks.next_status, quirks.unknown_fields) = (Some(status.into()), true));
        chat.says("engineer", ACTIVATE)
            .await
            .posted(&format!("pending in Entra ({status})"))
            .never_said("has AttrAdmin");
        chat.says("engineer", ACTIVATE).await.only_told("engineer", "already have a request");
        chat.down_for("1h").await.nothing();
        chat.tenant.decide_pending("engineer", "AttrAdmin", approved).unwrap();
        chat.wait("2m").await.posted(outcome).posted("@engineer");
        assert_eq!(chat.sent().len(), 1);
    }
}

#[tokio::test]
async fn each_of_graphs_errors_becomes_a_next_step() {
    let policy = "RoleAssignmentRequestPolicyValidationFailed";
    let scopes = r#"{"errorCode":"PermissionScopeNotGranted","message":"Authorization failed due to missing permission scope A.Read,B.Read.","instanceAnnotations":[]}"#;
    let mut chat = Sandbox::start().await;
    for (status, code, message, words) in [
        (400, "RoleAssignmentExists", "", "already assigned"),
        (400, "RoleAssignmentDoesNotExist", "", "no such assignment or eligibility"),
        (400, "PendingRoleAssignmentRequest", "", "Another request for this role is waiting"),
        (400, "ActiveDurationTooShort", "", "under 5 minutes"),
        (
            400,
            policy,
            r#"The following policy rules failed: ["MfaRule","ExpirationRule"]"#,
            "an app can't meet. It allows less time",
        ),
        (400, policy, "The following policy rules failed: TicketingRule - No", "add `ticket:…`"),
        (400, "RoleAssignmentRequestAcrsValidationFailed", "&claims=%7B%7D", "authentication context"),
        (400, "AadPremiumLicenseRequired", "", "P2"),
        (403, "UnknownError", scopes, "consent to A.Read or B.Read."),
        (403, "Authorization_RequestDenied", "", "lacks a Graph permission"),
        (403, "UnauthorizedAccessException", "", "doesn't let me manage this role"),
        (404, "RoleNotFound", "", "doesn't know this role"),
        (404, "SubjectNotFound", "", "doesn't know this account"),
        (400, "InvalidFilter", "", "invalid"),
        (400, "InvalidRoleAssignmentRequest", "", "invalid"),
        (409, "Novel<b>", "private detail", "(409 Novelb)"),
    ] {
        chat.tenant.inject(Calls::Writes, 1, Fault::Error { status, code: code.into(), message: message.into() });
        chat.says("engineer", ACTIVATE)
            .await
            .posted("request for AttrAdmin failed")
            .posted(words)
            .never_said("private detail");
    }
    assert_eq!(chat.grants_to("engineer"), 0);
}

async fn a_fact_that_cannot_be_read_is_a_no(mut chat: Sandbox) {
    for call in ["/users/", "PolicyAssignments", "roleEligibility", "AssignmentScheduleInstances"] {
        chat.wait("1m").await;
        let denied = Fault::Error { status: 403, code: "Authorization_RequestDenied".into(), message: String::new() };
        chat.tenant.inject(Calls::PathContains(call.into()), 1, denied);
        chat.says("engineer", ACTIVATE).await.posted("lacks a Graph permission");
    }
    chat.tenant.edit_quirks(|quirks| quirks.secret_expired = true);
    chat.restart().await.heard_by(&[("#security", 1)]);
    chat.says("engineer", ACTIVATE).await.posted("(AADSTS7000222). The client secret has expired");
    chat.assert_nothing_sent();
}

async fn a_custom_role_is_known_by_its_template_id(mut chat: Sandbox) {
    chat.tenant.edit_quirks(|quirks| quirks.custom_role_ids = true);
    chat.says("engineer", ACTIVATE).await.posted("engineer has AttrAdmin until 17:00");
    chat.says("engineer", "/status").await.told("engineer", "AttrAdmin");
    chat.wait("10m").await.nothing();
    chat.says("engineer", "/deactivate role:Attribute Definition Administrator").await.heard_by(&[("#ops", 1)]);
    assert!(!chat.holds("engineer", "AttrAdmin"));
}

#[tokio::test]
async fn a_nested_error_code_counts_and_its_message_stays_out_of_chat() {
    let mut chat = Sandbox::start().await;
    let message = r#"{"errorCode":"AadPremiumLicenseRequired","message":"private detail"}"#.into();
    chat.tenant.inject(Calls::Writes, 1, Fault::Error { status: 400, code: "UnknownError".into(), message });
    chat.says("engineer", ACTIVATE).await.posted("P2").never_said("private detail");
}

#[tokio::test]
async fn what_cannot_be_parsed_is_not_called_an_outage() {
    let mut chat = Sandbox::start().await;
    chat.tenant.edit_policy("AttrAdmin", |policy| policy.extra_rules.push(serde_json::json!({ "id": 5 }))).unwrap();
    chat.says("engineer", ACTIVATE).await.posted("can't read this role's policy");
    chat.tenant.inject(Calls::Reads, usize::MAX, Fault::Garbage);
    chat.says("engineer", "/activate ProdDb reason:x").await.only_told("engineer", "an answer that I can't read");
    chat.assert_nothing_sent();
}

#[tokio::test]
async fn an_untrusted_certificate_is_named() {
    let url = crate::fakes::untrusted::start();
    let mut chat = Sandbox::start().await;
    chat.set(&[("entra.login_url", &url)]).await.heard_by_at_most(&[("#security", 1)]);
    chat.says("engineer", ACTIVATE).await.only_told("engineer", "TLS certificate isn't trusted");
}
