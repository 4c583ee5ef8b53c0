//! What a calendar's zone names mean.

use std::collections::HashMap;

use calcard::{
    common::timezone::Tz,
    icalendar::{ICalendar, ICalendarComponent, ICalendarProperty as Property, timezone::TzResolver},
};
use chrono::FixedOffset;

use super::{
    first_value,
    moment::{ClockChange, Moment, Zone, time_in},
    rules::Rules,
};
use crate::access::{Length, SourceError, Time};

/// A defined zone is worked out this far ahead, for the ends of shifts.
const AHEAD: Length = Length::days(366);

pub struct Zones<'a> {
    calendar: &'a ICalendar,
    named: TzResolver<&'a str>,
    /// Such as Outlook's "Customized Time Zone". `None` for a definition that cannot be read.
    defined: HashMap<&'a str, Option<Vec<ClockChange>>>,
}

impl<'a> Zones<'a> {
    /// A known name counts before its definition, which may be out of date.
    pub fn of(calendar: &'a ICalendar, rules: &Rules, now: Time) -> Self {
        let named = calendar.build_tz_resolver();
        // calcard may read "(UTC+01:00) …" as a zone of whole hours with no summer time.
        let is_unknown = |name: &&str| name.starts_with('(') || named.resolve(name).is_none();
        let define = |zone: &'a ICalendarComponent| {
            let name = first_value(zone, &Property::Tzid)?.as_text().map(str::trim).filter(is_unknown)?;
            Some((name, changes(calendar, zone, rules, now + AHEAD)))
        };
        let defined = calendar.timezones().filter_map(define).collect();
        Self { calendar, named, defined }
    }

    pub fn get(&self, name: &str) -> Result<Zone<'_>, SourceError> {
        let zone = match self.defined.get(name.trim()) {
            Some(changes) => changes.as_deref().map(Zone::Defined),
            None => self.named.resolve(name).map(Zone::Named),
        };
        zone.ok_or_else(|| SourceError::lasting("the calendar uses an unknown time zone"))
    }

    /// For dates, and for times with no zone.
    pub fn default_or(&self, of_settings: chrono_tz::Tz) -> Result<Zone<'_>, SourceError> {
        let mut entries = self.calendar.components.iter().take(1).flat_map(|root| &root.entries);
        let own = entries.find(|entry| entry.name.as_str().eq_ignore_ascii_case("X-WR-TIMEZONE"));
        let name = own.and_then(|entry| entry.values.first()?.as_text()).filter(|name| !name.is_empty());
        name.map_or(Ok(Zone::Named(Tz::Tz(of_settings))), |name| self.get(name))
    }
}

/// The onsets of a `VTIMEZONE`'s standard and summer times.
fn changes(calendar: &ICalendar, zone: &ICalendarComponent, rules: &Rules, horizon: Time) -> Option<Vec<ClockChange>> {
    let mut changes = Vec::new();
    for id in &zone.component_ids {
        let period = calendar.component_by_id(*id)?;
        let (from, to) = (offset(period, &Property::Tzoffsetfrom)?, offset(period, &Property::Tzoffsetto)?);
        let onset = |value| Moment::read(time_in(value).ok()?, Zone::Named(Tz::Fixed(from))).ok();
        let mut onsets = rules.starts(period, onset(first_value(period, &Property::Dtstart))?, horizon).ok()?;
        for value in period.properties(&Property::Rdate).flat_map(|entry| &entry.values) {
            onsets.push(onset(Some(value))?);
        }
        changes.extend(onsets.into_iter().map(|onset| ClockChange { at: onset.instant(), from, to }));
    }
    changes.sort_by_key(|change| change.at);
    (!changes.is_empty()).then_some(changes)
}

fn offset(period: &ICalendarComponent, which: &Property) -> Option<FixedOffset> {
    let offset = first_value(period, which)?.as_partial_date_time()?;
    let seconds = i32::from(offset.tz_hour?) * 3600 + i32::from(offset.tz_minute.unwrap_or(0)) * 60;
    FixedOffset::east_opt(if offset.tz_minus { -seconds } else { seconds })
}
