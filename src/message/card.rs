//! The one card in the channel for a request or a bundle, which is edited as it moves.

use super::{
    Mentions, Message, Text, Tone, approval, azure_scope,
    details::{self, ticket},
    emergency, list, receipt, sign_out,
    status_line::{advice, change_asked, for_requester, headline, tone, voter, what},
    text,
};
use crate::{
    access::{Duty, Outcome, Request, State, Time, Vote},
    command::Verb,
};

/// The most roles of a bundle that get a button each.
const MOST_ROLES: usize = 5;

/// `members` is one request, or all those of a bundle.
pub fn card(members: &[Request], mentions: Mentions) -> Message {
    let Some(first) = members.first() else { return Message::default() };
    let mut card = Message { tone: tone(first), ..Message::default() };
    if let Some(bundle) = first.bundle() {
        let active = members.iter().filter(|member| matches!(member.state(), State::Active(_))).count();
        card = card.line(text![
            first.person(),
            "'s bundle ",
            &bundle.name,
            ": ",
            active,
            " of ",
            members.len(),
            " roles active."
        ]);
        if members.iter().any(|member| tone(member) != card.tone) {
            card.tone = Tone::Waiting;
        }
    }
    for member in members {
        let waiting = (*member.state() == State::AwaitingApproval).then(|| approval::waiting_for(member, mentions));
        card = card
            .line(headline(member))
            .lines(what_was_done(member))
            .line(advice(member))
            .line(duty(member))
            .line(waiting);
    }
    let any_active = members.iter().any(|member| matches!(member.state(), State::Active(_)));
    let mut votes: Vec<&Vote> = members.iter().flat_map(|member| member.approvals()).collect();
    votes.dedup_by_key(|vote| vote.person.id);
    let ask = first.ask();
    let card = card
        .line(azure_scope::of_mixed_bundle(members))
        .line(azure_scope::delay(members))
        .line(any_active.then_some("Some apps need a new sign-in before they see it."))
        .lines(sign_out::on_card(members));
    let card = details::with_background(card, members)
        .field("Condition", details::of_each(members, azure_scope::condition))
        .field("Times as understood", as_understood(first))
        .field("Ticket", ticket(members))
        .field("Ticket title", members.iter().find_map(details::ticket_title))
        .field("Reason", ask.reason.as_ref())
        .field("Approved by", list(votes.into_iter().map(voter), "and"))
        .field("Shortened", details::of_each(members, details::shortened))
        .field("Review", first.finding().map(emergency::finding))
        .field("Request", list(members.iter().map(|member| member.id()), "and"));
    with_buttons(card, first, members)
}

fn with_buttons(mut card: Message, first: &Request, members: &[Request]) -> Message {
    let awaiting: Vec<&Request> = members.iter().filter(|member| *member.state() == State::AwaitingApproval).collect();
    for member in &awaiting {
        card.buttons.extend(match awaiting.len() {
            1 => approval::buttons(member, ""),
            _ => approval::approve_and_deny(member, &format!(" {}", member.role())),
        });
    }
    let any = |test: fn(&Request) -> bool| members.iter().any(test);
    let has_ended = |member: &Request| matches!(member.state(), State::Closed(Outcome::Ended { .. }));
    let buttons = [
        ("Deactivate", Verb::DeactivateCard, any(|member| matches!(member.state(), State::Active(_)))),
        ("Revoke", Verb::Revoke, any(|member| member.is_emergency() && matches!(member.state(), State::Active(_)))),
        ("Cancel", Verb::Cancel, any(|member| member.is_waiting() || member.can_withdraw())),
        ("Again", Verb::Again, any(has_ended) && !first.is_emergency() && members.iter().all(Request::is_closed)),
    ];
    let card = buttons
        .into_iter()
        .filter(|(.., shown)| *shown)
        .fold(card, |card, (label, verb, _)| card.button(label, verb, first.id()));
    with_activity(with_extend(card, members), members)
}

