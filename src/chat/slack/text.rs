//! A command's text as the person meant it.

use crate::command::{Spec, typed_user, write_mention};

enum Piece<'a> {
    Text(String),
    Person { id: &'a str, name: &'a str },
}

/// Without the bot's mention or the slash command's own name, and with links and entities decoded. A person's mention is
/// an id in the `user` option, and their name anywhere else.
pub fn command(text: &str, bot_id: &str, slash_command: &str) -> String {
    let pieces = pieces(text, bot_id);
    let write = |person: &dyn Fn(String, &str, &str) -> String| {
        let written = pieces.iter().enumerate().map(|(at, piece)| match piece {
            Piece::Text(text) => text.clone(),
            Piece::Person { id, name } => person(write_mention(&at.to_string()), id, name),
        });
        without_name(&written.collect::<String>(), slash_command).to_owned()
    };
    let user = typed_user(&write(&|mark, _, _| mark));
    write(&|mark, id, name| if user.as_ref() == Some(&mark) { write_mention(id) } else { format!("@{name}") })
}

/// Whether the first word, written without a slash, is a command's name.
pub fn starts_with_command(line: &str) -> bool {
    let first = line.split_whitespace().next().unwrap_or_default();
    first == "admin" || Spec::named(first).is_some()
}

/// Someone who copies `/pim status` into a thread or a direct message means `status`.
fn without_name<'a>(text: &'a str, slash_command: &str) -> &'a str {
    let text = text.trim();
    let text = text
        .strip_prefix('`')
        .and_then(|rest| rest.strip_suffix('`'))
        .filter(|inner| !inner.contains('`'))
        .unwrap_or(text);
    let (first, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
    if first.eq_ignore_ascii_case(slash_command) { rest.trim_start() } else { text }
}

/// Slack encodes the person's own angle brackets, so every pair that is left is Slack's.
fn pieces<'a>(mut rest: &'a str, bot_id: &str) -> Vec<Piece<'a>> {
    let mut pieces = Vec::new();
    while let Some((before, tail)) = rest.split_once('<')
        && let Some((inside, after)) = tail.split_once('>')
    {
        pieces.push(Piece::Text(decode(before)));
        pieces.push(reference(inside, bot_id));
        rest = after;
    }
    pieces.push(Piece::Text(decode(rest)));
    pieces
}

fn reference<'a>(inside: &'a str, bot_id: &str) -> Piece<'a> {
    let (target, label) = inside.split_once('|').map_or((inside, None), |(target, label)| (target, Some(label)));
    let words = match (target.split_at_checked(1), label) {
        (Some(("@", id)), _) if id == bot_id => " ".into(),
        (Some(("@", id)), _) => return Piece::Person { id, name: label.unwrap_or(id) },
        (Some(("#", id)), _) => format!("#{}", label.filter(|name| !name.is_empty()).unwrap_or(id)),
        (Some(("!", everyone)), _) => label.map_or(format!("@{everyone}"), Into::into),
        // A portal address stands for its scope, which a label could misname.
        _ if target.contains("://") && target.contains('#') && target.contains("portal.azure.") => target.into(),
        // What was typed: a ticket's key that Slack linked, or a host name to which it added `http://`.
        (_, Some(label)) if !label.is_empty() => label.into(),
        _ => target.strip_prefix("mailto:").unwrap_or(target).into(),
    };
    Piece::Text(decode(&words))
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
