//! The other services that the settings name.

use std::collections::BTreeMap;

use super::{
    ConfigError,
    file::File,
    notices::Sink,
    oncall::{self, OnCallSource},
    pagerduty::{self, PagerDutyEvents},
    sentinel::{self, SentinelTarget},
    source::Source,
    tickets::{self, TicketSource},
    webhook::{self, WebhookTarget},
};
use crate::access::ObjectId;

pub struct Integrations {
    pub on_call: BTreeMap<String, OnCallSource>,
    /// Entra accounts by `oncall_id`, in lower case.
    pub on_call_ids: BTreeMap<String, ObjectId>,
    pub tickets: Vec<TicketSource>,
    pub pager: Option<PagerDutyEvents>,
    pub webhook: Option<WebhookTarget>,
    pub sentinel: Option<SentinelTarget>,
}

impl Integrations {
    pub fn has_on_call(&self, name: &str) -> bool {
        self.on_call.contains_key(name)
    }

    pub fn on_call_names(&self) -> Vec<String> {
        self.on_call.keys().cloned().collect()
    }

    pub fn has_tickets(&self) -> bool {
        !self.tickets.is_empty()
    }

    pub fn can_page(&self) -> bool {
        self.pager.is_some()
    }

    pub fn has_webhook(&self) -> bool {
        self.webhook.is_some()
    }

    /// Those that have a table.
    pub(super) fn sinks(&self) -> Vec<Sink> {
        let webhook = self.has_webhook().then_some(Sink::Webhook);
        webhook.into_iter().chain(self.sentinel.is_some().then_some(Sink::Sentinel)).collect()
    }
}

pub fn resolve(file: &mut File, source: &Source) -> Result<Integrations, ConfigError> {
    let (api, pager) =
        file.pagerduty.as_mut().map(|table| pagerduty::resolve(table, source)).transpose()?.unwrap_or_default();
    let on_call =
        file.oncall.iter_mut().map(|(name, table)| Ok((name.clone(), oncall::resolve(name, table, &api, source)?)));
    let tickets = file.tickets.iter_mut().map(|(name, table)| tickets::resolve(name, table, &api, source));
    Ok(Integrations {
        on_call: on_call.collect::<Result<_, ConfigError>>()?,
        on_call_ids: oncall::accounts(&file.people, source)?,
        tickets: tickets.collect::<Result<_, _>>()?,
        pager,
        webhook: file.webhook.as_ref().map(|table| webhook::resolve(table, source)).transpose()?,
        sentinel: file
            .sentinel
            .as_ref()
            .map(|table| sentinel::resolve(table, file.entra.cloud.0, source))
            .transpose()?,
    })
}
