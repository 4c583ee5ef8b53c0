//! What a sign-in counts for, and what voids it.

use pimento::internal::{http_client, sim::Call};
use serde_json::json;

use super::{ACTIVATE, admin::admin_command, approvals::ask_for_global_admin, emergency::break_glass};
use crate::sandbox::{Sandbox, noon};

const ASSIGN: &str = "assign user:outsider@contoso.example role:GlobalAdmin for:1h reason:x";

#[tokio::test]
async fn a_proof_for_a_role_with_no_reuse_serves_that_one_request() {
    let mut chat = Sandbox::start().await;
    chat.set(&[("roles.ProdDb.require_mfa", "true"), ("roles.ProdDb.mfa_within", "0")]).await;
    chat.says("engineer", "/activate ProdDb reason:x").await.only_told("engineer", "needs MFA");
    chat.signs_in("engineer").await.posted("has ProdDb");
    chat.says("engineer", "/activate UserAdmin reason:x").await.only_told("engineer", "needs MFA");
}

#[tokio::test]
async fn admin_takes_only_a_proof_that_was_made_for_it() {
    let mut chat = Sandbox::start().await;
    ask_for_global_admin(&mut chat, "engineer").await.heard_by(&[("#ops", 1)]);
    chat.approves("admin").await.told("admin", "You approved").posted("engineer asks for GlobalAdmin for 1h");
    chat.says("admin", &format!("/admin {ASSIGN}")).await.heard_by(&[("admin", 1)]);
    chat.clicks("admin", "Confirm").await.only_told("admin", "`/admin` needs MFA");
    chat.says("admin", "/admin pause").await.heard_by(&[("#ops", 1), ("#security", 1)]);
    chat.says("admin", "/admin resume").await.only_told("admin", "needs your MFA");
    chat.signs_in("admin").await.posted("resumed grants").told("#security", "admin resumed grants");
    chat.says("admin", &format!("/admin {ASSIGN}")).await.heard_by(&[("admin", 1)]);
    chat.clicks("admin", "Confirm").await.posted("assigned by admin").told("#security", "assigned by admin");
}

#[tokio::test]
async fn admin_has_its_own_age_limit_and_context() {
    let mut chat = Sandbox::start().await;
    chat.set(&[("admin.mfa_within", "0"), ("admin.auth_context", "C4")]).await;
    chat.tenant.edit_quirks(|quirks| quirks.omit_claims = vec!["acrs".into()]);
    admin_command(&mut chat, ASSIGN).await.told("admin", "lacks the authentication context c4");
    chat.says("admin", "/admin pause").await.heard_by(&[("#ops", 1), ("#security", 1)]);
    chat.says("admin", "/admin resume").await.heard_by(&[("admin", 1)]);
    chat.signs_in("admin").await.told("admin", "lacks the authentication context c4").never_said("resumed");
    chat.tenant.edit_quirks(|quirks| quirks.omit_claims.clear());
    chat.says("admin", "/admin resume").await.heard_by(&[("admin", 1)]);
    chat.signs_in("admin").await.posted("resumed grants").told("#security", "admin resumed grants");
    chat.says("admin", &format!("/admin {ASSIGN}")).await.heard_by(&[("admin", 1)]);
    chat.clicks("admin", "Confirm").await.only_told("admin", "`/admin` needs MFA");
    chat.signs_in("admin").await.posted("assigned by admin").told("#security", "assigned by admin");
}

#[tokio::test]
async fn approvers_can_be_held_to_a_context() {
    let mut chat = Sandbox::start().await;
    chat.set(&[("roles.HelpdeskAdmin.approver_auth_context", "c9")]).await;
    ask_for_global_admin(&mut chat, "lead").await.heard_by(&[("#ops", 1)]);
    chat.says("engineer", "/activate HelpdeskAdmin ticket:OPS-1").await.heard_by(&[("#ops", 1)]);
    chat.clicks("lead", "Approve").await.only_told("lead", "needs your MFA");
    chat.tenant.edit_quirks(|quirks| quirks.omit_claims = vec!["acrs".into()]);
    chat.signs_in("lead").await.told("lead", "lacks the authentication context c9");
    chat.assert_nothing_sent();
    chat.tenant.edit_quirks(|quirks| quirks.omit_claims.clear());
    chat.approves("lead")
        .await
        .posted("engineer has HelpdeskAdmin")
        .posted("approved: you have HelpdeskAdmin")
        .told("lead", "You approved request");
}

