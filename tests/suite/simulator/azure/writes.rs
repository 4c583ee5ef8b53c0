//! Requests, and what becomes of them.

use chrono::Duration;
use pimento::internal::sim::{
    AppCondition, AzureRights, Calls, ChosenEligibility, Distortion, Fault, GrantedCondition, LockEffect, LockLevel,
    NarrowingPolicy,
};
use serde_json::json;

use super::{CONDITION, REQUESTS, Session, WEB, last_segment, new_name, outcome, with};
use crate::simulator::session::ROLES;

const POLICY_FAILED: &str = "RoleAssignmentRequestPolicyValidationFailed";

#[tokio::test]
async fn a_grant_takes_its_requests_guid_which_cannot_be_used_again() {
    let (app, name) = (Session::start().await, new_name());
    let body = with(app.body("AdminAssign"), "condition", CONDITION);
    assert_eq!(outcome(app.put_as(WEB, &name, &with(body.clone(), "justification", "")).await), POLICY_FAILED);
    assert_eq!(app.read(WEB, &format!("{REQUESTS}/{name}")).await.0, 404);

    let (status, made) = app.put_as(WEB, &name, &body).await;
    assert_eq!((status, last_segment(&made["properties"]["targetRoleAssignmentScheduleId"])), (201, name.as_str()));
    assert!(made["id"].as_str().unwrap().starts_with("/providers/Microsoft.Subscription/subscriptions/"));
    assert_eq!((&made["properties"]["ticketInfo"], &made["properties"]["condition"]), (&json!({}), &json!(CONDITION)));
    assert_eq!(app.read(WEB, &format!("{REQUESTS}/{name}")).await.1, made);
    assert_eq!(app.read("Staging", &format!("{REQUESTS}/{name}")).await.0, 404);
    assert_eq!(outcome(app.read(WEB, &format!("roleAssignmentSchedules/{name}")).await), "Provisioned");
    let instance = &app.engineers_instances().await[0];
    assert_eq!(last_segment(&instance["roleAssignmentScheduleId"]), name.to_uppercase());
    let held = app.tenant.assignments().pop().unwrap();
    assert_eq!((held.scope, held.condition.as_deref()), (app.scope(WEB), Some(CONDITION)));

    let repeated = app.put_as(WEB, &name, &body).await;
    assert_eq!((repeated.0, outcome(repeated).as_str()), (409, "RoleAssignmentRequestExists"));
    app.tenant.edit_quirks(|quirks| quirks.azure.repeated_guid_status = 400);
    assert_eq!(app.put_as(WEB, &name, &body).await.0, 400);
    assert_eq!(app.request("AdminAssign", WEB).await, "RoleAssignmentExists");
    assert!(app.tenant.writes().iter().all(|write| write.is_azure() && write.method == "PUT"));
    let in_graph = app.list(&format!("{ROLES}/roleAssignmentScheduleInstances")).await;
    assert!(in_graph.iter().all(|row| row["principalId"] != app.id("engineer")));
}

#[tokio::test]
async fn a_malformed_request_is_refused() {
    let app = Session::start().await;
    let lasting = |duration: &str| json!({"expiration": {"type": "AfterDuration", "duration": duration}});
    for (property, value, code) in [
        ("roleDefinitionId", json!(app.id("Contributor")), "InvalidRoleDefinitionId"),
        ("principalId", json!(new_name()), "SubjectNotFound"),
        ("requestType", json!("Grant"), "InvalidRoleAssignmentRequest"),
        ("conditionVersion", json!("1.0"), "InvalidRoleAssignmentRequest"),
        ("directoryScopeId", json!("/"), "InvalidRequestContent"),
        ("scheduleInfo", lasting("PT4M"), "ActiveDurationTooShort"),
        ("scheduleInfo", lasting("P181D"), POLICY_FAILED),
        ("scheduleInfo", json!({}), POLICY_FAILED),
    ] {
        assert_eq!(outcome(app.put(WEB, with(app.body("AdminAssign"), property, value)).await), code, "{property}");
    }
    assert_eq!(app.put_as(WEB, "not-a-guid", &app.body("AdminAssign")).await.0, 400);
    assert!(!app.holds("Contributor"));
}

