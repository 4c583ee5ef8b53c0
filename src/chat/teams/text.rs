//! A message's text as the person meant it.

use super::activity::{Account, Activity};
use crate::{
    chat::mentions::{self, Piece},
    command::write_mention,
};

/// Without the bot's mention or a quoted message, and with entities decoded. A person's mention is an id in the `user`
/// option, and their name anywhere else. Other angle brackets are the person's own. `None` for a
/// message with no text, such as a picture.
pub fn command(activity: &Activity) -> Option<String> {
    let text = unquoted(activity.text.as_deref()?);
    if text.trim().is_empty() {
        return None;
    }
    Some(mentions::join(&pieces(&text, activity), str::to_owned))
}

fn pieces(text: &str, activity: &Activity) -> Vec<Piece> {
    let mut rest = unwrapped(text);
    let mut mentions: Vec<(&str, &Account)> = (activity.entities.iter())
        .filter_map(|entity| Some((first_tag(entity.text.as_deref()?)?.1, entity.mentioned.as_ref()?)))
        .collect();
    let mut pieces = Vec::new();
    let mut previous = None;
    while let Some((before, name, after)) = first_tag(rest) {
        let before = decoded(before);
        // People with the same name are told apart by the order of their mentions.
        let position = mentions.iter().position(|(mentioned, _)| decoded(mentioned) == decoded(name));
        let account = position.map(|position| mentions.remove(position)).map(|used| {
            mentions.push(used);
            used.1
        });
        let id = account.map(|account| &account.id);
        match pieces.last_mut() {
            // A name of several words may come as one tag a word.
            Some(Piece::Person { name: whole, .. }) if id == previous && before.trim().is_empty() => {
                *whole += &(before + &decoded(name));
            }
            _ => {
                pieces.push(Piece::Text(before));
                let is_first = pieces.iter().all(|piece| matches!(piece, Piece::Text(text) if text.trim().is_empty()));
                pieces.push(piece_for_mention(account, decoded(name), is_first, &activity.recipient));
            }
        }
        (previous, rest) = (id, after);
    }
    pieces.push(Piece::Text(decoded(rest)));
    pieces
}

fn piece_for_mention(account: Option<&Account>, name: String, is_first: bool, bot: &Account) -> Piece {
    match account.map(|account| (account.object_id(), account.id.as_str())) {
        Some((_, id)) if id == bot.id => Piece::Text(" ".into()),
        None if is_first => Piece::Text(" ".into()),
        Some((Some(object_id), _)) => Piece::Person { id: object_id.to_string(), name },
        Some((None, id)) if id.starts_with("29:") => Piece::Person { id: write_mention(id), name },
        // A channel, a team or a tag.
        _ => Piece::Text(name),
    }
}

fn decoded(text: &str) -> String {
    html_escape::decode_html_entities(text).into_owned()
}

/// A reply has a mark where each message that it quotes stands.
fn unquoted(mut text: &str) -> String {
    let mut kept = String::new();
    while let Some((before, mark)) = text.split_once("<quoted messageId=\"")
        && let Some((_, after)) = mark.split_once("/>")
    {
        kept += before;
        text = after;
    }
    kept + text
}

fn unwrapped(text: &str) -> &str {
    text.trim().strip_prefix("<p>").and_then(|inside| inside.strip_suffix("</p>")).unwrap_or(text)
}

/// What stands before, in and after the first `<at>` element.
fn first_tag(text: &str) -> Option<(&str, &str, &str)> {
    let (head, after) = text.split_once("</at>")?;
    let (before, element) = head.split_at_checked(head.rfind("<at>").max(head.rfind("<at "))?)?;
    Some((before, element.split_once('>')?.1, after))
}
