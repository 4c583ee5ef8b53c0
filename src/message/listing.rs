//! The answers to `/status`, `/roles` and `/who`.

use super::{Form, FormInput, Message, Text, Tone, admin_mfa, code, fault, list, status_line, text};
use crate::{
    access::{Assignment, Decision, Fault, Place, Request, RoleName, State, Unmet, Verdict},
    command::{ACTIVATE, OptionSpec, Verb},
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
            (!self.assignment.direct).then_some(", through a group")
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
        message.button(format!("Deactivate {}", request.role()), Verb::Deactivate, request.id())
    })
}

/// A role that the person is eligible for, with the decision on a bare request for it.
pub type Offer = (RoleName, Result<Decision, Fault>);

pub fn choose_role(offers: &[Offer]) -> Message {
    let Some((first, _)) = offers.first() else { return roles(offers) };
    let input = |option: &OptionSpec| FormInput {
        option: option.name.into(),
        label: option.summary.into(),
        value: if option.name == "role" && offers.len() == 1 { first.to_string() } else { String::new() },
        choices: offers.iter().filter(|_| option.name == "role").map(|(role, _)| role.to_string()).collect(),
        required: option.required,
        folded: !["role", "for", "ticket", "reason"].contains(&option.name),
        ..FormInput::default()
    };
    let mut inputs: Vec<FormInput> = ACTIVATE.options.iter().map(input).collect();
    inputs.sort_by_key(|input| input.folded);
    let form = Form { command: ACTIVATE.name.into(), fixed: Vec::new(), inputs, submit_label: "Activate".into() };
    let example = text!["Which role? Name it like this: ", code(format!("/activate role:{first} for:1h"))];
    Message { form: Some(Box::new(form)), ..roles(offers).line(example) }
}

pub fn roles(offers: &[Offer]) -> Message {
    if offers.is_empty() {
        return Message::new(
            Tone::Neutral,
            "You aren't eligible for any role that I manage. An identity admin can make you eligible in Entra.",
        );
    }
    let line = |(role, decision): &Offer| match decision {
        Ok(decision) => {
            text![role, ": ", offer(decision), decision.needs.admin_mfa.then(|| text![" ", admin_mfa::warning(role)])]
        }
        Err(problem) => text![role, ": I can't read its rules. ", fault::explain(problem)],
    };
    rows(Message::new(Tone::Neutral, "You can take:"), offers.iter().map(line).collect(), Text::default())
}

fn offer(decision: &Decision) -> Text {
    let needs = &decision.needs;
    let wanted = [
        (needs.ticket, "a ticket"),
        (needs.reason, "a reason"),
        (needs.justification && !needs.ticket && !needs.reason, "a reason or ticket"),
        (needs.step_up.is_some() || needs.entra_step_up.is_some(), "MFA"),
        (needs.approval, "approval"),
        (needs.entra_approval, "approval in the Entra portal"),
    ];
    let wanted: Vec<&str> = wanted.into_iter().filter_map(|(needed, what)| needed.then_some(what)).collect();
    let unmet = match &decision.verdict {
        Verdict::Refuse(unmet) => unmet.as_slice(),
        _ => &[],
    };
    let note = unmet.iter().find_map(|rule| match rule {
        Unmet::AlreadyHeld { ends: Some(ends) } => Some(text![" You have it until ", *ends, "."]),
        Unmet::AlreadyHeld { ends: None } => Some(text![" You have it permanently."]),
        Unmet::WrongChannel(channels) => Some(text![" Ask in ", list(channels, "or"), "."]),
        Unmet::UnknownRule(_) => Some(text![" Only in the Entra portal."]),
        _ => None,
    });
    text!["up to ", needs.max, (!wanted.is_empty()).then(|| text!["; needs ", list(wanted, "and")]), ".", note]
}

pub fn who(holders: &[Holding], only: Option<&RoleName>) -> Message {
    if holders.is_empty() {
        let what = only.map_or(text!["any role that I manage"], Text::from);
        return Message::new(Tone::Neutral, text!["Nobody holds ", what, " now."]);
    }
    let line = |held: &Holding| text![&held.role, ": ", &held.assignment.holder(), held.extent()];
    let narrow = match only {
        None => text![code("/who role:…"), " shows one role."],
        Some(_) => text!["The Entra portal lists them all."],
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

/// Adds the bundles whose roles are all on offer.
pub fn with_bundles(mut message: Message, offers: &[Offer], bundles: &[(RoleName, Vec<RoleName>)]) -> Message {
    for (name, roles) in
        bundles.iter().filter(|(_, roles)| roles.iter().all(|name| offers.iter().any(|(role, _)| role == name)))
    {
        let inputs = message.form.iter_mut().flat_map(|form| &mut form.inputs);
        inputs.filter(|input| input.option == "role").for_each(|input| input.choices.push(name.to_string()));
        message = message.line(text![name, ": a bundle of ", list(roles, "and"), "."]);
    }
    message
}

/// Says which roles the listing above it leaves out, and why.
pub fn with_unread<'a>(message: Message, unread: impl IntoIterator<Item = (&'a RoleName, &'a Fault)>) -> Message {
    let mut by_cause: Vec<(&Fault, Vec<&RoleName>)> = Vec::new();
    for (role, problem) in unread {
        match by_cause.iter_mut().find(|(cause, _)| *cause == problem) {
            Some((_, roles)) if roles.contains(&role) => {}
            Some((_, roles)) => roles.push(role),
            None => by_cause.push((problem, vec![role])),
        }
    }
    let line =
        |(cause, roles)| text!["That leaves out ", list(roles, "and"), ", which I can't read. ", fault::explain(cause)];
    message.lines(by_cause.into_iter().map(line))
}
