//! `/help`, made from the command table. Each function takes the commands that are switched on, and lists no other.

use super::{ButtonAction, Message, Text, Tone, code, list, text};
use crate::command::{ACTIVATE, Group, Spec};

/// The commands that most people ever need.
const FIRST: [&str; 5] = ["activate", "roles", "status", "extend", "deactivate"];

pub fn help(topic: Option<&Spec>, commands: &[&Spec]) -> Message {
    let Some(spec) = topic else { return overview(commands) };
    if !commands.contains(&spec) {
        return switched_off(spec.name);
    }
    let options = spec.options.iter().map(|option| {
        text![code(format!("{}:", option.name)), " ", option.summary, option.required.then_some(" (required)")]
    });
    Message::new(Tone::Neutral, text![spec.summary, ": ", code(spec.example)]).lines(options)
}

fn overview(commands: &[&Spec]) -> Message {
    let groups: Vec<Group> =
        Group::ALL.into_iter().filter(|group| commands.iter().any(|spec| Group::of(spec) == *group)).collect();
    let command = |group: &Group| format!("/help {}", group.name());
    let message = Message::new(Tone::Neutral, text!["Take an Entra role for a limited time: ", code(ACTIVATE.example)])
        .lines(FIRST.into_iter().filter_map(Spec::named).map(summary));
    let message =
        with_first_steps(message).line(text!["More: ", list(groups.iter().map(command).map(code), "or"), "."]);
    groups.iter().fold(message, |message, group| message.line_action(title(*group), ButtonAction::Run(command(group))))
}

pub fn group(group: Group, commands: &[&Spec]) -> Message {
    let members: Vec<&Spec> = commands.iter().copied().filter(|spec| Group::of(spec) == group).collect();
    let Some(first) = members.first() else { return switched_off(group.name()) };
    Message::new(Tone::Neutral, text![title(group), ":"])
        .lines(members.iter().copied().map(summary))
        .line(text![code(format!("/help {}", first.name)), " explains one command."])
}

/// Adds the buttons with which anyone can start, to the last line. None of them changes anything.
pub(super) fn with_first_steps(message: Message) -> Message {
    let steps = [("Take a role", "/activate"), ("My roles", "/roles"), ("My status", "/status")];
    steps
        .into_iter()
        .fold(message, |message, (label, command)| message.line_action(label, ButtonAction::Run(command.into())))
}

fn summary(spec: &Spec) -> Text {
    text![code(format!("/{}", spec.name)), " ", spec.summary]
}

fn title(group: Group) -> &'static str {
    match group {
        Group::Requests => "Requests",
        Group::Approvals => "Approvals",
        Group::Lists => "Lists",
        Group::Account => "Account",
        Group::Admin => "Admin",
    }
}

fn switched_off(name: &str) -> Message {
    Message::new(
        Tone::Neutral,
        text![code(format!("/{name}")), " is switched off in my settings. ", code("/help"), " shows what I can do."],
    )
}
