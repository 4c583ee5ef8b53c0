//! The simulator's answers against Microsoft's schemas and recorded bodies, in the folder that `PIMENTO_SPECS` names.

use serde_json::Value;

use super::{CONDITION, ELIGIBILITIES, INSTANCES, POLICIES, REQUESTS, Session, WEB, with};
use crate::specs::{self, check_azure as check};

#[tokio::test]
#[ignore = "needs PIMENTO_SPECS"]
async fn every_answer_of_pim_fits_its_schema() {
    let app = Session::start().await;
    app.tenant.make_eligible_with_condition("user-admins", "Contributor", "contoso", None, CONDITION).unwrap();
    let person = app.as_engineer_in_azure(true).await;
    let request = "RoleAssignmentScheduleRequest";
    check(request, request, &app.validate(WEB).await.1);
    check(request, request, &app.put(WEB, with(app.body("AdminAssign"), "condition", CONDITION)).await.1);
    check(request, "CloudError", &app.put(WEB, app.body("AdminAssign")).await.1);
    for scope in ["contoso", "Production"] {
        check(request, request, &person.put(scope, app.body("SelfActivate")).await.1);
    }
    app.wait(chrono::Duration::minutes(5));
    check(request, request, &person.put("contoso", app.body("SelfDeactivate")).await.1);
    check(request, request, &person.put("Staging", app.body("SelfActivate")).await.1);
    for (resource, file) in [
        (REQUESTS, request),
        ("roleAssignmentSchedules", "RoleAssignmentSchedule"),
        (INSTANCES, "RoleAssignmentScheduleInstance"),
        (ELIGIBILITIES, "RoleEligibilityScheduleInstance"),
        (POLICIES, "RoleManagementPolicyAssignment"),
    ] {
        let (_, page) = app.read("contoso", resource).await;
        assert!(page["value"].as_array().unwrap().len() > 1, "{page}");
        check(file, &format!("{file}ListResult"), &page);
    }
    let assignment = app.listed("Production", POLICIES, "").await.remove(0);
    let (_, policy) = app.fetch(&format!("{}?api-version=2020-10-01", assignment["policyId"].as_str().unwrap())).await;
    check("RoleManagementPolicy", "RoleManagementPolicy", &policy);
    for rule in policy["properties"]["rules"].as_array().unwrap() {
        check("common-types", rule["ruleType"].as_str().unwrap(), rule);
    }
}

/// The path of every property, sorted.
fn shape(value: &Value) -> Vec<String> {
    let mut paths: Vec<String> = match value {
        Value::Array(items) => items.iter().flat_map(shape).collect(),
        Value::Object(fields) => fields
            .iter()
            .flat_map(|(name, it)| shape(it).into_iter().map(move |rest| format!("{name}/{rest}")))
            .collect(),
        _ => vec![String::new()],
    };
    paths.sort();
    paths.dedup();
    paths
}

#[tokio::test]
#[ignore = "needs PIMENTO_SPECS"]
async fn answers_have_the_same_properties_as_recorded_ones() {
    let app = Session::start().await;
    let recorded = |name: &str| specs::json(&format!("azure/recorded/{name}.response.json"));
    assert_eq!(shape(&app.put(WEB, app.body("AdminAssign")).await.1), shape(&recorded("admin-assign")));
    let eligibility = &recorded("eligibility-as-target")["value"][0];
    assert_eq!(shape(&app.read(WEB, ELIGIBILITIES).await.1["value"]), shape(eligibility));
    let of_an_app = &recorded("assignments-at-subscription")["value"][1];
    assert_eq!(shape(&app.read("Production", INSTANCES).await.1["value"]), shape(of_an_app));
    let rules = &app.listed(WEB, POLICIES, "").await[0]["effectiveRules"];
    assert_eq!(shape(rules), shape(&recorded("policy")["properties"]["effectiveRules"]));
}
