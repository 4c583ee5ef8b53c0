//! The Resource Manager client at an origin of its own, and against Microsoft's schemas, examples and recorded bodies.

use axum::response::Response;
use pimento::internal::{
    Arm, ArmFilter, Config, Environment,
    access::{AzureScope, EntraRequestId, Fault, Length, Progress, ScheduleId, Scope, Target},
    demo_settings, http_client,
    sim::NextLink,
};
use serde_json::{Value, json};

use crate::{
    conversations::azure_grants::ask,
    fakes::service::{Call, Service, World, reply},
    sandbox::Sandbox,
    specs::{self, AZURE_SCHEMAS, check_azure},
};

/// Issues a token that names its scope, and answers other calls with `body`, or with `policy` if that is asked for.
#[derive(Default)]
struct Fixed {
    body: Value,
    policy: Value,
}

impl World for Fixed {
    fn answer(&mut self, call: &Call) -> Response {
        let scope = url::form_urlencoded::parse(&call.body).find(|(name, _)| name == "scope");
        match scope {
            Some((_, scope)) => reply(200, json!({ "access_token": scope, "expires_in": 3600 })),
            None if call.uri.path().contains("/roleManagementPolicies/") => reply(200, self.policy.clone()),
            None => reply(200, self.body.clone()),
        }
    }

    fn error(_call: &Call, status: u16) -> Response {
        reply(status, Value::Null)
    }
}

async fn client() -> (Arm, Service<Fixed>) {
    let (chat, service) = (Sandbox::start().await, Service::<Fixed>::start().await);
    let environment =
        ["PIMENTO_ENTRA__LOGIN_URL", "PIMENTO_AZURE__ARM_URL"].map(|key| (key.into(), service.url().into()));
    let config = demo_settings(&chat.tenant, environment.into()).unwrap();
    (Arm::new(&config.entra, http_client().unwrap(), chat.clock.clock()), service)
}

fn subscription() -> AzureScope {
    AzureScope::parse("/subscriptions/00000000-0000-0000-0000-000000000100").unwrap()
}

#[tokio::test]
async fn resource_manager_gets_a_token_of_its_own() {
    let (arm, service) = client().await;
    service.world().body = json!({ "value": [] });
    assert!(arm.subscriptions().await.unwrap().is_empty());
    assert_eq!(service.calls()[1].header("authorization"), format!("Bearer {}/.default", service.url()));
}

#[test]
fn each_cloud_has_its_resource_manager() {
    for (cloud, host) in [
        ("global", "management.azure.com"),
        ("us-gov", "management.usgovcloudapi.net"),
        ("us-dod", "management.usgovcloudapi.net"),
        ("china", "management.chinacloudapi.cn"),
    ] {
        let id = "11111111-1111-4111-8111-111111111111";
        let text = format!(
            "[entra]\ntenant_id = '{id}'\nclient_id = '{id}'\ncloud = '{cloud}'\n\
             [roles.Owner]\nazure_role = '{id}'\nscopes = ['/SUBSCRIPTIONS/{id}/resourcegroups/rg-web/']"
        );
        let environment = Environment::from([("PIMENTO_ENTRA__CLIENT_SECRET".into(), "secret".into())]);
        let parse = |text: &str| Config::parse(text, "pimento.toml".as_ref(), &environment);
        let config = parse(&text).unwrap();
        assert_eq!(config.entra.arm_url.host_str(), Some(host));
        assert_eq!(config.catalog.roles[0].scopes[0].to_string(), format!("/subscriptions/{id}/resourceGroups/rg-web"));
        for (from, to, cause) in [
            ("rg-web/", "..", "is not the path of a scope"),
            ("azure_role", "id", "only for a role with azure_role"),
            ("scopes =", "# =", "needs scopes"),
        ] {
            let error = parse(&text.replace(from, to)).err().unwrap().to_string();
            assert!(error.contains(cause), "{error}");
        }
    }
}

#[tokio::test]
async fn a_next_link_that_repeats_or_leads_elsewhere_fails_the_listing() {
    let (chat, elsewhere) = (Sandbox::start().await, Service::<Fixed>::start().await);
    let config = demo_settings(&chat.tenant, Environment::new()).unwrap();
    let arm = Arm::new(&config.entra, http_client().unwrap(), chat.clock.clock());
    let staging = AzureScope::parse(&chat.tenant.azure_scope("Staging").unwrap()).unwrap();
    for (link, expected) in [
        (NextLink::NextPage, Ok(2)),
        (NextLink::SamePage, Err(Fault::Unreadable)),
        (NextLink::Origin(elsewhere.url().into()), Err(Fault::Unreadable)),
    ] {
        chat.tenant.edit_quirks(|quirks| (quirks.azure.page_size, quirks.azure.next_link) = (1, link));
        let listed = arm.eligibilities(&staging, ArmFilter::Everyone).await;
        assert_eq!(listed.map(|rows| rows.len()).map_err(|error| error.fault), expected);
    }
    assert!(elsewhere.calls().is_empty());
}

#[tokio::test]
#[ignore = "needs PIMENTO_SPECS"]
async fn what_the_bot_sends_fits_the_schema() {
    let mut chat = Sandbox::on_plain().await;
    let ends = Some(crate::sandbox::noon_plus("30m"));
    chat.tenant.make_eligible_with_condition("outsider", "Contributor", "Staging", ends, "a condition").unwrap();
    ask(&mut chat, "outsider", "Staging/rg-web").await.heard_by(&[("#ops", 1)]);
    chat.wait("6m").await.nothing();
    chat.says("outsider", "/deactivate").await.heard_by(&[("#ops", 1)]);
    let booking =
        format!("/activate Contributor start:1h reason:x scope:{}", chat.tenant.azure_scope("Staging").unwrap());
    chat.says("engineer", &booking).await.heard_by(&[("#ops", 1)]);
    assert_eq!(chat.actions(), ["AdminAssign", "AdminRemove", "AdminAssign"]);
    for body in chat.sent() {
        check_azure("RoleAssignmentScheduleRequest", "RoleAssignmentScheduleRequest", &body);
    }
}

