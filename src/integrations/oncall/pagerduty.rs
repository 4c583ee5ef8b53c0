//! PagerDuty's schedules and escalation policies, through `GET /oncalls`.

use async_trait::async_trait;
use chrono::SecondsFormat;
use reqwest::Client;
use serde::Deserialize;

use super::{Matching, OnCall, roster};
use crate::{
    access::{Shift, SourceError, Time},
    config::Rota,
    integrations::remote,
};

const PAGE_SIZE: usize = 100;
/// PagerDuty pages no further.
const RECORD_LIMIT: usize = 10_000;

pub struct PagerDuty {
    pub http: Client,
    pub rota: Rota,
    pub matching: Matching,
}

#[derive(Deserialize)]
struct Page {
    oncalls: Vec<Entry>,
    limit: usize,
    more: bool,
}

#[derive(Deserialize)]
struct Entry {
    user: User,
    schedule: Option<Reference>,
    escalation_policy: Option<Reference>,
    escalation_level: u32,
    start: Option<Time>,
    end: Option<Time>,
}

#[derive(Deserialize)]
struct Reference {
    id: String,
}

#[derive(Deserialize)]
struct User {
    id: String,
    name: Option<String>,
    summary: Option<String>,
    email: Option<String>,
}

#[async_trait]
impl OnCall for PagerDuty {
    async fn shifts(&self, now: Time) -> Result<Vec<Shift>, SourceError> {
        // Two filters in one call would give only the entries that match both.
        let scheduled = self.entries("schedule_ids[]", &self.rota.schedules, now);
        let escalated = self.entries("escalation_policy_ids[]", &self.rota.escalation_policies, now);
        let (scheduled, escalated) = remote::promptly(futures::future::try_join(scheduled, escalated)).await?;
        let current = scheduled.into_iter().chain(escalated).filter(|entry| self.counts(entry, now));
        Ok(roster(current.map(|entry| self.shift(entry)).collect::<Result<Vec<_>, _>>()?))
    }
}

impl PagerDuty {
    async fn entries(&self, filter: &str, ids: &[String], now: Time) -> Result<Vec<Entry>, SourceError> {
        let (mut entries, mut offset) = (Vec::new(), 0_usize);
        // With no filter, PagerDuty would list the whole account.
        if ids.is_empty() {
            return Ok(entries);
        }
        let filters: Vec<_> = ids.iter().map(|id| (filter, id)).collect();
        let now = now.to_rfc3339_opts(SecondsFormat::Secs, true);
        while offset <= RECORD_LIMIT - PAGE_SIZE {
            let request = remote::pagerduty_get(&self.http, &self.rota.api, &["oncalls"])
                .query(&filters)
                .query(&[("include[]", "users"), ("since", &now), ("until", &now)])
                .query(&[("limit", PAGE_SIZE), ("offset", offset)]);
            let page: Page = remote::json(remote::send(request).await?).await?;
            entries.extend(page.oncalls);
            match (page.more, page.limit) {
                (false, _) => return Ok(entries),
                (true, 0) => return Err(remote::unreadable()),
                (true, limit) => offset = offset.saturating_add(limit),
            }
        }
        Err(SourceError::lasting("it lists more on-call entries than can be read"))
    }

    /// The filters are applied again here, so that nobody counts because PagerDuty ignored one.
    fn counts(&self, entry: &Entry, now: Time) -> bool {
        let among = |ids: &[String], it: &Option<Reference>| it.as_ref().is_some_and(|it| ids.contains(&it.id));
        (among(&self.rota.schedules, &entry.schedule)
            || among(&self.rota.escalation_policies, &entry.escalation_policy))
            && self.rota.levels.contains(&entry.escalation_level)
            && entry.start.is_none_or(|start| start <= now)
            && entry.end.is_none_or(|end| now < end)
    }

    fn shift(&self, Entry { user, end, .. }: Entry) -> Result<Shift, SourceError> {
        let email = user.email.filter(|email| email.contains('@'));
        let who = self.matching.account(&user.id).or_else(|| Some(self.matching.by_email(email.as_ref()?)));
        let who = who.ok_or_else(|| SourceError::lasting("it did not give the e-mail address of someone on call"))?;
        Ok(Shift { who, name: user.name.or(user.summary).or(email).unwrap_or(user.id), until: end })
    }
}
