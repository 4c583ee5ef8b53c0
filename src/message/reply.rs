//! Short private answers.

use super::{
    ButtonAction, Form, Message, Text, Tone, code, fault, list, refusal,
    service::{AZURE, service, service_of_choice},
    status_line, text,
};
use crate::{
    access::{
        Ask, Channel, Choice, Fault, Grant, MOST_WAITING, Obstacle, Place, Platform, Request, RequestId, RoleName,
        State, Time,
    },
    command::{ACTIVATE, Draft, EXTEND, Locale, Spec, Verb},
};

/// The most answers to "Which one?" that get a button.
const MOST_CHOICES: usize = 20;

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
    .action("My status", ButtonAction::Run("/status".into()))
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

/// The same, for a command about an Azure role.
pub fn azure_failed(problem: &Fault) -> Message {
    Message::new(Tone::Bad, fault::explain_in(AZURE, problem))
}

pub fn delayed(request: &Request, problem: Option<&Fault>) -> Message {
    let service = service(request.target());
    let cause = match problem {
        Some(Fault::Throttled) => text!["Entra is limiting my calls."],
        Some(Fault::AzureThrottled) => text!["Azure is limiting my calls."],
        Some(Fault::Unreachable) => text!["Entra isn't answering."],
        Some(Fault::Unreadable) => text![service, " sent an answer that I can't read."],
        Some(Fault::Untrusted) => text![service, "'s TLS certificate isn't trusted on my host: tell an admin."],
        None if request.is_emergency() => text![service, " hasn't yet cancelled the booking that is in the way."],
        _ => text![service, " isn't answering."],
    };
    let until = request.deadline();
    Message::new(
        Tone::Waiting,
        text![cause, " Request ", request.id(), " is saved, and I'll keep trying until ", until, "."],
    )
}

pub fn no_such_request() -> Message {
    Message::new(Tone::Bad, text!["I have no such request. ", code("/status"), " shows yours."])
        .action("My status", ButtonAction::Run("/status".into()))
}

pub fn not_yours(request: &Request) -> Message {
    Message::new(Tone::Bad, text!["Only ", request.person(), " can do that with this request."])
}

pub fn nothing_to_deactivate(choice: Option<&Choice>) -> Message {
    let what = choice.map_or(text!["no role"], |choice| text!["no ", &choice.name()]);
    Message::new(
        Tone::Neutral,
        text![
            "You have ",
            what,
            " from me to deactivate. I only remove what I granted; anything else ends in the ",
            service_of_choice(choice),
            " portal."
        ],
    )
}

pub fn which_grant(command: &str, ask: &Ask, options: &[(&RoleName, Place)]) -> Message {
    let spec = Spec::named(command).unwrap_or(&EXTEND);
    let choice = |(role, place): &(&RoleName, Place)| {
        let draft = Draft::of(spec, &role.0, ask);
        if options.iter().any(|(other, its)| other == role && !its.scope.is(&place.scope)) {
            (draft.with("scope", place.as_typed()).to_string(), format!("{role} in {}", status_line::place_name(place)))
        } else {
            (draft.to_string(), role.to_string())
        }
    };
    let choices: std::collections::BTreeMap<String, String> = options.iter().map(choice).collect();
    let question = Message::new(Tone::Neutral, text!["Which one? Try ", list(choices.keys().map(code), "or"), "."]);
    with_commands(question, choices)
}

/// `held` is what the person has from the bot in other scopes than `asked`.
pub fn not_in_that_scope(command: &str, ask: &Ask, asked: &Place, held: &[(&RoleName, Place)]) -> Message {
    let spec = Spec::named(command).unwrap_or(&EXTEND);
    let name = |(role, place): &(&RoleName, Place)| format!("{role} in {}", status_line::place_name(place));
    let choice = |each: &(&RoleName, Place)| {
        (Draft::of(spec, &each.0.0, ask).with("scope", each.1.as_typed()).to_string(), name(each))
    };
    let words = text![
        "I made you no such grant in ",
        status_line::place_name(asked),
        " itself. You have ",
        list(held.iter().map(name), "and"),
        ". Try ",
        list(held.iter().map(|each| code(choice(each).0)), "or"),
        "."
    ];
    with_commands(Message::new(Tone::Neutral, words), held.iter().map(choice))
}

/// Adds a button for each command and its label.
fn with_commands(message: Message, commands: impl IntoIterator<Item = (String, String)>) -> Message {
    let commands = commands.into_iter().take(MOST_CHOICES);
    commands.fold(message, |message, (command, label)| message.action(label, ButtonAction::Run(command)))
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
            ". ",
            service(request.target()),
            " allows no removal in the first 5 minutes."
        ],
    )
}

pub fn not_removed(request: &Request, obstacle: &Obstacle) -> Message {
    let why = match obstacle {
        Obstacle::OtherAssignment => text![
            "That would also remove an assignment that I didn't make. An admin can remove it in the ",
            service(request.target()),
            " portal."
        ],
        Obstacle::Entra(problem) => fault::explain_in(service(request.target()), problem),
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
    let choice = |request: &Request| {
        text![code(format!("/cancel {}", request.id())), " for ", status_line::role_in_scope(request)]
    };
    let answer = match requests {
        [] => text!["You have no such request to cancel. ", code("/deactivate"), " ends an active role."],
        _ => text!["Which one? Try ", list(requests.iter().map(choice), "or"), "."],
    };
    let command = |request: &Request| {
        let within = request.place().and_then(status_line::within).unwrap_or_default();
        (format!("/cancel {}", request.id()), format!("{}{within} {}", request.role(), request.id()))
    };
    with_commands(Message::new(Tone::Neutral, answer), requests.iter().map(command))
}

pub fn cannot_cancel(request: &Request) -> Message {
    let next = matches!(request.state(), State::Active(_))
        .then(|| text![" ", code(format!("/deactivate role:{}", request.role())), " ends it."]);
    let is_active = next.is_some();
    let message =
        Message::new(Tone::Neutral, text!["That can't be cancelled now. ", status_line::headline(request), next]);
    if is_active {
        message.button(format!("Deactivate {}", request.role()), Verb::Deactivate, request.id())
    } else {
        message
    }
}

pub fn channel_id(channel: &Channel) -> Message {
    if channel.direct && channel.platform == Platform::Slack {
        return Message::new(
            Tone::Neutral,
            "My settings can't name a direct chat. Ask me in the channel that you mean.",
        );
    }
    Message::new(Tone::Neutral, text!["In my settings, this channel is ", code(channel.key())])
}

pub fn where_they_stand(requests: &[Request]) -> Message {
    let tone = requests.first().map(status_line::tone).unwrap_or_default();
    Message { tone, ..Message::default() }.lines(requests.iter().map(status_line::headline))
}

pub fn nothing_to_extend(role: Option<&RoleName>, ask: &Ask) -> Message {
    let draft = Draft::of(&ACTIVATE, role.map_or("", |role| role.0.as_str()), ask);
    // A form, since there is no earlier grant whose ticket or reason it could inherit.
    let action =
        if draft.is_bare() { ButtonAction::run(&draft) } else { ButtonAction::Form(Box::new(Form::whole(&draft))) };
    Message::new(
        Tone::Neutral,
        text!["You have no such active role from me to extend. ", code("/activate"), " starts one."],
    )
    .action("Take a role", action)
}

/// They hold it for good, or else through a group.
pub fn not_theirs_to_extend(role: &RoleName, ends: Option<Time>) -> Message {
    Message::new(Tone::Neutral, refusal::held_for_them(role, ends))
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
