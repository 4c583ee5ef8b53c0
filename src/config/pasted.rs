//! Undoes what web pages, chats and word processors do to settings that are copied from them.
//!
//! Settings are read as they look. The exceptions are paths, patterns and secrets, where any character can be meant:
//! a changed path would be another store. There an odd character stays, and [`odd_character`] names it.

use crate::command::tidy;

const CURLY_DOUBLE: [char; 3] = ['“', '”', '„'];
const CURLY_SINGLE: [char; 3] = ['‘', '’', '‚'];

/// Plain TOML with the same line numbers. Only its strings can differ, if it was valid TOML already.
pub fn settings(text: &str) -> String {
    let text = without_fence(text);
    let (mut toml, mut rest, mut is_in_verbatim_value) = (String::new(), text.as_str(), false);
    while let Some((token, after)) = next_token(rest) {
        match token {
            "=" => is_in_verbatim_value = is_verbatim(toml.trim_end().trim_end_matches(['"', '\''])),
            "\n" => is_in_verbatim_value = false,
            _ => {}
        }
        let token = with_straight_quotes(token);
        toml += &if is_in_verbatim_value && token.starts_with(['"', '\'']) { token } else { plain(&token) };
        rest = after;
    }
    toml
}

/// Whether this key's value is a path or a pattern.
pub fn is_verbatim(key: &str) -> bool {
    ["path", "_file", "pattern"].iter().any(|ending| key.ends_with(ending))
}

/// With no invisible marks, and only plain spaces.
pub fn plain(text: &str) -> String {
    visible(text).replace(is_odd_space, " ")
}

/// With no invisible marks.
pub fn visible(text: &str) -> String {
    text.replace(is_invisible, "")
}

/// With no spaces or invisible marks at either end.
pub fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || is_invisible(c))
}

/// Whether this is a typographer's twin of `-`.
pub fn is_dash(c: char) -> bool {
    matches!(c, '\u{2010}'..='\u{2015}' | '\u{2212}')
}

/// Names the first character that cannot be seen or that passes for another, such as "a curly quote (U+201C)".
pub fn odd_character(text: &str) -> Option<String> {
    text.chars().find_map(|c| {
        let kind = match c {
            _ if is_invisible(c) => "an invisible mark",
            _ if is_odd_space(c) => "a no-break or other special space",
            _ if is_dash(c) => "a dash that is not a plain hyphen",
            _ if CURLY_DOUBLE.contains(&c) || CURLY_SINGLE.contains(&c) => "a curly quote",
            _ if tidy::narrow(c) != c => "a full-width character",
            _ => return None,
        };
        Some(format!("{kind} (U+{:04X})", u32::from(c)))
    })
}

/// Joiners and variation selectors count too. People's own words need them, and settings do not.
fn is_invisible(c: char) -> bool {
    (tidy::is_hidden(c) && !c.is_control())
        || matches!(c, '\u{34f}' | '\u{180e}' | '\u{200c}' | '\u{200d}' | '\u{fe00}'..='\u{fe0f}')
}

fn is_odd_space(c: char) -> bool {
    c.is_whitespace() && !c.is_ascii()
}

/// Empties the first and the last line if they are Markdown's fence. One in the middle may have prose beside it, so it stays.
fn without_fence(text: &str) -> String {
    let is_fence = |line: &str| {
        let language = trim(line).trim_start_matches(['`', '~']).trim();
        ["```", "~~~"].iter().any(|fence| trim(line).starts_with(fence)) && language.chars().all(char::is_alphanumeric)
    };
    let mut lines: Vec<&str> = text.split('\n').collect();
    let mut written = lines.iter_mut().filter(|line| !trim(line).is_empty());
    for line in [written.next(), written.next_back()].into_iter().flatten().filter(|line| is_fence(line)) {
        *line = "";
    }
    lines.join("\n")
}

/// Splits off a comment, a string with its quotes, or else one character.
fn next_token(text: &str) -> Option<(&str, &str)> {
    let first = text.chars().next()?;
    let length = match first {
        '#' => Some(text.find('\n').unwrap_or(text.len())),
        '"' | '\'' => Some(string_length(text, first)),
        _ => curly_string_length(text),
    };
    text.split_at_checked(length.unwrap_or(first.len_utf8()))
}

/// A string that is never closed takes the rest of the text, and is left for the parser to refuse.
fn string_length(text: &str, quote: char) -> usize {
    let triple = quote.to_string().repeat(3);
    let delimiter = if text.starts_with(&triple) { triple } else { quote.to_string() };
    let mut inside = text.char_indices().skip(delimiter.len());
    while let Some((at, c)) = inside.next() {
        if c == '\\' && quote == '"' {
            inside.next();
        } else if let Some(after) = text.get(at..).and_then(|rest| rest.strip_prefix(&delimiter)) {
            // A multi-line string may end in quotes of its own.
            return text.len() - after.trim_start_matches(quote).len();
        }
    }
    text.len()
}

/// Only a pair of curly quotes on one line counts, with no straight one of their kind between them.
fn curly_string_length(text: &str) -> Option<usize> {
    let (straight, curly) = quotes_at_start(text)?;
    let (at, end) = text.char_indices().skip(1).find(|(_, c)| curly.contains(c) || [straight, '\n'].contains(c))?;
    curly.contains(&end).then_some(at + end.len_utf8())
}

fn with_straight_quotes(token: &str) -> String {
    match quotes_at_start(token) {
        Some((straight, curly)) if token.chars().nth(1).is_some() => token.replace(curly, &straight.to_string()),
        _ => token.into(),
    }
}

/// If the text starts with a curly quote: its straight twin, and all the curly ones of its kind.
fn quotes_at_start(text: &str) -> Option<(char, [char; 3])> {
    [('"', CURLY_DOUBLE), ('\'', CURLY_SINGLE)].into_iter().find(|(_, curly)| text.starts_with(*curly))
}

#[cfg(test)]
mod tests {
    use super::settings;

    #[test]
    fn quotes_and_fences_inside_valid_toml_are_left_alone() {
        for toml in [
            "a = \"say “this” \\\" and ‘that’\" # it's “fine”\nb = 'C:\\'\nc = '“x”'\n",
            "a = \"\"\"\n```\n“x” \"\"\"\"\nb = '''it's “x”'''\nc = ''\nd = \"“x”\"",
            "store = { \"path\" = 'a\u{a0}b\u{200b}' }",
        ] {
            assert!(toml.parse::<toml::Table>().is_ok(), "{toml}");
            assert_eq!(settings(toml), toml);
        }
    }
}
