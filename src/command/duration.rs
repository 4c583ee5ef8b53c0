//! Lengths of time as people type them. humantime does the arithmetic, but only after the shape has
//! been checked: left alone it reads `30M` as months and `1 5h` as 15 hours.

use std::sync::LazyLock;

use regex::Regex;

use super::tidy::keyword;
use crate::access::Length;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LengthError {
    NoUnit,
    TooLong,
    Unreadable,
    /// `1.30h`, which is 78 minutes and was hardly meant so.
    ClockOrFraction,
}

/// Largest first, which is the order in which they must be typed.
const UNITS: &[(&str, &[&str])] = &[
    ("w", &["w", "wk", "wks", "week", "weeks"]),
    ("d", &["d", "day", "days"]),
    ("h", &["h", "hr", "hrs", "hour", "hours"]),
    ("m", &["m", "min", "mins", "minute", "minutes"]),
    ("s", &["s", "sec", "secs", "second", "seconds"]),
];

type Pattern = LazyLock<Result<Regex, regex::Error>>;

/// A comma before three digits could be a thousands separator, so a fraction after one is shorter.
static PART: Pattern =
    LazyLock::new(|| Regex::new(r"^([0-9]*\.[0-9]{1,6}|[0-9]+,[0-9]{1,2}|[0-9]+) ?([a-z]*)(?:,? and |, | |)"));
static CLOCK: Pattern = LazyLock::new(|| Regex::new(r"^([0-9]{1,3}):([0-5][0-9]) ?h?$"));

pub fn parse_length(typed: &str) -> Result<Length, LengthError> {
    use LengthError::{NoUnit, TooLong, Unreadable};
    let text = keyword(typed);
    let text = text.strip_suffix('.').unwrap_or(&text);
    let (Ok(part), Ok(clock)) = (PART.as_ref(), CLOCK.as_ref()) else { return Err(Unreadable) };
    if text.starts_with('p') {
        return Length::from_iso8601(&text.to_uppercase()).ok_or(Unreadable);
    }
    let text = clock.replace(text, "${1}h${2}m");
    let mut rest = text.as_ref();
    let mut units = UNITS.iter();
    let mut plain = String::new();
    while !rest.is_empty() || plain.is_empty() {
        let (whole, [number, unit]) = part.captures(rest).ok_or(Unreadable)?.extract();
        rest = rest.strip_prefix(whole).unwrap_or_default();
        let unit = match unit {
            "" if !rest.is_empty() => return Err(Unreadable),
            "" if plain.is_empty() => return Err(NoUnit),
            // `1h30`. One digit, as in `1h5`, could as well be a fraction.
            "" if plain.ends_with("h ") && number.len() == 2 && number < "60" => "m",
            unit => unit,
        };
        let (unit, _) = units.find(|(_, names)| names.contains(&unit)).ok_or(Unreadable)?;
        let digits = number.trim_start_matches('0').chars().take_while(char::is_ascii_digit);
        if digits.count() > 10 {
            return Err(TooLong);
        }
        plain += &format!("0{}{unit} ", number.replace(',', "."));
    }
    let duration = humantime::parse_duration(&plain).map_err(|_| Unreadable)?;
    Length::from_std(duration).ok_or(TooLong)
}

const PHRASES: &[(&str, &[&str])] = &[
    ("15m", &["quarter of an hour", "a quarter of an hour", "a quarter hour"]),
    ("30m", &["half an hour", "half hour", "a half hour"]),
    ("90m", &["an hour and a half", "one and a half hours", "hour and a half"]),
];
const NUMBERS: &[(u32, &[&str])] = &[
    (1, &["a", "an", "one", "another"]),
    (2, &["two"]),
    (3, &["three"]),
    (4, &["four"]),
    (5, &["five"]),
    (6, &["six"]),
    (7, &["seven"]),
    (8, &["eight"]),
    (10, &["ten"]),
    (15, &["fifteen"]),
    (20, &["twenty"]),
    (30, &["thirty"]),
];

static DOTTED: Pattern = LazyLock::new(|| Regex::new(r"^([0-9]{1,2})[.,]([0-5][0-9]) ?(h|hrs?|hours?)?$"));
static MISSPELT: Pattern = LazyLock::new(|| Regex::new(r"^(.*[0-9]) ?(h[a-z]{1,5}|m[in][a-z]{0,6}|d[a-z]{1,3})$"));

/// A length in a command, where it may be in words, as in `half an hour`.
pub(super) fn spoken_length(typed: &str) -> Result<Length, LengthError> {
    let text = keyword(typed);
    if let Some((length, _)) = PHRASES.iter().find(|(_, phrases)| phrases.contains(&text.as_str())) {
        return parse_length(length);
    }
    let in_words = text.split_once(' ').filter(|(_, unit)| unit.len() > 2 && !unit.starts_with("sec"));
    let in_digits = in_words.filter(|(_, unit)| unit.starts_with(char::is_alphabetic)).and_then(|(word, unit)| {
        NUMBERS.iter().find(|(_, words)| words.contains(&word)).map(|(number, _)| format!("{number} {unit}"))
    });
    let length = parse_length(in_digits.as_deref().unwrap_or(&text))?;
    match dotted(&text) {
        Some((_, "15" | "30" | "45")) => Err(LengthError::ClockOrFraction),
        _ => Ok(length),
    }
}

/// The hours and minutes of `1.30`, if that is what they are.
fn dotted(text: &str) -> Option<(&str, &str)> {
    let found = DOTTED.as_ref().ok()?.captures(text)?;
    Some((found.get(1)?.as_str(), found.get(2)?.as_str()))
}

/// What a length that was refused may have meant, the likeliest first.
pub(super) fn likely_lengths(typed: &str) -> Vec<Length> {
    let text = keyword(typed);
    let misspelt = MISSPELT.as_ref().ok().and_then(|pattern| pattern.captures(&text));
    let guesses = if let Some((hours, minutes)) = dotted(&text) {
        let fraction = ["25", "50"].contains(&minutes).then(|| format!("{hours}.{minutes}h"));
        [format!("{hours}h{minutes}m")].into_iter().chain(fraction).collect()
    } else if let Some((_, [number, unit])) = misspelt.map(|found| found.extract()) {
        vec![format!("{number}{}", unit.get(..1).unwrap_or_default())]
    } else if let Some((hours, digit)) = text.split_once('h').filter(|(_, digit)| digit.len() == 1) {
        vec![format!("{hours}.{digit}h"), format!("{hours}h{digit}m")]
    } else {
        let units: &[&str] = match text.parse::<u32>() {
            Ok(5..=8) => &["h", "m"],
            Ok(9..=12) => &["m", "h"],
            Ok(13..) => &["m"],
            _ if parse_length(&text) == Err(LengthError::NoUnit) => &["h"],
            _ => &[],
        };
        units.iter().map(|unit| format!("{text}{unit}")).collect()
    };
    guesses
        .iter()
        .filter_map(|guess| parse_length(guess).ok())
        .filter(|length| *length >= Length::ENTRA_MINIMUM)
        .collect()
}
