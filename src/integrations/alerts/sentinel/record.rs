//! Turns an event into a row of the table in `docs/integrations.md`.
//!
//! Azure Monitor cuts a long field and still reports success, which would leave half a JSON value. So fields are cut
//! here, and the row says what it lacks.

use std::cmp::Reverse;

use chrono::SecondsFormat;
use serde_json::{Value, json};

use crate::access::Time;

/// Microsoft gives 64 KB for a field in this API, and 32 KB for one in Sentinel's data lake. Only two fields can be this
/// long, so a call stays far below its limit of 1 MB.
const FIELD_BYTES: usize = 32_000;
const ELLIPSIS: &str = "…";

pub fn of(id: &str, at: Time, event: &Value) -> Value {
    let mut text = event.get("text").and_then(Value::as_str).unwrap_or_default().to_owned();
    let mut data = event.get("data").cloned().unwrap_or_default();
    let cuts: Vec<String> = cut_text(&mut text).into_iter().chain(cut_data(&mut data)).collect();
    let at = at.to_rfc3339_opts(SecondsFormat::Micros, true);
    // `id` and `Type` are reserved names.
    json!({
        "TimeGenerated": at,
        // Azure Monitor replaces a `TimeGenerated` that is more than two days old.
        "EventTime": at,
        "EventId": id,
        "EventType": event.get("type"),
        "Role": event.get("role"),
        "Text": text,
        "Data": data,
        "Truncated": cuts.join("; "),
    })
}

/// Returns a note of the cut, if there was one.
fn cut_text(text: &mut String) -> Option<String> {
    let whole = text.len();
    if whole <= FIELD_BYTES {
        return None;
    }
    let kept = text.floor_char_boundary(FIELD_BYTES - ELLIPSIS.len());
    text.truncate(kept);
    text.push_str(ELLIPSIS);
    Some(format!("Text: {kept} of {whole} bytes kept"))
}

/// Shrinks the largest members until the object fits, so that short ones such as the request's id stay. Returns a note
/// of each cut.
fn cut_data(data: &mut Value) -> Vec<String> {
    let mut excess = size(data).saturating_sub(FIELD_BYTES);
    let mut members: Vec<_> = data.as_object_mut().into_iter().flatten().collect();
    members.sort_by_cached_key(|(_, value)| Reverse(size(value)));
    let mut notes = Vec::new();
    for (name, value) in members {
        if excess == 0 {
            break;
        }
        let before = size(value);
        if let Value::Array(items) = value {
            let whole = items.len();
            keep_what_fits(items, before.saturating_sub(excess));
            notes.push(format!("Data.{name}: {} of {whole} kept", items.len()));
        } else {
            *value = Value::Null;
            notes.push(format!("Data.{name}: left out"));
        }
        excess = (excess + size(value)).saturating_sub(before);
    }
    notes
}

/// Keeps whole items, in order. One that is too large does not push out those after it.
fn keep_what_fits(items: &mut Vec<Value>, bytes: usize) {
    let mut room = bytes.saturating_sub("[]".len());
    items.retain(|item| {
        let left = room.checked_sub(size(item) + ",".len());
        room = left.unwrap_or(room);
        left.is_some()
    });
}

/// In bytes, as JSON.
fn size(value: &Value) -> usize {
    value.to_string().len()
}
