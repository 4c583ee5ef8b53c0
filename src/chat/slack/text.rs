//! A command's text as the person meant it.

use super::{marks, reason};
use crate::{
    chat::mentions::{self, Piece},
    command::{is_greeting, is_portal_address, typed_reason, write_mention},
};

enum Part {
    Piece(Piece),
    /// A link behind other words. It stands for `value`, except in a reason, which keeps both its label and its address.
    Link {
        value: String,
        in_reason: String,
    },
}

impl Part {
    fn text(text: &str) -> Self {
        Self::Piece(Piece::Text(decode(text)))
    }

    fn words(&self) -> &str {
        match self {
            Self::Piece(Piece::Text(words) | Piece::Person { name: words, .. }) | Self::Link { value: words, .. } => {
                words
            }
        }
    }
}

/// Without the bot's mention, the slash command's own name or the marks of pasted text, and with links and entities decoded.
pub fn command(text: &str, bot_id: &str, slash_command: &str) -> String {
    let find_reason = |line: &str| reason::find(line, &typed_reason(without_name(line, slash_command))?);
    let parts = parts(after_address(text, bot_id), bot_id);
    let has_link = parts.iter().any(|part| matches!(part, Part::Link { .. }));
    let line = has_link.then(|| marks::undo(&parts.iter().map(Part::words).collect::<String>(), find_reason));
    let reason = line.and_then(|line| find_reason(&line));
    let (mut pieces, mut start) = (Vec::new(), 0);
    for part in parts {
        let end = start + reason::after(part.words());
        let is_in_reason = reason.as_ref().is_some_and(|reason| reason.start <= start && end <= reason.end);
        pieces.push(match part {
            Part::Piece(piece) => piece,
            Part::Link { value, in_reason } => Piece::Text(if is_in_reason { in_reason } else { value }),
        });
        start = end;
    }
    mentions::join(&pieces, |line| without_name(&marks::undo(line, find_reason), slash_command).into())
}

/// What follows `@bot:` or `hey @bot,`.
fn after_address<'a>(text: &'a str, bot_id: &str) -> &'a str {
    let addressed =
        text.split_once(&format!("<@{bot_id}")).filter(|(before, _)| before.trim().is_empty() || is_greeting(before));
    let rest = addressed
        .and_then(|(_, rest)| rest.split_once('>').filter(|(label, _)| label.is_empty() || label.starts_with('|')));
    let rest = rest.map(|(_, rest)| rest.trim_start_matches(|c: char| c.is_whitespace() || ":,;.!-–—".contains(c)));
    rest.filter(|rest| !rest.is_empty()).unwrap_or(text)
}

/// The people whom the text mentions by id alone, as messages do.
pub fn unnamed_mentions<'a>(text: &'a str, bot_id: &str) -> Vec<&'a str> {
    let ids = text.split("<@").skip(1).filter_map(|rest| Some(rest.split_once('>')?.0));
    ids.filter(|id| *id != bot_id && id.chars().all(|c| c.is_ascii_alphanumeric())).collect()
}

/// Someone who copies `/pim status` into a thread or a direct message means `status`.
fn without_name<'a>(text: &'a str, slash_command: &str) -> &'a str {
    let text = text.trim();
    let (first, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
    if first.eq_ignore_ascii_case(slash_command) { rest.trim_start() } else { text }
}

/// Slack encodes the person's own angle brackets, so every pair that is left is Slack's.
fn parts(mut rest: &str, bot_id: &str) -> Vec<Part> {
    let mut parts = Vec::new();
    while let Some((before, tail)) = rest.split_once('<')
        && let Some((inside, after)) = tail.split_once('>')
    {
        parts.extend([Part::text(before), reference(before, inside, bot_id)]);
        rest = after;
    }
    parts.push(Part::text(rest));
    parts
}

fn reference(before: &str, inside: &str, bot_id: &str) -> Part {
    let (target, label) = inside.split_once('|').unwrap_or((inside, ""));
    let label = Some(label).filter(|label| !label.is_empty());
    match (target.split_at_checked(1), label) {
        (Some(("@", id)), _) if id == bot_id => Part::text(" "),
        (Some(("@", id)), _) => {
            Part::Piece(Piece::Person { id: write_mention(id), name: format!("@{}", label.unwrap_or(id)) })
        }
        (Some(("#", id)), _) => Part::text(&format!("#{}", label.unwrap_or(id))),
        (Some(("!", everyone)), _) => Part::text(&label.map_or(format!("@{everyone}"), Into::into)),
        (_, Some(label)) => link(before, decode(target), decode(label)),
        (_, None) => Part::text(target.strip_prefix("mailto:").unwrap_or(target)),
    }
}

fn link(before: &str, address: String, label: String) -> Part {
    // Slack itself made a link of what was typed.
    let without_scheme = address.split_once(':').map(|(_, rest)| rest.trim_start_matches('/'));
    if address == label || without_scheme == Some(label.as_str()) {
        return Part::Piece(Piece::Text(label));
    }
    // A label such as "Sign-in is down" is no ticket's number, but the address may hold one.
    let is_ticket = before.trim_end_matches(|c: char| !c.is_alphanumeric()).to_lowercase().ends_with("ticket");
    let is_a_number = label.contains(char::is_numeric) && !label.trim().contains(char::is_whitespace);
    let in_reason = format!("{label} ({address})");
    // A portal address stands for its scope, which a label could misname.
    let value = if is_portal_address(&address) || (is_ticket && !is_a_number) { address } else { label };
    Part::Link { value, in_reason }
}

/// Slack encodes exactly these three. `&amp;` is last, so that nothing is decoded twice.
fn decode(text: &str) -> String {
    text.replace("&lt;", "<").replace("&gt;", ">").replace("&amp;", "&")
}

pub fn encode(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn links_and_entities_are_read_as_their_writer_meant() {
        let read = |typed| command(typed, "U0", "/pim");
        assert_eq!(read("<@U0> /pim status"), "status");
        assert_eq!(read("ticket:<https://jira.example/OPS-1|OPS-1> &amp;lt;"), "ticket:OPS-1 &lt;");
        assert_eq!(
            read("scope:<https://portal.azure.com/#resource/x|prod>"),
            "scope:https://portal.azure.com/#resource/x"
        );
    }
}
