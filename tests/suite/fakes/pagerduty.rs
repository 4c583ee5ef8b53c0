//! PagerDuty's REST API (`/oncalls`, `/incidents/{id}`) and Events API, after its OpenAPI descriptions.

use axum::{http::Method, response::Response};
use chrono::{DateTime, Utc};
use serde_json::{Value, json};

use super::service::{Call, Service, World, reply};

pub const TOKEN: &str = "s3cret-pagerduty";
pub const ROUTING_KEY: &str = "s3cret0000000000000000000000000a";
pub const SCHEDULE: &str = "PSCHED1";
pub const POLICY: &str = "PPOLIC1";
const ENQUEUE: &str = "/v2/enqueue";

pub type PagerDuty = Service<Account>;

#[derive(Clone)]
pub struct OnCall {
    pub user_id: String,
    pub name: String,
    pub email: Option<String>,
    /// None for someone whom the policy names directly.
    pub schedule: Option<&'static str>,
    pub policy: &'static str,
    pub level: u32,
    pub start: Option<DateTime<Utc>>,
    pub end: Option<DateTime<Utc>>,
}

impl OnCall {
    /// At level 1 of `POLICY` through `SCHEDULE`, with no end. `engineer@…` has the id `PENGINEER`.
    pub fn of(email: &str) -> Self {
        let name = email.split('@').next().unwrap().to_lowercase();
        let (user_id, email) = (format!("P{}", name.to_uppercase()), Some(email.into()));
        Self { user_id, name, email, schedule: Some(SCHEDULE), policy: POLICY, level: 1, start: None, end: None }
    }

    fn json(&self, with_user: bool) -> Value {
        let reference = |kind: &str, id: &str| json!({ "id": id, "type": format!("{kind}_reference"), "summary": id });
        let mut user = json!({ "id": self.user_id, "type": "user_reference", "summary": self.name });
        if with_user {
            user = json!({ "id": self.user_id, "type": "user", "summary": self.name, "name": self.name, "email": self.email });
        }
        json!({
            "user": user,
            "schedule": self.schedule.map(|id| reference("schedule", id)),
            "escalation_policy": reference("escalation_policy", self.policy),
            "escalation_level": self.level,
            "start": self.start,
            "end": self.end,
        })
    }
}

#[derive(Default)]
pub struct Account {
    pub on_call: Vec<OnCall>,
    /// Number, id and status.
    pub incidents: Vec<(u64, &'static str, &'static str)>,
    /// In place of 100.
    pub largest_page: Option<usize>,
    /// Entries that the token may not see leave gaps in their page.
    pub hidden_users: Vec<String>,
    pub ignores_filters: bool,
    events: Vec<Value>,
}

impl PagerDuty {
    /// The `[pagerduty]` table that points here, as environment variables.
    pub fn settings(&self) -> Vec<(&str, &str)> {
        vec![
            ("PIMENTO_PAGERDUTY__API_URL", self.url()),
            ("PIMENTO_PAGERDUTY__EVENTS_URL", self.url()),
            ("PIMENTO_PAGERDUTY__TOKEN", TOKEN),
            ("PIMENTO_PAGERDUTY__ROUTING_KEY", ROUTING_KEY),
        ]
    }

    pub fn set_on_call(&self, emails: &[&str]) {
        self.world().on_call = emails.iter().map(|email| OnCall::of(email)).collect();
    }

    /// The bodies of the events that it accepted, repeats included.
    pub fn events(&self) -> Vec<Value> {
        self.world().events.clone()
    }
}

impl World for Account {
    fn answer(&mut self, call: &Call) -> Response {
        match (&call.method, call.uri.path()) {
            (&Method::POST, ENQUEUE) => self.enqueue(call),
            _ if call.header("authorization") != format!("Token token={TOKEN}") => Self::error(call, 401),
            _ if call.header("accept") != "application/vnd.pagerduty+json;version=2" => Self::error(call, 400),
            (&Method::GET, "/oncalls") => self.on_calls(call),
            (&Method::GET, path) if path.starts_with("/incidents/") => self.incident(call, &path[11..]),
            _ => Self::error(call, 404),
        }
    }

