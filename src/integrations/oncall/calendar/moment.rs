//! Times as a wall clock shows them, and the instants that they stand for.

use calcard::{
    common::{PartialDateTime, timezone::Tz},
    icalendar::ICalendarValue,
};
use chrono::{FixedOffset, NaiveDateTime, Offset, TimeDelta, TimeZone, Utc};

use crate::access::{SourceError, Time};

#[derive(Clone, Copy)]
pub enum Zone<'a> {
    Named(Tz),
    /// By the feed itself. In order of time.
    Defined(&'a [ClockChange]),
}

pub struct ClockChange {
    pub at: Time,
    pub from: FixedOffset,
    pub to: FixedOffset,
}

impl Zone<'_> {
    pub fn local(self, time: Time) -> NaiveDateTime {
        let offset = match self {
            Self::Named(zone) => zone.offset_from_utc_datetime(&time.naive_utc()).fix(),
            Self::Defined(changes) => offset_after(changes, |change| change.at <= time),
        };
        time.naive_utc().checked_add_offset(offset).unwrap_or(time.naive_utc())
    }

    /// As RFC 5545 has it: the first of a repeated time, and for a skipped one the offset from before the gap.
    fn offset_at(self, local: NaiveDateTime) -> Option<FixedOffset> {
        match self {
            Self::Named(zone) => {
                let offset = |local| zone.offset_from_local_datetime(&local).earliest().map(|offset| offset.fix());
                offset(local).or_else(|| offset(local.checked_sub_signed(TimeDelta::days(1))?))
            }
            Self::Defined(changes) => Some(offset_after(changes, |change| {
                [change.from, change.to].iter().all(|offset| change.at.with_timezone(offset).naive_local() <= local)
            })),
        }
    }
}

fn offset_after(changes: &[ClockChange], is_past: impl Fn(&ClockChange) -> bool) -> FixedOffset {
    let last = changes.partition_point(is_past).checked_sub(1).and_then(|last| changes.get(last));
    last.map(|change| change.to).or(changes.first().map(|change| change.from)).unwrap_or(Utc.fix())
}

#[derive(Clone, Copy)]
pub struct Moment<'a> {
    pub local: NaiveDateTime,
    pub zone: Zone<'a>,
}

impl<'a> Moment<'a> {
    /// `or_zone` is for a time that is not in UTC.
    pub fn read(time: &PartialDateTime, or_zone: Zone<'a>) -> Result<Self, SourceError> {
        let time = time.to_date_time().ok_or_else(bad_time)?;
        Ok(Self { local: time.date_time, zone: time.tz().map_or(or_zone, Zone::Named) })
    }

    pub fn instant(self) -> Time {
        let utc = self.zone.offset_at(self.local).and_then(|offset| self.local.checked_sub_offset(offset));
        utc.unwrap_or(self.local).and_utc()
    }

    pub fn later(self, by: TimeDelta) -> Result<Self, SourceError> {
        Ok(Self { local: self.local.checked_add_signed(by).ok_or_else(bad_time)?, ..self })
    }
}

pub fn time_in(value: Option<&ICalendarValue>) -> Result<&PartialDateTime, SourceError> {
    value.and_then(ICalendarValue::as_partial_date_time).ok_or_else(bad_time)
}

pub fn bad_time() -> SourceError {
    SourceError::lasting("an event in the calendar has no valid time")
}
