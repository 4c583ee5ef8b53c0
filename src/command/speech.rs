//! Reads the words that have no option's name before them, as in `global admin for 1h because prod is down`.
//!
//! They are a role and clauses in any order, and then perhaps a reason. Whatever no clause takes would end up in the
//! reason and limit nothing, so a reason that could be something else makes the whole reading a guess.

use super::{
    Draft, IsRole, Problem, ScopeText, duration::spoken_length, moment::is_moment, scope::parse_scope, tidy::keyword,
};

/// How plainly a line is a command.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Manner {
    Slash,
    Verb,
    NoVerb,
}

pub(super) struct Speech {
    pub draft: Draft,
    pub problem: Option<Problem>,
    /// A second likely reading.
    pub other: Option<Draft>,
}

/// After one of these, `for 3h` tells how long something has been so.
pub(super) const STATES: &[&str] =
    &["down", "out", "up", "off", "offline", "broken", "failing", "stuck", "waiting", "running"];
const FILLERS: &[&str] = &["please", "pls", "thanks", "now", "me", "my", "the", "role", "with", "and", "-", "–", "—"];
const REASON_MARKERS: &[&str] = &["because", "reason", "cause", "bc"];
/// A reason hardly begins with one of these. They go on with the request, or talk about it.
const DOUBTFUL_OPENERS: &str = "actually after ago are at before but can can't did didn't does doesn't don't for from has how if in is isn't later \
    just never next no not of on only or scope should start starting this till until was wasn't what when where which who why will won't would";
/// In a reason, one of these may say when the role is wanted.
const TIME_WORDS: &str = "tomorrow tmrw tonight later evening morning afternoon night lunch weekend week \
    monday tuesday wednesday thursday friday saturday sunday";
const ROLE_NOUNS: &[&str] = &["admin", "administrator", "reader", "operator", "engineer", "specialist"];
/// The most words in a role's name, and in a clause.
const ROLE_WORDS: usize = 12;
const CLAUSE_WORDS: usize = 6;

/// Some words that give one option.
struct Clause {
    option: &'static str,
    value: String,
    /// How many words it takes.
    words: usize,
    /// A word such as `for` says which option it is.
    marked: bool,
}

/// Adds what `text` says to the options that `draft` has already.
pub(super) fn read(mut draft: Draft, text: &str, manner: Manner, is_role: IsRole) -> Speech {
    let all: Vec<&str> = text.split(' ').filter(|word| !word.is_empty()).collect();
    let (mut words, mut problem) = (all.as_slice(), None);
    let takes_a_reason = draft.spec.option("reason").is_some();
    let mut may_open_the_reason = false;
    while let Some((first, after_first)) = words.split_first() {
        let wants_role = draft.spec.option("role").is_some() && draft.get("role").is_none();
        let role = longest(words, ROLE_WORDS, |name| wants_role && is_role(name));
        let clause = match role.map(|(value, words)| Clause { option: "role", value, words, marked: true }) {
            Some(role) => role,
            None if is_among(first, REASON_MARKERS) && !after_first.is_empty() => {
                return with_reason(draft, after_first, true, problem);
            }
            // A request's id, or a role's former name, may look like a ticket or a length.
            None if wants_role && !takes_a_reason && !is_among(first, FILLERS) => unknown_role(words, false),
            None => match clause(words)
                .or_else(|| place(words).filter(|_| !wants_role && draft.spec.option("scope").is_some()))
            {
                Some(clause) => clause,
                None if is_among(first, FILLERS) && (wants_role || only_clauses_follow(after_first)) => {
                    words = after_first;
                    continue;
                }
                None if wants_role => unknown_role(words, takes_a_reason),
                None => break,
            },
        };
        if draft.spec.option(clause.option).is_none() {
            let unknown = Problem::UnknownOption { typed: clause.option.into(), nearest: None, spec: draft.spec };
            problem = problem.or(Some(unknown));
        } else if draft.get(clause.option).is_some() {
            problem = problem.or(Some(Problem::Repeated(clause.option)));
        } else if clause.option == "scope" && !clause.marked {
            problem = problem.or(Some(Problem::Guess));
        }
        may_open_the_reason = !clause.marked && clause.option != "for";
        draft = draft.with(clause.option, clause.value);
        words = words.get(clause.words..).unwrap_or_default();
    }
    if words.is_empty() {
        return Speech { draft, problem, other: None };
    }
    let is_an_order = manner == Manner::Slash || (manner == Manner::Verb && draft.get("for").is_some());
    let is_clear = is_an_order && !may_open_the_reason && is_plainly_a_reason(words);
    let mut speech = with_reason(draft, words, false, problem);
    speech.problem = speech.problem.or((!is_clear).then_some(Problem::Guess));
    speech
}

