//! What an Azure grant rests on, and the ways in which one could give too much.

use chrono::Duration;
use pimento::internal::{
    Config,
    sim::{AssignedTo, AzureRights, Calls, Fault, GrantedCondition},
};
use serde_json::json;

use crate::sandbox::{Heard, Sandbox, noon_plus, on_every_platform, step};

const CONDITION: &str = "(\n @Resource[name] StringEquals 'logs'\n)";

on_every_platform!(a_resource_group_takes_the_approval_of_its_subscription, an_emergency_needs_no_approval);

/// Asks for Contributor for an hour, by the scope's full path.
#[track_caller]
pub fn ask<'a>(chat: &'a mut Sandbox, account: &'a str, scope: &str) -> impl Future<Output = Heard> + use<'a> {
    let command =
        format!("/activate role:Contributor for:1h ticket:OPS-1 scope:{}", chat.tenant.azure_scope(scope).unwrap());
    step(async move { chat.says(account, &command).await })
}

/// The scope and the condition of each Azure grant in force.
pub fn held(chat: &Sandbox, account: &str) -> Vec<(String, Option<String>)> {
    let theirs =
        chat.tenant.assignments().into_iter().filter(|held| held.account == account && held.role == "Contributor");
    theirs.map(|held| (held.scope, held.condition)).collect()
}

fn at(chat: &Sandbox, scope: &str, condition: Option<&str>) -> [(String, Option<String>); 1] {
    [(chat.tenant.azure_scope(scope).unwrap(), condition.map(Into::into))]
}

async fn a_resource_group_takes_the_approval_of_its_subscription(mut chat: Sandbox) {
    ask(&mut chat, "engineer", "Production/rg-web").await.posted("Waiting for");
    let path = chat.tenant.azure_scope("Production/rg-data").unwrap();
    chat.says("engineer", &format!("/activate role:Contributor for:5h reason:x scope:{path}"))
        .await
        .only_told("engineer", "at most 4h");
    chat.assert_nothing_sent();
    chat.approves("lead").await.heard_by(&[("#ops", 2), ("lead", 1)]);
    assert_eq!(held(&chat, "engineer"), at(&chat, "Production/rg-web", None));
    let [write] = &chat.tenant.writes()[..] else { panic!("one write") };
    let (subscription, body) = (chat.tenant.azure_scope("Production").unwrap(), &write.body["properties"]);
    assert_eq!(write.method, "PUT");
    assert_eq!(body["requestType"], "AdminAssign");
    assert_eq!(body["scheduleInfo"], json!({ "expiration": { "type": "AfterDuration", "duration": "PT1H" } }));
    assert!(body["roleDefinitionId"].as_str().unwrap().starts_with(&subscription));
}

async fn an_emergency_needs_no_approval(mut chat: Sandbox) {
    let command =
        format!("/emergency role:Contributor reason:outage scope:{}", chat.tenant.azure_scope("Production").unwrap());
    chat.says("engineer", &command).await.only_told("engineer", "on call");
    chat.says("oncall", &command).await.only_told("oncall", "MFA");
    let heard = chat.signs_in("oncall").await.heard_by_at_most(&[
        ("#ops", 1),
        ("#security", 2),
        ("lead", 1),
        ("admin", 1),
        ("security", 1),
    ]);
    heard.told("#security", "lead");
    assert_eq!(held(&chat, "oncall"), at(&chat, "Production", None));
}

#[tokio::test]
async fn the_stricter_policy_of_the_target_counts_too() {
    let mut chat = Sandbox::on_plain().await;
    chat.tenant
        .edit_azure_policy("Contributor", "Staging/rg-web", |policy| policy.max = Duration::minutes(30))
        .unwrap();
    chat.tenant.edit_azure_policy("Contributor", "Staging/rg-data", |policy| policy.mfa = true).unwrap();
    ask(&mut chat, "engineer", "Staging/rg-web").await.only_told("engineer", "at most 30m");
    ask(&mut chat, "engineer", "Staging/rg-data").await.only_told("engineer", "MFA");
    chat.assert_nothing_sent();
}