#[tokio::test]
async fn a_removal_waits_five_minutes_and_takes_whatever_the_triple_holds() {
    let app = Session::start().await;
    assert_eq!(app.request("AdminRemove", WEB).await, "RoleAssignmentDoesNotExist");
    app.tenant.assign("engineer", "Contributor", WEB, None).unwrap();
    assert_eq!(app.request("AdminRemove", WEB).await, "ActiveDurationTooShort");
    app.wait(Duration::minutes(5));
    assert_eq!(app.request("AdminRemove", "Staging").await, "RoleAssignmentDoesNotExist");
    let of_another = with(app.body("AdminRemove"), "targetRoleAssignmentScheduleId", new_name());
    for (honoured, expected) in [(true, "RoleAssignmentDoesNotExist"), (false, "Revoked")] {
        app.tenant.edit_quirks(|quirks| quirks.azure.removal_honours_target = honoured);
        assert_eq!(outcome(app.put(WEB, of_another.clone()).await), expected);
        assert_eq!(app.holds("Contributor"), honoured);
    }
}

#[tokio::test]
async fn a_later_start_is_granted_and_can_be_cancelled() {
    let (app, name) = (Session::start().await, new_name());
    let starting = |hours| {
        let mut body = app.body("AdminAssign");
        body["properties"]["scheduleInfo"]["startDateTime"] = json!(app.clock.now() + Duration::hours(hours));
        body
    };
    assert_eq!(outcome(app.put_as(WEB, &name, &starting(1)).await), "Granted");
    assert!(app.engineers_instances().await.is_empty());
    let cancelled = app.call("POST", &app.path(WEB, &format!("{REQUESTS}/{name}/cancel"))).send().await.unwrap();
    assert_eq!((cancelled.status().as_u16(), cancelled.text().await.unwrap().as_str()), (200, ""));
    assert_eq!(outcome(app.read(WEB, &format!("{REQUESTS}/{name}")).await), "Canceled");
    for (refuses, expected) in [(true, "InvalidRoleAssignmentRequest"), (false, "Provisioned")] {
        app.tenant.edit_quirks(|quirks| quirks.azure.refuses_past_start = refuses);
        assert_eq!(outcome(app.put(WEB, starting(-1)).await), expected);
    }
}

#[tokio::test]
async fn granting_needs_rights_which_a_dry_run_may_not_check() {
    let app = Session::start().await;
    assert_eq!(app.validate(WEB).await.0, 200);
    assert!(app.tenant.writes().is_empty() && !app.holds("Contributor"));
    app.tenant.set_azure_rights("Staging", AzureRights::Reader).unwrap();
    let refused = app.put(WEB, app.body("AdminAssign")).await;
    assert_eq!((refused.0, outcome(refused).as_str()), (400, "InsufficientPermissions"));
    assert_eq!(app.validate(WEB).await.0, 400);
    app.tenant.edit_quirks(|it| (it.azure.validate_checks_rights, it.azure.refuses_with_403) = (false, true));
    assert_eq!(app.validate(WEB).await.0, 200);

    app.tenant.set_azure_rights("Staging", AzureRights::RbacAdministrator).unwrap();
    let only = |role: &str| AppCondition::Allows(vec![role.to_owned()]);
    for (may_grant, condition, expected) in [
        (false, AppCondition::Ignored, "AuthorizationFailed"),
        (true, AppCondition::Fatal, "AuthorizationFailed"),
        (true, only("Reader"), "AuthorizationFailed"),
        (true, only("Contributor"), "Provisioned"),
    ] {
        app.tenant
            .edit_quirks(|it| (it.azure.rbac_administrator_may_grant, it.azure.app_condition) = (may_grant, condition));
        assert_eq!(app.request("AdminAssign", WEB).await, expected);
    }
}

#[tokio::test]
async fn an_admin_grant_meets_only_the_admin_rules_of_its_own_scope() {
    let app = Session::start().await;
    assert_eq!(app.request("AdminAssign", "Production").await, "Provisioned");
    app.tenant.edit_azure_policy("Contributor", "Staging", |policy| policy.admin_mfa = true).unwrap();
    assert_eq!(app.request("AdminAssign", "Staging").await, POLICY_FAILED);
    assert_eq!(app.request("AdminAssign", WEB).await, "Provisioned");
    app.tenant.edit_quirks(|quirks| quirks.azure.admin_mfa_blocks_app = false);
    assert_eq!(app.request("AdminAssign", "Staging").await, "Provisioned");
}

