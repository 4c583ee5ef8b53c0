//! Points in time as people type them, in their own time zone.

use chrono::{DateTime, Datelike, Days, LocalResult, NaiveDate, NaiveTime, TimeDelta, TimeZone, Timelike, Weekday};
use chrono_tz::Tz;

use super::{duration::spoken_length, tidy::keyword};
use crate::access::Time;

/// When and where the person is.
#[derive(Clone, Copy, Debug)]
pub struct Locale {
    pub now: Time,
    pub zone: Tz,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TimeError {
    Unreadable,
    AmbiguousDate,
    NoClockTime,
    /// Daylight saving jumps over it.
    Skipped,
    /// Daylight saving goes through it twice.
    Repeated,
    Past,
    TooFarOff,
    BeforeStart,
    /// `14h30`, which is a time of day in much of Europe.
    ClockOrDelay,
    /// `next friday`, said before this week's Friday.
    WhichWeek,
    /// A start of a few minutes ago, which would otherwise be tomorrow's.
    JustPassed,
}

/// Whether this has the shape of a day or a time, be it a usable one or not. A length alone does not count.
pub(super) fn is_moment(typed: &str) -> bool {
    let text = keyword(typed);
    let last = text.rsplit(' ').next().unwrap_or_default();
    if text == "now" || last.is_empty() || LINKS.contains(&last) || last == "next" {
        return false;
    }
    let locale = Locale { now: DateTime::UNIX_EPOCH, zone: Tz::UTC };
    match parse_moment(&text, locale, locale.now) {
        Err(TimeError::Unreadable) => false,
        Err(TimeError::AmbiguousDate) => !text.contains(char::is_alphabetic),
        Err(TimeError::NoClockTime) => !["utc", "z"].contains(&text.as_str()),
        Err(TimeError::ClockOrDelay) => true,
        _ => text.contains(':') || spoken_length(&text).is_err(),
    }
}

/// As [`parse_moment`], but the minute that is running means now.
pub(super) fn parse_start(typed: &str, locale: Locale) -> Result<Time, TimeError> {
    let next = parse_moment(typed, locale, locale.now);
    match parse_moment(typed, locale, locale.now - TimeDelta::minutes(5)) {
        Ok(time) if time <= locale.now && locale.now - time < TimeDelta::minutes(1) => Ok(locale.now),
        Ok(time) if time < locale.now && next.is_ok_and(|next| next > locale.now) => Err(TimeError::JustPassed),
        _ => next,
    }
}

/// What a time that was refused may have meant, the likeliest first.
pub(super) fn likely_moments(typed: &str, error: TimeError, locale: Locale, after: Time) -> Vec<String> {
    let text = keyword(typed);
    let dated = |text: &str, days: u64| {
        let time = parse_moment(text, locale, after).ok()?.with_timezone(&locale.zone).naive_local();
        Some(time.checked_add_days(Days::new(days))?.format("%Y-%m-%d %H:%M").to_string())
    };
    let guesses = match error {
        TimeError::ClockOrDelay => vec![with_colon(&text), Some(format!("in {text}"))],
        TimeError::WhichWeek => [0, 7].map(|days| dated(&text.replace("next ", ""), days)).into(),
        TimeError::JustPassed => vec![Some("now".into()), dated(&text, 0)],
        TimeError::AmbiguousDate => vec![Some(text.replace('.', ":"))],
        TimeError::Unreadable => vec![Some(format!("{text}:00")), Some(format!("{text}pm"))],
        _ => Vec::new(),
    };
    guesses.into_iter().flatten().filter(|guess| parse_moment(guess, locale, after).is_ok()).collect()
}

/// `14h30` or `14h` as `14:30` or `14:00`.
fn with_colon(text: &str) -> Option<String> {
    let (hour, minutes) = text.split_once('h')?;
    let clock = format!("{hour}:{}", if minutes.is_empty() { "00" } else { minutes });
    (minutes.len() != 1 && NaiveTime::parse_from_str(&clock, "%H:%M").is_ok()).then_some(clock)
}

/// `2h`, `12h` and `1h30` are delays. `14h`, `9h30` and `02h00` are likelier to be times of day.
fn is_likelier_a_clock(text: &str) -> bool {
    let Some((hour, minutes)) = with_colon(text).and(text.split_once('h')) else { return false };
    let earliest = if minutes.is_empty() { 13 } else { 6 };
    (hour.len() == 2 && hour.starts_with('0')) || hour.parse::<u32>().is_ok_and(|hour| hour >= earliest)
}

/// Words that add nothing to a time.
const LINKS: &[&str] = &["", "at", "on", "this"];

/// A clock time with no day is the first one after `after`.
pub fn parse_moment(typed: &str, locale: Locale, after: Time) -> Result<Time, TimeError> {
    let text = keyword(typed);
    if let Ok(exact) = DateTime::parse_from_rfc3339(&text)
        .or_else(|_| DateTime::parse_from_str(&text.to_uppercase(), "%Y-%m-%dT%H:%M%#z"))
    {
        return Ok(exact.to_utc());
    }
    if text == "now" {
        return Ok(locale.now);
    }
    if is_likelier_a_clock(&text) {
        return Err(TimeError::ClockOrDelay);
    }
    // `1:30` is a time on the clock, unless it says `in`.
    let length = text.strip_prefix("in ").or(text.strip_prefix('+')).or((!text.contains(':')).then_some(&text));
    if let Some(Ok(length)) = length.map(spoken_length) {
        return Ok(locale.now + length);
    }

    let (text, zone) = match text.strip_suffix("utc").or(text.strip_suffix('z')) {
        Some(rest) => (rest, Tz::UTC),
        None => (text.as_str(), locale.zone),
    };
    let today = locale.now.with_timezone(&zone).date_naive();
    let (day, clock) = split(text, today)?;
    let read =
        clock_time(&clock).ok_or(if clock.is_empty() { TimeError::NoClockTime } else { TimeError::Unreadable })?;
    let local_after = after.with_timezone(&zone).naive_local();
    let clock = if matches!(day, Day::Tonight) { tonight(&clock, read, local_after.time()) } else { read };
    let first = |fits: &dyn Fn(NaiveDate) -> bool| {
        local_after.date().iter_days().take(8).find(|day| fits(*day) && day.and_time(clock) > local_after)
    };
    let date = match day {
        Day::Exactly(date) => Some(date),
        Day::Next(weekday) => first(&|day| day.weekday() == weekday),
        Day::OfNextWeek(weekday) if weekday.number_from_monday() > today.weekday().number_from_monday() => {
            return Err(TimeError::WhichWeek);
        }
        Day::OfNextWeek(weekday) => today.iter_days().skip(1).take(7).find(|day| day.weekday() == weekday),
        Day::Any | Day::Tonight => first(&|_| true),
    };
    match zone.from_local_datetime(&date.ok_or(TimeError::Unreadable)?.and_time(clock)) {
        LocalResult::Single(time) => Ok(time.to_utc()),
        LocalResult::Ambiguous(..) => Err(TimeError::Repeated),
        LocalResult::None => Err(TimeError::Skipped),
    }
}

/// By day, `tonight 10:00` is 22:00. At night, once 18:00 has passed or before dawn, `tonight 6:00` is the morning.
fn tonight(typed: &str, read: NaiveTime, now: NaiveTime) -> NaiveTime {
    let names_its_half = typed.starts_with('0') || typed.contains(char::is_alphabetic);
    let later = read + TimeDelta::hours(12);
    match read.hour() {
        _ if names_its_half => read,
        12 => later,
        6..12 if now.hour() >= 6 && now < later => later,
        _ => read,
    }
}

enum Day {
    Any,
    Tonight,
    Next(Weekday),
    OfNextWeek(Weekday),
    Exactly(NaiveDate),
}

/// The day, and the other words run together.
fn split(text: &str, today: NaiveDate) -> Result<(Day, String), TimeError> {
    let (mut day, mut clock) = (Day::Any, String::new());
    let mut words = text.split([' ', ',']).filter(|word| !LINKS.contains(word));
    while let Some(word) = words.next() {
        let named = if word == "next" {
            Day::OfNextWeek(words.next().and_then(|day| day.parse().ok()).ok_or(TimeError::Unreadable)?)
        } else if let Ok((date, rest)) = NaiveDate::parse_and_remainder(word, "%Y-%m-%d")
            && date.year() > 999
        {
            clock += rest.strip_prefix('t').unwrap_or(rest);
            Day::Exactly(date)
        } else if word == "today" {
            Day::Exactly(today)
        } else if word == "tonight" {
            Day::Tonight
        } else if ["tomorrow", "tmrw", "tmr", "tomorow", "tommorow"].contains(&word) {
            Day::Exactly(today.checked_add_days(Days::new(1)).ok_or(TimeError::Unreadable)?)
        } else if let Ok(weekday) = word.parse() {
            Day::Next(weekday)
        } else if looks_like_a_date(word) {
            return Err(TimeError::AmbiguousDate);
        } else {
            clock = format!("{clock} {word}");
            continue;
        };
        if !matches!(std::mem::replace(&mut day, named), Day::Any) {
            return Err(TimeError::Unreadable);
        }
    }
    Ok((day, clock.trim().into()))
}

/// `03/04`, `3.4.2026` and the like, whose order differs from country to country. `22.00` and `17.30` are no dates.
fn looks_like_a_date(word: &str) -> bool {
    let parts: Vec<&str> = word.trim_end_matches('.').split(['/', '.', '-']).collect();
    let is_clock =
        matches!(word.split_once('.'), Some((_, minutes)) if minutes.len() == 2 && (minutes == "00" || minutes > "12"));
    !is_clock
        && parts.len() > 1
        && parts.iter().all(|part| (1..=4).contains(&part.len()) && part.bytes().all(|b| b.is_ascii_digit()))
}

fn clock_time(text: &str) -> Option<NaiveTime> {
    let text = match text {
        "noon" => "12:00".into(),
        "midnight" => "0:00".into(),
        // An hour alone, as in `tomorrow 2h`, may be a length.
        _ if is_likelier_a_clock(text) => with_colon(text)?,
        _ => {
            text.replace("a.m.", "am").replace("p.m.", "pm").replace('.', ":").replace(" am", "am").replace(" pm", "pm")
        }
    };
    let with_minutes = if text.contains(':') { text } else { text.replace("am", ":00am").replace("pm", ":00pm") };
    let formats = ["%H:%M", "%H:%M:%S", "%I:%M%p"];
    formats
        .iter()
        .find_map(|format| NaiveTime::parse_from_str(&with_minutes, format).ok())
        .filter(|_| !with_minutes.contains(' '))
}
