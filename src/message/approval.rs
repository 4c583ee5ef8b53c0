//! What approvers are told.

use super::{Button, ButtonAction, Mentions, Message, Text, Tone, code, people::names, status_line, text};
use crate::{
    access::{NoVote, Person, Request, State},
    command::{Click, Verb},
};

/// How many approvals are missing, from whom, and until when.
pub(super) fn waiting_for(request: &Request, mentions: Mentions) -> Text {
    let Some(panel) = request.panel() else { return Text::default() };
    let missing = panel.quorum.saturating_sub(request.approvals().len());
    text![
        "Waiting for ",
        missing,
        (!request.approvals().is_empty()).then_some(" more"),
        if missing == 1 { " approval from " } else { " approvals from " },
        names(request.awaited(&panel.approvers), mentions),
        ", until ",
        panel.lapses,
        "."
    ]
}

pub(super) fn with_votes(mut message: Message, request: &Request, suffix: &str) -> Message {
    let wants_reason = request.panel().is_some_and(|panel| panel.wants_reason);
    for (label, verb) in [("Approve", Verb::Approve), ("Deny", Verb::Deny)] {
        let click = Click { verb, request: request.id().clone() };
        let action = if wants_reason {
            ButtonAction::Prompt { click, label: "Your reason".into(), optional: false }
        } else {
            ButtonAction::Click(click)
        };
        message.buttons.push(Button::new(format!("{label}{suffix}"), action));
    }
    message
}

pub fn reminder(request: &Request, mentions: Mentions) -> Message {
    let id = request.id();
    Message::new(Tone::Waiting, text!["Reminder: ", status_line::headline(request)])
        .line(waiting_for(request, mentions))
        .line(text!["Use its card, ", code(format!("/approve {id}")), " or ", code(format!("/deny {id}")), "."])
}

pub fn approved(request: &Request) -> Message {
    let next = match request.state() {
        State::AwaitingApproval => waiting_for(request, &|_| None),
        _ => status_line::headline(request),
    };
    Message::new(Tone::Good, text!["You approved request ", request.id(), ". ", next])
}

pub fn too_late(request: &Request) -> Message {
    let status = match request.state() {
        State::AwaitingApproval => text!["It has lapsed."],
        _ => status_line::headline(request),
    };
    Message::new(Tone::Neutral, text!["That request isn't waiting for approval. ", status])
}

pub fn no_vote(request: &Request, why: NoVote, approvers: &[Person]) -> Message {
    let lead = match why {
        NoVote::OwnRequest => text!["You can't approve or deny your own request."],
        NoVote::NotApprover => {
            return Message::new(Tone::Bad, text!["You aren't an approver for ", request.role(), "."]);
        }
        NoVote::AlreadyApproved => text!["You have already approved it."],
    };
    let awaited = request.awaited(approvers);
    Message::new(
        Tone::Bad,
        text![lead, (!awaited.is_empty()).then(|| text![" Waiting for ", names(awaited, &|_| None), "."])],
    )
}

/// Refuses a vote from a disabled or foreign account, without revealing anything about the request.
pub fn account_unusable() -> Message {
    Message::new(Tone::Bad, "You aren't an approver: your Entra account is disabled, or isn't in this tenant.")
}

pub fn reason_needed(request: &Request, approving: bool) -> Message {
    let command = format!("/{} {} reason:…", if approving { "approve" } else { "deny" }, request.id());
    Message::new(Tone::Bad, text![request.role(), " needs the approver's reason. Try ", code(command), "."])
}

pub fn pending(requests: &[Request], reviews: &[Request], bookings: &[Request]) -> Message {
    const SHOWN: usize = 8;
    if requests.is_empty() && reviews.is_empty() {
        return Message::new(Tone::Neutral, "Nothing is waiting for you.").lines(super::admin::bookings(bookings));
    }
    let list = requests.iter().take(SHOWN).fold(Message::new(Tone::Waiting, "Waiting for you:"), |list, request| {
        let ask = request.ask();
        let ticket = ask.ticket.as_ref().map(|ticket| text![" Ticket: ", ticket, "."]);
        let line = text![
            request.id(),
            ": ",
            status_line::headline(request),
            ticket,
            ask.reason.as_ref().map(|why| text![" Reason: ", why])
        ];
        with_votes(list.line(line), request, &format!(" {}", request.id()))
    });
    let hidden = requests.len().saturating_sub(SHOWN) + reviews.len().saturating_sub(SHOWN);
    list.lines(reviews.iter().take(SHOWN).map(super::emergency::open_review))
        .line((hidden > 0).then(|| text!["…and ", hidden, " more, shown once these are decided."]))
        .lines(super::admin::bookings(bookings))
}