#[tokio::test]
async fn an_activation_needs_the_persons_token_for_azure_and_meets_the_rules() {
    let app = Session::start().await;
    assert_eq!(app.request("SelfActivate", WEB).await, "InsufficientPermissions");
    let for_graph = app.as_engineer(true, "{}").await;
    assert_eq!(for_graph.request("SelfActivate", WEB).await, "InvalidAuthenticationTokenAudience");
    let person = app.as_engineer_in_azure(false).await;
    assert_eq!(person.request("AdminAssign", WEB).await, "InsufficientPermissions");
    assert_eq!(person.request("SelfActivate", "contoso").await, POLICY_FAILED);
    app.tenant.edit_azure_policy("Contributor", "Staging", |policy| policy.mfa = true).unwrap();
    assert_eq!(person.request("SelfActivate", "Staging").await, POLICY_FAILED);

    assert_eq!(person.request("SelfActivate", "Production").await, "PendingApproval");
    app.tenant.decide_pending("engineer", "Contributor", true).unwrap();
    assert!(app.holds("Contributor"));
    app.wait(Duration::minutes(5));
    assert_eq!(person.request("SelfDeactivate", "Production").await, "Revoked");

    app.tenant.edit_quirks(|quirks| quirks.azure.writes_need_mfa = true);
    let put = person.call("PUT", &app.path(WEB, &format!("{REQUESTS}/{}", new_name())));
    let challenged = put.json(&app.body("SelfActivate")).send().await.unwrap();
    assert!(challenged.headers()["www-authenticate"].to_str().unwrap().contains("insufficient_claims"));
    assert_eq!(app.as_engineer_in_azure(true).await.request("SelfActivate", "Staging").await, "Provisioned");
}

#[tokio::test]
async fn either_policy_may_bind_an_activation_below_its_eligibility() {
    for (narrowing, status, too_long) in [
        (NarrowingPolicy::Target, "Provisioned", true),
        (NarrowingPolicy::Eligibility, "PendingApproval", false),
        (NarrowingPolicy::Both, "PendingApproval", true),
    ] {
        let person = Session::start().await.as_engineer_in_azure(true).await;
        person.tenant.edit_quirks(|quirks| quirks.azure.narrowing_policy = narrowing);
        person
            .tenant
            .edit_azure_policy("Contributor", "Production/rg-data", |it| it.max = Duration::minutes(30))
            .unwrap();
        assert_eq!(person.request("SelfActivate", "Production/rg-web").await, status);
        assert_eq!(person.request("SelfActivate", "Production/rg-data").await == POLICY_FAILED, too_long);
    }
}

#[tokio::test]
async fn an_activation_takes_the_condition_of_the_eligibility_that_azure_chooses() {
    for (chosen, condition, member_type) in
        [(ChosenEligibility::Nearest, json!(CONDITION), "Group"), (ChosenEligibility::Farthest, json!(null), "Direct")]
    {
        let person = Session::start().await.as_engineer_in_azure(true).await;
        person.tenant.make_eligible_with_condition("user-admins", "Contributor", WEB, None, CONDITION).unwrap();
        person.tenant.edit_quirks(|quirks| quirks.azure.chosen_eligibility = chosen);
        assert_eq!(person.request("SelfActivate", WEB).await, "Provisioned");
        let instance = &person.engineers_instances().await[0];
        assert_eq!((&instance["condition"], &instance["memberType"]), (&condition, &json!(member_type)));
    }
}

#[tokio::test]
async fn a_grant_can_differ_from_its_request() {
    let (app, name) = (Session::start().await, new_name());
    let body = with(app.body("AdminAssign"), "condition", CONDITION);
    app.tenant.edit_quirks(|quirks| {
        quirks.next_grant = Some(Distortion::Scope("Production".into()));
        quirks.azure.granted_condition = GrantedCondition::Dropped;
    });
    let (_, made) = app.put_as(WEB, &name, &body).await;
    assert_eq!(made["properties"]["scope"], app.scope("Production"));
    assert_eq!((made["properties"].get("condition"), app.tenant.assignments().pop().unwrap().condition), (None, None));
    assert_eq!(app.read(WEB, &format!("{REQUESTS}/{name}")).await.1, made);

    app.tenant.edit_quirks(|quirks| quirks.next_status = Some("AdminDenied".into()));
    assert_eq!(outcome(app.put(WEB, body.clone()).await), "AdminDenied");
    app.tenant.edit_quirks(|quirks| quirks.azure.granted_condition = GrantedCondition::Replaced("other".into()));
    assert_eq!(app.put(WEB, body).await.1["properties"]["condition"], "other");
}

