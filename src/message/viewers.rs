//! Which of a card's buttons are of no use to the people whom its request concerns.

use super::{Button, Mentions, Message};
use crate::{
    access::{ChatUser, Person, Request, State},
    command::Verb,
};

/// Hides the approvers' and reviewers' buttons from the requester, and the requester's from them. Anyone else keeps every
/// button, since they may have become an approver after the card was written.
pub fn hide_buttons(mut card: Message, members: &[Request], accounts: Mentions) -> Message {
    for button in &mut card.buttons {
        button.hidden_from = hidden_from(button, members, accounts);
    }
    card
}

fn hidden_from(button: &Button, members: &[Request], accounts: Mentions) -> Vec<ChatUser> {
    let (Some(first), Some(verb)) = (members.first(), button.action.verb()) else { return Vec::new() };
    let requester = first.asked_by().user.clone();
    match verb {
        Verb::Approve => {
            let is_meant = |member: &&Request| button.action.click().is_none_or(|click| click.request == *member.id());
            let meant: Vec<&Request> = members.iter().filter(is_meant).collect();
            let votes = meant
                .iter()
                .flat_map(|member| member.approvals())
                .filter(|vote| meant.iter().all(|member| member.approved_by(vote.person.id)));
            votes.map(|vote| vote.chat_user.clone()).chain([requester]).collect()
        }
        Verb::Deny | Verb::Revoke | Verb::Justified | Verb::Unjustified | Verb::Lift => vec![requester],
        _ => {
            let others = members.iter().flat_map(deciders).filter(|person| person.id != first.person().id);
            others.filter_map(accounts).filter(|account| *account != requester).collect()
        }
    }
}

/// Those who are being asked to approve or review it.
fn deciders(request: &Request) -> impl Iterator<Item = &Person> {
    let panel = request.panel().filter(|_| *request.state() == State::AwaitingApproval);
    let call = request.call().filter(|_| request.is_emergency() && !request.is_closed());
    panel.into_iter().flat_map(|panel| &panel.approvers).chain(call.into_iter().flat_map(|call| &call.reviewers))
}
