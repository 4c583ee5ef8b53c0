//! A [`Message`] as an Adaptive Card 1.5, always within Teams's limits.

use serde_json::{Value, json};

use super::{
    form,
    runs::{CUT, Style, is_cut, literal, paragraph},
};
use crate::{
    access::Platform,
    message::{Field, Message, Tone, clock_time, welcome},
};

/// Bytes of JSON for the text and its lines' buttons. Teams takes about 100 KB in all, counted as UTF-16.
const MAX_TEXT_BYTES: usize = 32_000;
const MENTIONS: usize = 20;
const SUMMARY: usize = 200;
/// What fits across a phone, in letters. A row of buttons does not wrap.
const ROW_WIDTH: usize = 40;
/// A button's border and the gap after it, in letters.
const BUTTON_MARGIN: usize = 4;

/// `refresh` is the card's property of that name, if it has one.
pub fn activity(message: &Message, style: &Style, refresh: Option<Value>) -> Value {
    // What a notification shows.
    let lead = message.lines.first().map(|lead| lead.plain(&|time| clock_time(time, chrono_tz::UTC, style.now)));
    let summary: String = lead.unwrap_or_default().chars().take(SUMMARY).collect();
    json!({
        "type": "message",
        "summary": literal(&summary),
        "attachments": [{ "contentType": "application/vnd.microsoft.card.adaptive", "content": card(message, style, refresh) }],
    })
}

pub fn card(message: &Message, style: &Style, refresh: Option<Value>) -> Value {
    let mut body = words(message, style);
    body.extend(message.form.iter().flat_map(|form| form::elements(form)));
    body.extend(buttons(message, None));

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
    card.extend(refresh.map(|refresh| ("refresh".into(), refresh)));
    card.into()
}

/// The rows of one line's buttons, or of those that belong to no line.
fn buttons(message: &Message, line: Option<usize>) -> Vec<Value> {
    let wanted = message.buttons.iter().enumerate().filter(|(_, button)| button.line == line);
    let (mut rows, mut used) = (Vec::<Vec<Value>>::new(), 0);
    for (index, button) in wanted {
        let (action, width) = (form::action(index, button), button.label.chars().count() + BUTTON_MARGIN);
        match rows.last_mut() {
            Some(row) if used + width <= ROW_WIDTH => row.push(action),
            _ => {
                rows.push(vec![action]);
                used = 0;
            }
        }
        used += width;
    }
    let spacing = if line.is_some() { "Small" } else { "Default" };
    rows.into_iter().map(|row| json!({ "type": "ActionSet", "spacing": spacing, "actions": row })).collect()
}

fn words(message: &Message, style: &Style) -> Vec<Value> {
    let has_buttons = |index: usize| message.buttons.iter().any(|button| button.line == Some(index));
    let lines = message.lines.iter().enumerate().map(|(index, line)| {
        let words = match index {
            0 => banner(paragraph(line, style, "None"), message.tone),
            // More space than a line has before its own buttons, so that it is clear whose they are.
            _ if has_buttons(index - 1) => paragraph(line, style, "Medium"),
            1 => paragraph(line, style, "Default"),
            _ => paragraph(line, style, "Small"),
        };
        let buttons = if is_cut(line) { Vec::new() } else { buttons(message, Some(index)) };
        [vec![words], buttons].concat()
    });
    let fields = message.fields.iter().enumerate().map(|(index, field)| {
        let is_first = index == 0;
        vec![row(field, is_first, is_first && message.lines.len() > 1, style)]
    });
    let (mut elements, mut used) = (Vec::new(), 0);
    for part in lines.chain(fields) {
        used += part.iter().map(|element| element.to_string().len()).sum::<usize>();
        if used > MAX_TEXT_BYTES {
            elements.push(paragraph(&CUT.into(), style, "Small"));
            break;
        }
        elements.extend(part);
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
