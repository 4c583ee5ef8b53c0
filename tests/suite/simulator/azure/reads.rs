//! Lists, policies, scopes and the throttle.

use chrono::Duration;
use pimento::internal::sim::{APP_OBJECT_ID, AssignedTo, AzureRights, NextLink, Throttle};
use serde_json::{Value, json};

use super::{AUTHORIZATION, ELIGIBILITIES, INSTANCES, POLICIES, REQUESTS, Session, WEB, answer, new_name, outcome};

/// Each row as `holder scope memberType`, sorted.
async fn summary(app: &Session, scope: &str, resource: &str, filter: &str) -> Vec<String> {
    let line = |row: &Value| {
        let name = |of: &str| row["expandedProperties"][of]["displayName"].as_str().unwrap();
        format!("{} {} {}", name("principal"), name("scope"), row["memberType"].as_str().unwrap())
    };
    let mut lines: Vec<_> = app.listed(scope, resource, filter).await.iter().map(line).collect();
    lines.sort();
    lines
}

/// The value of `pointer` in each row.
async fn column(app: &Session, path: &str, pointer: &str) -> Vec<String> {
    let (_, page) = app.fetch(path).await;
    let rows = page["value"].as_array().unwrap_or_else(|| panic!("{page}"));
    let mut values: Vec<_> =
        rows.iter().map(|row| row.pointer(pointer).unwrap().as_str().unwrap().to_owned()).collect();
    values.sort();
    values
}

fn rule<'a>(policy: &'a Value, id: &str) -> &'a Value {
    policy["effectiveRules"].as_array().unwrap().iter().find(|rule| rule["id"] == id).unwrap()
}

#[tokio::test]
async fn each_filter_selects_its_rows_above_and_below() {
    let app = Session::start().await;
    app.tenant.make_eligible("engineer", "Contributor", "contoso", None).unwrap();
    app.tenant.make_eligible("user-admins", "Contributor", WEB, None).unwrap();
    let (above, own, other, below) =
        ("engineer contoso Direct", "engineer Staging Direct", "oncall Staging Direct", "user-admins rg-web Group");
    let id = app.id("engineer").to_uppercase();
    let combined = format!("assignedTo('{id}') and atScope()");
    for (filter, expected) in [
        (String::new(), vec![own, above, other, "user-admins rg-web Direct"]),
        ("atScope()".to_owned(), vec![own, above, other]),
        (format!("principalId eq '{id}'"), vec![own, above]),
        (format!("assignedTo('{id}')"), vec![own, above, below]),
        (combined.clone(), vec![own, above]),
        ("asTarget()".to_owned(), vec![]),
    ] {
        assert_eq!(summary(&app, "Staging", ELIGIBILITIES, &filter).await, expected, "{filter}");
    }
    let person = app.as_engineer_in_azure(true).await;
    assert_eq!(summary(&person, "Staging", ELIGIBILITIES, "asTarget()").await, [own, above, below]);
    assert_eq!(outcome(person.read("Staging", ELIGIBILITIES).await), "InsufficientPermissions");
    assert_eq!(app.filtered("Staging", ELIGIBILITIES, "scope eq '/'").await.0, 400);
    app.tenant.edit_quirks(|quirks| quirks.azure.ignores_at_scope = true);
    assert_eq!(summary(&app, "Staging", ELIGIBILITIES, &combined).await, [own, above, below]);
    app.tenant.add_resource_group("rg-web2", "Staging").unwrap();
    assert_eq!(summary(&app, "Staging/rg-web2", ELIGIBILITIES, &combined).await, [own, above]);
}

#[tokio::test]
async fn assigned_to_may_miss_groups_or_fail() {
    let app = Session::start().await;
    app.tenant.set_member("helpdesk", "user-admins", true).unwrap();
    for group in ["helpdesk", "user-admins"] {
        app.tenant.make_eligible(group, "Contributor", WEB, None).unwrap();
    }
    let filter = format!("assignedTo('{}')", app.id("engineer"));
    for (behaviour, rows) in [
        (AssignedTo::Everybody, Some(4)),
        (AssignedTo::NestedGroups, Some(3)),
        (AssignedTo::DirectGroups, Some(2)),
        (AssignedTo::OwnRows, Some(1)),
        (AssignedTo::Nobody, Some(0)),
        (AssignedTo::Refused, None),
    ] {
        app.tenant.edit_quirks(|quirks| quirks.azure.assigned_to = behaviour);
        assert_eq!(app.filtered(WEB, ELIGIBILITIES, &filter).await.1["value"].as_array().map(Vec::len), rows);
    }
}

