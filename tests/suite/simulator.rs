//! The simulated tenant is as strict and as awkward as Entra. Shown with a plain HTTP client.

mod azure;
mod logs;
pub mod session;

use chrono::Duration;
use jsonwebtoken::{Algorithm, DecodingKey, Validation, jwk::JwkSet};
use pimento::internal::sim::{CLIENT_ID, Calls, Ending, Fault, InheritedRows};
use serde_json::{Value, json};

use self::session::{Answer, CHALLENGE, ROLES, Session, VERIFIER, answer, outcome};

use crate::wait::eventually;

#[tokio::test]
async fn a_token_needs_the_right_credentials_and_expires() {
    let app = Session::start().await;
    for (field, status, number) in
        [("client_secret", 401, 7_000_215), ("client_id", 400, 700_016), ("scope", 400, 1_002_012)]
    {
        let (answered, body) = app.ask_token(&[(field, "wrong")]).await;
        assert_eq!((answered, &body["error_codes"]), (status, &json!([number])));
    }
    let user = "users/engineer%40contoso.example";
    assert_eq!(app.get(user).await.1.get("accountEnabled"), None);
    assert_eq!(app.get(&format!("{user}?$select=id,accountEnabled")).await.1["accountEnabled"], true);
    app.tenant.edit_quirks(|quirks| quirks.missing_permissions.push("User.Read.All".into()));
    assert_eq!(outcome(app.get(user).await), "Authorization_RequestDenied");
    app.wait(Duration::hours(1));
    assert_eq!(outcome(app.get(user).await), "InvalidAuthenticationToken");
}

#[tokio::test]
async fn five_minutes_is_the_shortest_grant_and_the_earliest_removal() {
    let app = Session::start().await;
    for role in ["AttrAdmin", "ProdDb"] {
        assert_eq!(app.ask("adminAssign", role, "PT4M59S").await, "ActiveDurationTooShort");
        assert_eq!(app.ask("adminAssign", role, "PT300M").await, "Provisioned");
        assert_eq!(app.ask("adminAssign", role, "PT1H").await, "RoleAssignmentExists");
        app.wait(Duration::seconds(299));
        assert_eq!(app.ask("adminRemove", role, "").await, "ActiveDurationTooShort");
        app.wait(Duration::seconds(1));
        assert_eq!(app.ask("adminRemove", role, "").await, "Revoked");
        assert_eq!(app.ask("adminRemove", role, "").await, "RoleAssignmentDoesNotExist");
    }
}

#[tokio::test]
async fn an_application_cannot_activate_but_skips_every_activation_rule() {
    let app = Session::start().await;
    assert_eq!(app.ask("selfActivate", "ExchangeAdmin", "PT1H").await, "UnauthorizedAccessException");
    assert_eq!(app.ask("adminAssign", "GroupsAdmin", "P30D").await, "Provisioned");
    app.wait(Duration::days(30));
    assert!(!app.holds("GroupsAdmin"));
    assert_eq!(app.tenant.assignment_history().pop().unwrap().ended.unwrap().1, Ending::Expired);
}

#[tokio::test]
async fn changing_an_assignment_replaces_its_schedule_and_costs_the_eligibility() {
    let app = Session::start().await;
    for (action, role) in [("adminUpdate", "AttrAdmin"), ("adminExtend", "ExchangeAdmin")] {
        let (_, first) = app.send(app.order("adminAssign", role, "PT1H")).await;
        app.wait(Duration::minutes(5));
        assert!(app.tenant.is_eligible("engineer", role));
        assert_eq!(app.ask(action, role, "PT2H").await, "Provisioned");
        let schedules = app.rows("roleAssignmentSchedules", role).await;
        assert!(schedules.len() == 1 && schedules[0]["id"] != first["targetScheduleId"]);
        assert!(!app.tenant.is_eligible("engineer", role));
    }
}