/// A card has its receipt from the grant's end. An administrator's assignment is closed long before that.
fn shows_receipt(request: &Request) -> bool {
    let has_news =
        || request.tally().is_some_and(|tally| tally.logs.iter().any(|it| it.read.is_some() || it.fault.is_some()));
    request.is_closed() && (request.follows_its_grant() || has_news())
}

fn what_was_done(request: &Request) -> Vec<Text> {
    let mut lines = if shows_receipt(request) { receipt::summary(request) } else { Vec::new() };
    // The card of an administrator's order goes on saying what was ordered.
    if let Some(until) =
        request.tally().and_then(|tally| tally.until).filter(|_| !lines.is_empty() && !request.follows_its_grant())
    {
        lines.insert(0, text!["Its receipt is for the time until ", until, "."]);
    }
    // A bundle's card has no room for what the logs leave out of each role.
    lines.truncate(if request.bundle().is_some() { 2 } else { usize::MAX });
    lines
}

fn with_activity(mut card: Message, members: &[Request]) -> Message {
    for member in members.iter().filter(|member| shows_receipt(member)).take(MOST_ROLES) {
        let suffix = if members.len() > 1 { format!(" {}", member.role()) } else { String::new() };
        card.buttons.extend(receipt::button(member, &suffix));
    }
    card
}

/// Each role is extended by itself. A large bundle is left to `/extend`.
fn with_extend(card: Message, members: &[Request]) -> Message {
    let can_extend = |member: &&Request| {
        members.len() <= MOST_ROLES && matches!(member.state(), State::Active(_)) && !member.is_emergency()
    };
    members.iter().filter(can_extend).fold(card, |card, member| {
        let label = if members.len() > 1 { format!("Extend {}", member.role()) } else { "Extend".into() };
        card.button(label, Verb::Extend, member.id())
    })
}

fn duty(request: &Request) -> Option<Text> {
    match &request.terms()?.duty {
        Duty::OnCall => Some(text!["Approval was skipped because they are on call."]),
        Duty::Unknown(cause) => {
            Some(text!["I couldn't tell whether they are on call (", cause, "), so it needs approval."])
        }
        Duty::Off => None,
    }
}

/// For a channel that follows events and has no card.
pub fn notice(request: &Request) -> Message {
    with_details(Message::new(tone(request), headline(request)).line(duty(request)), request)
}

pub fn asked(request: &Request) -> Message {
    let wish =
        if request.follows_its_grant() { text!["for ", what(request)] } else { text!["to ", change_asked(request)] };
    with_details(Message::new(Tone::Waiting, text![request.person(), " asks ", wish, "."]), request)
}

fn with_details(message: Message, request: &Request) -> Message {
    message
        .field("Condition", azure_scope::condition(request))
        .field("Ticket", ticket(std::slice::from_ref(request)))
        .field("Reason", request.ask().reason.as_ref())
        .field("Request", request.id())
}

/// The typed times, in the zone that they were read in. Each reader sees all other times in their own zone.
fn as_understood(request: &Request) -> Option<Text> {
    let ask = request.ask();
    let zone = ask.zone.filter(|_| ask.start.or(ask.until).is_some())?;
    let write = |word: &str, time: Option<Time>| {
        time.map(|time| format!("{word} {} ", time.with_timezone(&zone).format("%a %-d %b %H:%M")))
    };
    Some(text![write("from", ask.start), write("until", ask.until), format!("({zone})")])
}

/// Mentions the requester with the outcome, because editing the card notifies nobody.
pub fn mention(request: &Request) -> Message {
    let goes_ahead = matches!(request.state(), State::Active(_) | State::Scheduled { .. } | State::Queued);
    let approved = (goes_ahead && !request.approvals().is_empty()).then(|| {
        let approvers = list(request.approvals().iter().map(|vote| &vote.person), "and");
        text![approvers, " approved", approval::at_most(request), ": "]
    });
    Message::new(tone(request), text![&request.asked_by().user, ", ", approved, for_requester(request)])
}
