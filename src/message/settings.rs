//! What the security channels hear about the bot's settings.

use super::{Message, Text, Tone, code, list, strong, text};

/// The rest are only counted, so that the message fits every platform.
const MOST_CHANGES: usize = 10;
/// A longer value is left to the audit log.
const LONGEST_VALUE: usize = 60;

/// A key, with its old and its new value as text. `None` is not set.
pub struct Change {
    pub key: String,
    pub from: Option<String>,
    pub to: Option<String>,
}

/// `waiting` are the keys that a reload could not change.
pub fn changed(mut changes: Vec<Change>, waiting: &[String]) -> Message {
    let lead = if changes.is_empty() {
        "My settings were reloaded, and none has changed yet."
    } else {
        "My settings have changed."
    };
    // A new link lets a chat account act as someone, so no flood of other changes may push it out of sight.
    changes.sort_by_key(|change| !change.key.starts_with("people."));
    let left_out = changes.len().saturating_sub(MOST_CHANGES);
    let lines = changes.iter().take(MOST_CHANGES).map(describe);
    lines
        .fold(Message::new(Tone::Neutral, strong(lead)), Message::line)
        .line((left_out > 0).then(|| text!["The audit log has ", left_out, " more."]))
        .line((!waiting.is_empty()).then(|| text!["Restart me to apply ", list(waiting.iter().map(code), "and"), "."]))
}

fn describe(Change { key, from, to }: &Change) -> Text {
    let after = |words: &str, value: &Option<String>| {
        value.as_ref().filter(|value| value.chars().count() <= LONGEST_VALUE).map(|value| text![words, code(value)])
    };
    match (from, to) {
        (None, _) => text!["Added ", code(key), after(": ", to)],
        (_, None) => text!["Removed ", code(key), after(", which was ", from)],
        _ => text!["Changed ", code(key), after(" from ", from), after(" to ", to)],
    }
}

pub fn rejected() -> Message {
    Message::new(Tone::Bad, text![strong("My new settings have a mistake, so I'm keeping the old ones.")])
        .line(text![code("pimento check"), " names it. Until it is fixed, I couldn't start again after a restart."])
}