#[tokio::test]
async fn a_future_start_blocks_the_triple_until_it_starts_or_is_cancelled() {
    let app = Session::start().await;
    let mut later = app.order("adminAssign", "AttrAdmin", "PT1H");
    later["scheduleInfo"]["startDateTime"] = json!("2026-03-02T09:30:00Z");
    let path = |request: &Value| format!("{ROLES}/roleAssignmentScheduleRequests/{}", request["id"].as_str().unwrap());
    let cancel =
        |request| answer(app.http.post(app.graph(&format!("{}/cancel", path(request)))).bearer_auth(&app.token));

    let (_, first) = app.send(later.clone()).await;
    assert_eq!(first["status"], "Granted");
    assert_eq!(app.ask("adminAssign", "AttrAdmin", "PT5M").await, "PendingRoleAssignmentRequest");
    assert_eq!(cancel(&first).await.0, 204);
    let (_, second) = app.send(later).await;
    assert!(!app.holds("AttrAdmin"));

    app.wait(Duration::minutes(30));
    assert_eq!(outcome(app.get(&path(&first)).await), "Canceled");
    assert_eq!(outcome(app.get(&path(&second)).await), "Provisioned");
    assert_eq!(cancel(&second).await.0, 400);
    assert_eq!(app.rows("roleAssignmentScheduleInstances", "AttrAdmin").await.len(), 1);
}

#[tokio::test]
async fn lists_lag_in_both_directions() {
    let app = Session::start().await;
    app.tenant.edit_quirks(|quirks| quirks.list_lag = Duration::seconds(10));
    for (action, before, after) in [("adminAssign", [0, 0], [1, 1]), ("adminRemove", [1, 1], [0, 2])] {
        app.ask(action, "AttrAdmin", "PT1H").await;
        for expected in [before, after] {
            let instances = app.rows("roleAssignmentScheduleInstances", "AttrAdmin").await;
            let requests = app.rows("roleAssignmentScheduleRequests", "AttrAdmin").await;
            assert_eq!([instances.len(), requests.len()], expected, "{action}");
            app.wait(Duration::minutes(5));
        }
    }
}

#[tokio::test]
async fn lists_come_in_pages_and_refuse_other_filters() {
    let app = Session::start().await;
    app.tenant.edit_quirks(|quirks| quirks.page_size = 2);
    let path = format!("{ROLES}/roleEligibilityScheduleInstances?$filter=principalId eq '{}'", app.id("engineer"));
    assert_eq!(app.get(&path).await.1["value"].as_array().unwrap().len(), 2);
    assert_eq!(app.list(&path).await.len(), 5);
    assert_eq!(outcome(app.get(&format!("{path} or memberType eq 'Group'")).await), "InvalidFilter");
    let members = format!("groups/{}/transitiveMembers", app.id("approvers"));
    assert_eq!(app.list(&members).await.len(), 3);
}

#[tokio::test]
async fn an_inherited_eligibility_may_carry_either_id_or_be_absent() {
    let app = Session::start().await;
    for (shown, expected) in [
        (InheritedRows::WithUserId, vec![json!([app.id("engineer"), "Group"])]),
        (InheritedRows::WithGroupId, vec![json!([app.id("user-admins"), "Group"])]),
        (InheritedRows::Absent, vec![]),
    ] {
        app.tenant.edit_quirks(|quirks| quirks.inherited_rows = shown);
        let rows = app.rows("roleEligibilityScheduleInstances", "UserAdmin").await;
        assert_eq!(rows.iter().map(|row| json!([row["principalId"], row["memberType"]])).collect::<Vec<_>>(), expected);
    }
}