#[tokio::test]
async fn policies_that_conflict_or_cannot_be_read_or_name_no_approver_refuse() {
    let mut chat = Sandbox::on_plain().await;
    let approved_by = |scope, names: &[&str]| {
        let approvers = names.iter().map(ToString::to_string).collect();
        chat.tenant
            .edit_azure_policy("Contributor", scope, |policy| (policy.approval, policy.approvers) = (true, approvers))
            .unwrap();
    };
    approved_by("Production/rg-web", &["outsider"]);
    approved_by("Staging/rg-web", &[]);
    ask(&mut chat, "engineer", "Production/rg-web").await.only_told("engineer", "different approvers");
    ask(&mut chat, "engineer", "Staging/rg-web").await.only_told("engineer", "can't be approved");

    chat.tenant.make_eligible("outsider", "Contributor", "contoso", None).unwrap();
    chat.tenant.set_azure_rights("contoso", AzureRights::None).unwrap();
    chat.tenant.set_azure_rights("Staging", AzureRights::UserAccessAdministrator).unwrap();
    ask(&mut chat, "outsider", "Staging").await.posted("doesn't let me");
    chat.assert_nothing_sent();
}

#[tokio::test]
async fn a_condition_reaches_the_grant_unchanged_and_none_is_merged() {
    let mut chat = Sandbox::on_plain().await;
    chat.tenant.make_eligible_with_condition("outsider", "Contributor", "Staging", None, "another").unwrap();
    chat.tenant.make_eligible_with_condition("outsider", "Contributor", "Staging/rg-web", None, CONDITION).unwrap();
    ask(&mut chat, "outsider", "Staging/rg-web").await.posted("outsider has Contributor");
    assert_eq!(held(&chat, "outsider"), at(&chat, "Staging/rg-web", Some(CONDITION)));
    assert_eq!(chat.sent()[0]["properties"]["conditionVersion"], "2.0");

    chat.tenant.make_eligible_with_condition("engineer", "Contributor", "Staging/rg-web", None, CONDITION).unwrap();
    ask(&mut chat, "engineer", "Staging/rg-web").await.posted("engineer has Contributor");
    assert_eq!(held(&chat, "engineer"), at(&chat, "Staging/rg-web", None));
}

#[tokio::test]
async fn a_grant_that_loses_its_condition_raises_the_alarm_and_is_removed() {
    for granted in [GrantedCondition::Dropped, GrantedCondition::Replaced("wider".into())] {
        let mut chat = Sandbox::on_plain().await;
        chat.tenant.edit_quirks(|quirks| quirks.azure.granted_condition = granted);
        chat.tenant.make_eligible_with_condition("outsider", "Contributor", "Staging", None, CONDITION).unwrap();
        let heard = ask(&mut chat, "outsider", "Staging").await.heard_by_at_most(&[
            ("#ops", 2),
            ("#security", 1),
            ("outsider", 1),
        ]);
        heard.told("#security", "lacks its eligibility's condition");
        chat.wait("6m").await.heard_by_at_most(&[("#ops", 2), ("#security", 1)]);
        assert_eq!(held(&chat, "outsider"), []);
    }
}

#[tokio::test]
async fn a_booking_is_withdrawn_if_its_eligibility_gains_a_condition() {
    let mut chat = Sandbox::on_plain().await;
    let command =
        format!("/activate role:Contributor start:1h reason:x scope:{}", chat.tenant.azure_scope("Staging").unwrap());
    chat.says("engineer", &command).await.heard_by(&[("#ops", 1)]);
    chat.says("oncall", &command).await.heard_by(&[("#ops", 1)]);
    chat.tenant.remove_eligibility_at("engineer", "Contributor", "Staging").unwrap();
    chat.tenant.make_eligible_with_condition("engineer", "Contributor", "Staging", None, CONDITION).unwrap();
    chat.wait("70m").await.heard_by_at_most(&[("#ops", 5), ("engineer", 1)]).posted("oncall has Contributor");
    assert_eq!((held(&chat, "engineer").len(), held(&chat, "oncall").len()), (0, 1));
    assert_eq!(chat.actions(), ["AdminAssign", "AdminAssign", "cancel"]);
}

