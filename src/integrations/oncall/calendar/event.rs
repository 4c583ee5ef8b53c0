//! Whether one event is under way, and until when.

use std::collections::HashSet;

use calcard::{
    common::PartialDateTime,
    icalendar::{
        ICalendarComponent, ICalendarEntry, ICalendarPeriod, ICalendarProperty as Property, ICalendarValue as Value,
    },
};
use chrono::{NaiveDate, NaiveTime, TimeDelta};

use super::{
    moment::{Moment, Zone, bad_time, time_in},
    rules::Rules,
    zones::Zones,
};
use crate::access::{SourceError, Time};

pub struct Reader<'a> {
    pub zones: &'a Zones<'a>,
    pub default_zone: Zone<'a>,
    pub rules: &'a Rules<'a>,
    pub now: Time,
}

/// An event's first occurrence.
struct First<'a> {
    start: Moment<'a>,
    /// By the wall clock, so that a handover keeps its hour when the clocks change, and shifts never overlap.
    length: TimeDelta,
    is_all_day: bool,
}

/// How `EXDATE` and `RECURRENCE-ID` name an occurrence.
#[derive(PartialEq, Eq, Hash)]
enum Occurrence {
    At(Time),
    On(NaiveDate),
}

fn names_of(start: Moment) -> [Occurrence; 2] {
    [Occurrence::At(start.instant()), Occurrence::On(start.local.date())]
}

impl<'a> Reader<'a> {
    /// It stands in for one occurrence, even where it carries a copy of its series' rule.
    pub fn end_of_exception(&self, event: &ICalendarComponent) -> Result<Option<Time>, SourceError> {
        let First { start, length, .. } = self.first(event)?;
        Ok(self.end_if_current(start, start.later(length)?))
    }

    /// `replaced` are the `RECURRENCE-ID`s of its exceptions.
    pub fn end_of_series(
        &self,
        event: &ICalendarComponent,
        replaced: &[&ICalendarEntry],
    ) -> Result<Option<Time>, SourceError> {
        let spans = self.spans(event, replaced, self.now)?;
        Ok(spans.into_iter().filter_map(|(start, end)| self.end_if_current(start, end)).max())
    }

    /// Whether the series has the occurrence that this `RECURRENCE-ID` names.
    pub fn has_occurrence(&self, series: &ICalendarComponent, id: &ICalendarEntry) -> Result<bool, SourceError> {
        let wanted = self.occurrence(id, time_in(id.values.first())?, &self.first(series)?)?;
        // The margin covers a day that is named in another zone.
        let spans = self.spans(series, &[], self.instant_of(id)? + TimeDelta::days(2))?;
        Ok(spans.into_iter().any(|(start, _)| names_of(start).contains(&wanted)))
    }

    /// Whether an `EXDATE` of the series names the same occurrence as this `RECURRENCE-ID`.
    pub fn has_deleted(&self, series: &ICalendarComponent, id: &ICalendarEntry) -> Result<bool, SourceError> {
        let first = self.first(series)?;
        let deleted = self.named_by(series.properties(&Property::Exdate), &first)?;
        let named = self.occurrence(id, time_in(id.values.first())?, &first)?;
        let is_same = |deleted: &Occurrence| match (deleted, &named) {
            (Occurrence::At(time), Occurrence::On(day)) | (Occurrence::On(day), Occurrence::At(time)) => {
                first.start.zone.local(*time).date() == *day
            }
            _ => *deleted == named,
        };
        Ok(deleted.iter().any(is_same))
    }

