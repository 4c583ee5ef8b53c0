//! Finds the events of a calendar that are under way.
//!
//! calcard parses the text, knows the zones' names and unrolls each rule. Its expansion of a whole calendar is not
//! used: it pairs an exception with its series by `SEQUENCE` and not by `UID`, and takes an unknown zone for the
//! default. Either would put the wrong person on call.

mod event;
mod moment;
mod rules;
mod zones;

use std::{
    collections::{HashMap, HashSet},
    sync::LazyLock,
};

use calcard::{
    Entry, Parser,
    icalendar::{
        ICalendar, ICalendarComponent, ICalendarComponentType, ICalendarEntry, ICalendarParameterName,
        ICalendarProperty as Property, ICalendarStatus, ICalendarValue as Value,
    },
};
use regex::Regex;
use tokio_util::sync::CancellationToken;

use self::{event::Reader, rules::Rules, zones::Zones};
use crate::{
    access::{SourceError, Time},
    integrations::remote,
};

/// Each event that is under way at `now`, with its end. One event that cannot be placed in time fails the feed.
pub fn events_at(
    feed: &[u8],
    zone: chrono_tz::Tz,
    now: Time,
    abandoned: &CancellationToken,
) -> Result<Vec<(ICalendarComponent, Time)>, SourceError> {
    let (mut current, rules) = (Vec::new(), Rules::new(abandoned));
    for calendar in parse(feed)? {
        let zones = Zones::of(&calendar, &rules, now);
        let reader = Reader { default_zone: zones.default_or(zone)?, zones: &zones, rules: &rules, now };
        let events = latest_revisions(&calendar, &reader)?;
        let (mut replaced, mut series, mut cancelled) = (HashMap::<_, Vec<_>>::new(), HashMap::new(), HashSet::new());
        for event in &events {
            match (recurrence_id(event)?, event.uid()) {
                (Some(id), uid) => replaced.entry(uid).or_default().push(id),
                (None, Some(uid)) if is_cancelled(event) => _ = cancelled.insert(uid),
                (None, Some(uid)) => _ = series.entry(uid).or_insert(*event),
                (None, None) => {}
            }
        }
        for event in events.into_iter().filter(|event| !is_cancelled(event)) {
            rules.go_on()?;
            let end = match recurrence_id(event)? {
                Some(_) if event.uid().is_some_and(|uid| cancelled.contains(uid)) => None,
                Some(id) => end_of_swap(&reader, event, id, event.uid().and_then(|uid| series.get(uid).copied()))?,
                None => reader.end_of_series(event, replaced.get(&event.uid()).map_or(&[], Vec::as_slice))?,
            };
            current.extend(end.map(|end| (event.clone(), end)));
        }
    }
    Ok(current)
}

/// A swap does not count if its series has deleted the shift that `id` names, or was edited after it and lacks that shift.
fn end_of_swap(
    reader: &Reader,
    swap: &ICalendarComponent,
    id: &ICalendarEntry,
    series: Option<&ICalendarComponent>,
) -> Result<Option<Time>, SourceError> {
    let Some(end) = reader.end_of_exception(swap)? else { return Ok(None) };
    match series {
        Some(series) if reader.has_deleted(series, id)? => Ok(None),
        Some(series) if revision(swap) < revision(series) && !reader.has_occurrence(series, id)? => Ok(None),
        _ => Ok(Some(end)),
    }
}

fn parse(feed: &[u8]) -> Result<Vec<ICalendar>, SourceError> {
    let (text, ..) = encoding_rs::UTF_8.decode(feed);
    // A feed that was cut short may lack the exception that takes somebody off call.
    if !text.trim_end().lines().next_back().is_some_and(|line| line.eq_ignore_ascii_case("END:VCALENDAR")) {
        return Err(SourceError::passing("its answer is not a whole calendar"));
    }
    let text = without_negative_counts(&text);
    let (mut parser, mut calendars) = (Parser::new(text.trim()), Vec::new());
    loop {
        match parser.entry() {
            Entry::ICalendar(calendar) => calendars.push(calendar),
            Entry::Eof => return Ok(calendars),
            _ => return Err(remote::unreadable()),
        }
    }
}

/// Some programs write `COUNT=-1` in a rule that has no count, and calcard would read that as 1.
fn without_negative_counts(text: &str) -> String {
    static COUNT: LazyLock<Result<Regex, regex::Error>> =
        LazyLock::new(|| Regex::new(r"(?im)^(RRULE.*?)(?:;COUNT=-[0-9]+|COUNT=-[0-9]+;)"));
    let unfolded = ["\r\n ", "\r\n\t", "\n ", "\n\t"].iter().fold(text.to_owned(), |text, fold| text.replace(fold, ""));
    match COUNT.as_ref() {
        Ok(count) => count.replace_all(&unfolded, "$1").into_owned(),
        Err(_) => unfolded,
    }
}

/// A feed may hold several revisions of one event. The highest `SEQUENCE` counts.
fn latest_revisions<'a>(calendar: &'a ICalendar, reader: &Reader) -> Result<Vec<&'a ICalendarComponent>, SourceError> {
    let (mut events, mut latest) = (Vec::new(), HashMap::new());
    for event in calendar.components.iter().filter(|it| it.component_type == ICalendarComponentType::VEvent) {
        let occurrence = recurrence_id(event)?.map(|id| reader.instant_of(id)).transpose()?;
        let identity = event.uid().map(|series| (series, occurrence));
        let revision = revision(event);
        latest.entry(identity).and_modify(|highest| *highest = revision.max(*highest)).or_insert(revision);
        events.push((event, identity, revision));
    }
    events.retain(|(_, identity, revision)| identity.is_none() || latest.get(identity) == Some(revision));
    Ok(events.into_iter().map(|(event, ..)| event).collect())
}

fn revision(event: &ICalendarComponent) -> i64 {
    first_value(event, &Property::Sequence).and_then(Value::as_integer).unwrap_or(0)
}

fn first_value<'a>(component: &'a ICalendarComponent, property: &Property) -> Option<&'a Value> {
    component.property(property)?.values.first()
}

fn is_cancelled(event: &ICalendarComponent) -> bool {
    event.status() == Some(&ICalendarStatus::Cancelled)
}

/// Names the occurrence that this event stands in for.
fn recurrence_id(event: &ICalendarComponent) -> Result<Option<&ICalendarEntry>, SourceError> {
    match event.property(&Property::RecurrenceId) {
        Some(id) if id.has_parameter(&ICalendarParameterName::Range) => {
            Err(SourceError::lasting("the calendar changes a series with RANGE, which is not supported"))
        }
        id => Ok(id),
    }
}
