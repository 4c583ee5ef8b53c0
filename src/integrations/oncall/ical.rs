//! An iCalendar feed: whoever a current event names is on call.

use async_trait::async_trait;
use calcard::icalendar::{ICalendarComponent, ICalendarEntry, ICalendarParameterName, ICalendarProperty};
use reqwest::Client;
use secrecy::{ExposeSecret, SecretString};
use tokio_util::sync::CancellationToken;

use super::{Matching, OnCall, calendar, roster};
use crate::{
    access::{Responder, Shift, SourceError, Time},
    integrations::remote,
};

pub struct Feed {
    pub http: Client,
    pub url: SecretString,
    /// For dates and times that have no zone, in a calendar that names none.
    pub zone: chrono_tz::Tz,
    pub matching: Matching,
}

struct Person {
    email: String,
    name: Option<String>,
}

#[async_trait]
impl OnCall for Feed {
    async fn shifts(&self, now: Time) -> Result<Vec<Shift>, SourceError> {
        let (zone, abandoned) = (self.zone, CancellationToken::new());
        let _on_leaving = abandoned.clone().drop_guard();
        let current = remote::promptly(async {
            let body = remote::body(remote::send(self.http.get(self.url.expose_secret())).await?).await?;
            let read = tokio::task::spawn_blocking(move || calendar::events_at(&body, zone, now, &abandoned));
            read.await.map_err(|_| remote::unreadable())?
        });
        Ok(roster(current.await?.iter().flat_map(|(event, end)| self.shifts_of(event, *end))))
    }
}

impl Feed {
    fn shifts_of(&self, event: &ICalendarComponent, end: Time) -> Vec<Shift> {
        let shift = |who, name| Shift { who, name, until: Some(end) };
        let by_address = |Person { email, name }| shift(self.matching.by_email(&email), name.unwrap_or(email));
        let people = people(event);
        match user_name(event).filter(|_| people.is_empty()) {
            Some(name) => {
                let who = self.matching.account(name).unwrap_or_else(|| Responder::Unmatched(name.into()));
                vec![shift(who, name.into())]
            }
            None => people.into_iter().map(by_address).collect(),
        }
    }
}

/// Grafana OnCall writes only a user name in the summary, after a level such as `[L1]` if the schedule has levels.
fn user_name(event: &ICalendarComponent) -> Option<&str> {
    let summary = event.property(&ICalendarProperty::Summary)?.values.first()?.as_text()?.trim();
    let leveled = summary.strip_prefix("[L").and_then(|rest| rest.split_once(']'));
    let name = leveled.filter(|(level, _)| level.parse::<u8>().is_ok()).map_or(summary, |(_, name)| name.trim());
    (!name.is_empty() && !event.has_property(&ICalendarProperty::Attendee)).then_some(name)
}

/// The summary counts only if there are no attendees, so it cannot bring back one who declined.
fn people(event: &ICalendarComponent) -> Vec<Person> {
    if event.has_property(&ICalendarProperty::Attendee) {
        return event.properties(&ICalendarProperty::Attendee).filter_map(attendee).collect();
    }
    let summary = event.properties(&ICalendarProperty::Summary).flat_map(|entry| &entry.values);
    let words = summary
        .filter_map(|value| value.as_text())
        .flat_map(|text| text.split(|c: char| c.is_whitespace() || "<>()[],;:\"/|".contains(c)));
    let emails = words.map(|word| word.trim_matches(['.', '\'', '!', '?'])).filter(|word| is_email(word));
    emails.map(|email| Person { email: email.into(), name: None }).collect()
}

fn attendee(entry: &ICalendarEntry) -> Option<Person> {
    use ICalendarParameterName::{Cn, Cutype, Email, Partstat, Role};
    let parameter = |name| entry.parameter(&name).and_then(|value| value.as_text());
    let is = |name, words: &[&str]| parameter(name).is_some_and(|it| words.iter().any(|w| w.eq_ignore_ascii_case(it)));
    if is(Partstat, &["DECLINED", "DELEGATED"])
        || is(Role, &["NON-PARTICIPANT", "OPT-PARTICIPANT"])
        || is(Cutype, &["ROOM", "RESOURCE"])
    {
        return None;
    }
    let email = entry.calendar_address().into_iter().chain(parameter(Email)).find(|text| is_email(text))?;
    Some(Person { email: email.into(), name: parameter(Cn).filter(|name| !name.trim().is_empty()).map(Into::into) })
}

fn is_email(text: &str) -> bool {
    text.split_once('@').is_some_and(|(user, domain)| !user.is_empty() && domain.contains('.') && !domain.contains('@'))
}
