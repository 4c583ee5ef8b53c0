//! What the watcher reports.

use serde::Serialize;

use super::{Message, Text, Tone, code, fault, list, listing::Holding, service::service, status_line, strong, text};
use crate::access::{Fault, Mismatch, Place, Request, RoleName, Time};

const NAMED_IN_SUMMARY: usize = 10;

/// Something that the watcher reads by itself.
#[derive(Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Watched {
    DirectoryRoles,
    Role(RoleName),
    Holders,
    /// A subscription, resource group or management group, by name or else by path.
    AzureScope(String),
    ManagementGroup(String),
    AzureRoles,
    AzureHolders,
}

impl Watched {
    fn words(&self) -> Text {
        match self {
            Self::DirectoryRoles => text!["who holds directory roles"],
            Self::Role(role) => text!["who holds ", role],
            Self::Holders => text!["whether the holders of my grants still qualify"],
            Self::AzureScope(name) => text!["who holds Azure roles in ", name],
            Self::ManagementGroup(name) => text!["which subscriptions are in ", name],
            Self::AzureRoles => text!["all who hold Azure roles"],
            Self::AzureHolders => text!["whether the holders of my Azure grants still qualify"],
        }
    }

    fn is_in_azure(&self) -> bool {
        !matches!(self, Self::DirectoryRoles | Self::Role(_) | Self::Holders)
    }
}

/// Each part comes with when it first failed, and why it failed last. `None` if there are none.
pub fn failing(parts: &[(Watched, Time, Fault)]) -> Option<Message> {
    let line = |(what, since, why): &(Watched, Time, Fault)| {
        text!["Since ", *since, " I can't see ", what.words(), ". ", fault::explain(why)]
    };
    (!parts.is_empty()).then(|| {
        Message::new(Tone::Bad, text![strong("Changes made outside this bot may go unnoticed.")])
            .lines(parts.iter().take(NAMED_IN_SUMMARY).map(line))
            .line(more_in_the_log(parts.len()))
            .line(text!["I keep trying. ", code("pimento doctor"), " looks for the cause."])
    })
}

/// `None` if there are none.
pub fn restored(parts: &[(Watched, Time)]) -> Option<Message> {
    let since = parts.iter().map(|(_, since)| *since).min()?;
    let named = list(parts.iter().take(NAMED_IN_SUMMARY).map(|(what, _)| what.words()), "and");
    let log = if parts.iter().any(|(what, _)| what.is_in_azure()) { "Azure's activity log" } else { "Entra's log" };
    let lead =
        text!["I can see ", named, " again. A grant that began and ended since ", since, " is only in ", log, "."];
    Some(Message::new(Tone::Good, lead).line(more_in_the_log(parts.len())))
}

fn more_in_the_log(count: usize) -> Option<Text> {
    let more = count.checked_sub(NAMED_IN_SUMMARY).filter(|more| *more > 0)?;
    Some(text!["…and ", more, " more, all in my audit log."])
}

fn sentence(held: &Holding) -> Text {
    let how = if held.assignment.activated { ", activated outside this bot." } else { ", assigned outside this bot." };
    text![&held.assignment.holder(), " has ", &held.role, held.extent(), how]
}

pub fn outside_grant(held: &Holding) -> Message {
    match held.assignment.ends {
        Some(_) => Message::new(Tone::Neutral, sentence(held)),
        None => Message::new(
            Tone::Bad,
            text![
                strong("Permanent grant: "),
                sentence(held),
                " Check in ",
                service(held.assignment.target),
                " that it was meant."
            ],
        ),
    }
}

/// Permanent ones come first.
pub fn summary(grants: &[&Holding]) -> Message {
    let (permanent, others): (Vec<&Holding>, Vec<_>) = grants.iter().partition(|held| held.assignment.ends.is_none());
    let lead = text![grants.len(), " grants were made outside this bot, ", permanent.len(), " of them permanent."];
    Message::new(Tone::Bad, lead)
        .lines(permanent.iter().chain(&others).take(NAMED_IN_SUMMARY).map(|held| sentence(held)))
        .line(more_in_the_log(grants.len()))
}

/// `problem` is why Entra cannot be asked, if it cannot.
pub fn overstayed(request: &Request, problem: Option<&Fault>) -> Message {
    let (holder, role, ends) = (request.principal(), status_line::role_in_scope(request), request.must_end_by());
    let message = match problem {
        None => Message::new(Tone::Bad, text![holder, " still has ", role, ", past its end at ", ends, "."]).line(
            if request.target().is_azure() {
                "Remove it in the Azure portal. A resource lock can keep a role assignment from ending."
            } else {
                "Remove it in the Entra portal. Entra never ends the last Global Administrator, or a group's last owner."
            },
        ),
        Some(problem) => Message::new(
            Tone::Bad,
            text![holder, " may still have ", role, ", past its end at ", ends, ": I can't confirm that it has ended."],
        )
        .line(fault::explain_in(service(request.target()), problem))
        .line((*problem == Fault::Licence).then_some("Without the licence, Entra makes active grants permanent."))
        .line(text!["Check in the ", service(request.target()), " portal, and remove it there."]),
    };
    message.field("Request", request.id())
}

pub fn eligibility_gone(request: &Request) -> Message {
    let role = status_line::role_in_scope(request);
    let lead =
        text!["Azure no longer lists the eligibility behind ", request.principal(), "'s new grant of ", role, "."];
    Message::new(Tone::Bad, lead)
        .line("If nobody removed it, my grant may have. Check in the Azure portal, and restore it there.")
        .field("Request", request.id())
}

pub fn mismatch(request: &Request, found: &Mismatch) -> Message {
    let service = service(request.target());
    let differences = [
        found.principal_name.clone().or(found.principal.map(|id| id.to_string())).map(|who| format!("went to {who}")),
        found
            .scope
            .clone()
            .map(|scope| Place { scope, name: found.scope_name.clone() })
            .map(|place| format!("applies to {}", status_line::place_name(&place))),
        found.starts_earlier.then(|| "starts earlier".into()),
        found.ends_later.then(|| "ends later, or never".into()),
        found.other_condition.then(|| "lacks its eligibility's condition".into()),
    ];
    let lead = text![
        strong(format!("{service} granted something other than what was asked. ")),
        "The ",
        status_line::role_in_scope(request),
        " for ",
        request.principal(),
        " ",
        list(differences.into_iter().flatten(), "and"),
        "."
    ];
    Message::new(Tone::Bad, lead)
        .line(format!("I'm removing it, which {service} allows once it is 5 minutes old. Check the result in the {service} portal."))
        .field("Request", request.id())
}

pub fn not_removed(request: &Request, why: Message) -> Message {
    Message::new(
        Tone::Bad,
        text![request.principal(), " should have lost ", status_line::role_in_scope(request), ", and still has it."],
    )
    .lines(why.lines)
}