#[tokio::test]
async fn assignments_include_the_apps_own_and_those_on_resources() {
    let app = Session::start().await;
    app.tenant.assign("lead", "Owner", &app.tenant.add_virtual_machine("vm1", WEB).unwrap(), None).unwrap();
    assert_eq!(summary(&app, "Staging", INSTANCES, "").await, ["lead vm1 Direct", "pimento contoso Inherited"]);
    let own = app.listed(WEB, "roleAssignments", &format!("principalId eq '{APP_OBJECT_ID}'")).await;
    assert_eq!(own[0]["roleDefinitionId"], format!("/{AUTHORIZATION}/roleDefinitions/{}", app.id("UserAccessAdmin")));
    assert_eq!((own.len(), own[0].get("condition")), (1, None));
    app.tenant.edit_quirks(|quirks| quirks.azure.lower_case_scopes = true);
    assert_eq!(app.listed(WEB, INSTANCES, "atScope()").await[0]["scope"], app.scope("contoso").to_lowercase());
}

#[tokio::test]
async fn lists_and_reads_by_id_lag_apart() {
    let (app, name) = (Session::start().await, new_name());
    app.tenant.edit_quirks(|quirks| {
        (quirks.azure.list_lag, quirks.azure.eligibility_lag) = (Duration::minutes(4), Duration::minutes(4));
        quirks.azure.read_lag = Duration::minutes(1);
    });
    app.put_as(WEB, &name, &app.body("AdminAssign")).await;
    app.tenant.remove_eligibility("oncall", "Contributor").unwrap();
    for (minutes, expected) in [(0, (404, 0, 2)), (1, (200, 0, 2)), (4, (200, 1, 1))] {
        app.wait(Duration::minutes(minutes));
        let by_id = app.read(WEB, &format!("{REQUESTS}/{name}")).await.0;
        let eligible = app.listed(WEB, ELIGIBILITIES, "").await.len();
        assert_eq!((by_id, app.engineers_instances().await.len(), eligible), expected);
    }
    assert_eq!(app.request("AdminRemove", WEB).await, "Revoked");
    assert_eq!((app.engineers_instances().await.len(), app.holds("Contributor")), (1, false));
}

#[tokio::test]
async fn a_policy_is_not_inherited_and_has_no_default_approvers() {
    let app = Session::start().await;
    let filter = format!("roleDefinitionId eq '{}'", app.contributor_in("Production"));
    let policy = async |scope: &str| app.listed(scope, POLICIES, &filter).await;
    let (strict, untouched) = (policy("Production").await.remove(0), policy("Production/rg-web").await.remove(0));
    let approvers =
        json!([{"id": app.id("approvers"), "description": "approvers", "isBackup": false, "userType": "Group"}]);
    for (policy, max, approvers) in [(&strict, "PT4H", Some(&approvers)), (&untouched, "PT8H", None)] {
        assert_eq!(rule(policy, "Expiration_EndUser_Assignment")["maximumDuration"], max);
        let setting = &rule(policy, "Approval_EndUser_Assignment")["setting"];
        assert_eq!(setting["isApprovalRequired"], approvers.is_some());
        assert_eq!(setting["approvalStages"][0].get("primaryApprovers"), approvers);
    }
    assert!(policy("Staging").await.is_empty());

    app.tenant.edit_quirks(|quirks| quirks.azure.omits_effective_rules = true);
    assert_eq!(policy("Production").await[0].get("effectiveRules"), None);
    let by_id = format!("{}?api-version=2020-10-01", strict["policyId"].as_str().unwrap());
    assert_eq!(app.fetch(&by_id).await.1["properties"]["rules"], strict["effectiveRules"]);
    app.tenant.edit_azure_policy("Contributor", "Production", |policy| policy.ticket = true).unwrap();
    assert_eq!(app.fetch(&by_id).await.0, 404);
    app.tenant.edit_quirks(|quirks| quirks.azure.ignores_role_filter = true);
    assert_eq!(policy("Production").await.len(), 5);
}

