//! A ticket's number, as people type or paste it.

/// The first reading of `typed` that `fits`: as it is, without what a sentence or a link puts around it, then in capitals.
/// If none fits it stays as typed, so that the refusal quotes what the person wrote.
pub fn read_ticket(typed: &str, fits: impl Fn(&str) -> bool) -> String {
    let tidy = typed.replace(is_dash, "-");
    let tidy = tidy
        .trim_start_matches(['<', '(', '[', '`'])
        .trim_end_matches(['`', '.', ',', ';', ':', '!', '?', ')', ']', '>']);
    let bare = in_link(tidy).unwrap_or(tidy.trim_start_matches('#'));
    [typed, tidy, bare, &bare.to_ascii_uppercase()].into_iter().find(|reading| fits(reading)).unwrap_or(typed).into()
}

/// What editors make of a hyphen.
fn is_dash(character: char) -> bool {
    matches!(character, '\u{2010}'..='\u{2015}' | '\u{2212}' | '\u{ff0d}')
}

/// The number in a link to a Jira issue, to one on a board or in a queue, or to a PagerDuty incident.
fn in_link(link: &str) -> Option<&str> {
    match ["/browse/", "selectedIssue=", "/incidents/", "/issues/"].iter().find_map(|before| link.split_once(before)) {
        Some((_, rest)) => rest.split(['/', '?', '#', '&']).next(),
        None => link.split_once("/queues/")?.1.split(['?', '#']).next()?.rsplit('/').next(),
    }
}
