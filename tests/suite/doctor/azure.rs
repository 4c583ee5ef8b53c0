//! What `doctor` says of Azure roles, and what the audit log then shows of its grant.

use pimento::internal::sim::{AzureRights, Calls, Fault, GrantedCondition, LockLevel, Tenant};
use serde_json::Value;

use super::{ENGINEER, Printed, audit, doctor, live, tenant, with_roles};
use crate::process::Service;

const CONDITION: &str = "((!(ActionMatches{'x'})) OR (@Resource[name] StringEquals '<logs>'))";

pub fn contributor_at(tenant: &Tenant, scopes: &[&str]) -> Service {
    let paths: Vec<String> = scopes.iter().map(|name| tenant.azure_scope(name).unwrap()).collect();
    let service = with_roles(tenant, &[]).env("PIMENTO_AZURE__ARM_URL", &tenant.url()).toml(&format!(
        "[roles.Contributor]\nazure_role = '{}'\nscopes = {paths:?}",
        tenant.id_of("Contributor").unwrap()
    ));
    assert_eq!(service.config().entra.arm_url, tenant.url().parse().unwrap());
    service
}

async fn live_at(service: &Service, scope: &str) -> Printed {
    doctor(service, &["--live", "Contributor", "--user", ENGINEER, "--yes", "--scope", scope]).await
}

#[tokio::test]
async fn a_healthy_scope_passes_on_reads_alone_and_without_azure_roles_azure_is_not_asked() {
    let tenant = tenant().await;
    doctor(&with_roles(&tenant, &["AttrAdmin"]).env("PIMENTO_AZURE__ARM_URL", &tenant.url()), &[]).await.passed();
    assert!(!tenant.calls().iter().any(|call| call.is_azure()));

    let printed = doctor(&contributor_at(&tenant, &["Staging"]), &[]).await;
    printed.passed().has("ok", "rights at Staging: the app may assign roles, and so is as strong as Owner");
    printed.has("ok", "locks at Staging: none").has("ok", "role Contributor at Staging: Contributor; at most 8h");
    printed.has("warning", "do not need RoleAssignmentSchedule.ReadWrite.Directory");
    assert!(!printed.report.contains("user_impersonation"));
    assert!(tenant.calls().iter().all(|call| !call.is_azure() || call.method == "GET"));
}

#[tokio::test]
async fn the_rights_are_judged_by_the_mode() {
    let tenant = tenant().await;
    let (app, native) =
        (contributor_at(&tenant, &["Staging"]), contributor_at(&tenant, &["Staging"]).toml("mode = 'native'"));
    for (rights, service, word, words) in [
        (AzureRights::None, &app, "FAILED", "the app has no role there"),
        (AzureRights::Reader, &app, "FAILED", "may not assign and remove"),
        (AzureRights::RbacAdministrator, &app, "warning", "lacks roleAssignmentScheduleRequests/write"),
        (AzureRights::UserAccessAdministrator, &native, "warning", "native mode does not need"),
    ] {
        tenant.set_azure_rights("Staging", rights).unwrap();
        doctor(service, &[]).await.has(word, words);
    }
    tenant.set_azure_rights("Staging", AzureRights::Reader).unwrap();
    doctor(&native, &[]).await.passed().has("ok", "needs only to read").has("skipped", "user_impersonation");
}

#[tokio::test]
async fn a_wrong_role_or_scope_and_a_silent_azure_are_named() {
    let tenant = tenant().await;
    let mut service = contributor_at(&tenant, &["Staging/rg-web", "Staging/rg-data"]);
    service.edit("rg-data", "rg-gone");
    service.edit(&tenant.id_of("Contributor").unwrap(), &tenant.id_of("lead").unwrap());
    let printed = doctor(&service, &[]).await;
    printed.has("FAILED", "Staging/rg-gone: Azure has no such scope").has("FAILED", "rg-web: Azure has no role");
    tenant.inject(Calls::Azure, usize::MAX, Fault::Status(503));
    doctor(&service, &[]).await.has("FAILED", "does not list the subscriptions").has("skipped", "role Contributor");
}

