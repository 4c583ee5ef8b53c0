//! What was done while a role was held.
//!
//! An event names the person and not the role, so the words are always "while held". An empty log proves nothing, so they
//! never say that nothing was done.

mod list;
mod summary;

pub use list::{lasting_changes, lasting_mark, page, result};
pub use summary::{
    cause, counts, elsewhere, is_partly_read, limits, log_name, log_unreadable, not_read_yet, summary, unreadable,
};

use super::{Button, ButtonAction, Message, Tone, code, text};
use crate::access::{Kind, Outcome, Request, State};

/// Shows the list to whoever presses it, if they may see it. `suffix` ends the label, on a card of several requests.
pub(super) fn button(request: &Request, suffix: &str) -> Option<Button> {
    let command = ButtonAction::Run(format!("/activity request:{}", request.id()));
    request.tally().map(|_| Button::new(format!("Activity{suffix}"), command))
}

pub fn which_grant() -> Message {
    Message::new(
        Tone::Neutral,
        text!["You have no recent grant. For another, use ", code("/activity request:…"), " with the id on its card."],
    )
}

pub fn not_for_you() -> Message {
    Message::new(Tone::Bad, "Only its holder, the role's approvers and reviewers, and administrators can see that.")
}

/// `is_enabled` is whether the settings have the logs read now.
pub fn no_receipt(request: &Request, is_enabled: bool) -> Message {
    let is_assignment =
        matches!((request.kind(), request.state()), (Kind::Admin(_), State::Closed(Outcome::Done { .. })));
    let why = match request.time_held() {
        _ if !is_enabled => {
            text!["I don't read the logs. An admin can turn that on with ", code("activity.enabled"), "."]
        }
        Some(_) => text!["I wasn't reading the logs at the time. Entra's audit log may still have it."],
        None if is_assignment && !request.action().removes() => {
            text!["I read the logs only for assignments to a person, of up to 7 days."]
        }
        None => text!["It has given no role."],
    };
    Message::new(Tone::Neutral, text!["Request ", request.id(), " has no receipt. ", why])
}