    fn named_by<'e>(
        &self,
        entries: impl Iterator<Item = &'e ICalendarEntry>,
        of: &First<'a>,
    ) -> Result<HashSet<Occurrence>, SourceError> {
        let values = entries.flat_map(|entry| entry.values.iter().map(move |value| (entry, value)));
        values.map(|(entry, value)| self.occurrence(entry, time_in(Some(value))?, of)).collect()
    }

    /// The start and end of each occurrence up to `horizon` that is neither deleted nor replaced.
    fn spans(
        &self,
        series: &ICalendarComponent,
        replaced: &[&ICalendarEntry],
        horizon: Time,
    ) -> Result<Vec<(Moment<'a>, Moment<'a>)>, SourceError> {
        if series.has_property(&Property::Exrule) {
            return Err(SourceError::lasting("the calendar uses EXRULE, which is not supported"));
        }
        let first = self.first(series)?;
        let skipped = self.named_by(series.properties(&Property::Exdate).chain(replaced.iter().copied()), &first)?;
        let mut spans = Vec::new();
        for start in self.rules.starts(series, first.start, horizon)? {
            spans.push((start, start.later(first.length)?));
        }
        for entry in series.properties(&Property::Rdate) {
            for value in &entry.values {
                spans.push(self.added(entry, value, &first)?);
            }
        }
        spans.retain(|(start, _)| !names_of(*start).iter().any(|name| skipped.contains(name)));
        Ok(spans)
    }

    /// The same however a `RECURRENCE-ID` is spelled.
    pub fn instant_of(&self, id: &ICalendarEntry) -> Result<Time, SourceError> {
        let time = time_in(id.values.first())?;
        // A day needs no known zone. Where the zone matters, its series fails for the lack of it.
        Ok(self.moment(id, time, self.default_zone).or_else(|_| Moment::read(time, self.default_zone))?.instant())
    }

    fn end_if_current(&self, start: Moment, end: Moment) -> Option<Time> {
        Some(end.instant()).filter(|end| (start.instant()..*end).contains(&self.now))
    }

    fn first(&self, event: &ICalendarComponent) -> Result<First<'a>, SourceError> {
        let entry = event.property(&Property::Dtstart).ok_or_else(bad_time)?;
        let time = time_in(entry.values.first())?;
        let (start, is_all_day) = (self.moment(entry, time, self.default_zone)?, !time.has_time());
        let duration = event.property(&Property::Duration).map(|entry| entry.values.first());
        let length = match (event.property(&Property::Dtend), duration) {
            (Some(end), _) => {
                start.zone.local(self.moment(end, time_in(end.values.first())?, start.zone)?.instant()) - start.local
            }
            (None, Some(Some(Value::Duration(duration)))) => duration.to_time_delta().ok_or_else(bad_time)?,
            (None, Some(_)) => return Err(bad_time()),
            (None, None) => TimeDelta::days(is_all_day.into()),
        };
        Ok(First { start, length, is_all_day })
    }

    fn occurrence(
        &self,
        entry: &ICalendarEntry,
        time: &PartialDateTime,
        of: &First<'a>,
    ) -> Result<Occurrence, SourceError> {
        let written = Moment::read(time, of.start.zone)?.local;
        // Outlook names a day by its midnight in the organiser's zone, which need not be the one that is used here.
        if !time.has_time() || (of.is_all_day && written.time() == NaiveTime::MIN) {
            return Ok(Occurrence::On(written.date()));
        }
        let instant = self.moment(entry, time, of.start.zone)?.instant();
        // Or by that midnight in UTC, which is then some hours to either side of the one here.
        let nearest_day = (of.start.zone.local(instant) + TimeDelta::hours(12)).date();
        Ok(if of.is_all_day { Occurrence::On(nearest_day) } else { Occurrence::At(instant) })
    }

    /// One value of an `RDATE`.
    fn added(
        &self,
        entry: &ICalendarEntry,
        value: &Value,
        to: &First<'a>,
    ) -> Result<(Moment<'a>, Moment<'a>), SourceError> {
        let moment = |time| self.moment(entry, time, to.start.zone);
        let (start, length) = match value {
            Value::Period(ICalendarPeriod::Range { start, end }) => return Ok((moment(start)?, moment(end)?)),
            Value::Period(ICalendarPeriod::Duration { start, duration }) => {
                (moment(start)?, duration.to_time_delta().ok_or_else(bad_time)?)
            }
            other => (moment(time_in(Some(other))?)?, to.length),
        };
        Ok((start, start.later(length)?))
    }

    fn moment(
        &self,
        entry: &ICalendarEntry,
        time: &PartialDateTime,
        or_zone: Zone<'a>,
    ) -> Result<Moment<'a>, SourceError> {
        let name = entry.tz_id().filter(|_| time.tz_hour.is_none());
        Moment::read(time, name.map_or(Ok(or_zone), |name| self.zones.get(name))?)
    }
}
