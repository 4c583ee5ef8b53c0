//! Commands to offer. Each must work, and read back as the same options.

use std::fmt;

use super::{
    Draft, Locale, Mistake, build,
    scan::{QUOTES, reads_back, trailing_length},
    speech::{self, Manner},
};
use crate::access::{RoleName, fold};

/// The most commands that one mistake offers, and the most mistakes mended in each.
const MOST: usize = 4;

/// Mends whatever else is wrong with the commands on offer, so that none is refused by the parser in its turn.
pub(super) fn made_to_work(mistake: Mistake, locale: Locale) -> Mistake {
    let mut offered: Vec<Draft> = Vec::new();
    for draft in mistake.readings().flat_map(|draft| mended(draft, locale, MOST)) {
        if !offered.iter().any(|other| other.to_string() == draft.to_string()) {
            offered.push(draft);
        }
    }
    if !offered.iter().all(Draft::has_a_blank) {
        offered.retain(|draft| !draft.has_a_blank());
    }
    mistake.problem.offering(offered.into_iter().take(MOST))
}

fn mended(draft: &Draft, locale: Locale, tries: usize) -> Vec<Draft> {
    match build::build(draft, locale).and_then(|_| build::scope(draft)) {
        Err(_) if tries == 0 => Vec::new(),
        Err(mistake) if !draft.has_a_blank() => {
            mistake.readings().flat_map(|draft| mended(draft, locale, tries - 1)).collect()
        }
        _ => vec![draft.clone()],
    }
}

impl Draft {
    /// Replaces the role, and keeps what else was typed into the same option, as in `role:AttrAdmin 5h`.
    pub fn with_role(self, role: &RoleName) -> Self {
        let (typed, name) = (self.get("role").unwrap_or_default().to_owned(), fold(&role.0));
        let distance = |words: &str| strsim::damerau_levenshtein(&fold(words), &name);
        let splits = typed.match_indices(' ').filter_map(|(at, _)| typed.split_at_checked(at));
        let nearest = splits.min_by_key(|(words, _)| distance(words));
        if let Some((_, rest)) = nearest.filter(|(words, _)| distance(words) < distance(&typed).min(3)) {
            return speech::read(self.with("role", role), rest, Manner::Slash, &|_| false).draft;
        }
        let typed = self.get("role").and_then(trailing_length).map(|(_, length)| length.to_owned());
        match typed.filter(|length| self.get("for").is_none() && !fold(&role.0).ends_with(&fold(length))) {
            Some(length) => self.with("for", length),
            None => self,
        }
        .with("role", role)
    }
}

/// Text that parses back to the same options.
impl fmt::Display for Draft {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "/{}", self.spec.name)?;
        for option in self.spec.options {
            let Some(value) = self.get(option.name) else { continue };
            let is_quote = |c: char| QUOTES.iter().any(|(open, _)| *open == c);
            let misreadable = value.starts_with(is_quote)
                || value.ends_with('`')
                || (value.contains(' ') && value.contains([':', '=', '：', '＝']))
                || !reads_back(self.spec, option.name, value);
            let unused = QUOTES.iter().find(|(_, closers)| !value.contains(*closers));
            match unused.and_then(|(open, closers)| Some((open, closers.first()?))) {
                Some((open, close)) if misreadable => write!(f, " {}:{open}{value}{close}", option.name)?,
                _ => write!(f, " {}:{value}", option.name)?,
            }
        }
        Ok(())
    }
}
