//! PagerDuty incidents, by number or by id.

use async_trait::async_trait;
use reqwest::Client;
use serde::Deserialize;
use url::Url;

use super::{Tickets, is_run_of, title};
use crate::{
    access::{SourceError, TicketState},
    config::PagerDutyApi,
    http,
    integrations::remote,
};

/// PagerDuty's error code.
const NOT_FOUND: u16 = 2100;

pub struct Incidents {
    pub http: Client,
    pub site: Url,
    pub api: PagerDutyApi,
}

#[derive(Deserialize)]
struct Envelope {
    incident: Incident,
}

#[derive(Deserialize)]
struct Incident {
    id: String,
    incident_number: u64,
    status: String,
    title: Option<String>,
}

#[async_trait]
impl Tickets for Incidents {
    async fn look_up(&self, ticket: &str) -> Result<TicketState, SourceError> {
        let ticket = ticket.to_ascii_uppercase();
        let name = ticket.strip_prefix("PD-").or(ticket.strip_prefix('#')).unwrap_or(&ticket);
        if !is_id(name) {
            return Ok(TicketState::Unknown);
        }
        let is_that_one = |it: &Incident| is_id(&it.id) && (it.id == name || it.incident_number.to_string() == name);
        let Some(incident) = remote::promptly(self.incident(name)).await?.filter(is_that_one) else {
            return Ok(TicketState::Unknown);
        };
        Ok(match incident.status.as_str() {
            "triggered" | "acknowledged" => TicketState::Open {
                url: http::join(&self.site, ["incidents", &incident.id]).into(),
                title: title(incident.title.as_deref()),
            },
            status => TicketState::Closed { status: remote::label(status) },
        })
    }
}

impl Incidents {
    async fn incident(&self, name: &str) -> Result<Option<Incident>, SourceError> {
        let response = remote::send(remote::pagerduty_get(&self.http, &self.api, &["incidents", name])).await?;
        match response.status().as_u16() {
            404 => {
                remote::not_found(response, |body| body.pointer("/error/code").is_some_and(|code| code == NOT_FOUND))
                    .await
                    .map(|()| None)
            }
            _ => Ok(Some(remote::json::<Envelope>(response).await?.incident)),
        }
    }
}

fn is_id(text: &str) -> bool {
    is_run_of(text, u8::is_ascii_alphanumeric)
}
