//! What approvers are told.

use super::{
    Button, ButtonAction, Form, FormInput, Mentions, Message, Text, Tone, code, details, people::names, status_line,
    text,
};
use crate::{
    access::{BadLength, Length, NoVote, Person, Request, State},
    command::{APPROVE, Click, Draft, Verb},
};

/// The lengths, in minutes, that the form for a shorter approval offers.
const SHORTER: [u32; 7] = [5, 15, 30, 60, 120, 240, 480];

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

fn wants_reason(request: &Request) -> bool {
    request.panel().is_some_and(|panel| panel.wants_reason)
}

/// `suffix` ends each label, in a message about several requests.
pub(super) fn approve_and_deny(request: &Request, suffix: &str) -> Vec<Button> {
    let click = |verb| Click { verb, request: request.id().clone() };
    let optional = !wants_reason(request);
    let prompt = |verb| ButtonAction::Prompt { click: click(verb), label: "Your reason".into(), optional };
    let approve = if optional { ButtonAction::Click(click(Verb::Approve)) } else { prompt(Verb::Approve) };
    vec![Button::new(format!("Approve{suffix}"), approve), Button::new(format!("Deny{suffix}"), prompt(Verb::Deny))]
}

/// Approve, Deny, and the form for a shorter time if there is one to choose.
pub(super) fn buttons(request: &Request, suffix: &str) -> Vec<Button> {
    let mut buttons = approve_and_deny(request, suffix);
    let button = |form| Button::new(format!("Approve for less{suffix}"), ButtonAction::Form(Box::new(form)));
    buttons.extend(shorter_form(request).map(button));
    buttons
}

fn shorter_form(request: &Request) -> Option<Form> {
    let most = request.approved_length().map(|approved| approved.length).or(request.length_to_approve())?;
    let lengths = SHORTER.into_iter().map(Length::minutes).filter(|length| *length < most);
    let choices: Vec<String> = lengths.map(|length| length.to_string()).collect();
    let input = |option: &str, label: &str, required| FormInput {
        option: option.into(),
        label: label.into(),
        required,
        ..FormInput::default()
    };
    let length = FormInput { value: choices.last()?.clone(), choices, ..input("for", "How long", true) };
    Some(Form {
        command: APPROVE.name.into(),
        fixed: vec![("request".into(), request.id().to_string())],
        inputs: vec![length, input("reason", "Your reason", wants_reason(request))],
        submit_label: "Approve for less".into(),
    })
}

pub(super) fn at_most(request: &Request) -> Option<Text> {
    request.approved_length().map(|approved| text![" for at most ", approved.length])
}

/// It has the buttons, and so all that the card gives to judge by. It is never edited.
pub fn reminder(request: &Request, mentions: Mentions) -> Message {
    let (id, members) = (request.id(), std::slice::from_ref(request));
    let reminder = Message::new(Tone::Waiting, text!["Reminder: ", status_line::headline(request)])
        .line(waiting_for(request, mentions))
        .line(text!["Use a button, ", code(format!("/approve {id}")), " or ", code(format!("/deny {id}")), "."]);
    let reminder = details::with_background(reminder, members)
        .field("Ticket", details::ticket(members))
        .field("Ticket title", details::ticket_title(request))
        .field("Reason", request.ask().reason.as_ref())
        .field("Shortened", details::shortened(request));
    Message { buttons: buttons(request, ""), ..reminder }
}

/// The card shows the grant, so this adds only what is still awaited, or what went wrong.
pub fn approved(request: &Request) -> Message {
    let next = match request.state() {
        State::AwaitingApproval => Some(waiting_for(request, &|_| None)),
        State::Active(_) | State::Scheduled { .. } | State::Queued => None,
        _ => Some(status_line::headline(request)),
    };
    let lead = text!["You approved request ", request.id(), at_most(request), "."];
    Message::new(Tone::Good, text![lead, next.map(|next| text![" ", next])])
}

pub fn denied(request: &Request) -> Message {
    Message::new(Tone::Neutral, text!["You denied request ", request.id(), "."])
}

/// `note` is the approver's reason, which the suggestion keeps.
pub fn bad_length(request: &Request, why: BadLength, note: Option<&str>) -> Message {
    let draft = Draft::new(&APPROVE).with("request", request.id()).with("reason", note.unwrap_or_default());
    let (cause, label, draft) = match why {
        BadLength::TooShort => (
            text!["Entra grants nothing shorter than ", Length::ENTRA_MINIMUM],
            format!("Approve for {}", Length::ENTRA_MINIMUM),
            draft.with("for", Length::ENTRA_MINIMUM),
        ),
        BadLength::LongerThan(asked) => {
            (text!["You can't approve more than the ", asked, " that was asked for"], "Approve as asked".into(), draft)
        }
    };
    Message::new(Tone::Bad, text![cause, ". Try ", code(&draft), "."]).action(label, ButtonAction::run(&draft))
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

pub fn reason_needed(request: &Request, approving: bool, length: Option<Length>) -> Message {
    let length = length.map(|length| format!(" for:{length}")).unwrap_or_default();
    let command = format!("/{} {}{length} reason:…", if approving { "approve" } else { "deny" }, request.id());
    Message::new(Tone::Bad, text![request.role(), " needs the approver's reason. Try ", code(command), "."])
}
