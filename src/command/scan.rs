//! Splits what follows a command's name into its options.

use super::{
    Draft, IsRole, Kind, Mistake, OptionSpec, Problem, Spec,
    boundary::{InDoubt, cut, is_separator, key, nearest_option},
    duration::spoken_length,
    moment::is_moment,
    speech::{self, Manner},
    tidy::{self, split_word},
};

/// Each opening quote, with the marks that close it. Phones mix them freely.
pub(super) const QUOTES: &[(char, &[char])] = &[
    ('"', &['"', '”', '“']),
    ('\'', &['\'', '’']),
    ('«', &['»']),
    ('「', &['」']),
    ('“', &['”', '"', '“']),
    ('”', &['”', '"']),
    ('„', &['“', '”', '"']),
    ('‘', &['’', '\'']),
];

pub fn from_options(name: &str, options: &[(String, String)]) -> Result<Draft, Mistake> {
    let spec = Spec::named(name).ok_or(Problem::UnknownCommand { typed: tidy::line(name), nearest: None })?;
    let (mut draft, mut unquoted) = (Draft::new(spec), Vec::new());
    for (name, value) in options {
        let unknown = || Problem::UnknownOption { typed: tidy::line(name), nearest: None, spec };
        let option = spec.option(name).ok_or_else(unknown)?;
        let value = tidy::line(value);
        // People quote out of habit where the platform needs no quotes.
        draft = if let Quoted::Closed { value, rest: "" } = quoted(spec, &value) {
            draft.with(option.name, value.trim())
        } else {
            unquoted.push(option);
            draft.with(option.name, &value)
        };
    }
    match unquoted.into_iter().find_map(|option| Some((option, spilled(&draft, option)?))) {
        Some((option, apart)) => Err(Problem::OptionInside(option.name).offering([apart, draft])),
        None => Ok(draft),
    }
}

/// The draft with the options taken out that were typed into this one's box, if there are any.
fn spilled(draft: &Draft, option: &OptionSpec) -> Option<Draft> {
    let (spec, value) = (draft.spec, draft.get(option.name)?);
    let rest = cut(spec, option.kind, value, false, InDoubt::Cut).rest;
    let (name, inner) = key(spec, rest)?;
    let inside = spec.option(&name).or_else(|| nearest_option(spec, &name)).filter(|inside| *inside != option)?;
    // A reason in a box of its own is all reason, unless it has what can only be a missing option.
    let is_a_sentence = rest.strip_suffix(inner).is_some_and(|key| key.ends_with(' '));
    if option.kind == Kind::Prose && (is_a_sentence || draft.get(inside.name).is_some()) {
        return None;
    }
    let apart = pass(spec, &format!("{}:{value}", option.name), Manner::Slash, &|_| false, InDoubt::Cut).draft;
    let given = spec.options.iter().filter_map(|option| Some((option.name, apart.get(option.name)?)));
    Some(given.fold(draft.clone().with(option.name, ""), |draft, (name, value)| draft.with(name, value)))
}

pub(super) fn options(spec: &'static Spec, text: &str, manner: Manner, is_role: IsRole) -> Result<Draft, Mistake> {
    let Pass { draft, problems, other, doubt } = pass(spec, text, manner, is_role, InDoubt::Cut);
    let Some(option) = doubt else {
        return match problems.into_iter().next() {
            Some(problem) => Err(problem.offering([draft].into_iter().chain(other))),
            None => Ok(draft),
        };
    };
    let whole = pass(spec, text, manner, is_role, InDoubt::Keep).draft;
    Err(match problems.into_iter().next() {
        Some(problem @ Problem::UnknownOption { .. }) => problem.offering([draft, whole]),
        Some(_) => Problem::OptionInside(option.name).corrected(whole),
        None if option.kind == Kind::Prose => Problem::OptionInside(option.name).offering([whole, draft]),
        None => Problem::OptionInside(option.name).offering([draft, whole]),
    })
}

/// One reading of the options.
struct Pass {
    draft: Draft,
    problems: Vec<Problem>,
    other: Option<Draft>,
    /// An option whose value was cut where it may as well go on.
    doubt: Option<&'static OptionSpec>,
}

