//! Linking a chat account to an Entra account.

use url::Url;

use super::{Message, Text, Tone, code, quoted, text};
use crate::access::{Account, ChatUser, ObjectId, Person, SIGN_IN_WITHIN, Time};

/// Names a chat account with its id, since anyone can copy a display name.
pub(super) fn chat_account(user: &ChatUser) -> Text {
    text![format!("the {} account {} (id {})", user.platform, quoted(&user.name), user.id)]
}

pub fn start(link: Url) -> Message {
    Message::new(Tone::Waiting, "Sign in with MFA to link this chat account to your Entra account.")
        .sign_in_button(link)
}

pub fn code_page(user: &ChatUser, person: &Person, link_code: &str) -> Message {
    Message::new(Tone::Good, text!["You are linking ", person, " to ", chat_account(user), "."])
        .line(text!["To finish, send this from that chat account within ", SIGN_IN_WITHIN, ":"])
        .line(code(format!("/link code:{link_code}")))
        .line("If that account isn't yours, close this page. Whoever gets the code can take your roles.")
}

/// How a chat account comes to stand for another Entra account.
#[derive(Clone, Copy)]
pub enum Switch {
    Link,
    UnlinkThenLink,
}

/// Adds to "You aren't eligible", since many people hold their roles on a second account.
pub fn with_account_checked(message: Message, sign_in_name: Option<&str>, switch: Option<Switch>) -> Message {
    let commands = switch.map(|switch| match switch {
        Switch::Link => text![code("/link")],
        Switch::UnlinkThenLink => text![code("/unlink"), " and then ", code("/link")],
    });
    message
        .line(sign_in_name.map(|name| text!["I checked ", name, "."]))
        .line(commands.map(|commands| text!["If your roles are on another account, ", commands, " can choose it."]))
}

pub fn already_linked() -> Message {
    Message::new(
        Tone::Neutral,
        text![
            "This chat account is already linked. ",
            code("/whoami"),
            " shows to whom, and ",
            code("/unlink"),
            " ends it."
        ],
    )
}

pub fn no_offer() -> Message {
    Message::new(Tone::Bad, text!["No code is waiting for this chat account. Start again with ", code("/link"), "."])
}

pub fn wrong_code(tries_left: u8) -> Message {
    let next = match tries_left {
        0 => text!["That was the last try. Start again with ", code("/link"), "."],
        left => text!["Copy it from the sign-in page. Tries left: ", usize::from(left), "."],
    };
    Message::new(Tone::Bad, text!["That code is wrong. ", next])
}

pub fn linked(person: &Person) -> Message {
    Message::new(
        Tone::Good,
        text!["This chat account is now linked to ", person, ". ", code("/roles"), " lists what you can take."],
    )
}

pub fn unlinked() -> Message {
    Message::new(
        Tone::Neutral,
        text![
            "This chat account is no longer linked. Active roles run to their end. ",
            code("/link"),
            " links it again."
        ],
    )
}

pub fn back_to_own_account(user: &ChatUser) -> Message {
    Message::new(
        Tone::Neutral,
        format!("From now on I know you by your own {} account, with no MFA on record.", user.platform),
    )
    .line(text!["Active roles run to their end. ", code("/whoami"), " shows the account."])
}

pub fn linked_notice(user: &ChatUser, person: &Person) -> Message {
    Message::new(Tone::Neutral, text![person, " linked ", chat_account(user), "."])
        .field("Entra id", person.id.to_string())
}

pub fn unlinked_notice(user: &ChatUser, person: ObjectId, by: &Person) -> Message {
    Message::new(Tone::Neutral, text![by, " unlinked ", chat_account(user), "."]).field("Entra id", person.to_string())
}

pub fn whoami(account: &Account, mfa: Option<Time>) -> Message {
    let sign_in_name = account.sign_in_name.as_ref().map(|name| format!(" ({name})"));
    Message::new(
        Tone::Neutral,
        text!["You are ", &account.name, sign_in_name, ".", (!account.enabled).then_some(" That account is disabled.")],
    )
    .field("Entra id", account.id.to_string())
    .field("Last MFA from here", mfa.map_or(text!["none"], Text::from))
}