#[tokio::test]
async fn scopes_are_listed_as_far_as_the_apps_rights_reach() {
    let app = Session::start().await;
    app.tenant.add_management_group("labs", "contoso").unwrap();
    app.tenant.add_subscription("Sandbox", "labs").unwrap();
    assert!(app.tenant.add_management_group("contoso", "labs").is_err());
    let descendants = format!("{}/descendants?api-version=2020-05-01", app.scope("contoso"));
    assert_eq!(
        column(&app, &descendants, "/properties/displayName").await,
        ["Production", "Sandbox", "Staging", "labs"]
    );
    let labs = app.fetch(&format!("{}?api-version=2020-05-01", app.scope("labs"))).await.1;
    assert_eq!(labs["properties"]["details"]["parent"]["id"], app.scope("contoso"));
    assert_eq!(app.read(WEB, "permissions").await.1["value"][0]["actions"][1], "Microsoft.Authorization/*");

    app.tenant.set_azure_rights("contoso", AzureRights::None).unwrap();
    app.tenant.set_azure_rights(WEB, AzureRights::Reader).unwrap();
    assert_eq!(column(&app, "/subscriptions?api-version=2022-12-01", "/displayName").await, ["Staging"]);
    let groups = format!("{}/resourcegroups?api-version=2021-04-01", app.scope("Staging"));
    assert_eq!(column(&app, &groups, "/name").await, ["rg-web"]);
    assert_eq!(app.read(WEB, "permissions").await.1["value"][0]["actions"], json!(["*/read"]));
    let role = app.read(WEB, &format!("roleDefinitions/{}", app.id("Contributor"))).await.1;
    assert_eq!(
        (&role["id"], &role["properties"]["roleName"]),
        (&json!(app.contributor_in("Staging")), &json!("Contributor"))
    );
    assert_eq!(app.listed(WEB, "roleDefinitions", "roleName eq 'Owner'").await.len(), 1);
    assert_eq!(outcome(app.fetch(&descendants).await), "AuthorizationFailed");
    assert_eq!(outcome(app.read("Staging", POLICIES).await), "InsufficientPermissions");
}

#[tokio::test]
async fn a_call_needs_a_scope_that_exists_a_version_and_pim() {
    let app = Session::start().await;
    let (staging, version) = (app.scope("Staging"), "?api-version=2020-10-01");
    for (scope, query, code) in [
        (format!("/subscriptions/{}", new_name()), version, "SubscriptionNotFound"),
        ("/subscriptions/Staging".to_owned(), version, "InvalidSubscriptionId"),
        (format!("{staging}/resourceGroups/rg-web2"), version, "ResourceGroupNotFound"),
        ("/providers/Microsoft.Management/managementGroups/none".to_owned(), version, "ManagementGroupNotFound"),
        (staging.clone(), "", "MissingApiVersionParameter"),
        (staging, "?api-version=2022-04-01", "InvalidApiVersionParameter"),
    ] {
        assert_eq!(outcome(app.fetch(&format!("{scope}/{AUTHORIZATION}/{INSTANCES}{query}")).await), code);
    }
    assert_eq!(
        app.fetch(&format!("{}/{AUTHORIZATION}/{INSTANCES}{version}", app.scope(WEB).to_uppercase())).await.0,
        200
    );
    app.tenant.edit_quirks(|quirks| quirks.licensed = false);
    assert_eq!(outcome(app.read(WEB, INSTANCES).await), "AadPremiumLicenseRequired");
    app.tenant.edit_quirks(|quirks| quirks.azure.has_pim = false);
    assert_eq!(outcome(app.read(WEB, INSTANCES).await), "InvalidResourceType");
    app.tenant.revoke_tokens();
    assert_eq!(app.read(WEB, INSTANCES).await.0, 401);
}

#[tokio::test]
async fn a_list_comes_in_pages_whose_link_may_mislead() {
    let app = Session::start().await;
    app.tenant.edit_quirks(|quirks| quirks.azure.page_size = 1);
    let follow =
        async |page: &Value| answer(app.http.get(page["nextLink"].as_str().unwrap()).bearer_auth(&app.token)).await.1;
    let first = app.filtered(WEB, ELIGIBILITIES, "atScope()").await.1;
    let second = follow(&first).await;
    assert!(second["value"][0].is_object() && second["value"] != first["value"] && second.get("nextLink").is_none());
    app.tenant.edit_quirks(|quirks| quirks.azure.next_link = NextLink::SamePage);
    let first = app.read(WEB, ELIGIBILITIES).await.1;
    assert_eq!(follow(&first).await, first);
    app.tenant.edit_quirks(|quirks| quirks.azure.next_link = NextLink::Origin("https://other.example".into()));
    assert!(app.read(WEB, ELIGIBILITIES).await.1["nextLink"].as_str().unwrap().starts_with("https://other.example/"));
}

#[tokio::test]
async fn each_subscription_has_its_own_buckets_of_reads_and_writes() {
    let app = Session::start().await;
    app.tenant.edit_quirks(|quirks| quirks.azure.throttle = Some(Throttle::DOCUMENTED));
    for allowed in [250, 25] {
        for _ in 0..allowed {
            assert_eq!(app.read(WEB, "permissions").await.0, 200);
        }
        let refused = app.call("GET", &app.path("Staging", INSTANCES)).send().await.unwrap();
        assert_eq!((refused.status().as_u16(), refused.headers()["retry-after"].to_str().unwrap()), (429, "1"));
        assert_eq!((app.read("Production", INSTANCES).await.0, app.validate(WEB).await.0), (200, 200));
        app.wait(Duration::seconds(1));
    }
    assert_eq!(app.tenant.azure_throttled(), 2);
}
