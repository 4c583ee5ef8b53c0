//! A very small Jira under `/jira`, so that the demo has tickets to check. It takes any token.

use std::collections::BTreeMap;

use serde_json::json;

use super::http::{Incoming, Reply};

/// Whether each issue is open, by key.
pub struct Issues(pub BTreeMap<String, bool>);

impl Default for Issues {
    fn default() -> Self {
        Self([("OPS-1".into(), true), ("OPS-2".into(), false)].into())
    }
}

impl Issues {
    pub fn answer(&self, call: &Incoming) -> Reply {
        let refusal = |status, message| Reply::Json(status, json!({ "errorMessages": [message], "errors": {} }));
        if call.header("authorization").is_none() {
            return refusal(401, "You are not authenticated.");
        }
        let key = call.path().strip_prefix("/jira/rest/api/2/issue/").unwrap_or_default();
        let (name, category) = match self.0.get(key) {
            Some(true) => ("In Progress", "indeterminate"),
            Some(false) => ("Done", "done"),
            None => return refusal(404, "Issue does not exist or you do not have permission to see it."),
        };
        let status = json!({ "name": name, "statusCategory": { "key": category } });
        Reply::Json(
            200,
            json!({ "key": key, "fields": { "status": status, "summary": "Staff cannot reset their passwords" } }),
        )
    }
}