    fn error(call: &Call, status: u16) -> Response {
        if call.uri.path() == ENQUEUE {
            return reply(status, json!({ "status": "invalid event", "message": "Event object is invalid" }));
        }
        let (code, message) = match status {
            400 => (2001, "Invalid Input Provided"),
            401 => (2006, "Authentication failed"),
            403 => (2010, "Access Denied"),
            404 => (2100, "Not Found"),
            429 => (2020, "Rate Limit Exceeded"),
            _ => (2000, "Internal Error"),
        };
        reply(status, json!({ "error": { "code": code, "message": message } }))
    }

    fn wait_header(call: &Call) -> Option<&'static str> {
        (call.uri.path() != ENQUEUE).then_some("ratelimit-reset")
    }
}

impl Account {
    fn on_calls(&self, call: &Call) -> Response {
        let number = |name, default| call.parameter(name).map_or(default, |text| text.parse().unwrap());
        let (offset, limit) = (number("offset", 0), number("limit", 25).min(self.largest_page.unwrap_or(100)));
        let time = |name| call.parameter(name).map(|text| text.parse::<DateTime<Utc>>().unwrap());
        let (since, until) = (time("since"), time("until"));
        if offset + limit > 10_000 || until < since {
            return Self::error(call, 400);
        }
        let passes = |filter, id: Option<&str>| {
            let wanted = call.parameters(filter);
            wanted.is_empty() || wanted.iter().any(|wanted| Some(wanted.as_str()) == id)
        };
        let matches = |entry: &&OnCall| {
            self.ignores_filters
                || (passes("schedule_ids[]", entry.schedule)
                    && passes("escalation_policy_ids[]", Some(entry.policy))
                    && entry.start.zip(until).is_none_or(|(start, until)| start <= until)
                    && entry.end.zip(since).is_none_or(|(end, since)| since <= end))
        };
        let mut rest = self.on_call.iter().filter(matches).skip(offset);
        let with_users = call.parameters("include[]").contains(&"users".into());
        let visible = rest.by_ref().take(limit).filter(|entry| !self.hidden_users.contains(&entry.user_id));
        let page: Vec<_> = visible.map(|entry| entry.json(with_users)).collect();
        let more = rest.next().is_some();
        reply(200, json!({ "oncalls": page, "limit": limit, "offset": offset, "more": more, "total": null }))
    }

    fn incident(&self, call: &Call, name: &str) -> Response {
        // A number is read as a number, so 007 finds incident 7.
        let found = self.incidents.iter().find(|(number, id, _)| *id == name || name.parse() == Ok(*number));
        let Some((number, id, status)) = found else { return Self::error(call, 404) };
        let link = format!("https://elsewhere.example/incidents/{id}");
        let incident = json!({ "id": id, "type": "incident", "incident_number": number, "status": status, "title": "An outage", "html_url": link });
        reply(200, json!({ "incident": incident }))
    }

    fn enqueue(&mut self, call: &Call) -> Response {
        let event: Value = serde_json::from_slice(&call.body).unwrap_or_default();
        let fits = |text: &Value, limit| text.as_str().is_some_and(|text| (1..=limit).contains(&text.len()));
        let payload = &event["payload"];
        let is_valid = event["routing_key"] == ROUTING_KEY
            && event["event_action"] == "trigger"
            && fits(&event["dedup_key"], 255)
            && fits(&payload["summary"], 1024)
            && payload["source"].is_string()
            && ["critical", "warning", "error", "info"].iter().any(|severity| payload["severity"] == *severity);
        if !is_valid {
            return Self::error(call, 400);
        }
        let receipt = json!({ "status": "success", "message": "Event processed", "dedup_key": event["dedup_key"] });
        self.events.push(event);
        reply(202, receipt)
    }
}
