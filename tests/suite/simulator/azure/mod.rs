//! The simulated Resource Manager is as strict and as awkward as Azure. Shown with a plain HTTP client.

mod conformance;
mod reads;
mod writes;

use reqwest::RequestBuilder;
use serde_json::{Value, json};

use super::session::{Answer, Session, VERIFIER, answer};

const AUTHORIZATION: &str = "providers/Microsoft.Authorization";
const REQUESTS: &str = "roleAssignmentScheduleRequests";
const INSTANCES: &str = "roleAssignmentScheduleInstances";
const ELIGIBILITIES: &str = "roleEligibilityScheduleInstances";
const POLICIES: &str = "roleManagementPolicyAssignments";
const WEB: &str = "Staging/rg-web";
const CONDITION: &str = "(\n @Resource[name] StringEquals 'logs'\n)";

/// The request's status, or the error's code.
fn outcome((_, body): Answer) -> String {
    body["properties"]["status"].as_str().or(body["error"]["code"].as_str()).unwrap().to_owned()
}

fn new_name() -> String {
    uuid::Uuid::new_v4().to_string()
}

fn last_segment(id: &Value) -> &str {
    id.as_str().unwrap().rsplit('/').next().unwrap()
}

/// The body with one more property.
fn with(mut body: Value, property: &str, value: impl Into<Value>) -> Value {
    body["properties"][property] = value.into();
    body
}

impl Session {
    fn scope(&self, name: &str) -> String {
        self.tenant.azure_scope(name).unwrap()
    }

    /// The path and query of something in `Microsoft.Authorization`, with the version that it needs.
    fn path(&self, scope: &str, resource: &str) -> String {
        let version = match resource.split('/').next().unwrap() {
            "roleAssignments" | "roleDefinitions" | "permissions" => "2022-04-01",
            "locks" => "2016-09-01",
            _ => "2020-10-01",
        };
        format!("{}/{AUTHORIZATION}/{resource}?api-version={version}", self.scope(scope))
    }

    fn call(&self, method: &str, path: &str) -> RequestBuilder {
        self.http.request(method.parse().unwrap(), format!("{}{path}", self.tenant.url())).bearer_auth(&self.token)
    }

    async fn fetch(&self, path: &str) -> Answer {
        answer(self.call("GET", path)).await
    }

    async fn read(&self, scope: &str, resource: &str) -> Answer {
        self.fetch(&self.path(scope, resource)).await
    }

    async fn filtered(&self, scope: &str, resource: &str, filter: &str) -> Answer {
        let filter = (!filter.is_empty()).then_some(("$filter", filter));
        answer(self.call("GET", &self.path(scope, resource)).query(filter.as_slice())).await
    }

    /// The properties of each row.
    async fn listed(&self, scope: &str, resource: &str, filter: &str) -> Vec<Value> {
        let (status, page) = self.filtered(scope, resource, filter).await;
        assert_eq!(status, 200, "{page}");
        page["value"].as_array().unwrap().iter().map(|row| row["properties"].clone()).collect()
    }

    async fn engineers_instances(&self) -> Vec<Value> {
        self.listed(WEB, INSTANCES, &format!("principalId eq '{}'", self.id("engineer"))).await
    }

    fn contributor_in(&self, subscription: &str) -> String {
        format!("{}/{AUTHORIZATION}/roleDefinitions/{}", self.scope(subscription), self.id("Contributor"))
    }

    /// A request about `engineer` and an hour of Contributor.
    fn body(&self, request_type: &str) -> Value {
        json!({"properties": {
            "requestType": request_type,
            "principalId": self.id("engineer"),
            "roleDefinitionId": self.contributor_in("Staging"),
            "justification": "outage",
            "scheduleInfo": {"expiration": {"type": "AfterDuration", "duration": "PT1H"}},
        }})
    }

    async fn put_as(&self, scope: &str, name: &str, body: &Value) -> Answer {
        answer(self.call("PUT", &self.path(scope, &format!("{REQUESTS}/{name}"))).json(body)).await
    }

    async fn put(&self, scope: &str, body: Value) -> Answer {
        self.put_as(scope, &new_name(), &body).await
    }

    async fn request(&self, request_type: &str, scope: &str) -> String {
        outcome(self.put(scope, self.body(request_type)).await)
    }

    async fn validate(&self, scope: &str) -> Answer {
        let path = self.path(scope, &format!("{REQUESTS}/{}/validate", new_name()));
        answer(self.call("POST", &path).json(&self.body("AdminAssign"))).await
    }

    async fn as_engineer_in_azure(&self, mfa: bool) -> Self {
        let scope = format!("openid {}/user_impersonation", self.tenant.url());
        let tokens = self.redeem(&self.code_for(&scope, mfa, "{}").await, VERIFIER).await;
        Self { token: tokens["access_token"].as_str().unwrap().to_owned(), ..self.clone() }
    }
}
