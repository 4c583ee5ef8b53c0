//! Finds the command that a line's first words name, or come near to.

use super::{COMMANDS, REVOKE, Spec, tidy::keyword};

/// Words that mean a command beyond doubt.
const ALIASES: &[(&str, &str)] = &[("reject", "deny"), ("decline", "deny"), ("release", "deactivate")];

/// Words that probably mean a command. They are only ever suggested.
const HINTS: &[(&str, &[&str])] = &[
    ("activate", &["take", "request", "elevate", "enable"]),
    ("deactivate", &["drop", "remove", "disable", "end", "stop"]),
    ("extend", &["prolong"]),
    ("cancel", &["withdraw"]),
];

const NEGATIONS: &[&str] = &["un", "in", "dis", "de", "non"];

/// What a command becomes after one of [`NEGATIONS`].
const OPPOSITES: &[(&str, &str)] = &[
    ("activate", "deactivate"),
    ("approve", "deny"),
    ("link", "unlink"),
    ("admin assign", "admin remove"),
    ("admin pause", "admin resume"),
];

pub(super) fn named(typed: &str) -> Option<&'static Spec> {
    let typed = keyword(typed);
    let word = typed.trim_end_matches(['?', '!', '.', ':', ',']);
    let alias = ALIASES.iter().find(|(alias, _)| *alias == word).map(|(_, name)| *name);
    Spec::named(alias.unwrap_or(word)).or((word == REVOKE.name).then_some(&REVOKE))
}

/// The commands that may have been meant. A prefix is read before the spelling is, since `reactivate` is one letter
/// from its opposite.
pub(super) fn near(typed: &str) -> Vec<&'static Spec> {
    let typed = keyword(typed);
    let (group, word) = typed.split_at_checked(typed.rfind(' ').map_or(0, |at| at + 1)).unwrap_or_default();
    let closest_to = |word: &str| {
        let names = COMMANDS.iter().map(|spec| spec.name).filter(|name| name.contains(' ') != group.is_empty());
        closest(&format!("{group}{word}"), names)
    };
    let after = |prefix: &str| {
        let stem = word.strip_prefix(prefix)?.trim_start_matches('-');
        closest_to(stem).first().copied().filter(|_| stem.len() > 3)
    };
    let spelt = closest_to(word);
    let names = if let Some((name, _)) = HINTS.iter().find(|(_, words)| words.contains(&typed.as_str())) {
        vec![*name]
    } else if let Some(negated) = NEGATIONS.iter().find_map(|prefix| after(prefix)) {
        // A slip in a command that merely begins like a negation, such as `admin unlnk`, stays that command.
        let has_the_prefix =
            |name: &&str| *name == negated && name.get(..group.len() + 2) == typed.get(..group.len() + 2);
        let opposite = OPPOSITES.iter().find(|(name, _)| *name == negated).map(|(_, opposite)| *opposite);
        opposite.or(spelt.into_iter().find(has_the_prefix)).into_iter().collect()
    } else {
        after("re").map_or(spelt, |repeated| vec![repeated])
    };
    names.into_iter().filter_map(Spec::named).collect()
}

/// Those of `names` that are nearest in spelling, if any is near.
pub(super) fn closest(typed: &str, names: impl Iterator<Item = &'static str>) -> Vec<&'static str> {
    let allowed = if typed.len() > 4 { 2 } else { 1 };
    let mut scored: Vec<_> = names.map(|name| (strsim::damerau_levenshtein(typed, name), name)).collect();
    scored.sort_unstable();
    let best = scored.first().map_or(0, |(distance, _)| *distance).min(allowed);
    scored.into_iter().filter(|(distance, _)| *distance == best).map(|(_, name)| name).collect()
}
