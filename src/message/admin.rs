//! `/admin`, and the other requests that change an assignment once and are then over.

use super::{Message, Text, Tone, code, quoted, status_line, text};
use crate::{
    access::{Action, Expiry, Kind, Person, Request, SIGN_IN_WITHIN},
    command::{Verb, Who},
};

pub fn preview(request: &Request) -> Message {
    let is_group = matches!(request.kind(), Kind::Admin(directive) if directive.is_group);
    let removed = request.terms().filter(|_| request.action() == Action::AdminRemove).map(|terms| match terms.expiry {
        _ if terms.replaces.is_none() => text!["It has not started, so its request is withdrawn."],
        Expiry::At(end) => text!["That assignment runs until ", end, "."],
        _ => text!["That assignment is permanent."],
    });
    let everywhere = request.scope().is_tenant() && request.target().kind().has_scopes();
    Message::new(
        Tone::Waiting,
        text!["This will ", status_line::change_asked(request), everywhere.then_some(", tenant-wide"), "."],
    )
    .line(removed)
    .line(is_group.then_some("It applies to every member of that group."))
    .line(text!["Confirm within ", SIGN_IN_WITHIN, "."])
    .field("Entra id", request.principal().id.to_string())
    .field("Ticket", request.ask().ticket.as_ref())
    .field("Reason", request.ask().reason.as_ref())
    .field("Request", request.id())
    .button("Confirm", Verb::Confirm, request.id())
    .button("Cancel", Verb::Cancel, request.id())
}

pub fn switched_off() -> Message {
    Message::new(Tone::Bad, text![code("/admin"), " is off. It takes ", code("admin.enabled"), " in my settings."])
}

pub(super) fn needs_administrator() -> Text {
    text![
        code("/admin"),
        " needs Privileged Role Administrator or Global Administrator, active now and tenant-wide. Activate one first. An emergency grant doesn't count."
    ]
}

pub fn not_administrator() -> Message {
    Message::new(Tone::Bad, needs_administrator())
}

pub fn one_role_only() -> Message {
    Message::new(Tone::Bad, text![code("/admin"), " takes one role at a time, not a bundle."])
}

pub fn unknown_subject(who: &Who) -> Message {
    let problem = match who {
        Who::Id(id) => format!("Entra has no user or group {id}. Check the id."),
        Who::SignInName(name) => format!("Entra has no user {}. Check the name.", quoted(name)),
        Who::Mention(_) => "That chat account isn't linked. Give their sign-in name or object id.".into(),
        Who::Other(name) => {
            format!("I don't guess who {} is. Give a mention, a sign-in name or an object id.", quoted(name))
        }
    };
    Message::new(Tone::Bad, problem)
}

/// Assignments that administrators have ordered for later, each with the command that withdraws it.
pub(super) fn bookings(bookings: &[Request]) -> Vec<Text> {
    const SHOWN: usize = 8;
    let line = |booking: &Request| {
        let scope = if booking.scope().is_tenant() { String::new() } else { format!(" scope:{}", booking.scope()) };
        let removal = format!("/admin remove user:{} role:{}{scope} reason:…", booking.principal().id, booking.role());
        text![booking.id(), ": ", status_line::headline(booking), " To withdraw it: ", code(removal)]
    };
    let hidden = bookings.len().saturating_sub(SHOWN);
    let more = (hidden > 0).then(|| text!["…and ", hidden, " more bookings, shown once these are gone."]);
    bookings.iter().take(SHOWN).map(line).chain(more).collect()
}

/// `booked` is what administrators have booked for the subject, which an unlink leaves alone.
pub fn unlinked(subject: &Person, accounts: usize, booked: &[Request]) -> Message {
    let result = match accounts {
        0 => text![subject, " has no linked chat account."],
        _ => text![
            "I cut off every chat account of ",
            subject,
            ". Active roles stay until they end or ",
            code("/admin remove"),
            " ends them."
        ],
    };
    Message::new(Tone::Neutral, result).lines(bookings(booked))
}

pub fn already(paused: bool) -> Message {
    Message::new(Tone::Neutral, if paused { "Grants are already paused." } else { "Grants aren't paused." })
}

pub fn pause_notice(by: &Person, paused: bool, reason: Option<&str>) -> Message {
    let notice = match paused {
        true => Message::new(
            Tone::Bad,
            text![by, " paused all new grants. Removals go on, and ", code("/admin resume"), " ends the pause."],
        ),
        false => Message::new(Tone::Good, text![by, " resumed grants."]),
    };
    notice.field("Reason", reason)
}