/// Reads to the end even after a problem, so that the correction keeps everything else.
fn pass(spec: &'static Spec, mut rest: &str, manner: Manner, is_role: IsRole, in_doubt: InDoubt) -> Pass {
    let mut pass = Pass { draft: Draft::new(spec), problems: Vec::new(), other: None, doubt: None };
    let (mut unnamed, mut unquoted_prose) = (Vec::new(), None);
    while !rest.is_empty() {
        let (mut option, mut named, mut spaced) = (spec.options.first(), false, false);
        if let Some((name, after)) = key(spec, rest) {
            (named, spaced) = (true, rest.strip_suffix(after).is_some_and(|key| key.ends_with(' ')));
            rest = after;
            option = spec.option(&name).or_else(|| nearest_option(spec, &name));
            if spec.option(&name).is_none() {
                let nearest = option.map(|option| option.name);
                pass.problems.push(Problem::UnknownOption { typed: name, nearest, spec });
            }
        }
        let kind = option.map_or(Kind::Name, |option| option.kind);
        let mut bare = |text| {
            let cut = cut(spec, kind, text, spaced, in_doubt);
            pass.doubt = pass.doubt.or(option.filter(|_| cut.doubtful));
            (cut.value, cut.rest)
        };
        let ((mut value, after), was_quoted) = match quoted(spec, rest) {
            Quoted::Closed { value, rest } => ((value.trim(), rest), true),
            Quoted::Open(inside) => {
                pass.problems.push(Problem::OpenQuote(option.map_or("", |option| option.name)));
                (bare(inside), true)
            }
            Quoted::No => (bare(rest), false),
        };
        rest = after;
        let Some(option) = option else {
            pass.problems.push(Problem::Stray(value.into()));
            continue;
        };
        if !was_quoted && !named && kind == Kind::Role {
            unnamed.push(value);
            continue;
        }
        if let Some(earlier) = pass.draft.get(option.name) {
            pass.problems.push(Problem::Repeated(option.name));
            pass.other = Some(Draft::new(spec).with(option.name, earlier));
        }
        if let Some((own, extra)) = overflow(option, value).filter(|_| !was_quoted) {
            pass.problems.push(Problem::Stray(extra.into()));
            unnamed.push(extra);
            value = own;
        }
        if kind == Kind::Prose && !was_quoted {
            unquoted_prose = Some(option.name);
        }
        pass.draft = pass.draft.with(option.name, value);
    }
    // Of an option that is given twice, either value may be the one.
    pass.other = pass.other.map(|earlier| earlier.filled_from(&pass.draft));
    for words in unnamed {
        let speech = speech::read(pass.draft, words, manner, is_role);
        pass.draft = speech.draft;
        pass.problems.extend(speech.problem);
        pass.other = speech.other.or(pass.other.map(|other| other.filled_from(&pass.draft)));
    }
    if let Some((prose, apart)) =
        unquoted_prose.and_then(|prose| Some((prose, speech::without_a_colon(&pass.draft, prose)?)))
    {
        pass.problems.push(Problem::OptionInside(prose));
        pass.other = Some(apart);
    }
    pass
}

/// An option's own value, and the words after it that are no part of it.
fn overflow<'a>(option: &OptionSpec, value: &'a str) -> Option<(&'a str, &'a str)> {
    let words: Vec<&str> = value.split(' ').collect();
    let after = |(own, _): (String, usize)| {
        let (own, extra) = value.split_at_checked(own.len())?;
        let extra = extra.trim_start_matches(|c| c == ' ' || is_separator(c));
        extra.starts_with(char::is_alphabetic).then_some((own, extra))
    };
    match (option.kind, option.name) {
        (Kind::Word, _) => (value.split_once(' ').map(|(own, extra)| (own.trim_end_matches(is_separator), extra)))
            .or_else(|| {
                let is_no_number =
                    |extra: &str| extra.starts_with(char::is_alphabetic) && !extra.contains(char::is_numeric);
                value
                    .split_once(is_separator)
                    .filter(|(_, extra)| spoken_length(extra).is_ok() || is_moment(extra) || is_no_number(extra))
            }),
        (Kind::Length, _) if spoken_length(value).is_err() => speech::length(&words).and_then(after),
        (_, "start" | "until") if !is_moment(value) => speech::moment(&words).and_then(after),
        (_, "system") => trailing_length(value).filter(|(own, _)| !own.is_empty()),
        _ => None,
    }
}

/// Whether `name:value`, with no quotes, is read as that value.
pub(super) fn reads_back(spec: &'static Spec, name: &str, value: &str) -> bool {
    options(spec, &format!("{name}:{value}"), Manner::Slash, &|_| false)
        .is_ok_and(|draft| draft.get(name) == Some(value))
}

/// `AttrAdmin 5h`, `AttrAdmin for 5 hours`, or a length alone.
pub(super) fn trailing_length(value: &str) -> Option<(&str, &str)> {
    std::iter::once(0).chain(value.match_indices(' ').map(|(at, _)| at)).find_map(|at| {
        let (role, tail) = value.split_at_checked(at)?;
        let (word, after) = split_word(tail.trim_start());
        let length = if word.eq_ignore_ascii_case("for") { after } else { tail.trim_start() };
        spoken_length(length).is_ok().then_some((role, length))
    })
}

enum Quoted<'a> {
    Closed { value: &'a str, rest: &'a str },
    Open(&'a str),
    No,
}

/// A quoted value ends at the first closing mark that has an option, or nothing, after it.
fn quoted<'a>(spec: &Spec, text: &'a str) -> Quoted<'a> {
    let opened = QUOTES.iter().find_map(|(open, close)| Some((*open, *close, text.strip_prefix(*open)?)));
    let Some((open, closers, inside)) = opened else { return Quoted::No };
    let closed = inside.match_indices(closers).find_map(|(at, mark)| {
        let rest = inside.get(at + mark.len()..)?.trim_start_matches(|c| c == ' ' || is_separator(c));
        let value = inside.get(..at)?;
        (rest.is_empty() || key(spec, rest).is_some()).then_some(Quoted::Closed { value, rest })
    });
    // A quotation that only begins the value, or an apostrophe, is part of the text.
    let is_text = inside.contains(closers) || matches!(open, '\'' | '‘');
    closed.unwrap_or(if is_text { Quoted::No } else { Quoted::Open(inside) })
}
