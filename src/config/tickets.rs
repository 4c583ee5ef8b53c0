//! The `[tickets.NAME]` tables.

use std::path::PathBuf;

use secrecy::SecretString;
use serde::{Deserialize, Serialize};
use url::Url;

use super::{
    ConfigError,
    pagerduty::{PagerDutyApi, needed},
    provider::{refuse_keys_of_other_kinds, table_key},
    source::Source,
    values::{Site, Value, given, one_of},
};
use crate::access::TicketPattern;

pub struct TicketSource {
    pub name: String,
    pub pattern: TicketPattern,
    /// Where people open a ticket.
    pub site: Url,
    pub tracker: Tracker,
}

#[derive(Clone)]
pub enum Tracker {
    Jira { api: Url, login: Login },
    ServiceNow { login: Login, change_window: bool },
    PagerDuty(PagerDutyApi),
}

/// With no user, the token is a bearer token.
#[derive(Clone)]
pub struct Login {
    pub user: Option<String>,
    pub token: SecretString,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TicketsTable {
    kind: Value<TicketKind>,
    pattern: Value<TicketPattern>,
    url: Value<Site>,
    api_url: Option<Value<Site>>,
    user: Option<String>,
    #[serde(skip_serializing)]
    token: Option<SecretString>,
    token_file: Option<PathBuf>,
    change_window: Option<bool>,
}

#[derive(Clone, Copy, PartialEq)]
enum TicketKind {
    Jira,
    ServiceNow,
    PagerDuty,
}

one_of!(TicketKind: Jira = "jira", ServiceNow = "servicenow", PagerDuty = "pagerduty");

pub fn resolve(
    name: &str,
    table: &mut TicketsTable,
    api: &Option<PagerDutyApi>,
    source: &Source,
) -> Result<TicketSource, ConfigError> {
    use TicketKind::{Jira, PagerDuty, ServiceNow};
    let key = table_key("tickets", name, source)?;
    let keys: [(_, _, &[_]); _] = [
        ("api_url", table.api_url.is_some(), &[Jira]),
        ("user", table.user.is_some(), &[Jira, ServiceNow]),
        ("token", table.token.is_some(), &[Jira, ServiceNow]),
        ("token_file", table.token_file.is_some(), &[Jira, ServiceNow]),
        ("change_window", table.change_window.is_some(), &[ServiceNow]),
    ];
    refuse_keys_of_other_kinds(&key, table.kind.0, &keys, source)?;
    let site = table.url.0.0.clone();
    let user = table.user.as_deref().map(str::trim).filter(|user| !user.is_empty()).map(String::from);
    let is_cloud = site.domain().is_some_and(|domain| domain.ends_with(".atlassian.net"));
    if user.is_none() && (table.kind.0 == ServiceNow || (is_cloud && table.api_url.is_none())) {
        return Err(source.error(&key, "the key user is missing"));
    }
    let login =
        || source.secret(&format!("{key}.token"), &table.token, &table.token_file).map(|token| Login { user, token });
    let tracker = match table.kind.0 {
        Jira => Tracker::Jira { api: given(&table.api_url).map_or(site.clone(), |api| api.0), login: login()? },
        ServiceNow => Tracker::ServiceNow { login: login()?, change_window: *table.change_window.get_or_insert(false) },
        PagerDuty => Tracker::PagerDuty(needed(api, &key, source)?),
    };
    Ok(TicketSource { name: name.into(), pattern: table.pattern.0.clone(), site, tracker })
}
