//! Messages as Block Kit. All text is `rich_text`, in which words are literal and notify nobody.

use serde_json::{Value, json};

use super::text::encode;
use crate::{
    access::{Platform, Time},
    chat::saved_buttons,
    message::{Button, ButtonAction, Emphasis, Message, Span, Text},
};

/// Slack's limits.
const MESSAGE_BLOCKS: usize = 50;
const BUTTONS_IN_A_ROW: usize = 25;
const LABEL: usize = 75;
const BUTTON_URL: usize = 3000;
const FALLBACK: usize = 4000;
/// Slack states no limit for rich text. This is that of its other text.
const RUN: usize = 3000;

/// The value of a button that only opens a link.
pub const LINK: &str = "open";

/// What every method that posts or edits takes. `command` is the slash command's name.
pub fn message_body(message: &Message, command: &str) -> Value {
    let mut blocks = blocks(message, command, MESSAGE_BLOCKS);
    blocks.truncate(MESSAGE_BLOCKS);
    json!({
        "text": fallback(message, command),
        "blocks": blocks,
        "mrkdwn": false,
        "parse": "none",
        "link_names": false,
        "unfurl_links": false,
        "unfurl_media": false,
    })
}

/// A line's own buttons stand under it, unless that would take more blocks than there is `room` for.
pub fn blocks(message: &Message, command: &str, room: usize) -> Vec<Value> {
    let mut buttons = message.buttons_with_form();
    if 2 * buttons.iter().filter(|button| button.line.is_some()).count() + 4 > room {
        buttons.iter_mut().for_each(|button| button.line = None);
    }
    let (mut blocks, mut lines) = (Vec::new(), Vec::new());
    for (at, line) in paragraphs(message, command).iter().enumerate() {
        lines.push(line.0.iter().flat_map(elements).collect::<Vec<_>>());
        let own: Vec<Button> = buttons.extract_if(.., |button| button.line == Some(at)).collect();
        if !own.is_empty() {
            blocks.extend(rich_text(&std::mem::take(&mut lines)));
            blocks.extend(rows(&own));
        }
    }
    blocks.extend(rich_text(&lines));
    blocks.extend(rows(&buttons));
    blocks
}

/// `/status` would change the reader's Slack status, so a quoted command gets the slash command in front.
fn paragraphs(message: &Message, command: &str) -> Vec<Text> {
    let fields = message
        .fields
        .iter()
        .map(|field| Text::from(Span::Strong(format!("{}: ", field.label))).then(field.value.clone()));
    message.lines.iter().cloned().chain(fields).map(|line| line.under_slash_command(command)).collect()
}

/// Slack refuses an empty one.
fn rich_text(lines: &[Vec<Value>]) -> Option<Value> {
    let elements = lines.join(&json!({ "type": "text", "text": "\n" }));
    let section = json!({ "type": "rich_text_section", "elements": elements });
    (!elements.is_empty()).then(|| json!({ "type": "rich_text", "elements": [section] }))
}

fn elements(span: &Span) -> Vec<Value> {
    let words = |text: &str, style: Option<&str>| {
        let characters: Vec<char> = text.chars().collect();
        let run = |run: &[char]| match (String::from_iter(run), style) {
            (text, Some(style)) => json!({ "type": "text", "text": text, "style": { style: true } }),
            (text, None) => json!({ "type": "text", "text": text }),
        };
        characters.chunks(RUN).map(run).collect()
    };
    match span {
        Span::Plain(text) => words(text, None),
        Span::Strong(text) => words(text, Some("bold")),
        Span::Code(text) => words(text, Some("code")),
        Span::Time(time) => vec![json!({
            "type": "date",
            "timestamp": time.timestamp(),
            "format": "{time} {date_short_pretty}",
            "fallback": in_utc(*time),
        })],
        Span::Mention(user) if user.platform == Platform::Slack => vec![json!({ "type": "user", "user_id": user.id })],
        Span::Mention(user) => words(&format!("@{}", user.name), None),
        Span::Channel(channel) if channel.platform == Platform::Slack && !channel.direct => {
            vec![json!({ "type": "channel", "channel_id": channel.id })]
        }
        Span::Channel(channel) => words(&channel.key(), None),
        Span::Link { label, url } => vec![json!({ "type": "link", "url": url, "text": shorten(label, RUN) })],
    }
}

fn in_utc(time: Time) -> String {
    time.format("%H:%M UTC on %-d %b").to_string()
}

/// The text of the notification. Slack parses it, so words are encoded, and only the mentions are live.
fn fallback(message: &Message, command: &str) -> String {
    let span = |span: &Span| match span {
        Span::Plain(text) | Span::Strong(text) | Span::Code(text) | Span::Link { label: text, .. } => encode(text),
        Span::Time(time) => in_utc(*time),
        Span::Mention(user) if user.platform == Platform::Slack => format!("<@{}>", encode(&user.id)),
        Span::Mention(user) => encode(&user.name),
        Span::Channel(channel) => encode(&channel.key()),
    };
    let lines: Vec<String> =
        paragraphs(message, command).iter().map(|line| line.0.iter().map(span).collect()).collect();
    shorten(&lines.join("\n"), FALLBACK)
}

fn rows(buttons: &[Button]) -> Vec<Value> {
    let row = |row: &[Button]| json!({ "type": "actions", "elements": row.iter().enumerate().map(button).collect::<Vec<_>>() });
    buttons.chunks(BUTTONS_IN_A_ROW).map(row).collect()
}

/// Two buttons may do the same, and a row's ids must differ. So the id is the position, and the value says what it does.
fn button((position, Button { label, action, .. }): (usize, &Button)) -> Value {
    let value = saved_buttons::button_id(action, str::to_owned).unwrap_or_else(|| LINK.into());
    let button = json!({ "type": "button", "action_id": position.to_string(), "text": plain_text(label, LABEL), "value": value });
    match (action, action.emphasis()) {
        (ButtonAction::Open(url), _) if url.len() <= BUTTON_URL => with(button, "url", url.as_str()),
        (_, Emphasis::Good | Emphasis::Primary) => with(button, "style", "primary"),
        (_, Emphasis::Danger) => with(button, "style", "danger"),
        (_, Emphasis::Plain) => button,
    }
}

/// The object with one more key.
pub fn with(mut object: Value, key: &str, value: impl Into<Value>) -> Value {
    if let Some(object) = object.as_object_mut() {
        object.insert(key.into(), value.into());
    }
    object
}

pub fn plain_text(text: &str, longest: usize) -> Value {
    json!({ "type": "plain_text", "text": shorten(text, longest), "emoji": false })
}

/// Never empty, since Slack would refuse the whole message.
fn shorten(text: &str, longest: usize) -> String {
    match text.chars().count() {
        0 => "…".into(),
        length if length <= longest => text.into(),
        _ => text.chars().take(longest - 1).chain(['…']).collect(),
    }
}
