//! The one line that answers a press, on a platform that shows such a line under the button.

use crate::command::{Click, Input, Verb};

pub const REPEATED: &str = "I already have that, and won't do it twice.";
pub const FAILED: &str = "I couldn't answer that. Try again.";
pub const NO_VIEW: &str = "This card has nothing newer to show.";

/// For a press whose result is not there yet.
pub fn under_way(input: &Input) -> String {
    let click = if let Input::Click { id, .. } = input { Click::parse(id) } else { None };
    let doing = match click.map(|click| click.verb) {
        Some(Verb::Approve) => "Checking your approval",
        Some(Verb::Deny) => "Checking your denial",
        Some(Verb::Cancel) => "Cancelling the request",
        Some(Verb::Deactivate | Verb::DeactivateCard) => "Giving the role back",
        Some(Verb::Extend) => "Asking for more time",
        Some(Verb::Again) => "Asking for the role again",
        Some(Verb::Revoke) => "Revoking the role",
        Some(Verb::Justified | Verb::Unjustified) => "Checking your review",
        _ => "Checking that with Entra",
    };
    format!("{doing}. It is taking a while, so the result will follow.")
}