#[tokio::test]
async fn linking_needs_fresh_mfa() {
    let mut chat = Sandbox::start().await;
    chat.says("newcomer", "/link").await.heard_by(&[("newcomer", 1)]);
    chat.signs_in_as("newcomer", "newcomer", false).await.only_told("page", "without MFA").never_said("code:");
    let month_ago = json!(noon().timestamp() - 30 * 86_400);
    chat.tenant.edit_quirks(|quirks| drop(quirks.override_claims.insert("auth_time".into(), month_ago)));
    chat.says("newcomer", "/link").await.heard_by(&[("newcomer", 1)]);
    chat.signs_in("newcomer").await.only_told("page", "wasn't fresh").never_said("code:");
}

#[tokio::test]
async fn revoked_sessions_void_a_link_until_the_next_sign_in() {
    let mut chat = Sandbox::start().await;
    chat.links("newcomer", "newcomer").await.heard_by(&[("#security", 1), ("newcomer", 1)]);
    chat.wait("1m").await;
    chat.tenant.revoke_sessions("newcomer").unwrap();
    chat.says("newcomer", ACTIVATE).await.only_told("newcomer", "Sign in");
    chat.assert_nothing_sent();
    chat.signs_in("newcomer").await.posted("newcomer has AttrAdmin");
}

#[tokio::test]
async fn revoked_sessions_void_a_proof_for_taking_approving_reviewing_and_booking() {
    let mut chat = Sandbox::start().await;
    chat.set(&[("roles.GlobalAdmin.approver_mfa", "false")]).await;
    let id = break_glass(&mut chat).await.heard_by(&[("#ops", 1), ("#security", 2)]).request_id();
    chat.says("oncall", "/activate UserAdmin start:1h reason:x").await.posted("is scheduled");
    chat.tenant.make_eligible("lead", "UserAdmin", "/", None).unwrap();
    chat.says("lead", "/activate UserAdmin reason:x").await.heard_by(&[("lead", 1)]);
    chat.signs_in("lead").await.posted("lead has UserAdmin");
    ask_for_global_admin(&mut chat, "engineer").await.heard_by(&[("#ops", 1)]);
    chat.wait("1m").await;
    for account in ["engineer", "lead", "oncall"] {
        chat.tenant.revoke_sessions(account).unwrap();
    }
    let review = format!("/review {id} verdict:justified note:fine");
    chat.clicks("lead", "Approve").await.only_told("lead", "needs your MFA");
    chat.says("lead", &review).await.only_told("lead", "sessions were revoked");
    chat.signs_in("lead").await.told("lead", "signed in again");
    chat.says("lead", &review)
        .await
        .told("lead", "is closed")
        .posted("oncall has GlobalAdmin")
        .told("#security", "The review of")
        .told("#security", "oncall has GlobalAdmin");
    chat.clicks("lead", "Approve").await.told("lead", "You approved").posted("engineer asks for GlobalAdmin for 1h");
    chat.clicks("security", "Approve")
        .await
        .heard_by(&[("#ops", 1), ("engineer", 1), ("security", 1)])
        .told("engineer", "needs MFA");
    assert!(!chat.holds("engineer", "GlobalAdmin"));
    chat.signs_in("engineer").await.posted("engineer has GlobalAdmin").posted("approved: you have GlobalAdmin");
    chat.wait("1h")
        .await
        .heard_by(&[("#ops", 4), ("#security", 1), ("engineer", 1), ("lead", 1), ("oncall", 2)])
        .posted("cancelled before its start: they no longer qualify, as their sessions were revoked");
    assert!(!chat.holds("oncall", "UserAdmin"));
}

#[tokio::test]
async fn five_wrong_codes_spend_a_link() {
    let mut chat = Sandbox::start().await;
    chat.says("newcomer", "/link").await.heard_by(&[("newcomer", 1)]);
    let link = chat.link("newcomer");
    let (base, state) = link.rsplit_once('/').unwrap();
    let token_calls = |calls: Vec<Call>| calls.iter().filter(|call| call.path_and_query.ends_with("/token")).count();
    let (before, http) = (token_calls(chat.tenant.calls()), http_client().unwrap());
    let guesses = (0..30).map(|guess| http.get(format!("{base}/callback?state={state}&code={guess}")).send());
    futures::future::try_join_all(guesses).await.unwrap();
    assert_eq!(token_calls(chat.tenant.calls()) - before, 5);
    chat.signs_in("newcomer").await.only_told("page", "expired or has been used");
    assert_eq!(chat.audited_events().await, ["sign_in_rejected"]);
}
