//! Pages through PagerDuty's Events API, version 2.

use reqwest::Client;
use secrecy::ExposeSecret;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::{
    access::SourceError,
    config::{Config, PagerDutyEvents},
    http,
    integrations::remote,
};

/// In bytes. PagerDuty refuses a longer summary.
const SUMMARY_LIMIT: usize = 1024;

pub struct Pager {
    http: Client,
    events: PagerDutyEvents,
}

#[derive(Deserialize)]
struct Receipt {
    status: String,
}

impl Pager {
    pub fn of(config: &Config, http: &Client) -> Option<Self> {
        Some(Self { http: http.clone(), events: config.integrations.pager.clone()? })
    }

    /// PagerDuty folds events with the same `dedup_key` into one alert while that is open.
    pub async fn trigger(&self, dedup_key: &str, summary: &str, details: &Value) -> Result<(), SourceError> {
        let event = json!({
            "routing_key": self.events.routing_key.expose_secret(),
            "event_action": "trigger",
            "dedup_key": dedup_key,
            "payload": {
                "summary": summary.get(..summary.floor_char_boundary(SUMMARY_LIMIT)),
                "source": "pimento",
                "severity": "critical",
                "custom_details": details,
            },
        });
        let request = self.http.post(http::join(&self.events.url, ["v2", "enqueue"])).json(&event);
        let receipt: Receipt = remote::json(remote::send(request).await?).await?;
        if receipt.status == "success" { Ok(()) } else { Err(remote::unreadable()) }
    }
}
