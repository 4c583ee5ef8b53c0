//! What the chats hear of things done on the bot's host.

use super::{Message, Tone, code, text};
use crate::access::Time;

/// It gives the time, since a stopped bot posts it only at its next start.
pub fn resumed(os_user: &str, sudo_user: Option<&str>, at: Time, reason: Option<&str>) -> Message {
    let user = sudo_user.map_or(os_user.to_owned(), |sudo_user| format!("{os_user} (through sudo, by {sudo_user})"));
    Message::new(Tone::Good, text!["Grants were resumed on the bot's host, with ", code("pimento resume"), "."])
        .field("OS user", user)
        .field("When", at)
        .field("Reason", reason)
}

/// What `doctor --post` puts in each channel.
pub fn test_card(at: Time) -> Message {
    Message::new(Tone::Neutral, text!["This is a test from ", code("pimento doctor"), ": I can post here."])
        .line("Nobody's access has changed, and there is nothing to do.")
        .field("When", at)
}
