//! Where an unquoted value ends and the next option begins.

use super::{
    ACTIVATE, Kind, OptionSpec, Spec,
    duration::spoken_length,
    moment::is_moment,
    speech::{STATES, length, moment},
    tidy::{keyword, narrow, split_word},
    verb::closest,
};
use crate::access::ObjectId;

/// Words that people use for an option in place of its name.
const SYNONYMS: &[(&str, &[&str])] = &[
    ("for", &["duration", "time", "length", "dur", "mins", "minutes", "hours", "hrs"]),
    ("request", &["id"]),
    ("verdict", &["justified", "outcome"]),
    ("note", &["reason"]),
    ("role", &["bundle"]),
    ("start", &["from", "at", "begin", "starting", "when", "on", "date"]),
    ("until", &["end", "till", "til", "to"]),
    ("scope", &["unit", "au", "ou", "in", "region"]),
    ("reason", &["justification", "why", "because", "note", "comment"]),
];

/// What to do at a `word:` that may be an option or a part of the value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum InDoubt {
    Cut,
    Keep,
}

pub(super) struct Cut<'a> {
    pub value: &'a str,
    pub rest: &'a str,
    /// The value may as well go on.
    pub doubtful: bool,
}

pub(super) fn is_separator(c: char) -> bool {
    matches!(narrow(c), ',' | ';' | '、')
}

/// The `name:` or `name=` that `text` starts with, and what follows it.
pub(super) fn key<'a>(spec: &Spec, text: &'a str) -> Option<(String, &'a str)> {
    let end = text.find(|c| !is_in_a_name(c))?;
    let (name, after) = text.split_at_checked(end)?;
    let name = keyword(name);
    let after = if spec.option(&name).is_some() { after.trim_start() } else { after };
    let value = after.strip_prefix(|c| matches!(narrow(c), ':' | '='))?;
    (!name.is_empty() && !value.starts_with("//")).then(|| (name, value.trim_start()))
}

fn is_in_a_name(c: char) -> bool {
    narrow(c).is_ascii_alphabetic() || c == '_'
}

pub(super) fn nearest_option(spec: &Spec, typed: &str) -> Option<&'static OptionSpec> {
    let synonym = SYNONYMS.iter().find(|(_, words)| words.contains(&typed)).map(|(name, _)| *name);
    spec.option(synonym.or_else(|| closest(typed, spec.options.iter().map(|o| o.name)).first().copied())?)
}

/// `spaced` says that the value's own name had a space after its colon.
pub(super) fn cut<'a>(spec: &Spec, kind: Kind, text: &'a str, spaced: bool, in_doubt: InDoubt) -> Cut<'a> {
    let found = text.char_indices().find_map(|(at, _)| {
        let (before, tail) = text.split_at_checked(at)?;
        let doubtful = starts_option(spec, kind, before, tail, spaced)?;
        (!doubtful || in_doubt == InDoubt::Cut).then_some((before, tail, doubtful))
    });
    let (value, rest, doubtful) = found.unwrap_or((text, "", false));
    let keeps_its_end = kind == Kind::Prose && (rest.is_empty() || value.ends_with(' '));
    let is_glue = |c: char| !keeps_its_end && (c == ' ' || is_separator(c) || (doubtful && "./|&+(".contains(c)));
    Cut { value: value.trim().trim_end_matches(is_glue), rest, doubtful }
}

/// `None` if no option starts at `tail`, and otherwise whether that is in doubt.
fn starts_option(spec: &Spec, kind: Kind, before: &str, tail: &str, spaced: bool) -> Option<bool> {
    let previous = before.chars().next_back();
    if previous.is_some_and(is_in_a_name) {
        return None;
    }
    let (name, value) = key(spec, tail)?;
    let known = spec.option(&name);
    let Some(previous) = previous else { return known.map(|_| false) };
    let has_a_space = tail.strip_suffix(value).is_some_and(|key| key.ends_with(' '));
    let is_in_a_url = before.rsplit(' ').next().is_some_and(|word| word.contains("://"));
    let stands_apart = previous == ' ' || is_separator(previous);
    match known {
        Some(_) if !stands_apart => (!is_in_a_url && !has_a_space).then_some(true),
        Some(option) if kind == Kind::Prose => {
            let words: Vec<&str> = value.split(' ').take(5).take_while(|word| key(spec, word).is_none()).collect();
            Some(is_in_a_url || reads_as_prose(option, before, &words, has_a_space, spaced))
        }
        Some(_) => Some(false),
        None if kind != Kind::Prose && previous == ' ' => Some(false),
        None if is_in_a_url || !(stands_apart || (kind == Kind::Prose && ".(".contains(previous))) => None,
        None if kind != Kind::Prose => nearest_option(spec, &name).map(|_| true),
        None => is_meant_as_an_option(spec, &name, value, has_a_space).then_some(true),
    }
}

/// Whether an option's name inside a reason may be a word of the sentence, as in `the billing system: approved`.
fn reads_as_prose(option: &OptionSpec, before: &str, value: &[&str], has_a_space: bool, spaced: bool) -> bool {
    let last_word = keyword(before.trim_end().rsplit(' ').next().unwrap_or_default());
    let is_an_option = match (option.name, value) {
        ("system", [_, _, _, _, ..]) => false,
        ("system", [first, _, ..]) if first.starts_with(char::is_lowercase) => false,
        ("for", _) if STATES.contains(&last_word.as_str()) && keyword(before).contains("been ") => false,
        _ if !has_a_space => true,
        ("user", [who, ..]) => who.contains('@') || who.trim_end_matches(is_separator).parse::<ObjectId>().is_ok(),
        ("ticket", [id]) => id.contains(char::is_numeric),
        ("for", _) if STATES.contains(&last_word.as_str()) => false,
        ("for", words) => spaced && spoken_length(&words.join(" ")).is_ok(),
        ("start" | "until", words) => spaced && is_moment(&words.join(" ")),
        (_, [word] | [word, _]) => spaced && !word.starts_with(char::is_lowercase),
        _ => false,
    };
    !is_an_option
}

/// Prose may hold any `word:`, but an option that is misspelt, or that this command lacks, must not vanish into it.
fn is_meant_as_an_option(spec: &Spec, name: &str, value: &str, has_a_space: bool) -> bool {
    let of_any_request = || ACTIVATE.option(name).or_else(|| nearest_option(&ACTIVATE, name));
    let Some(option) = nearest_option(spec, name).or_else(|| spec.option("role").and_then(|_| of_any_request())) else {
        return false;
    };
    let (word, words) = (split_word(value).0, Vec::from_iter(value.split(' ')));
    // The comma of `1,5h` parts nothing.
    let word = if spoken_length(word).is_ok() { word } else { word.split(is_separator).next().unwrap_or(word) };
    let distance = strsim::damerau_levenshtein(name, option.name);
    let is_a_slip = name.len() > 3 && distance <= 1 && name != format!("{}s", option.name);
    match option.name {
        "for" => {
            spoken_length(word).is_ok() || length(&words).is_some() || (!has_a_space && word.parse::<u32>().is_ok())
        }
        "start" | "until" => {
            is_moment(word) || moment(&words).is_some() || (!has_a_space && (is_a_slip || spoken_length(word).is_ok()))
        }
        "scope" => !has_a_space || is_a_slip || (name != "in" && word.starts_with(char::is_uppercase)),
        _ => is_a_slip && name.len() > 4,
    }
}