#[tokio::test]
async fn locks_and_policies_inside_a_management_group_are_found() {
    let tenant = tenant().await;
    tenant.add_lock("keep-data", "Staging/rg-data", LockLevel::CanNotDelete).unwrap();
    tenant.edit_azure_policy("Contributor", "Staging", |it| (it.admin_mfa, it.approval) = (true, true)).unwrap();
    tenant.edit_azure_policy("Contributor", "Production", |it| it.approvers = vec!["on-call".into()]).unwrap();
    let printed = doctor(&contributor_at(&tenant, &["contoso"]), &[]).await;
    printed.has("warning", "locks at contoso: keep-data may block");
    printed.has("FAILED", "Contributor at Staging: it requires MFA on active assignment");
    printed.has("FAILED", "approvers of Contributor at Staging: PIM asks for approval and names nobody");
    printed.has("FAILED", "group on-call: it is not role-assignable").has("FAILED", "approve Contributor");
}

#[tokio::test]
async fn the_policy_of_an_eligibility_above_the_scope_must_be_readable() {
    let tenant = tenant().await;
    let service = contributor_at(&tenant, &["Production/rg-web"]);
    doctor(&service, &[]).await.has("ok", "for those eligible at Production: at most 4h, justification, approval");
    tenant.set_azure_rights("Production", AzureRights::None).unwrap();
    tenant.set_azure_rights("Production/rg-web", AzureRights::UserAccessAdministrator).unwrap();
    let printed = doctor(&service, &[]).await;
    printed.has("warning", "may not read that policy");
    assert!(printed.report.contains(&format!("Reader at {}.", tenant.azure_scope("Production").unwrap())));
}

#[tokio::test]
async fn live_is_bound_by_the_scopes_and_by_both_policies() {
    let tenant = tenant().await;
    let service = contributor_at(&tenant, &["Production", "Staging/rg-web"]);
    let path = |name| tenant.azure_scope(name).unwrap();
    assert!(live(&service, "Contributor", ENGINEER).await.errors.contains("--scope is needed"));
    assert!(live_at(&service, &path("Staging")).await.errors.contains("is outside the scopes of Contributor"));
    assert!(live_at(&service, &format!("{}/..", path("Production"))).await.errors.contains("not the path of a scope"));
    assert!(tenant.calls().is_empty());
    live_at(&service, &path("Production/rg-web")).await.has("FAILED", "the role needs approval");
    assert!(tenant.writes().is_empty());
}

#[tokio::test]
async fn live_grants_with_the_condition_and_the_audit_log_shows_it() {
    let tenant = tenant().await;
    tenant.remove_eligibility("engineer", "Contributor").unwrap();
    tenant.make_eligible_with_condition("engineer", "Contributor", "Staging", None, CONDITION).unwrap();
    let (service, path) = (contributor_at(&tenant, &["Staging"]), tenant.azure_scope("Staging/rg-web").unwrap());
    // The answer is lost, so the request must be found by its id.
    tenant.inject(Calls::AzureWrites, 1, Fault::ApplyThenStatus(504));
    let printed = live_at(&service, &path).await;
    printed.passed().has("ok", "Contributor was granted, and Azure ends it").has("seen", "the grant has it too");
    printed.has("seen", "the assignment could be read").has("seen", "it is still listed");
    let [write] = &tenant.writes()[..] else { panic!("{:?}", tenant.writes()) };
    assert!(write.path.starts_with(&path));
    assert_eq!(write.body["properties"]["scheduleInfo"]["expiration"]["duration"], "PT5M");

    let csv = audit(&service, &["export"]).await;
    let row: std::collections::HashMap<String, String> =
        csv::Reader::from_reader(csv.as_bytes()).deserialize().last().unwrap().unwrap();
    let cells = ["event", "scope", "scope_name", "condition"].map(|column| row[column].as_str());
    assert_eq!(cells, ["granted", &path, "Staging/rg-web", CONDITION]);
    let lines = audit(&service, &["export", "--format", "jsonl"]).await;
    let last: Value = serde_json::from_str(lines.lines().last().unwrap()).unwrap();
    assert_eq!(last["entry"]["asked"]["condition"]["text"], CONDITION);
    let page = audit(&service, &["report"]).await;
    assert!(page.contains(" on <bdi>Staging/rg-web</bdi>") && page.contains("StringEquals '&lt;logs&gt;'"), "{page}");

    tenant.edit_quirks(|quirks| quirks.azure.granted_condition = GrantedCondition::Dropped);
    live(&service, "Contributor", ENGINEER).await.has("FAILED", "lacks the eligibility's condition");
}
