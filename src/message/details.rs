//! The details of a request that its card, its reminders and `/pending` share.

use super::{Message, Span, Text, list, quoted, text};
use crate::access::{Background, CheckedTicket, Request, State, Target};

pub(super) fn ticket(members: &[Request]) -> Option<Text> {
    let ask = &members.first()?.ask();
    let number = ask.ticket.clone()?;
    Some(match members.iter().find_map(|member| member.terms()?.ticket.as_ref()) {
        Some(CheckedTicket { system, url: Some(url), .. }) => {
            text![Span::Link { label: number, url: url.clone() }, " in ", system]
        }
        Some(CheckedTicket { system, url: None, .. }) => {
            text![number, ", unverified: ", system, " couldn't be reached"]
        }
        None => text![number, ask.system.as_ref().map(|system| format!(" ({system})"))],
    })
}

fn is_waiting(request: &Request) -> bool {
    *request.state() == State::AwaitingApproval
}

/// What `describe` says of each request on a card, with its role if there are several.
pub(super) fn of_each(members: &[Request], describe: impl Fn(&Request) -> Option<Text>) -> Text {
    let part =
        |member: &Request| Some(text![describe(member)?, (members.len() > 1).then(|| format!(" ({})", member.role()))]);
    list(members.iter().filter_map(part), "and")
}

/// Adds what approvers judge by, for as long as they are waited for.
pub(super) fn with_background(message: Message, members: &[Request]) -> Message {
    message
        .field("Account", members.iter().find(|member| is_waiting(member)).and_then(Request::sign_in_name))
        .field("In Entra", of_each(members, entra_name))
        .field("In Azure", of_each(members, azure_name))
        .field("Taken", of_each(members, times_taken))
}

fn background(request: &Request) -> Option<&Background> {
    request.background().filter(|_| is_waiting(request))
}

pub(super) fn azure_name(request: &Request) -> Option<Text> {
    background(request)?.entra_name.as_ref().filter(|_| request.target().is_azure()).map(Text::from)
}

pub(super) fn entra_name(request: &Request) -> Option<Text> {
    let name = background(request)?.entra_name.as_deref()?;
    Some(match request.target() {
        Target::Azure(_) => return None,
        Target::Role(_) => text![name],
        Target::Member(_) => text!["member of ", quoted(name)],
        Target::Owner(_) => text!["owner of ", quoted(name)],
    })
}

pub(super) fn times_taken(request: &Request) -> Option<Text> {
    let background = background(request)?;
    let times = match background.times_taken {
        0 => text!["never"],
        1 => text!["once"],
        times => text![times, " times"],
    };
    Some(if background.is_partial {
        text![times, " in their last ", Background::MOST_READ, " requests"]
    } else {
        text![times, format!(" in the last {} days", Background::DAYS)]
    })
}

pub(super) fn ticket_title(request: &Request) -> Option<String> {
    request.terms()?.ticket.as_ref()?.title.as_deref().filter(|_| is_waiting(request)).map(quoted)
}

pub(super) fn shortened(request: &Request) -> Option<Text> {
    request.approved_length().map(|approved| text!["to ", approved.length, " by ", &approved.by])
}
