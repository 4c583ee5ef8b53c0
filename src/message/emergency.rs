//! Being on call, and the review of an emergency.

use super::{
    Button, ButtonAction, Mentions, Message, Text, Tone, code, list, people::names, receipt, status_line, text,
};
use crate::{
    access::{Bar, Finding, Person, Request, Shift, SourceError},
    command::{Click, Verb},
};

pub fn on_call(rota: &[(String, Result<Vec<Shift>, SourceError>)]) -> Message {
    if rota.is_empty() {
        return Message::new(Tone::Neutral, "My settings name no on-call source.");
    }
    let who = |shift: &Shift| text![&shift.name, shift.until.map(|until| text![" until ", until])];
    let line = |(source, shifts): &(String, Result<Vec<Shift>, SourceError>)| match shifts {
        Ok(shifts) if shifts.is_empty() => text![source, ": nobody."],
        Ok(shifts) => text![source, ": ", list(shifts.iter().map(who), "and"), "."],
        Err(error) => text![source, ": I can't tell (", &error.cause, ")."],
    };
    Message::new(Tone::Neutral, "On call now:").lines(rota.iter().map(line))
}

fn summary(request: &Request) -> Text {
    text![
        request.person(),
        " took ",
        status_line::role_in_scope(request),
        " in an emergency at ",
        request.created(),
        "."
    ]
}

fn review_command(request: &Request, verdict: &str) -> Text {
    code(format!("/review {} verdict:{verdict} note:…", request.id())).into()
}

pub fn review_needed(request: &Request, reviewers: &[Person], again: bool, mentions: Mentions) -> Message {
    let whom = (!reviewers.is_empty()).then(|| text![" from ", names(reviewers.iter().collect(), mentions)]);
    let message = Message::new(
        Tone::Waiting,
        text![if again { "A review is still needed" } else { "A review is needed" }, whom, "."],
    )
    .line(summary(request))
    .lines(receipt::summary(request))
    .line(text!["Use a button, or ", review_command(request, "justified"), "."])
    .field("Reason", request.ask().reason.as_ref());
    Message { buttons: review_buttons(request, ""), ..message }
}

/// `suffix` ends each label, in a message about several requests.
pub(super) fn review_buttons(request: &Request, suffix: &str) -> Vec<Button> {
    let button = |(label, verb): (&str, Verb)| {
        let click = Click { verb, request: request.id().clone() };
        Button::new(
            format!("{label}{suffix}"),
            ButtonAction::Prompt { click, label: "Your note".into(), optional: false },
        )
    };
    let verdicts = [("Justified", Verb::Justified), ("Not justified", Verb::Unjustified)].map(button);
    verdicts.into_iter().chain(receipt::button(request, suffix)).collect()
}

/// For a reviewer who has had a private message about it already.
pub(super) fn review_reminder(request: &Request) -> Message {
    let reminder = Message::new(Tone::Waiting, text!["Reminder: ", open_review(request)]);
    Message { buttons: review_buttons(request, ""), ..reminder.field("Reason", request.ask().reason.as_ref()) }
}

/// For `/pending`.
pub(super) fn open_review(request: &Request) -> Text {
    let done = receipt::summary(request).into_iter().take(2).fold(Text::default(), |all, line| text![all, " ", line]);
    text![request.id(), ": ", summary(request), done, " Review it with ", review_command(request, "justified"), "."]
}

pub(super) fn finding(finding: &Finding) -> Text {
    text![
        &finding.reviewer,
        if finding.justified { " found it justified: " } else { " found it not justified: " },
        &finding.note
    ]
}

pub fn reviewed(request: &Request, found: &Finding) -> Message {
    let may_reopen = found.justified && request.tally().is_some_and(|tally| !tally.is_complete());
    Message::new(
        if found.justified { Tone::Good } else { Tone::Bad },
        text!["The review of ", request.id(), " is closed. ", finding(found)],
    )
    .line(summary(request))
    .line(
        may_reopen.then_some("Its receipt is incomplete. A lasting change that arrives later opens the review again."),
    )
}

pub fn review_reopened(request: &Request, earlier: &Finding) -> Message {
    let lead = text![
        "The review of ",
        request.id(),
        " is open again: a lasting change arrived after ",
        &earlier.reviewer,
        " found it justified."
    ];
    Message::new(Tone::Bad, lead)
}

pub fn no_open_review(request: &Request) -> Message {
    Message::new(Tone::Neutral, text!["That request has no open review. ", request.finding().map(finding)])
}

pub fn note_needed(request: &Request, justified: bool) -> Message {
    Message::new(
        Tone::Bad,
        text![
            "A review needs a note. Try ",
            review_command(request, if justified { "justified" } else { "unjustified" }),
            "."
        ],
    )
}

pub fn own_emergency() -> Message {
    Message::new(Tone::Bad, text!["You can't review or revoke your own emergency. ", code("/deactivate"), " ends it."])
}

pub fn not_a_reviewer(request: &Request) -> Message {
    Message::new(Tone::Bad, text!["You aren't a reviewer for ", request.role(), "."])
}

pub fn barred(request: &Request, bar: &Bar) -> Message {
    let lead = text![
        request.person(),
        " can't take ",
        request.role(),
        " in an emergency until ",
        bar.until,
        ", as ",
        &bar.by,
        " stopped the last one."
    ];
    Message::new(Tone::Neutral, lead)
        .line(text!["A reviewer can end that with the button, or ", code(format!("/lift {}", request.id())), "."])
        .button("Lift the bar", Verb::Lift, request.id())
}

pub fn lifted(request: &Request, by: &Person, reason: Option<&str>) -> Message {
    Message::new(
        Tone::Neutral,
        text![by, " lifted the bar: ", request.person(), " can take ", request.role(), " in an emergency again."],
    )
    .field("Reason", reason)
}

/// `newer` is a bar that another emergency led to.
pub fn no_bar(newer: Option<&Bar>) -> Message {
    let other =
        newer.map(|bar| text![" ", code(format!("/lift {}", bar.request)), " lifts the one from another emergency."]);
    Message::new(Tone::Neutral, text!["That request has no bar to lift.", other])
}
