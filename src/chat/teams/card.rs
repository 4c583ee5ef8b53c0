//! A [`Message`] as an Adaptive Card 1.5, always within Teams's limits.

use serde_json::{Value, json};

use super::{
    form,
    runs::{CUT, Style, literal, paragraph},
};
use crate::{
    access::Platform,
    message::{Field, Message, Tone, clock_time, welcome},
};

/// Bytes of JSON for the text. Teams takes about 100 KB in all, counted as UTF-16.
const MAX_TEXT_BYTES: usize = 24_000;
const MENTIONS: usize = 20;
const SUMMARY: usize = 200;
/// As many buttons as fit across a phone.
const IN_A_ROW: usize = 3;

pub fn activity(message: &Message, style: &Style) -> Value {
    // What a notification shows.
    let lead = message.lines.first().map(|lead| lead.plain(&|time| clock_time(time, chrono_tz::UTC, style.now)));
    let summary: String = lead.unwrap_or_default().chars().take(SUMMARY).collect();
    json!({
        "type": "message",
        "summary": literal(&summary),
        "attachments": [{ "contentType": "application/vnd.microsoft.card.adaptive", "content": card(message, style) }],
    })
}

fn card(message: &Message, style: &Style) -> Value {
    let mut body = words(message, style);
    body.extend(message.form.iter().flat_map(|form| form::elements(form)));
    let actions: Vec<Value> = message.buttons.iter().enumerate().map(form::action).collect();
    // A long list of buttons is a list of pairs.
    let rows = actions.chunks(if actions.len() > IN_A_ROW { 2 } else { IN_A_ROW });
    body.extend(rows.map(|row| json!({ "type": "ActionSet", "actions": row })));

    let (tags, entities) = mentions(message);
    if !tags.is_empty() {
        let text = format!("{} {}", welcome::NOTIFYING, tags.join(", "));
        body.push(json!({ "type": "TextBlock", "text": text, "isSubtle": true, "size": "Small", "wrap": true }));
    }
    let mut card = serde_json::Map::new();
    card.extend([
        ("type".into(), "AdaptiveCard".into()),
        ("version".into(), "1.5".into()),
        ("body".into(), body.into()),
    ]);
    card.extend((!entities.is_empty()).then(|| ("msteams".into(), json!({ "entities": entities }))));
    card.into()
}

fn words(message: &Message, style: &Style) -> Vec<Value> {
    let lines = message.lines.iter().enumerate().map(|(index, line)| match index {
        0 => banner(paragraph(line, style, "None"), message.tone),
        1 => paragraph(line, style, "Default"),
        _ => paragraph(line, style, "Small"),
    });
    let fields = message.fields.iter().enumerate().map(|(index, field)| {
        let is_first = index == 0;
        row(field, is_first, is_first && message.lines.len() > 1, style)
    });
    let (mut elements, mut used) = (Vec::new(), 0);
    for element in lines.chain(fields) {
        used += element.to_string().len();
        if used > MAX_TEXT_BYTES {
            elements.push(paragraph(&CUT.into(), style, "Small"));
            break;
        }
        elements.push(element);
    }
    elements
}

fn banner(lead: Value, tone: Tone) -> Value {
    let style = match tone {
        Tone::Neutral => "emphasis",
        Tone::Good => "good",
        Tone::Waiting => "warning",
        Tone::Bad => "attention",
    };
    json!({ "type": "Container", "style": style, "bleed": true, "items": [lead] })
}

/// Not a `FactSet`, whose values are markdown.
fn row(field: &Field, is_first: bool, has_rule_above: bool, style: &Style) -> Value {
    let label = json!({ "type": "TextRun", "text": literal(&field.label), "isSubtle": true });
    json!({
        "type": "ColumnSet",
        "separator": has_rule_above,
        "spacing": if is_first { "Default" } else { "Small" },
        "columns": [
            { "type": "Column", "width": "96px", "items": [{ "type": "RichTextBlock", "inlines": [label] }] },
            { "type": "Column", "width": "stretch", "items": [paragraph(&field.value, style, "None")] },
        ],
    })
}

/// A mention notifies only from a `TextBlock`, which reads markdown. So mentions get a line of their
/// own, with nothing in a name that could be markup.
fn mentions(message: &Message) -> (Vec<String>, Vec<Value>) {
    let (mut tags, mut entities) = (Vec::new(), Vec::new());
    for user in message.mentions().into_iter().filter(|user| user.platform == Platform::Teams).take(MENTIONS) {
        let words = user.name.split(|c: char| !(c.is_alphanumeric() || "'’-".contains(c)));
        let name: String =
            words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ").chars().take(64).collect();
        let mut tag = format!("<at>{name}</at>");
        if name.is_empty() || tags.contains(&tag) {
            tag = format!("<at>{name} {}</at>", tags.len() + 1);
        }
        entities.push(json!({ "type": "mention", "text": tag, "mentioned": { "id": user.id, "name": name } }));
        tags.push(tag);
    }
    (tags, entities)
}