fn recorded(name: &str) -> Value {
    specs::json(&format!("azure/recorded/{name}.response.json"))
}

fn example(name: &str) -> Value {
    let responses = specs::json(&format!("{AZURE_SCHEMAS}/examples/{name}.json"))["responses"].clone();
    responses.as_object().unwrap().values().next().unwrap()["body"].clone()
}

/// The role, the scope and the condition, as a row's own JSON has them.
fn subject(row: &Value) -> (Target, String, Option<String>) {
    let text = |key: &str| row["properties"][key].as_str();
    let role = text("roleDefinitionId").unwrap().rsplit('/').next().unwrap().parse().unwrap();
    (Target::Azure(role), text("scope").unwrap().into(), text("condition").map(Into::into))
}

fn subjects(page: &Value) -> Vec<(Target, String, Option<String>)> {
    page["value"].as_array().unwrap().iter().map(subject).collect()
}

#[tokio::test]
#[ignore = "needs PIMENTO_SPECS"]
async fn every_listing_is_read() {
    let (arm, service) = client().await;
    let pages = ["eligibility-as-target", "eligibility-at-subscription"].map(recorded);
    for page in pages.into_iter().chain([example("GetRoleEligibilityScheduleInstancesByScope")]) {
        service.world().body = page.clone();
        let rows = arm.eligibilities(&subscription(), ArmFilter::Everyone).await.unwrap().into_iter();
        let read = rows.map(|(_, row)| (row.target, row.scope.to_string(), row.azure.condition.map(|it| it.text)));
        assert_eq!(read.collect::<Vec<_>>(), subjects(&page));
    }
    let pages = ["assignments-at-subscription", "activated-through-group"].map(recorded);
    for page in pages.into_iter().chain([example("GetRoleAssignmentScheduleInstancesByScope")]) {
        service.world().body = page.clone();
        let rows = arm.assignments(&subscription(), ArmFilter::Everyone).await.unwrap();
        assert!(rows.iter().all(|row| row.direct && row.principal_name.is_some() && row.schedule.is_some()));
        let read =
            rows.into_iter().map(|row| (row.target, row.scope.to_string(), row.azure.condition.map(|it| it.text)));
        assert_eq!(read.collect::<Vec<_>>(), subjects(&page));
    }
    service.world().body = example("GetRoleAssignmentScheduleByName");
    let schedule = arm.schedule(&subscription(), &ScheduleId("any".into())).await.unwrap().unwrap();
    assert_eq!(schedule.ends, "2020-09-10T05:35:17.91Z".parse().ok());
}

#[tokio::test]
#[ignore = "needs PIMENTO_SPECS"]
async fn every_request_is_read() {
    let (arm, service) = client().await;
    let requests = recorded("requests");
    for (body, progress, minutes) in [
        (recorded("admin-assign"), Progress::Provisioned, Some(30)),
        (recorded("admin-assign-future"), Progress::Scheduled, Some(30)),
        (requests["value"][0].clone(), Progress::Stopped, None),
        (requests["value"][1].clone(), Progress::Provisioned, Some(24 * 60)),
        (example("PutRoleAssignmentScheduleRequest"), Progress::Provisioned, Some(8 * 60)),
        (example("GetRoleAssignmentScheduleRequestByName"), Progress::Provisioned, Some(8 * 60)),
        (example("ValidateRoleAssignmentScheduleRequestByName"), Progress::Provisioned, Some(8 * 60)),
    ] {
        service.world().body = body.clone();
        let answer =
            arm.entra_request(&Scope::Azure(subscription()), &EntraRequestId("any".into())).await.unwrap().unwrap();
        let length = answer.ends().map(|ends| (ends - answer.starts.unwrap()).num_minutes());
        assert_eq!((answer.progress, length), (progress, minutes), "{body}");
        assert_eq!(answer.condition.map(|it| it.text), subject(&body).2);
        assert!(answer.schedule.is_none_or(|id| id.0.len() == 36));
    }
}

#[tokio::test]
#[ignore = "needs PIMENTO_SPECS"]
async fn every_policy_is_read() {
    let (arm, service) = client().await;
    let mut page = example("GetRoleManagementPolicyAssignmentByScope");
    let (role, scope, _) = subject(&page["value"][0]);
    let scope = AzureScope::parse(&scope).unwrap();
    service.world().body = page.clone();
    let policy = arm.policy(role, &scope).await.unwrap();
    assert_eq!((policy.max, policy.approval.unwrap().approvers.len()), (Length::hours(7), 2));
    assert!(policy.mfa && policy.ticket && policy.admin_mfa && policy.unknown_rules.is_empty());
    assert_eq!(arm.policy(role, &subscription()).await.unwrap_err().fault, Fault::UnreadablePolicy);

    page["value"][0]["properties"].as_object_mut().unwrap().remove("effectiveRules");
    *service.world() = Fixed { body: page, policy: recorded("policy") };
    let policy = arm.policy(role, &scope).await.unwrap();
    assert_eq!((policy.max, policy.admin_max), (Length::hours(8), Some(Length::days(180))));
    assert!(policy.justification && !policy.mfa && policy.approval.is_none() && policy.unknown_rules.is_empty());
}
