//! Whether a ticket is real and open. Each system is one file behind [`Tickets`].

mod jira;
mod pagerduty;
mod servicenow;

use async_trait::async_trait;
use reqwest::{Client, RequestBuilder, header};
use secrecy::ExposeSecret;
use url::Url;

use crate::{
    access::{SourceError, TicketPattern, TicketState},
    config::{Config, Login, TicketSource, Tracker},
};

#[async_trait]
pub trait Tickets: Send + Sync {
    /// Text that cannot be one of the system's tickets is unknown, and is sent nowhere.
    async fn look_up(&self, ticket: &str) -> Result<TicketState, SourceError>;
}

pub struct TicketSystem {
    pub name: String,
    pub pattern: TicketPattern,
    pub client: Box<dyn Tickets>,
}

/// In order of name.
pub fn systems(config: &Config, http: &Client) -> Vec<TicketSystem> {
    let system = |source: &TicketSource| {
        let (http, site) = (http.clone(), source.site.clone());
        let client: Box<dyn Tickets> = match source.tracker.clone() {
            Tracker::Jira { api, login } => Box::new(jira::Jira { http, site, api, login }),
            Tracker::ServiceNow { login, change_window } => {
                Box::new(servicenow::ServiceNow { http, site, login, change_window })
            }
            Tracker::PagerDuty(api) => Box::new(pagerduty::Incidents { http, site, api }),
        };
        TicketSystem { name: source.name.clone(), pattern: source.pattern.clone(), client }
    };
    config.integrations.tickets.iter().map(system).collect()
}

fn get(http: &Client, url: Url, login: &Login) -> RequestBuilder {
    let request = http.get(url).header(header::ACCEPT, "application/json");
    match &login.user {
        Some(user) => request.basic_auth(user, Some(login.token.expose_secret())),
        None => request.bearer_auth(login.token.expose_secret()),
    }
}

/// A ticket's title as one short line, unless it is blank.
fn title(text: Option<&str>) -> Option<String> {
    text.map(super::remote::label).filter(|title| !title.is_empty())
}

/// One part of a ticket's name: not empty, not absurdly long, and made of these characters.
fn is_run_of(text: &str, allowed: impl Fn(&u8) -> bool) -> bool {
    (1..=64).contains(&text.len()) && text.as_bytes().iter().all(allowed)
}
