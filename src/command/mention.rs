//! How a command names a chat account. An adapter whose platform writes mentions otherwise rewrites them to this form.

/// A mention as a command takes it. The parser hands `reference` back to the adapter unread.
pub fn write_mention(reference: &str) -> String {
    format!("<@{reference}>")
}

pub(super) fn read_mention(typed: &str) -> Option<&str> {
    let reference = typed.strip_prefix("<@")?.strip_suffix('>')?;
    // Older Discord clients put a `!` before the id of someone who has a nickname.
    Some(reference.trim_start_matches('!'))
}