#[tokio::test]
async fn an_eligibility_gives_nothing_above_or_beside_its_scope() {
    for ignores_at_scope in [false, true] {
        let mut chat = Sandbox::on_plain().await;
        chat.tenant.edit_quirks(|quirks| {
            (quirks.azure.ignores_at_scope, quirks.azure.ignores_role_filter) = (ignores_at_scope, ignores_at_scope);
            (quirks.azure.lower_case_scopes, quirks.azure.omits_effective_rules) = (ignores_at_scope, ignores_at_scope);
        });
        chat.tenant.add_resource_group("rg-web2", "Staging").unwrap();
        chat.tenant.make_eligible("outsider", "Contributor", "Staging/rg-web", None).unwrap();
        chat.tenant.make_eligible("outsider", "Owner", "Staging", None).unwrap();
        for scope in ["Staging", "Staging/rg-web2", "Production/rg-web"] {
            ask(&mut chat, "outsider", scope).await.only_told("outsider", "aren't eligible");
        }
        chat.assert_nothing_sent();
        ask(&mut chat, "outsider", "Staging/rg-web").await.posted("outsider has Contributor");
    }
}

#[tokio::test]
async fn an_eligibility_through_a_group_is_granted_to_the_person_alone() {
    use AssignedTo::{DirectGroups, Everybody, NestedGroups, Nobody, OwnRows, Refused};
    for assigned_to in [NestedGroups, DirectGroups, OwnRows, Nobody, Everybody, Refused] {
        let mut chat = Sandbox::on_plain().await;
        chat.tenant.edit_quirks(|quirks| quirks.azure.assigned_to = assigned_to);
        chat.tenant.add_group("platform", false);
        chat.tenant.set_member("platform", "helpdesk", true).unwrap();
        chat.tenant.make_eligible("platform", "Contributor", "Staging", None).unwrap();
        // A short one of their own does not hide it.
        chat.tenant.make_eligible("outsider", "Contributor", "Staging", Some(noon_plus("3m"))).unwrap();
        ask(&mut chat, "lead", "Staging").await.only_told("lead", "aren't eligible");
        ask(&mut chat, "outsider", "Staging").await.posted("until 13:00");
        assert_eq!(chat.sent()[0]["properties"]["principalId"], chat.tenant.id_of("outsider").unwrap());
        ask(&mut chat, "engineer", "Staging").await.posted("engineer has Contributor");
    }
}

#[tokio::test]
async fn a_listed_management_group_allows_only_what_is_in_it_now() {
    let mut chat = Sandbox::on_plain().await;
    let platform = chat.tenant.add_management_group("platform", "contoso").unwrap();
    chat.tenant.add_management_group("inner", "platform").unwrap();
    chat.tenant.add_subscription("Staging", "inner").unwrap();
    chat.set(&[("roles.Contributor.scopes", &format!("['{platform}']"))]).await.nothing();
    ask(&mut chat, "engineer", "Staging/rg-web").await.posted("engineer has Contributor");
    ask(&mut chat, "engineer", "Production").await.only_told("engineer", "only at and below");

    chat.tenant.edit_quirks(|quirks| quirks.azure.ignores_at_scope = true);
    chat.tenant.make_eligible("outsider", "Contributor", "inner", None).unwrap();
    chat.tenant.make_eligible("lead", "Contributor", "contoso", None).unwrap();
    ask(&mut chat, "outsider", "platform").await.only_told("outsider", "aren't eligible");
    ask(&mut chat, "lead", "contoso").await.only_told("lead", "only at and below");
    ask(&mut chat, "lead", "platform").await.posted("lead has Contributor");

    chat.tenant.add_subscription("Staging", "contoso").unwrap();
    chat.wait("61s").await.nothing();
    ask(&mut chat, "oncall", "Staging").await.only_told("oncall", "only at and below");
}

