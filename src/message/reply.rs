//! Short private answers.

use super::{Message, Text, Tone, code, fault, list, status_line, text};
use crate::{
    access::{Channel, Fault, Grant, MOST_WAITING, Obstacle, Place, Request, RequestId, RoleName, State},
    command::{Locale, Verb},
};

pub fn where_it_stands(request: &Request) -> Message {
    Message::new(status_line::tone(request), status_line::headline(request))
}

pub fn slow_down() -> Message {
    Message::new(Tone::Bad, "That's too many commands at once. Wait a few seconds, then send it again.")
}

pub fn too_many_waiting() -> Message {
    Message::new(
        Tone::Bad,
        text![
            "You can have at most ",
            MOST_WAITING,
            " requests waiting. ",
            code("/status"),
            " shows them, and ",
            code("/cancel"),
            " withdraws one."
        ],
    )
}

/// A commit that failed may be on disk all the same, and earlier ones of the same command are.
pub fn store_failed() -> Message {
    Message::new(
        Tone::Bad,
        text![
            "My store has failed, so I can't tell whether that went through. If it was saved, I'll carry it out when I'm back. ",
            after_store_failure()
        ],
    )
}

/// The store failed after these requests were committed.
pub fn store_failed_after_saving(requests: &[RequestId]) -> Message {
    let ids = requests.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ");
    let (saved, it) = match requests {
        [_] => (format!("request {ids} is saved"), "It"),
        _ => (format!("requests {ids} are saved"), "They"),
    };
    let result = format!("My store has failed, but {saved}. {it} may have gone through, or may when I'm back. ");
    Message::new(Tone::Bad, text![result, after_store_failure()])
}

fn after_store_failure() -> Text {
    text!["Use the Entra portal for now, tell an admin, and check ", code("/status"), " later."]
}

pub fn not_here() -> Message {
    Message::new(Tone::Bad, "I only take commands from people in the server that I was set up for.")
}

pub fn not_linked() -> Message {
    Message::new(
        Tone::Bad,
        text!["This chat account isn't linked to an Entra account yet. Start with ", code("/link"), "."],
    )
}

pub fn entra_failed(problem: &Fault) -> Message {
    Message::new(Tone::Bad, fault::explain(problem))
}

pub fn delayed(request: &Request, problem: Option<&Fault>) -> Message {
    let cause = match problem {
        Some(Fault::Throttled) => "Entra is limiting my calls.",
        Some(Fault::Unreadable) => "Entra sent an answer that I can't read.",
        Some(Fault::Untrusted) => "Entra's TLS certificate isn't trusted on my host: tell an admin.",
        None if request.is_emergency() => "Entra hasn't yet cancelled the booking that is in the way.",
        _ => "Entra isn't answering.",
    };
    let until = request.deadline();
    Message::new(
        Tone::Waiting,
        text![cause, " Request ", request.id(), " is saved, and I'll keep trying until ", until, "."],
    )
}

pub fn no_such_request() -> Message {
    Message::new(Tone::Bad, text!["I have no such request. ", code("/status"), " shows yours."])
}

pub fn not_yours(request: &Request) -> Message {
    Message::new(Tone::Bad, text!["Only ", request.person(), " can do that with this request."])
}

pub fn nothing_to_deactivate(role: Option<RoleName>) -> Message {
    let what = role.map_or(text!["no role"], |role| text!["no ", &role]);
    Message::new(
        Tone::Neutral,
        text![
            "You have ",
            what,
            " from me to deactivate. I only remove what I granted; anything else ends in the Entra portal."
        ],
    )
}

pub fn which_grant(command: &str, options: &[(&RoleName, Place)]) -> Message {
    let typed = |(role, place): &(&RoleName, Place)| {
        let has_twin = options.iter().any(|(other, its)| other == role && !its.scope.is(&place.scope));
        format!(
            "/{command} role:{role}{}",
            if has_twin { format!(" scope:{}", place.as_typed()) } else { String::new() }
        )
    };
    let commands: std::collections::BTreeSet<String> = options.iter().map(typed).collect();
    Message::new(Tone::Neutral, text!["Which one? Try ", list(commands.into_iter().map(code), "or"), "."])
}

