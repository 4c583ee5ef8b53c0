//! A plain HTTP client with a token for the simulated tenant.

use std::collections::HashMap;

use chrono::Duration;
use pimento::internal::{
    ManualClock,
    sim::{CLIENT_ID, CLIENT_SECRET, TENANT_ID, Tenant},
};
use reqwest::{Client, RequestBuilder, Url, redirect};
use serde_json::{Value, json};

pub const ROLES: &str = "roleManagement/directory";
pub const GROUPS: &str = "identityGovernance/privilegedAccess/group";
const REDIRECT: &str = "http://127.0.0.1/callback";
// The example in RFC 7636, appendix B.
pub const VERIFIER: &str = "dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk";
pub const CHALLENGE: &str = "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM";

pub type Answer = (u16, Value);

#[derive(Clone)]
pub struct Session {
    pub tenant: Tenant,
    pub clock: ManualClock,
    pub http: Client,
    pub token: String,
}

pub async fn answer(request: RequestBuilder) -> Answer {
    let response = request.send().await.unwrap();
    (response.status().as_u16(), response.json().await.unwrap_or_default())
}

/// The request's status, or the error's code.
pub fn outcome((_, body): Answer) -> String {
    body["status"].as_str().or(body["error"]["code"].as_str()).unwrap().to_owned()
}

impl Session {
    pub async fn start() -> Self {
        let clock = ManualClock::starting_at("2026-03-02T09:00:00.1234567Z".parse().unwrap());
        let tenant = Tenant::start(clock.clock()).await.unwrap();
        let http = crate::http::client_builder().redirect(redirect::Policy::none()).build().unwrap();
        let mut session = Self { tenant, clock, http, token: String::new() };
        session.token = session.ask_token(&[]).await.1["access_token"].as_str().unwrap().to_owned();
        session
    }

    pub fn id(&self, name: &str) -> String {
        self.tenant.id_of(name).unwrap()
    }

    pub fn wait(&self, length: Duration) {
        self.clock.advance_to(self.clock.now() + length);
    }

    pub fn login(&self, path: &str) -> String {
        format!("{}/{TENANT_ID}/{path}", self.tenant.url())
    }

    pub fn graph(&self, path: &str) -> String {
        format!("{}/v1.0/{path}", self.tenant.url())
    }

    pub async fn ask_token(&self, changes: &[(&str, &str)]) -> Answer {
        let scope = format!("{}/.default", self.tenant.url());
        let mut form = HashMap::from([
            ("grant_type", "client_credentials"),
            ("client_id", CLIENT_ID),
            ("client_secret", CLIENT_SECRET),
            ("scope", &scope),
        ]);
        form.extend(changes.iter().copied());
        answer(self.http.post(self.login("oauth2/v2.0/token")).form(&form)).await
    }

    pub async fn code(&self, mfa: bool, claims: &str) -> String {
        self.code_for("openid profile RoleAssignmentSchedule.ReadWrite.Directory", mfa, claims).await
    }

    pub async fn code_for(&self, scope: &str, mfa: bool, claims: &str) -> String {
        let query = [
            ("client_id", CLIENT_ID),
            ("response_type", "code"),
            ("redirect_uri", REDIRECT),
            ("scope", scope),
            ("code_challenge", CHALLENGE),
            ("code_challenge_method", "S256"),
            ("state", "a b"),
            ("nonce", "once"),
            ("claims", claims),
        ];
        let form = [("account", "engineer"), ("mfa", &mfa.to_string())];
        let request = self.http.post(self.login("oauth2/v2.0/authorize")).query(&query).form(&form);
        let response = request.send().await.unwrap();
        let target = Url::parse(response.headers()["location"].to_str().unwrap()).unwrap();
        let returned: HashMap<_, _> = target.query_pairs().collect();
        assert_eq!(returned["state"], "a b");
        returned["code"].to_string()
    }

    pub async fn redeem(&self, code: &str, verifier: &str) -> Value {
        let form = [
            ("grant_type", "authorization_code"),
            ("code", code),
            ("code_verifier", verifier),
            ("redirect_uri", REDIRECT),
        ];
        self.ask_token(&form).await.1
    }

    pub async fn as_engineer(&self, mfa: bool, claims: &str) -> Self {
        let tokens = self.redeem(&self.code(mfa, claims).await, VERIFIER).await;
        Self { token: tokens["access_token"].as_str().unwrap().to_owned(), ..self.clone() }
    }

    /// A request for `engineer`.
    pub fn order(&self, action: &str, role: &str, duration: &str) -> Value {
        let mut body = match role {
            "ProdDb" => json!({"groupId": self.id(role), "accessId": "member"}),
            _ => json!({"roleDefinitionId": self.id(role), "directoryScopeId": "/"}),
        };
        body["action"] = json!(action);
        body["principalId"] = json!(self.id("engineer"));
        body["justification"] = json!("outage");
        body["scheduleInfo"] = json!({"expiration": {"type": "afterDuration", "duration": duration}});
        body
    }

    pub fn post(&self, body: &Value) -> RequestBuilder {
        let path = match body.get("groupId") {
            Some(_) => format!("{GROUPS}/assignmentScheduleRequests"),
            None => format!("{ROLES}/roleAssignmentScheduleRequests"),
        };
        self.http.post(self.graph(&path)).bearer_auth(&self.token).json(body)
    }

    pub async fn send(&self, body: Value) -> Answer {
        answer(self.post(&body)).await
    }

    pub async fn ask(&self, action: &str, role: &str, duration: &str) -> String {
        outcome(self.send(self.order(action, role, duration)).await)
    }

    pub async fn get(&self, path: &str) -> Answer {
        answer(self.http.get(self.graph(path)).bearer_auth(&self.token)).await
    }

    /// The rows of every page.
    pub async fn list(&self, path: &str) -> Vec<Value> {
        let mut rows = Vec::new();
        let mut next = Some(self.graph(path));
        while let Some(url) = next {
            assert!(rows.len() < 100_000, "the pages of {path} never ended");
            let (status, page) = answer(self.http.get(url).bearer_auth(&self.token)).await;
            assert_eq!(status, 200, "{page}");
            rows.extend(page["value"].as_array().unwrap().clone());
            next = page["@odata.nextLink"].as_str().map(str::to_owned);
        }
        rows
    }

    pub async fn rows(&self, collection: &str, role: &str) -> Vec<Value> {
        let (engineer, role) = (self.id("engineer"), self.id(role));
        self.list(&format!("{ROLES}/{collection}?$filter=principalId eq '{engineer}' and roleDefinitionId eq '{role}'"))
            .await
    }

    pub fn holds(&self, role: &str) -> bool {
        self.tenant.assignments().iter().any(|held| held.account == "engineer" && held.role == role)
    }
}
