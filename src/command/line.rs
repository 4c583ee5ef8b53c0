//! Reads a whole line: which command it is, and then its options.

use super::{
    ACTIVATE, COMMANDS, Draft, HELP, IsRole, Mistake, Problem, REVOKE, scan,
    speech::Manner,
    tidy::{self, keyword, split_word},
    verb,
};

const COURTESIES: &[&str] = &["can you ", "could you ", "please ", "please, ", "pls ", "kindly "];

/// With a question mark, one of these may be a question about the command.
const ACTING: &[&str] =
    &["activate", "extend", "renew", "deactivate", "revoke", "cancel", "approve", "deny", "review", "lift", "unlink"];

pub fn read(line: &str, is_role: IsRole) -> Result<Draft, Mistake> {
    let line = line.strip_prefix('`').map_or(line, |code| code.trim_matches('`').trim());
    let line = COURTESIES.iter().fold(line, |line, courtesy| match line.split_at_checked(courtesy.len()) {
        Some((start, rest)) if start.eq_ignore_ascii_case(courtesy) => rest,
        _ => line,
    });
    let manner = if line.starts_with(['/', '／']) { Manner::Slash } else { Manner::Verb };
    let line = line.trim_start_matches(['/', '／', ' ']);
    if line.is_empty() {
        return Ok(Draft::new(&HELP));
    }
    let (first, rest) = split_word(line);
    let (second, after_second) = split_word(rest);
    let both = format!("{first} {second}");
    let names = [(both.trim(), after_second), (first, rest)];
    if let Some((spec, rest)) = names.iter().find_map(|(typed, rest)| Some((verb::named(typed)?, *rest))) {
        let draft = scan::options(spec, rest, manner, is_role)?;
        let is_a_question = line.ends_with(['?', '？']) && draft.get("reason").or(draft.get("note")).is_none();
        let acts = ACTING.contains(&spec.name) || spec.name.starts_with("admin ");
        return if is_a_question && acts { Err(Problem::Guess.corrected(draft)) } else { Ok(draft) };
    }
    if let Some(request) = without_a_verb(line, is_role) {
        return request;
    }
    let near = names.iter().map(|(typed, rest)| (*typed, *rest, verb::near(typed))).find(|(.., near)| !near.is_empty());
    let group = format!("{} ", keyword(first));
    if near.is_none() && COMMANDS.iter().any(|spec| spec.name.starts_with(&group)) {
        return Err(Problem::SubcommandMissing(group).into());
    }
    let (typed, rest, specs) = near.unwrap_or((first, rest, Vec::new()));
    let readings = specs.iter().flat_map(|spec| match scan::options(spec, rest, manner, is_role) {
        Ok(draft) => vec![draft],
        Err(mistake) => mistake.readings().cloned().collect(),
    });
    let nearest = specs.first().copied().filter(|_| specs.len() == 1);
    Err(Problem::UnknownCommand { typed: typed.into(), nearest }.offering(readings))
}

/// `AttrAdmin 2h T-1`. It takes a length to make a role's name a request; talk about a role is none.
fn without_a_verb(line: &str, is_role: IsRole) -> Option<Result<Draft, Mistake>> {
    let read = scan::options(&ACTIVATE, line, Manner::NoVerb, is_role);
    let draft = read.as_ref().map_or_else(|mistake| mistake.correction.clone(), |draft| Some(draft.clone()))?;
    draft.get("role").filter(|role| is_role(role))?;
    match (read, draft.get("for").or(draft.get("until")).is_some()) {
        (Ok(_), true) if !line.contains(['?', '？']) => Some(Ok(draft)),
        (Ok(_), _) => Some(Err(Problem::Guess.corrected(draft))),
        (Err(mistake), true) => Some(Err(mistake)),
        (Err(_), false) => None,
    }
}

/// What stands in the line's `user` option, even if the rest has a mistake.
pub fn typed_user(line: &str) -> Option<String> {
    best_reading(line, &|_| false)?.get("user").map(Into::into)
}

/// The line's reason or note, even if the rest has a mistake.
pub fn typed_reason(line: &str) -> Option<String> {
    // A line with no verb is read only if it starts with a role, and the roles are not known here.
    let draft = best_reading(line, &|_| false).or_else(|| best_reading(line, &|words| !words.contains(' ')))?;
    draft.get("reason").or(draft.get("note")).map(Into::into)
}

fn best_reading(line: &str, is_role: IsRole) -> Option<Draft> {
    let line = Some(tidy::line(line)).filter(|line| line.chars().count() <= super::COMMAND_LIMIT)?;
    read(&line, is_role).map_or_else(|mistake| mistake.correction, Some)
}

/// Whether the first word, written without a slash, is the first word of a command's name.
pub fn starts_with_command(line: &str) -> bool {
    let first = line.split_whitespace().next().unwrap_or_default();
    COMMANDS.iter().chain([&REVOKE]).any(|spec| split_word(spec.name).0.eq_ignore_ascii_case(first))
}
