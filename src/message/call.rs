//! What approvers and reviewers are told in private, and what is said when too few of them were reached.

use super::{Message, Text, Tone, approval, card, code, emergency, people::names, text};
use crate::access::{Person, Request, State};

/// The card as an approver or a reviewer gets it in private. It has no button but theirs.
pub fn private_copy(request: &Request) -> Message {
    if request.is_emergency() {
        return match request.finding() {
            Some(finding) => emergency::reviewed(request, finding),
            None => emergency::review_needed(request, reviewers(request), false, &|_| None),
        };
    }
    let buttons = if *request.state() == State::AwaitingApproval { approval::buttons(request, "") } else { Vec::new() };
    Message { buttons, ..card::card(&[request.apart_from_its_bundle()], &|_| None) }
}

/// For someone who has a private copy already.
pub fn private_reminder(request: &Request) -> Message {
    if request.is_emergency() { emergency::review_reminder(request) } else { approval::reminder(request, &|_| None) }
}

fn reviewers(request: &Request) -> &[Person] {
    request.call().map_or(&[], |call| &call.reviewers)
}

/// For the requester.
pub fn unreached(request: &Request, missed: &[&Person]) -> Message {
    Message::new(Tone::Bad, too_few(request, text!["your"]))
        .line(pass_on(request, missed))
        .line("I'll try again with each reminder.")
}

/// For the security channels.
pub fn unreached_notice(request: &Request, missed: &[&Person]) -> Message {
    Message::new(Tone::Bad, too_few(request, text![request.person(), "'s"]))
        .line(pass_on(request, missed))
        .line("I can reach people who have a linked chat account, and who let me message them or are in the channel.")
}

fn too_few(request: &Request, whose: Text) -> Text {
    if request.is_emergency() {
        text!["I couldn't reach a reviewer for ", whose, " emergency with ", request.role(), "."]
    } else {
        text!["I couldn't reach enough approvers for ", whose, " request for ", request.role(), "."]
    }
}

fn pass_on(request: &Request, missed: &[&Person]) -> Text {
    let id = request.id();
    let command =
        if request.is_emergency() { format!("/review {id} verdict:… note:…") } else { format!("/approve {id}") };
    let whom = if missed.is_empty() { text!["one of them"] } else { names(missed.to_vec(), &|_| None) };
    text!["Ask ", whom, " to send me ", code(command), "."]
}