#[tokio::test]
async fn a_sign_in_needs_pkce_works_once_and_gives_a_signed_id_token() {
    let app = Session::start().await;
    assert_eq!(app.redeem(&app.code(true, "{}").await, CHALLENGE).await["error_codes"], json!([501_481]));
    let code = app.code(true, r#"{"id_token":{"acrs":{"value":"c1"}}}"#).await;
    let tokens = app.redeem(&code, VERIFIER).await;
    assert_eq!(app.redeem(&code, VERIFIER).await["error_codes"], json!([54005]));

    let (_, discovery) = answer(app.http.get(app.login("v2.0/.well-known/openid-configuration"))).await;
    let (_, keys) = answer(app.http.get(discovery["jwks_uri"].as_str().unwrap())).await;
    let keys: JwkSet = serde_json::from_value(keys).unwrap();
    let id_token = tokens["id_token"].as_str().unwrap();
    let key = keys.find(&jsonwebtoken::decode_header(id_token).unwrap().kid.unwrap()).unwrap();
    let mut validation = Validation::new(Algorithm::RS256);
    validation.set_audience(&[CLIENT_ID]);
    validation.set_issuer(&[app.login("v2.0")]);
    // The token runs on the tenant's clock, not on this machine's.
    validation.validate_exp = false;
    let claims =
        pimento::internal::crypto::verify_jwt::<Value>(id_token, &DecodingKey::from_jwk(key).unwrap(), &validation)
            .unwrap();
    assert_eq!(
        json!([claims["oid"], claims["nonce"], claims["amr"], claims["acrs"], claims["exp"]]),
        json!([app.id("engineer"), "once", ["pwd", "mfa"], ["c1"], app.clock.now().timestamp() + 3599]),
    );
}

#[tokio::test]
async fn a_persons_token_meets_the_activation_rules() {
    let app = Session::start().await;
    let message = |(_, body): Answer| body["error"]["message"].as_str().unwrap().to_owned();
    let without_mfa = app.as_engineer(false, "{}").await;
    app.tenant.remove_eligibility("engineer", "ExchangeAdmin").unwrap();
    assert_eq!(
        message(without_mfa.send(app.order("selfActivate", "ExchangeAdmin", "PT9H")).await),
        r#"The following policy rules failed: ["EligibilityRule","ExpirationRule","MfaRule"]"#,
    );

    let person = app.as_engineer(true, "{}").await;
    let mut for_another = app.order("selfActivate", "UserAdmin", "PT1H");
    for_another["principalId"] = json!(app.id("oncall"));
    assert_eq!(person.send(for_another).await.0, 403);
    assert_eq!(person.ask("selfActivate", "GlobalAdmin", "PT1H").await, "PendingApproval");
    assert!(!app.holds("GlobalAdmin"));
    app.tenant.decide_pending("engineer", "GlobalAdmin", true).unwrap();
    assert!(app.holds("GlobalAdmin"));

    app.tenant.edit_policy("UserAdmin", |policy| policy.auth_context = Some("c1".into())).unwrap();
    let challenge = message(person.send(app.order("selfActivate", "UserAdmin", "PT1H")).await);
    let (_, claims) = url::form_urlencoded::parse(challenge.as_bytes()).next().unwrap();
    assert_eq!(app.as_engineer(true, &claims).await.ask("selfActivate", "UserAdmin", "PT1H").await, "Provisioned");
}

#[tokio::test]
async fn extension_and_renewal_have_windows_and_wait_for_an_administrator() {
    let app = Session::start().await;
    let ask = async |action| app.as_engineer(true, "{}").await.ask(action, "GroupsAdmin", "P1D").await;
    app.ask("adminAssign", "GroupsAdmin", "P15D").await;
    assert_eq!(ask("selfExtend").await, "InvalidRoleAssignmentRequest");
    for (days, action) in [(1, "selfExtend"), (44, "selfRenew")] {
        app.wait(Duration::days(days));
        assert_eq!(ask(action).await, "PendingAdminDecision");
        app.tenant.decide_pending("engineer", "GroupsAdmin", false).unwrap();
    }
    app.wait(Duration::seconds(1));
    assert_eq!(ask("selfRenew").await, "RoleAssignmentDoesNotExist");
}

#[tokio::test]
async fn a_failed_write_may_or_may_not_have_been_applied() {
    let app = Session::start().await;
    let grant = |role| app.post(&app.order("adminAssign", role, "PT1H")).send();
    app.tenant.inject(Calls::Writes, 1, Fault::Status(503));
    app.tenant.inject(Calls::Writes, 1, Fault::LoseReply);
    app.tenant.inject(Calls::Writes, 1, Fault::Stall);
    assert_eq!(grant("AttrAdmin").await.unwrap().status(), 503);
    assert!(!app.holds("AttrAdmin"));
    assert!(grant("AttrAdmin").await.is_err());
    assert!(app.holds("AttrAdmin"));

    let held = tokio::spawn(grant("UserAdmin"));
    eventually("the stalled call", async || app.tenant.stalled() > 0).await;
    assert!(!app.holds("UserAdmin"));
    app.tenant.clear_faults();
    assert_eq!(held.await.unwrap().unwrap().status(), 201);
    assert_eq!(app.tenant.writes().iter().map(|write| write.status).collect::<Vec<_>>(), [503, 201, 201]);
}