pub fn removal_queued(request: &Request) -> Message {
    let State::Ending { grant, .. } = request.state() else { return where_it_stands(request) };
    Message::new(
        Tone::Waiting,
        text![
            "I'll deactivate ",
            request.role(),
            " at ",
            grant.removable_from(),
            ". Entra allows no removal in the first 5 minutes."
        ],
    )
}

pub fn not_removed(request: &Request, obstacle: &Obstacle) -> Message {
    let why = match obstacle {
        Obstacle::OtherAssignment => text![
            "That would also remove an assignment that I didn't make. An admin can remove it in the Entra portal."
        ],
        Obstacle::Entra(problem) => fault::explain(problem),
    };
    Message::new(
        Tone::Bad,
        text![
            if request.grant().is_some() { "I couldn't deactivate " } else { "I couldn't cancel " },
            request.role(),
            ". ",
            why
        ],
    )
}

/// A card that could not be posted, sent to the person in its place.
pub fn channel_closed(card: Message) -> Message {
    card.line("I can't post in the channel where you asked. Ask an admin to let me send messages there.")
}

pub fn account_unusable() -> Message {
    Message::new(Tone::Bad, "Your Entra account is disabled, or isn't in this tenant. Ask an identity admin.")
}

pub fn which_to_cancel(requests: &[Request]) -> Message {
    let choice = |request: &Request| text![code(format!("/cancel {}", request.id())), " for ", request.role()];
    let answer = match requests {
        [] => text!["You have no such request to cancel. ", code("/deactivate"), " ends an active role."],
        _ => text!["Which one? Try ", list(requests.iter().map(choice), "or"), "."],
    };
    Message::new(Tone::Neutral, answer)
}

pub fn cannot_cancel(request: &Request) -> Message {
    let next = matches!(request.state(), State::Active(_))
        .then(|| text![" ", code(format!("/deactivate role:{}", request.role())), " ends it."]);
    Message::new(Tone::Neutral, text!["That can't be cancelled now. ", status_line::headline(request), next])
}

pub fn channel_id(channel: &Channel) -> Message {
    Message::new(Tone::Neutral, text!["In my settings, this channel is ", code(channel.key())])
}

pub fn where_they_stand(requests: &[Request]) -> Message {
    let tone = requests.first().map(status_line::tone).unwrap_or_default();
    Message { tone, ..Message::default() }.lines(requests.iter().map(status_line::headline))
}

pub fn nothing_to_extend() -> Message {
    Message::new(
        Tone::Neutral,
        text!["You have no such active role from me to extend. ", code("/activate"), " starts one."],
    )
}

pub fn cannot_extend(request: &Request) -> Message {
    if request.is_emergency() {
        return Message::new(
            Tone::Bad,
            text!["An emergency grant can't be extended. Ask with ", code("/activate"), " once it has ended."],
        );
    }
    Message::new(Tone::Neutral, text!["That can't be extended now. ", status_line::headline(request)])
}

pub fn ending_soon(request: &Request, grant: &Grant) -> Message {
    let reminder =
        Message::new(Tone::Waiting, text!["Your ", status_line::role_in_scope(request), " ends at ", grant.ends, "."]);
    let reminder =
        if request.is_emergency() { reminder } else { reminder.button("Extend", Verb::Extend, request.id()) };
    reminder.button("Deactivate", Verb::Deactivate, request.id())
}

pub fn time_zone(Locale { now, zone }: Locale) -> Message {
    let clock = now.with_timezone(&zone).format("%H:%M");
    Message::new(Tone::Neutral, format!("I read your times in {zone}, where it is {clock} now."))
}

pub fn bug() -> Message {
    Message::new(
        Tone::Bad,
        text!["I ran into a bug of my own. ", code("/status"), " shows where things stand; please tell an admin."],
    )
}