fn with_reason(draft: Draft, words: &[&str], marked: bool, problem: Option<Problem>) -> Speech {
    let Some(option) = draft.spec.options.iter().find(|option| option.kind == super::Kind::Prose) else {
        return Speech { draft, problem: problem.or(Some(Problem::Stray(words.join(" ")))), other: None };
    };
    let earlier = draft.get(option.name).map(str::to_owned);
    let with = |words: &[&str]| {
        let parts: Vec<&str> = words.iter().copied().chain(earlier.as_deref()).collect();
        draft.clone().with(option.name, parts.join(" "))
    };
    // `prod is down for 2h` may say how long the role is wanted, or how long prod has been down.
    let other = (0..words.len()).find_map(|at| {
        let (before, rest) = words.split_at_checked(at)?;
        let clause = clause(rest)?;
        let after = rest.get(clause.words..)?;
        let is_open = draft.spec.option(clause.option).is_some() && draft.get(clause.option).is_none();
        let counts = clause.option != "ticket" || (clause.marked && (!marked || only_clauses_follow(after)));
        (is_open && counts).then(|| with(&[before, after].concat()).with(clause.option, clause.value))
    });
    let is_open = |option: &str| draft.spec.option(option).is_some() && draft.get(option).is_none();
    // A name alone is a poor reason, and a likely scope.
    let is_a_name = !marked && words.len() < 3 && words.iter().all(|word| is_capitalised(word));
    let other = other.or((is_a_name && is_open("scope")).then(|| draft.clone().with("scope", words.join(" "))));
    let names_a_time = words.iter().any(|word| TIME_WORDS.split(' ').any(|time| time == bare_word(word)));
    let is_a_guess = other.is_some() || earlier.is_some() || (names_a_time && is_open("start"));
    let problem = problem.or(is_a_guess.then_some(Problem::Guess));
    Speech { draft: with(words), problem, other }
}

/// The draft with the end of its reason read as an option whose colon was forgotten, as in `reason:patching for 15m`.
pub(super) fn without_a_colon(draft: &Draft, prose: &str) -> Option<Draft> {
    let words: Vec<&str> = draft.get(prose)?.split(' ').collect();
    (1..words.len()).find_map(|at| {
        let (before, [name, value @ ..]) = words.split_at_checked(at)? else { return None };
        let name = keyword(name.trim_start_matches(['-', '–', '—']));
        let clause = clause(&[&[name.as_str()], value].concat())?;
        let is_an_option = match clause.option {
            "for" => !is_among(before.last()?, STATES),
            "scope" => is_capitalised(&clause.value),
            option => option != "ticket",
        };
        let is_open = draft.spec.option(&name).is_some() && draft.get(&name).is_none();
        (is_an_option && is_open && clause.option == name && clause.words > value.len())
            .then(|| draft.clone().with(prose, before.join(" ")).with(clause.option, clause.value))
    })
}

/// A word or two may be a unit or the rest of a role's name, and a question asks for nothing.
fn is_plainly_a_reason(words: &[&str]) -> bool {
    let [first, second, _, ..] = words else { return false };
    let opener = bare_word(first).replace('’', "'");
    let continues_a_name = is_capitalised(first) && is_capitalised(second);
    !continues_a_name
        && !opener.starts_with(|c: char| c.is_ascii_digit())
        && !DOUBTFUL_OPENERS.split(' ').any(|word| word == opener)
        && !words.iter().take(3).any(|word| is_among(word, ROLE_NOUNS))
        && !words
            .iter()
            .any(|word| word.ends_with(['?', '？']) || is_among(word, &["tomorrow", "tmrw", "tonight", "only"]))
}

fn clause(words: &[&str]) -> Option<Clause> {
    let (first, rest) = words.split_first()?;
    let found = |option, marked, skipped: usize, (value, words): (String, usize)| Clause {
        option,
        value,
        words: words + skipped,
        marked,
    };
    let marked = match bare_word(first).as_str() {
        "for" | "by" => length(rest).map(|length| found("for", true, 1, length)),
        "until" | "till" | "til" => moment(rest).map(|time| found("until", true, 1, time)),
        "at" | "on" | "from" | "start" | "starting" => moment(rest).map(|time| found("start", true, 1, time)),
        "ticket" => longest(rest, 1, |word| word.contains(char::is_numeric)).map(|id| found("ticket", true, 1, id)),
        "scope" => name(rest).map(|unit| found("scope", true, 1, unit)),
        "in" => moment(words)
            .map(|time| found("start", true, 0, time))
            .or_else(|| name(rest).filter(|(unit, _)| is_capitalised(unit)).map(|unit| found("scope", false, 1, unit))),
        _ => None,
    };
    marked
        .or_else(|| length(words).map(|length| found("for", false, 0, length)))
        .or_else(|| moment(words).map(|time| found("start", false, 0, time)))
        .or_else(|| longest(words, 1, is_ticket).map(|id| found("ticket", false, 0, id)))
}

