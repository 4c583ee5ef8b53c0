//! The answers to `/status`, `/who` and `/history`.

use super::{
    ButtonAction, Message, Text, Tone, code, fault, list, quoted,
    service::{AZURE, service, service_of_choice},
    status_line, text,
};
use crate::{
    access::{Assignment, Choice, Fault, Outcome, Place, Request, Role, RoleName, State},
    command::{Click, Verb},
};

/// The longest list worth reading in a chat. Each adapter also cuts a message to its own platform's limits.
const ROWS: usize = 30;
/// How many grants in `/status` get a Deactivate button.
const BUTTONS: usize = 5;

fn rows(message: Message, rows: Vec<Text>, how_to_narrow: Text) -> Message {
    let hidden = rows.len().saturating_sub(ROWS);
    let more = (hidden > 0).then(|| text!["…and ", hidden, " more. ", how_to_narrow]);
    message.lines(rows.into_iter().take(ROWS)).line(more)
}

/// An active assignment, with the names to show for it.
pub struct Holding {
    pub role: RoleName,
    pub place: Place,
    pub assignment: Assignment,
}

impl Holding {
    /// Where, until when, and how.
    pub(super) fn extent(&self) -> Text {
        text![
            status_line::within(&self.place),
            status_line::until(self.assignment.ends),
            (!self.assignment.direct).then_some(", through a group"),
            self.assignment.azure.condition.as_ref().map(|_| ", with a condition")
        ]
    }
}

/// `elsewhere` is what Entra lists for the person beyond the bot's own grants.
pub fn status(requests: &[Request], elsewhere: &Result<Vec<Holding>, Fault>) -> Message {
    let ours = requests.iter().map(|request| text![status_line::headline(request), " Request ", request.id(), "."]);
    let others = elsewhere
        .iter()
        .flatten()
        .map(|held| text!["You have ", &held.role, held.extent(), ", from outside this bot."]);
    let mut lines: Vec<Text> = ours.chain(others).collect();
    match elsewhere {
        Err(problem) => lines.push(text!["I can't check for roles from outside this bot. ", fault::explain(problem)]),
        Ok(_) if lines.is_empty() => {
            lines.push(text![
                "You have no active role and no open request. ",
                code("/roles"),
                " lists what you can take."
            ]);
        }
        Ok(_) => {}
    }
    let active = requests.iter().filter(|request| matches!(request.state(), State::Active(_)));
    active.take(BUTTONS).fold(rows(Message::default(), lines, Text::default()), |message, request| {
        let within = request.place().filter(|_| request.target().is_azure()).and_then(status_line::within);
        message.button(
            format!("Deactivate {}{}", request.role(), within.unwrap_or_default()),
            Verb::Deactivate,
            request.id(),
        )
    })
}

/// Offers an ended request again.
pub fn with_repeat(message: Message, ended: Option<&Request>) -> Message {
    let Some(request) = ended else { return message };
    let State::Closed(Outcome::Ended { grant, .. }) = request.state() else { return message };
    let name = request.bundle().map_or(request.role(), |bundle| &bundle.name);
    let ask = request.ask();
    let again = ButtonAction::Click(Click { verb: Verb::Again, request: request.id().clone() });
    let line = text![
        "Last time: ",
        name,
        request.place().and_then(status_line::within),
        " for ",
        grant.length(),
        ask.ticket.as_ref().map(|ticket| format!(", ticket {ticket}")),
        ask.reason.as_deref().map(|reason| format!(", {}", quoted(reason))),
        "."
    ];
    message.line(line).line_action(format!("Repeat {name}"), again)
}

pub fn who(holders: &[Holding], only: Option<&Choice>) -> Message {
    if holders.is_empty() {
        let what = only.map_or(text!["any role that I manage"], |only| text![&only.name()]);
        return Message::new(Tone::Neutral, text!["Nobody holds ", what, " now."]);
    }
    let line = |held: &Holding| text![&held.role, ": ", &held.assignment.holder(), held.extent()];
    let narrow = match only {
        None => text![code("/who role:…"), " shows one role."],
        Some(_) => text!["The ", service_of_choice(only), " portal lists them all."],
    };
    rows(Message::new(Tone::Neutral, "Held now:"), holders.iter().map(line).collect(), narrow)
}

pub fn history(requests: &[Request], page: usize, more: bool) -> Message {
    if requests.is_empty() {
        return Message::new(
            Tone::Neutral,
            if page == 1 { "You have made no request yet." } else { "Your history has no such page." },
        );
    }
    let line = |request: &Request| {
        text![
            request.created(),
            ", ",
            request.id(),
            ": ",
            status_line::headline(request),
            request.ask().ticket.as_ref().map(|t| format!(" Ticket {t}."))
        ]
    };
    Message::new(Tone::Neutral, "Your requests, newest first:")
        .lines(requests.iter().map(line))
        .line(more.then(|| text![code(format!("/history page:{}", page + 1)), " shows older ones."]))
}

/// Says which roles the listing above it leaves out, and why.
pub fn with_unread<'a>(message: Message, unread: impl IntoIterator<Item = (&'a Role, &'a Fault)>) -> Message {
    let mut by_cause: Vec<((&str, &Fault), Vec<&RoleName>)> = Vec::new();
    for (role, problem) in unread {
        let (cause, name) = ((service(role.target), problem), &role.name);
        match by_cause.iter_mut().find(|(known, _)| *known == cause) {
            Some((_, roles)) if roles.contains(&name) => {}
            Some((_, roles)) => roles.push(name),
            None => by_cause.push((cause, vec![name])),
        }
    }
    by_cause.into_iter().fold(message, |message, ((service, cause), roles)| {
        // Some of an Azure role's scopes may have been read.
        let (lead, rest) = match service {
            AZURE => ("That may leave out ", ", which I can't read everywhere. "),
            _ => ("That leaves out ", ", which I can't read. "),
        };
        message.line(text![lead, list(roles, "and"), rest, fault::explain_in(service, cause)])
    })
}
