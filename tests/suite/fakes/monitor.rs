//! Azure Monitor's Logs Ingestion API, with the one rule that `docs/integrations.md` has the admin make.
//!
//! As the real one does, it reports success while it drops an undeclared column, cuts a long field or replaces a time.

use std::collections::BTreeMap;

use axum::{
    http::{Method, StatusCode},
    response::{IntoResponse, Response},
};
use chrono::{DateTime, Duration, Utc};
use pimento::internal::{Clock, sim::Tenant};
use serde_json::{Value, json};

use super::service::{Call, Service, World, reply};

pub const RULE: &str = "dcr-0123456789abcdef0123456789abcdef";
pub const STREAM: &str = "Custom-Pimento";
const CALL_BYTES: usize = 1_000_000;
/// The lower of the two limits that Microsoft gives.
const FIELD_BYTES: usize = 32 * 1024;
const RESERVED: [&str; 5] = ["id", "TenantId", "Type", "UniqueId", "Title"];

pub type Monitor = Service<Rule>;

pub struct Rule {
    pub audience: &'static str,
    /// When the bot's role takes effect.
    pub role_from: DateTime<Utc>,
    pub calls_per_minute: usize,
    entra: Option<(Tenant, Clock)>,
    accepted: Vec<DateTime<Utc>>,
    rows: Vec<Value>,
}

impl Default for Rule {
    fn default() -> Self {
        Self {
            audience: "https://monitor.azure.com",
            role_from: DateTime::<Utc>::MIN_UTC,
            calls_per_minute: 12_000,
            entra: None,
            accepted: Vec::new(),
            rows: Vec::new(),
        }
    }
}

impl Monitor {
    pub async fn trusting(tenant: &Tenant, clock: Clock) -> Self {
        let monitor = Self::start().await;
        monitor.world().entra = Some((tenant.clone(), clock));
        monitor
    }

    /// The `[sentinel]` table that points here.
    pub fn table(&self) -> String {
        format!("[sentinel]\nendpoint = '{}'\nrule_id = '{RULE}'\nstream = '{STREAM}'", self.url())
    }

    /// What is in the table, repeats included.
    pub fn rows(&self) -> Vec<Value> {
        self.world().rows.clone()
    }
}

/// Each declared column's type, by its name.
fn columns() -> BTreeMap<String, String> {
    let guide = include_str!("../../../docs/integrations.md");
    let rule = guide.split("```").filter_map(|block| block.strip_prefix("json")).find(|json| json.contains(STREAM));
    let rule: Value = serde_json::from_str(rule.unwrap()).unwrap();
    let declared = rule["properties"]["streamDeclarations"][STREAM]["columns"].as_array().unwrap();
    let column = |column: &Value| {
        let (name, kind) = (column["name"].as_str().unwrap(), column["type"].as_str().unwrap());
        assert!(!RESERVED.contains(&name) && name.len() <= 45 && name.starts_with(char::is_alphabetic), "{name}");
        assert!(guide.contains(&format!(" {name}={kind}")), "the guide's table lacks {name}");
        (name.to_owned(), kind.to_owned())
    };
    declared.iter().map(column).collect()
}

fn row(record: &Value, now: DateTime<Utc>) -> Value {
    let field = |(name, kind): (String, String)| {
        let value = &record[&name];
        let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        let time = text.parse::<DateTime<Utc>>().ok();
        let is_recent = time.is_some_and(|time| (now - Duration::days(2)..=now + Duration::days(1)).contains(&time));
        let stored = match kind.as_str() {
            "datetime" if name == "TimeGenerated" && !is_recent => json!(now),
            "datetime" => json!(time),
            _ if text.len() > FIELD_BYTES => json!(text[..text.floor_char_boundary(FIELD_BYTES)]),
            "string" => json!(if value.is_null() { "" } else { text.as_str() }),
            _ => value.clone(),
        };
        (name, stored)
    };
    Value::Object(columns().into_iter().map(field).collect())
}

fn refusal(status: u16, code: &'static str) -> Response {
    let body = json!({ "error": { "code": code, "message": "The call was refused." } });
    ([("x-ms-error-code", code)], reply(status, body)).into_response()
}

impl World for Rule {
    fn answer(&mut self, call: &Call) -> Response {
        let (tenant, clock) = self.entra.clone().unwrap();
        let now = clock.now();
        let token = call.header("authorization").strip_prefix("Bearer ").unwrap_or_default();
        if tenant.outside_audience(token).as_deref() != Some(self.audience) {
            return refusal(401, "InvalidToken");
        }
        let Some(stream) = call.uri.path().strip_prefix(&format!("/dataCollectionRules/{RULE}/streams/")) else {
            return refusal(404, "NotFound");
        };
        if now < self.role_from {
            return refusal(403, "OperationFailed");
        }
        if stream != STREAM {
            return refusal(400, "InvalidStream");
        }
        if call.body.len() > CALL_BYTES {
            return refusal(413, "ContentLengthLimitExceeded");
        }
        let is_well_formed = call.method == Method::POST
            && call.parameter("api-version").as_deref() == Some("2023-01-01")
            && call.header("content-type") == "application/json";
        let Some(body) = serde_json::from_slice::<Value>(&call.body).ok().filter(|_| is_well_formed) else {
            return refusal(400, "InvalidRequest");
        };
        self.accepted.retain(|at| now < *at + Duration::minutes(1));
        if self.accepted.len() >= self.calls_per_minute {
            let wait = (self.accepted[0] + Duration::minutes(1) - now).num_seconds();
            return ([("retry-after", wait.to_string())], refusal(429, "TooManyRequests")).into_response();
        }
        self.accepted.push(now);
        // A body that is no array is accepted too, and adds nothing.
        self.rows.extend(body.as_array().into_iter().flatten().map(|record| row(record, now)));
        StatusCode::NO_CONTENT.into_response()
    }

    fn error(_call: &Call, status: u16) -> Response {
        refusal(status, "Planted")
    }
}
