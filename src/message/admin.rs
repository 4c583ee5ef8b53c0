//! `/admin`, and the other requests that change an assignment once and are then over.

use super::{Message, Text, Tone, code, quoted, status_line, text};
use crate::{
    access::{Action, Expiry, Kind, Person, Request, SIGN_IN_WITHIN, Time},
    command::{Verb, Who},
};

/// What the request does, as a command would put it: "assign X to Y for 2h".
pub(super) fn deed(request: &Request) -> Text {
    let role = status_line::role_in_scope(request);
    let start = request.terms.as_ref().and_then(|terms| terms.start);
    let span = text![
        start.map(|start| text![" from ", start]),
        request.terms.as_ref().map(|terms| match terms.expiry {
            Expiry::After(length) if start.is_some() => text![" for ", length],
            Expiry::After(length) => text![" for ", length, " from now"],
            Expiry::At(end) => text![" until ", end],
            Expiry::Never => text![" permanently"],
        })
    ];
    let subject = request.principal();
    match request.action() {
        Action::AdminAssign | Action::SelfActivate => text!["assign ", role, " to ", subject, span],
        Action::AdminUpdate => text!["change ", role, " of ", subject, " to run", span],
        Action::AdminExtend => text!["extend ", role, " of ", subject, " to run", span],
        Action::AdminRenew => text!["renew ", role, " for ", subject, span],
        Action::AdminRemove => text!["remove ", role, " from ", subject],
        Action::SelfDeactivate => text!["deactivate ", role],
        Action::SelfExtend => text!["extend their assignment of ", role],
        Action::SelfRenew => text!["renew their assignment of ", role],
    }
}

pub(super) fn done(request: &Request, ends: Option<Time>) -> Text {
    let (by, subject, role) = (&request.person, request.principal(), status_line::role_in_scope(request));
    let span = status_line::until(ends);
    let how = match request.action() {
        Action::AdminRemove => return text![by, " removed ", role, " from ", subject, "."],
        Action::SelfDeactivate => return text![by, "'s ", role, " has ended: it was deactivated."],
        Action::SelfExtend | Action::SelfRenew => text![", as an administrator approved."],
        Action::AdminUpdate => text![", changed by ", by, "."],
        Action::AdminExtend => text![", extended by ", by, "."],
        Action::AdminRenew => text![", renewed by ", by, "."],
        Action::AdminAssign | Action::SelfActivate => text![", assigned by ", by, "."],
    };
    text![subject, " has ", role, span, how]
}

pub fn preview(request: &Request) -> Message {
    let is_group = matches!(&request.kind, Kind::Admin(directive) if directive.is_group);
    let removed =
        request.terms.as_ref().filter(|_| request.action() == Action::AdminRemove).map(|terms| match terms.expiry {
            _ if terms.replaces.is_none() => text!["It has not started, so its request is withdrawn."],
            Expiry::At(end) => text!["That assignment runs until ", end, "."],
            _ => text!["That assignment is permanent."],
        });
    let everywhere = request.scope().is_tenant() && !request.target.is_group();
    Message::new(Tone::Waiting, text!["This will ", deed(request), everywhere.then_some(", tenant-wide"), "."])
        .line(removed)
        .line(is_group.then_some("It applies to every member of that group."))
        .line(text!["Confirm within ", SIGN_IN_WITHIN, "."])
        .field("Entra id", request.principal().id.to_string())
        .field("Ticket", request.ask.ticket.as_ref())
        .field("Reason", request.ask.reason.as_ref())
        .field("Request", &request.id)
        .button("Confirm", Verb::Confirm, &request.id)
        .button("Cancel", Verb::Cancel, &request.id)
}

pub fn switched_off() -> Message {
    Message::new(Tone::Bad, text!["/admin is off. It takes ", code("admin.enabled"), " in my settings."])
}

pub(super) const NOT_ADMINISTRATOR: &str = "/admin needs Privileged Role Administrator or Global Administrator, active now and tenant-wide. Activate one first. An emergency grant doesn't count.";

pub fn not_administrator() -> Message {
    Message::new(Tone::Bad, NOT_ADMINISTRATOR)
}

pub fn one_role_only() -> Message {
    Message::new(Tone::Bad, "/admin takes one role at a time, not a bundle.")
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

pub fn unlinked(subject: &Person, accounts: usize) -> Message {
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
    Message::new(Tone::Neutral, result)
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