#[tokio::test]
async fn a_grant_or_an_update_may_delete_the_eligibility() {
    let app = Session::start().await;
    let is_eligible = || app.tenant.is_eligible("engineer", "Contributor");
    app.tenant.remove_eligibility_at("engineer", "Contributor", "Production").unwrap();
    assert_eq!(app.request("AdminAssign", "Staging").await, "Provisioned");
    for removes in [false, true] {
        app.wait(Duration::minutes(5));
        app.tenant.edit_quirks(|quirks| quirks.azure.update_removes_eligibility = removes);
        assert_eq!(app.request("AdminUpdate", "Staging").await, "Provisioned");
        assert_eq!(is_eligible(), !removes);
    }
    app.tenant.make_eligible("engineer", "Contributor", &app.scope("Staging"), None).unwrap();
    app.tenant.edit_quirks(|quirks| quirks.azure.grant_removes_eligibility = true);
    assert_eq!(app.request("AdminAssign", WEB).await, "Provisioned");
    assert!(!is_eligible());
}

#[tokio::test]
async fn a_lock_may_refuse_a_grant_or_keep_it_past_its_end() {
    let app = Session::start().await;
    app.tenant.add_lock("keep", "Staging", LockLevel::CanNotDelete).unwrap();
    assert_eq!(app.listed(WEB, "locks", "").await, [json!({"level": "CanNotDelete"})]);
    assert!(app.listed("Production", "locks", "").await.is_empty());
    for (effect, status) in
        [(LockEffect::RefuseGrants, "FailedAsResourceIsLocked"), (LockEffect::KeepAssignments, "Provisioned")]
    {
        app.tenant.edit_quirks(|quirks| quirks.azure.locks = effect);
        assert_eq!(app.request("AdminAssign", WEB).await, status);
    }
    let origin = app.engineers_instances().await[0]["originRoleAssignmentId"].as_str().unwrap().to_owned();
    let origin = format!("{origin}?api-version=2022-04-01");
    app.wait(Duration::minutes(5));
    assert_eq!(app.request("AdminRemove", WEB).await, "Revoked");
    assert!(app.engineers_instances().await.is_empty());
    assert_eq!((app.fetch(&origin).await.0, app.holds("Contributor")), (200, true));
    app.tenant.remove_lock("keep");
    assert_eq!((app.fetch(&origin).await.0, app.holds("Contributor")), (404, false));
}

#[tokio::test]
async fn faults_for_graph_and_for_azure_stay_apart() {
    let app = Session::start().await;
    for calls in [Calls::Graph, Calls::Reads, Calls::Writes] {
        app.tenant.inject(calls, 9, Fault::Status(503));
    }
    assert_eq!(app.request("AdminAssign", "Staging").await, "Provisioned");
    assert_eq!(app.engineers_instances().await.len(), 1);
    app.tenant.clear_faults();
    app.tenant.inject(Calls::AzureWrites, 1, Fault::ApplyThenStatus(502));
    app.tenant.inject(Calls::AzureReads, 1, Fault::Status(503));
    app.tenant.inject(Calls::Azure, 1, Fault::Status(500));
    assert_eq!(app.ask("adminAssign", "AttrAdmin", "PT1H").await, "Provisioned");
    assert_eq!((app.read(WEB, REQUESTS).await.0, app.read(WEB, REQUESTS).await.0), (503, 500));
    assert_eq!(app.put(WEB, app.body("AdminAssign")).await.0, 502);
    assert_eq!(app.engineers_instances().await.len(), 2);
    assert_eq!(app.tenant.writes().iter().map(|write| write.is_azure()).collect::<Vec<_>>(), [true, false, true]);
}