#[tokio::test]
async fn a_scope_that_is_not_listed_or_not_a_plain_path_is_refused_before_any_call() {
    let mut chat = Sandbox::on_plain().await;
    let other = chat.tenant.add_subscription("Sandbox", "contoso").unwrap();
    chat.tenant.make_eligible("engineer", "Contributor", "Sandbox", None).unwrap();
    let (staging, before) = (chat.tenant.azure_scope("Staging").unwrap(), chat.tenant.calls().len());
    let below = ["/..", "/resourceGroups/..", "/resourceGroups/a?b", "/resourceGroups/a#b", "/resourceGroups/%2e%2e"];
    let odd = below.map(|rest| format!("{staging}{rest}"));
    for scope in [other, chat.tenant.azure_scope("contoso").unwrap()].iter().chain(&odd) {
        chat.says("engineer", &format!("/activate Contributor ticket:T-1 scope:{scope}"))
            .await
            .heard_by(&[("engineer", 1)]);
    }
    assert!(!chat.tenant.calls()[before..].iter().any(|call| call.is_azure()));
}

#[tokio::test]
async fn missing_rights_fail_the_request_with_that_cause() {
    for refuses_with_403 in [false, true] {
        let mut chat = Sandbox::on_plain().await;
        chat.tenant.edit_quirks(|quirks| quirks.azure.refuses_with_403 = refuses_with_403);
        chat.tenant.set_azure_rights("Staging", AzureRights::Reader).unwrap();
        ask(&mut chat, "engineer", "Staging").await.posted("Azure doesn't let me");
        assert_eq!(chat.tenant.writes().len(), 1);
    }
}

#[tokio::test]
async fn native_mode_acts_in_the_persons_name_and_the_bot_needs_only_reader() {
    let mut chat = Sandbox::on_plain().await;
    chat.tenant.set_azure_rights("contoso", AzureRights::Reader).unwrap();
    chat.tenant.edit_quirks(|quirks| quirks.azure.list_lag = Duration::minutes(4));
    let native = |config: &mut Config| {
        let role = config.catalog.roles.iter_mut().find(|role| role.name.0 == "Contributor").unwrap();
        (role.native, role.emergency) = (true, None);
    };
    chat.reload_edited(native).await.heard_by_at_most(&[("#security", 1)]);
    ask(&mut chat, "engineer", "Staging/rg-web").await.only_told("engineer", "in your own name");
    chat.signs_in("engineer").await.posted("engineer has Contributor");
    chat.wait("6m").await.nothing();
    chat.says("engineer", "/deactivate").await.only_told("engineer", "in your own name");
    chat.signs_in("engineer").await.posted("it was deactivated");
    assert_eq!(chat.actions(), ["SelfActivate", "SelfDeactivate"]);
    assert!(chat.tenant.writes().iter().all(|write| write.delegated) && held(&chat, "engineer").is_empty());
}

#[tokio::test]
async fn a_stalled_or_throttled_resource_manager_holds_up_no_directory_role() {
    let mut chat = Sandbox::on_plain().await;
    let names: Vec<String> = (0..40).map(|number| format!("user{number}")).collect();
    names.iter().for_each(|name| drop(chat.tenant.add_account(name)));
    chat.restart().await.nothing();
    ask(&mut chat, "oncall", "Staging").await.posted("oncall has Contributor");
    let command = format!("/activate Contributor ticket:T-1 scope:{}", chat.tenant.azure_scope("Staging").unwrap());
    chat.tenant.inject(Calls::PathContains("ScheduleInstances?api-version".into()), usize::MAX, Fault::Stall);
    for name in &names {
        chat.surface.say(name, "ops", &command).await;
    }
    chat.until_stalled(64).await;
    chat.surface.say("engineer", "ops", super::ACTIVATE).await;
    crate::wait::eventually("the grant", async || chat.holds("engineer", "AttrAdmin")).await;
    chat.tenant.clear_faults();
    let limits: Vec<(&str, usize)> = names.iter().map(|name| (name.as_str(), 1)).chain([("#ops", 1)]).collect();
    chat.settle().await.heard_by(&limits);

    chat.tenant.inject(Calls::AzureWrites, 1, Fault::Throttle { retry_after: Some(30) });
    ask(&mut chat, "engineer", "Staging").await.only_told("engineer", "is saved");
    chat.says("oncall", super::ACTIVATE).await.posted("oncall has AttrAdmin");
    chat.wait("29s").await.nothing();
    chat.wait("2s").await.heard_by_at_most(&[("#ops", 2)]).posted("engineer has Contributor");
}
