//! ServiceNow's Table API, for tables that extend `task`.

use axum::response::Response;
use serde_json::{Map, Value, json};

use super::service::{Call, Service, World, reply};

pub const USER: &str = "pimento";
pub const PASSWORD: &str = "s3cret-servicenow";

pub type ServiceNow = Service<Instance>;

pub struct Record {
    table: &'static str,
    /// Name, value and display value.
    fields: Vec<(&'static str, String, String)>,
}

impl Record {
    /// Its `sys_id` is its number in lower case.
    pub fn new(table: &'static str, number: &str, active: bool, state: i8, label: &str) -> Self {
        Self { table, fields: vec![("state", state.to_string(), label.into())] }
            .with("number", number)
            .with("short_description", "An\noutage ")
            .with("sys_id", &number.to_lowercase())
            .with("active", &active.to_string())
    }

    pub fn with(mut self, field: &'static str, value: &str) -> Self {
        // A time is displayed in the user's own zone and format.
        let shown = if field.ends_with("_date") { "01/01/1999 00:00" } else { value };
        self.fields.push((field, value.into(), shown.into()));
        self
    }

    /// A term that names no field of the table is dropped.
    fn matches(&self, query: &str) -> bool {
        let mut terms = query.split('^').filter_map(|term| term.split_once('='));
        terms.all(|(name, wanted)| self.fields.iter().all(|(field, value, _)| *field != name || value == wanted))
    }

    fn json(&self, call: &Call) -> Value {
        let (wanted, display) = (call.parameter("sysparm_fields"), call.parameter("sysparm_display_value"));
        let is_wanted = |name| wanted.as_ref().is_none_or(|wanted| wanted.split(',').any(|wanted| wanted == name));
        let fields = self.fields.iter().filter(|field| is_wanted(field.0)).map(|(name, value, shown)| {
            let field = match display.as_deref() {
                Some("all") => json!({ "display_value": shown, "value": value }),
                Some("true") => json!(shown),
                _ => json!(value),
            };
            (name.to_string(), field)
        });
        fields.collect::<Map<_, _>>().into()
    }
}

#[derive(Default)]
pub struct Instance {
    pub records: Vec<Record>,
    pub drops_query: bool,
    /// Version 1 answers 404 where version 2 answers with no rows.
    pub is_version_1: bool,
}

impl World for Instance {
    fn answer(&mut self, call: &Call) -> Response {
        if !call.is_from(USER, PASSWORD) {
            return Self::error(call, 401);
        }
        let table = call.uri.path().strip_prefix("/api/now/table/").unwrap_or_default();
        if !["task", "incident", "change_request", "sc_req_item"].contains(&table) {
            return Self::error(call, 400);
        }
        let query = call.parameter("sysparm_query").filter(|_| !self.drops_query).unwrap_or_default();
        let limit = call.parameter("sysparm_limit").map_or(10_000, |limit| limit.parse().unwrap());
        let found = self.records.iter().filter(|it| (table == "task" || it.table == table) && it.matches(&query));
        let rows: Vec<_> = found.take(limit).map(|record| record.json(call)).collect();
        if rows.is_empty() && self.is_version_1 {
            Self::error(call, 404)
        } else {
            reply(200, json!({ "result": rows }))
        }
    }

    fn error(_call: &Call, status: u16) -> Response {
        let message = match status {
            401 => "User Not Authenticated",
            404 => "No Record found",
            429 => "Rate limit exceeded",
            _ => "Operation Failed",
        };
        reply(status, json!({ "error": { "message": message, "detail": null }, "status": "failure" }))
    }
}
