//! Jira issues. Cloud and Data Center both serve version 2 of the REST API.

use async_trait::async_trait;
use reqwest::{Client, Response};
use serde::Deserialize;
use url::Url;

use super::{Tickets, get, is_run_of, title};
use crate::{
    access::{SourceError, TicketState},
    config::Login,
    http,
    integrations::remote,
};

pub struct Jira {
    pub http: Client,
    pub site: Url,
    pub api: Url,
    pub login: Login,
}

#[derive(Deserialize)]
struct Issue {
    key: String,
    fields: Fields,
}

#[derive(Deserialize)]
struct Fields {
    status: Status,
    summary: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Status {
    name: String,
    status_category: Category,
}

#[derive(Deserialize)]
struct Category {
    key: String,
}

#[async_trait]
impl Tickets for Jira {
    async fn look_up(&self, ticket: &str) -> Result<TicketState, SourceError> {
        let key = ticket.to_ascii_uppercase();
        if !is_key(&key) {
            return Ok(TicketState::Unknown);
        }
        // Jira follows an issue that has moved, and answers with its new key.
        let Some(issue) = remote::promptly(self.issue(&key)).await?.filter(|issue| issue.key == key) else {
            return Ok(TicketState::Unknown);
        };
        let Fields { status, summary } = issue.fields;
        Ok(match status.status_category.key.as_str() {
            "new" | "indeterminate" => TicketState::Open {
                url: http::join(&self.site, ["browse", &key]).into(),
                title: title(summary.as_deref()),
            },
            _ => TicketState::Closed { status: remote::label(&status.name) },
        })
    }
}

impl Jira {
    async fn issue(&self, key: &str) -> Result<Option<Issue>, SourceError> {
        let url = http::join(&self.api, ["rest", "api", "2", "issue", key]);
        let response = remote::send(get(&self.http, url, &self.login).query(&[("fields", "status,summary")])).await?;
        if login_failed(&response) {
            return Err(SourceError::lasting("it refused the bot's credentials"));
        }
        match response.status().as_u16() {
            // The text is in the account's language.
            404 => remote::not_found(response, |body| body.pointer("/errorMessages/0").is_some()).await.map(|()| None),
            _ => remote::json(response).await.map(Some),
        }
    }
}

/// Jira may carry on as an anonymous user, to whom every issue is missing.
fn login_failed(response: &Response) -> bool {
    let mut reasons = response.headers().get_all("x-seraph-loginreason").iter().filter_map(|value| value.to_str().ok());
    reasons.any(|reason| reason.contains("AUTHENTICATED_FAILED") || reason.contains("AUTHENTICATION_DENIED"))
}

fn is_key(text: &str) -> bool {
    text.split_once('-').is_some_and(|(project, number)| {
        project.starts_with(|c: char| c.is_ascii_uppercase())
            && is_run_of(project, |byte| byte.is_ascii_alphanumeric() || *byte == b'_')
            && is_run_of(number, u8::is_ascii_digit)
    })
}
