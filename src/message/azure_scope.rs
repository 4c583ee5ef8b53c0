//! Questions about which scope in Azure is meant, and what a card says of an Azure grant.

use super::{
    ButtonAction, Form, Message, Text, Tone, code, fault,
    form::{BLANK, submit_label},
    list, quoted,
    service::AZURE,
    status_line::place_name,
    suggestion::{SCOPE_BUTTONS, typed_scopes},
    text,
};
use crate::{
    access::{Fault, Outcome, Place, Request, Role, RoleName, State, TargetKind},
    command::Draft,
};

/// Names the places, and adds a button for each, or a form if they are many.
fn choosing(tone: Tone, words: Text, places: &[Place], draft: &Draft) -> Message {
    let scopes = typed_scopes(places);
    let more = (scopes.len() > SCOPE_BUTTONS).then(|| text!["one of ", scopes.len() - SCOPE_BUTTONS, " more"]);
    let named = scopes.iter().take(SCOPE_BUTTONS).map(|scope| text![code(format!("scope:{scope}"))]).chain(more);
    let message =
        Message::new(tone, text![words, (!scopes.is_empty()).then(|| text![" Use ", list(named, "or"), "."])]);
    if scopes.len() > SCOPE_BUTTONS {
        let form = Form::for_blanks(&draft.clone().with("scope", BLANK));
        return message.with_form(form.with_input("scope", |input| input.choices = scopes));
    }
    scopes.iter().fold(message, |message, scope| {
        let label = match draft.spec.name {
            "activate" | "emergency" | "extend" => format!("{} in {scope}", submit_label(draft.spec)),
            _ => format!("In {scope}"),
        };
        message.action(label, ButtonAction::run(&draft.clone().with("scope", scope)))
    })
}

/// `unread` is why there may be more places than these.
pub fn which(role: &RoleName, places: &[Place], unread: Option<&Fault>, draft: &Draft) -> Message {
    let words = match unread {
        None => text!["You are eligible for ", role, " in several scopes. Which one?"],
        Some(_) => text!["In which scope do you want ", role, "?"],
    };
    choosing(Tone::Neutral, words, places, draft)
        .line(unread.map(|problem| text!["You may have others. ", fault::explain_in(AZURE, problem)]))
}

pub fn ambiguous(typed: &str, places: &[Place], draft: &Draft) -> Message {
    choosing(Tone::Neutral, text!["Several scopes are called ", quoted(typed), ". Which one?"], places, draft)
}

pub fn unknown(typed: &str, near: &[Place], draft: &Draft) -> Message {
    let how = near.is_empty().then(|| {
        text![
            " Give a subscription, ",
            code("subscription/group"),
            ", a path or a portal address. ",
            code("/roles"),
            " lists yours."
        ]
    });
    choosing(Tone::Bad, text!["I find no scope ", quoted(typed), " in Azure for you.", how], near, draft)
}

pub fn too_many_to_search(typed: &str) -> Message {
    let words = text![
        "No subscription is called ",
        quoted(typed),
        ", and you have too many for me to search for a resource group. Write it as ",
        code("subscription/group"),
        "."
    ];
    Message::new(Tone::Bad, words)
}

/// For a bundle that was given a unit, while its Azure role needs a scope too.
pub fn one_scope_for_two_kinds(role: &RoleName, unit: &Place, roles: &[&Role], draft: &Draft) -> Message {
    let words = text![
        place_name(unit),
        " is no scope in Azure, and ",
        role,
        " needs one. A command takes only one scope, so I have done nothing. Take the roles one at a time."
    ];
    roles.iter().fold(Message::new(Tone::Neutral, words), |message, each| {
        let scope = if each.target.kind() == TargetKind::DirectoryRole { unit.as_typed() } else { String::new() };
        message.action(
            each.name.to_string(),
            ButtonAction::run(&draft.clone().with("role", &each.name).with("scope", scope)),
        )
    })
}

/// For a bundle's card. Whoever gave one scope must not take it to have narrowed every role.
pub(super) fn of_mixed_bundle(members: &[Request]) -> Option<Text> {
    let live = || members.iter().filter(|member| !member.is_closed() && member.terms().is_some());
    let in_azure: Vec<&RoleName> =
        members.iter().filter(|member| member.target().is_azure()).map(Request::role).collect();
    let (wide, narrowed): (Vec<&Request>, Vec<&Request>) = live()
        .filter(|member| member.target().kind() == TargetKind::DirectoryRole)
        .partition(|member| member.scope().is_tenant());
    match (in_azure.is_empty(), wide.is_empty(), narrowed.is_empty()) {
        (true, ..) | (_, true, true) => None,
        (_, false, _) => Some(text![
            "A scope in Azure doesn't narrow ",
            list(wide.into_iter().map(Request::role), "or"),
            ": that is tenant-wide."
        ]),
        (_, true, false) => {
            Some(text!["A scope in Entra doesn't narrow ", list(in_azure, "or"), ": that has its own in Azure."])
        }
    }
}

pub(super) fn condition(request: &Request) -> Option<Text> {
    request.terms()?.condition.as_ref().map(|_| text!["narrowed as the eligibility is"])
}

/// How long a change takes to be felt.
pub(super) fn delay(members: &[Request]) -> Option<&'static str> {
    members.iter().filter(|member| member.target().is_azure()).find_map(|member| match member.state() {
        State::Active(_) => Some("Access in Azure can take ten minutes to arrive."),
        State::Ending { .. } | State::Closed(Outcome::Ended { still_held: false, .. } | Outcome::Done { .. }) => {
            Some("Access in Azure can take ten minutes to leave.")
        }
        _ => None,
    })
}
