//! What a platform says by itself, before or without the engine.

use super::{Message, Tone, code, text};
use crate::access::{Channel, ChatUser, Platform};

pub const ABOUT: &str = "Take a Microsoft Entra role for a limited time.";
pub const ABOUT_IN_FULL: &str = "Ask for a role that you are eligible for in Privileged Identity Management, approve \
    other people's requests, and see who holds what. Send /help to begin.";
pub const NOTIFYING: &str = "cc";
pub const MORE_OPTIONS: &str = "More options";
pub const FILL_THIS_IN: &str = "Fill this in.";

/// The answer to "hi".
pub fn greeting(channel: &Channel) -> Message {
    // A slash command reaches the bot from anywhere in Slack.
    let how = if channel.direct || channel.platform == Platform::Slack { "Send " } else { "Mention me with " };
    let message = Message::new(Tone::Neutral, "I grant Microsoft Entra roles for a limited time.").line(text![
        how,
        code("/activate"),
        " to take one, or ",
        code("/help"),
        " to see what else I do."
    ]);
    super::help::with_first_steps(message)
}

/// For a place to which the bot has just been added.
pub fn welcome(channel: &Channel) -> Message {
    greeting(channel)
        .line((!channel.direct).then(|| text!["For admins: in my settings, this channel is ", code(channel.key())]))
}

pub fn no_private_route(user: &ChatUser) -> Message {
    Message::new(Tone::Bad, text![user, ": I have an answer for you alone, and no private way to send it."])
        .line("Add me under Apps to open a chat with me, then try again.")
}

pub fn outsider() -> Message {
    Message::new(Tone::Bad, "I only take commands from accounts in the tenant that I was set up for.")
}

pub fn unknown_member(platform: Platform) -> Message {
    Message::new(
        Tone::Bad,
        format!("{platform} didn't tell me which tenant you are in. Try again, or use a chat with me."),
    )
}

pub fn outside_the_workspace() -> Message {
    Message::new(Tone::Bad, "I only take commands from people in the workspace that I was set up for.")
}

pub fn member_unchecked() -> Message {
    Message::new(Tone::Bad, "Slack didn't tell me whether you are in this workspace, so I did nothing. Try again.")
}

pub fn form_not_opened() -> Message {
    Message::new(Tone::Bad, "Slack didn't let me open the form in time, so I did nothing. Press the button again.")
}
