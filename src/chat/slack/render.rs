//! Messages as Block Kit. All text is `rich_text`, in which words are literal and notify nobody.

use serde_json::{Value, json};

use super::text::{encode, starts_with_command};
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

/// In a button's value, between the click and the label of its prompt.
pub const PROMPT_MARK: char = '|';
/// Before the label of a prompt that may be left empty.
pub const OPTIONAL_MARK: char = '?';
/// The value of a button that only opens a link.
pub const LINK: &str = "open";

/// What every method that posts or edits takes. `command` is the slash command's name.
pub fn message_body(message: &Message, command: &str) -> Value {
    let mut blocks = blocks(message, command);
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

/// A line's own buttons stand under it, unless that would take too many blocks.
pub fn blocks(message: &Message, command: &str) -> Vec<Value> {
    let mut buttons = message.buttons_with_form();
    if 2 * buttons.iter().filter(|button| button.line.is_some()).count() + 4 > MESSAGE_BLOCKS {
        buttons.iter_mut().for_each(|button| button.line = None);
    }
    let (mut blocks, mut lines) = (Vec::new(), Vec::new());
    for (at, line) in paragraphs(message).iter().enumerate() {
        lines.push(line.0.iter().flat_map(|span| elements(span, command)).collect::<Vec<_>>());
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

fn paragraphs(message: &Message) -> Vec<Text> {
    let fields = message
        .fields
        .iter()
        .map(|field| Text::from(Span::Strong(format!("{}: ", field.label))).then(field.value.clone()));
    message.lines.iter().cloned().chain(fields).collect()
}

/// Slack refuses an empty one.
fn rich_text(lines: &[Vec<Value>]) -> Option<Value> {
    let elements = lines.join(&json!({ "type": "text", "text": "\n" }));
    let section = json!({ "type": "rich_text_section", "elements": elements });
    (!elements.is_empty()).then(|| json!({ "type": "rich_text", "elements": [section] }))
}

fn elements(span: &Span, command: &str) -> Vec<Value> {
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
        Span::Code(text) => words(&as_typed(text, command), Some("code")),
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

/// `/status` would change the reader's Slack status, so a quoted command gets the slash command in front.
fn as_typed(code: &str, command: &str) -> String {
    code.strip_prefix('/')
        .filter(|rest| starts_with_command(rest))
        .map_or(code.into(), |rest| format!("{command} {rest}"))
}

fn in_utc(time: Time) -> String {
    time.format("%H:%M UTC on %-d %b").to_string()
}

/// The text of the notification. Slack parses it, so words are encoded, and only the mentions are live.
fn fallback(message: &Message, command: &str) -> String {
    let span = |span: &Span| match span {
        Span::Plain(text) | Span::Strong(text) | Span::Link { label: text, .. } => encode(text),
        Span::Code(text) => encode(&as_typed(text, command)),
        Span::Time(time) => in_utc(*time),
        Span::Mention(user) if user.platform == Platform::Slack => format!("<@{}>", encode(&user.id)),
        Span::Mention(user) => encode(&user.name),
        Span::Channel(channel) => encode(&channel.key()),
    };
    let lines: Vec<String> = paragraphs(message).iter().map(|line| line.0.iter().map(span).collect()).collect();
    shorten(&lines.join("\n"), FALLBACK)
}

fn rows(buttons: &[Button]) -> Vec<Value> {
    let row = |row: &[Button]| json!({ "type": "actions", "elements": row.iter().enumerate().map(button).collect::<Vec<_>>() });
    buttons.chunks(BUTTONS_IN_A_ROW).map(row).collect()
}

/// Two buttons may do the same, and a row's ids must differ. So the id is the position, and the value says what it does.
fn button((position, Button { label, action, .. }): (usize, &Button)) -> Value {
    let value = match action {
        ButtonAction::Click(click) => click.to_string(),
        ButtonAction::Prompt { click, label, optional } => {
            format!(
                "{click}{PROMPT_MARK}{}{label}",
                optional.then_some(OPTIONAL_MARK).map(String::from).unwrap_or_default()
            )
        }
        ButtonAction::Open(_) => LINK.into(),
        ButtonAction::Run(_) | ButtonAction::Form(_) => saved_buttons::id_of(action),
    };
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
