//! Text as `TextRun`s, the one element of a card that reads no markdown.

use serde_json::{Value, json};

use crate::{
    access::{Length, Time},
    message::{Span, Text},
};

pub const CUT: &str = "…";
const LONGEST_RUN: usize = 4000;
/// Within this, a time of day can mean only one moment.
const NEAR: Length = Length::hours(12);

#[derive(Clone, Copy, PartialEq)]
pub enum Dates {
    WhenFar,
    /// For an edit, since Teams shows only when the card was first posted.
    Always,
}

pub struct Style {
    pub now: Time,
    pub dates: Dates,
    /// By `Channel::key`.
    pub channel_names: Vec<(String, String)>,
}

pub fn paragraph(text: &Text, style: &Style, spacing: &str) -> Value {
    let inlines: Vec<Value> = text.0.iter().map(|span| run(span, style)).collect();
    json!({ "type": "RichTextBlock", "spacing": spacing, "inlines": inlines })
}

/// Whether [`paragraph`] leaves some of it out.
pub fn is_cut(text: &Text) -> bool {
    text.0.iter().any(|span| {
        matches!(span, Span::Plain(words) | Span::Strong(words) | Span::Code(words) if words.chars().count() > LONGEST_RUN)
    })
}

fn run(span: &Span, style: &Style) -> Value {
    let plain = |text: &str| json!({ "type": "TextRun", "text": literal(text) });
    match span {
        Span::Plain(text) => plain(text),
        Span::Strong(text) => json!({ "type": "TextRun", "text": literal(text), "weight": "Bolder" }),
        Span::Code(text) => json!({ "type": "TextRun", "text": literal(text), "fontType": "Monospace" }),
        Span::Time(time) => json!({ "type": "TextRun", "text": local_time(*time, style) }),
        Span::Mention(user) => plain(&format!("@{}", user.name)),
        Span::Channel(channel) => match style.channel_names.iter().find(|(key, _)| *key == channel.key()) {
            Some((_, name)) => plain(&format!("#{name}")),
            None => plain(&channel.key()),
        },
        Span::Link { label, url } => json!({
            "type": "TextRun",
            "text": literal(label),
            "selectAction": { "type": "Action.OpenUrl", "url": url },
        }),
    }
}

/// Each reader's client fills these in, in its own zone.
fn local_time(time: Time, style: &Style) -> String {
    let stamp = time.format("%Y-%m-%dT%H:%M:%SZ");
    if style.dates == Dates::WhenFar && (time - style.now).abs() < NEAR.delta() {
        return format!("{{{{TIME({stamp})}}}}");
    }
    format!("{{{{TIME({stamp})}}}} on {{{{DATE({stamp}, SHORT)}}}}")
}

/// Even a `TextRun` expands `{{DATE(…)}}`, and Teams looks for `<at>` anywhere. A zero-width space
/// breaks both, and the parser drops it if the text is pasted back.
pub fn literal(text: &str) -> String {
    let mut chars = text.chars();
    let start: String = chars.by_ref().take(LONGEST_RUN).collect();
    // Twice, for a run of three or more.
    let broken = start.replace("{{", "{\u{200b}{").replace("{{", "{\u{200b}{").replace("<at", "<\u{200b}at");
    broken + if chars.next().is_some() { CUT } else { "" }
}
