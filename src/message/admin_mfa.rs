//! The warning about "Require MFA on active assignment", a rule for whoever assigns a role, which an app cannot meet.

use super::{Message, Text, Tone, service::service, text};
use crate::access::{Request, RoleName};

pub(super) fn warning(role: &RoleName, service: &str) -> Text {
    text![
        service,
        " will probably refuse ",
        role,
        ": it has \"Require MFA on active assignment\" on, which an app can't meet. Use the ",
        service,
        " portal, or ask an identity admin."
    ]
}

pub(super) fn warning_for(request: &Request) -> Option<Text> {
    request.faces_admin_mfa().then(|| warning(request.role(), service(request.target())))
}

/// For a role of a bundle that has no sign-in message of its own.
pub fn alone(request: &Request) -> Option<Message> {
    warning_for(request).map(|warning| Message::new(Tone::Waiting, warning))
}