/// `on production`, `in rg-web`, `Production/rg-web` or a portal address, where no sentence goes on from it. Inside a reason
/// such words are too common to mean a scope.
fn place(words: &[&str]) -> Option<Clause> {
    let skipped = usize::from(is_among(words.first()?, &["in", "on", "at"]));
    let (value, count) = name(words.get(skipped..)?)?;
    let read = parse_scope(&value).ok()?;
    let is_a_path = matches!(&read, ScopeText::Exact(scope) if scope.in_azure().is_some());
    let is_a_phrase =
        is_among(&value, &["call", "duty", "progress"]) || TIME_WORDS.split(' ').any(|time| time == bare_word(&value));
    let is_a_name = matches!(read, ScopeText::Name(_))
        && value.starts_with(char::is_alphabetic)
        && !is_a_phrase
        && (skipped == 1 || value.contains('/'));
    let ends_there = only_clauses_follow(words.get(skipped + count..)?);
    (is_a_path || (is_a_name && ends_there)).then_some(Clause {
        option: "scope",
        value,
        words: skipped + count,
        marked: is_a_path,
    })
}

/// The `20` of `1h 20 users are locked out` is no part of the length.
pub(super) fn length(words: &[&str]) -> Option<(String, usize)> {
    let (value, count) = longest(words, CLAUSE_WORDS, |text| spoken_length(text).is_ok())?;
    let ends_in_a_number = words.get(count - 1)?.bytes().all(|b| b.is_ascii_digit());
    if ends_in_a_number && !only_clauses_follow(words.get(count..)?) {
        return length(words.get(..count - 1)?);
    }
    Some((value, count))
}

/// A day with no time of day is one only where no sentence goes on from it, unlike in `Monday batch failed`.
pub(super) fn moment(words: &[&str]) -> Option<(String, usize)> {
    let (value, count) = longest(words, CLAUSE_WORDS, is_moment)?;
    let has_a_clock =
        value.contains(|c: char| c.is_ascii_digit()) || ["noon", "midnight"].iter().any(|word| value.contains(word));
    (has_a_clock || only_clauses_follow(words.get(count..)?)).then_some((value, count))
}

/// One word, and the capitalised words and numbers after it.
fn name(words: &[&str]) -> Option<(String, usize)> {
    let goes_on = |word: &&&str| {
        word.starts_with(|c: char| c.is_uppercase() || c.is_numeric())
            && !is_ticket(word)
            && spoken_length(word).is_err()
    };
    longest(words, 1 + words.iter().skip(1).take(CLAUSE_WORDS).take_while(goes_on).count(), |_| true)
}

/// A name that is not known runs up to the next clause, or to where a sentence seems to begin.
fn unknown_role(words: &[&str], takes_a_reason: bool) -> Clause {
    let is_a_name = words.first().is_some_and(|word| is_capitalised(word));
    let ends_at = |at: &usize| {
        let Some(rest @ [word, ..]) = words.get(*at..) else { return true };
        let opens_a_sentence =
            is_a_name && word.starts_with(char::is_lowercase) && !is_among(word, ROLE_NOUNS) && rest.len() > 2;
        takes_a_reason && (opens_a_sentence || is_among(word, REASON_MARKERS) || clause(rest).is_some())
    };
    let count = (1..words.len()).find(ends_at).unwrap_or(words.len());
    Clause { option: "role", value: joined(words.get(..count).unwrap_or(words)), words: count, marked: true }
}

/// Whether these words begin with no sentence of their own.
fn only_clauses_follow(words: &[&str]) -> bool {
    let markers = ["for", "by", "until", "at", "from", "ticket", "scope", "because", "reason"];
    let next = words.iter().find(|word| !is_among(word, FILLERS));
    next.is_none_or(|word| is_among(word, &markers) || is_ticket(word) || spoken_length(word).is_ok())
}

/// The longest run of the first words that fits, and their number.
fn longest(words: &[&str], most: usize, fits: impl Fn(&str) -> bool) -> Option<(String, usize)> {
    (1..=most.min(words.len())).rev().find_map(|count| {
        let text = joined(words.get(..count)?);
        fits(&text).then_some((text, count))
    })
}

fn joined(words: &[&str]) -> String {
    words.join(" ").trim_end_matches([',', ';', '，', '；', '?', '!', ' ']).into()
}

/// `T-1`, `INC0012345` or `#123`.
fn is_ticket(word: &str) -> bool {
    let prefix = word.trim_end_matches(|c: char| c.is_ascii_digit());
    let is_key = |key: &str| key.starts_with(char::is_alphabetic) && key.chars().all(|c| c.is_ascii_alphanumeric());
    match (prefix.strip_suffix('-'), word.len() - prefix.len()) {
        (_, 0) => false,
        (Some(key), _) => is_key(key),
        (None, digits) => prefix == "#" || (digits > 3 && is_key(prefix)),
    }
}

fn is_capitalised(word: &str) -> bool {
    word.starts_with(char::is_uppercase)
}

fn bare_word(word: &str) -> String {
    keyword(word).trim_end_matches([',', '.', '!', '?']).into()
}

fn is_among(word: &str, list: &[&str]) -> bool {
    list.contains(&bare_word(word).as_str())
}
