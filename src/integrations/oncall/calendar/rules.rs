//! Unrolls `RRULE`s, within limits.

use std::cell::Cell;

use calcard::{
    common::{PartialDateTime, timezone::Tz},
    icalendar::{
        ICalendar, ICalendarComponent, ICalendarComponentType, ICalendarEntry, ICalendarFrequency,
        ICalendarProperty as Property, ICalendarRecurrenceRule, ICalendarValue as Value,
    },
};
use chrono::{Datelike, NaiveDateTime, TimeDelta, Timelike};
use tokio_util::sync::CancellationToken;

use super::moment::Moment;
use crate::access::{SourceError, Time};

/// Over the whole feed, from the start of each series until now.
const OCCURRENCE_LIMIT: usize = 100_000;
/// In one rule. calcard works out up to a year of them before it yields the first.
const TIMES_OF_DAY_LIMIT: usize = 96;

pub struct Rules<'a> {
    allowance: Cell<usize>,
    /// A rule that never matches costs time without using up any occurrences.
    abandoned: &'a CancellationToken,
}

impl<'a> Rules<'a> {
    pub fn new(abandoned: &'a CancellationToken) -> Self {
        Self { allowance: OCCURRENCE_LIMIT.into(), abandoned }
    }

    /// Fails once nobody waits for the answer.
    pub fn go_on(&self) -> Result<(), SourceError> {
        if self.abandoned.is_cancelled() { Err(too_often()) } else { Ok(()) }
    }

    /// What the component's rules yield up to `horizon`, or `start` alone if it has none.
    pub fn starts<'z>(
        &self,
        component: &ICalendarComponent,
        start: Moment<'z>,
        horizon: Time,
    ) -> Result<Vec<Moment<'z>>, SourceError> {
        let mut starts = Vec::from_iter((!component.has_property(&Property::Rrule)).then_some(start));
        for entry in component.properties(&Property::Rrule) {
            let Some(Value::RecurrenceRule(rule)) = entry.values.first() else { return Err(bad_rule()) };
            starts.extend(self.unroll(rule, start, horizon)?.into_iter().map(|local| Moment { local, ..start }));
        }
        Ok(starts)
    }

    /// It is worked out with no zone, so that the hour stays the same when the clocks change.
    fn unroll(
        &self,
        rule: &ICalendarRecurrenceRule,
        start: Moment,
        horizon: Time,
    ) -> Result<Vec<NaiveDateTime>, SourceError> {
        self.go_on()?;
        let times_of_day = [&rule.byhour, &rule.byminute, &rule.bysecond].map(|parts| parts.len().max(1));
        if matches!(rule.freq, ICalendarFrequency::Minutely | ICalendarFrequency::Secondly)
            || times_of_day.into_iter().fold(1, usize::saturating_mul) > TIMES_OF_DAY_LIMIT
        {
            return Err(too_often());
        }
        // The margin covers an hour that the clocks repeat.
        let mut last = start.zone.local(horizon) + TimeDelta::hours(2);
        if let Some(until) = &rule.until {
            let rest_of_day = TimeDelta::seconds(if until.has_time() { 0 } else { 86_399 });
            let until = Moment::read(until, start.zone).map_err(|_| bad_rule())?.later(rest_of_day)?;
            last = last.min(start.zone.local(until.instant()));
        }
        if last < start.local {
            return Ok(Vec::new());
        }
        let rule = ICalendarRecurrenceRule { until: Some(floating(last)), ..rule.clone() };
        let entry = |name, value| ICalendarEntry { name, params: Vec::new(), values: vec![value] };
        let entries = vec![
            entry(Property::Dtstart, Value::PartialDateTime(Box::new(floating(start.local)))),
            entry(Property::Rrule, Value::RecurrenceRule(Box::new(rule))),
        ];
        let series =
            ICalendarComponent { component_type: ICalendarComponentType::VEvent, entries, component_ids: Vec::new() };
        let expanded = ICalendar { components: vec![series] }.expand_dates(Tz::Floating, self.allowance.get() + 1);
        if !expanded.errors.is_empty() {
            return Err(bad_rule());
        }
        self.allowance.set(self.allowance.get().checked_sub(expanded.events.len()).ok_or_else(too_often)?);
        // The start is always the first occurrence, even on a day that the rule does not name.
        let later = expanded.events.iter().map(|event| event.start.naive_local()).filter(|time| *time != start.local);
        Ok([start.local].into_iter().chain(later).collect())
    }
}

/// Not by way of a Unix time: Outlook's rules for a zone start in 1601.
fn floating(time: NaiveDateTime) -> PartialDateTime {
    let [month, day, hour, minute, second] =
        [time.month(), time.day(), time.hour(), time.minute(), time.second()].map(|part| part.try_into().ok());
    PartialDateTime { year: time.year().try_into().ok(), month, day, hour, minute, second, ..Default::default() }
}

fn too_often() -> SourceError {
    SourceError::lasting("the calendar's events repeat too often to be read")
}

fn bad_rule() -> SourceError {
    SourceError::lasting("an event in the calendar repeats by a rule that is not valid")
}
