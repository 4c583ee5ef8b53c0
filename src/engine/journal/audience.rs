//! Who hears of a request's event. A refusal is private; an outcome goes on the card in the channel.

use super::{Batch, Journal, calls::part_of_call};
use crate::{
    access::{Channel, ChatUser, EndCause, Event, Kind, Person, Request, Role, State, Time, Unmet},
    message::{Message, admin, admin_mfa, approval, card, link, refusal, reply, sign_in, viewers},
    store::{Address, Purpose, card_in_parent},
};

impl Journal {
    /// Adds the event's messages. Returns the channels in which it posts the card for the first time.
    pub(super) fn tell_audience(
        &self,
        batch: &mut Batch,
        request: &mut Request,
        event: &Event,
        members: &[Request],
    ) -> Vec<Channel> {
        let siblings: Vec<&Request> = members.iter().filter(|member| member.id() != request.id()).collect();
        let had_own_card = request.has_card();
        let had_card = had_own_card || siblings.iter().any(|member| member.has_card());

        if let Some(mut message) = private_message(request, event, &siblings, had_card) {
            if matches!(event, Event::Refused(unmet) if unmet.contains(&Unmet::NotEligible)) {
                let switch = self.identities.way_to_switch(&request.asked_by().user);
                message = link::with_account_checked(message, request.sign_in_name(), switch);
            }
            batch.send(Address::Person(request.asked_by().clone()), message);
        }
        let is_shown = changes_card(request, event, had_card, batch.now) && !ends_another_card(request);
        let shown_in = match event {
            _ if !is_shown => Vec::new(),
            // A new card calls the approvers by mentioning them.
            Event::ApprovalNeeded(..) if !had_card => {
                batch.as_part_of_call(part_of_call(request), |batch| self.show_card(batch, request, members))
            }
            _ => self.show_card(batch, request, members),
        };
        match event {
            Event::SignInNeeded(_) if !shares_a_sign_in(request, &siblings) => self.ask_to_sign_in(batch, request),
            Event::ApprovalNeeded(..) | Event::ApproversReminded => {
                if had_card {
                    self.remind_in_channels(batch, request);
                }
                self.stage_call(batch, request, matches!(event, Event::ApproversReminded));
            }
            // An edit notifies nobody, so whoever was waiting gets a mention as well.
            _ if had_own_card && ends_a_wait(event) => {
                batch.post([&request.asked_by().channel], &card::mention(request))
            }
            _ => {}
        }
        if had_card { Vec::new() } else { shown_in }
    }

    /// Posts or edits the request's card wherever it belongs, and returns those channels.
    pub(super) fn show_card(&self, batch: &mut Batch, request: &mut Request, members: &[Request]) -> Vec<Channel> {
        request.note_card_shown();
        let newest = |member: &Request| if member.id() == request.id() { request.clone() } else { member.clone() };
        let members: Vec<Request> =
            if members.is_empty() { vec![request.clone()] } else { members.iter().map(newest).collect() };
        let channels = self.card_channels(&members, true);
        for (index, channel) in channels.iter().cloned().enumerate() {
            let message = card::card(&members, &self.mentions_in(&channel));
            let message = viewers::hide_buttons(message, &members, &self.mentions_in(&channel));
            let owner = (index == 0).then(|| request.asked_by().clone());
            let card = request.card_id().to_string();
            let is_above_thread = request.asked_by().channel.parent().as_ref() == Some(&channel);
            let card = if is_above_thread { card_in_parent(&card) } else { card };
            batch.send(Address::Card { card, channel, owner }, message);
        }
        self.edit_copies(batch, request);
        channels
    }

    /// Where it was asked for, and then the role's own channels. A thread never stands in for one of those.
    fn card_channels(&self, members: &[Request], with_announcements: bool) -> Vec<Channel> {
        let config = self.settings.current();
        let mut channels: Vec<Channel> =
            members.first().map(|request| request.asked_by().channel.clone()).into_iter().collect();
        for request in members {
            // The security channels follow a request even after its role has left the settings.
            let role = config.catalog.role_of(request).cloned().unwrap_or_else(|| Role::unlisted(request));
            let concerns_security = matches!(request.kind(), Kind::Admin(_) | Kind::Emergency);
            let for_approvers = role.approve_in.iter().filter(|_| request.panel().is_some());
            let security = config.notices.security_channels.iter().filter(|_| concerns_security);
            for channel in for_approvers.chain(role.announce.iter().chain(security).filter(|_| with_announcements)) {
                if !channels.contains(channel) {
                    channels.push(channel.clone());
                }
            }
        }
        channels
    }

    /// Finds the account by which to notify a person in this channel.
    pub fn mentions_in<'a>(&'a self, channel: &'a Channel) -> impl Fn(&Person) -> Option<ChatUser> + 'a {
        move |person| {
            self.identities.accounts_on(channel.platform, person).into_iter().next().filter(|_| !channel.direct)
        }
    }

    fn ask_to_sign_in(&self, batch: &mut Batch, request: &Request) {
        if let Some(link) = self.new_sign_in_link(batch, request.asked_by(), Purpose::Request(request.id().clone())) {
            batch.send(Address::Person(request.asked_by().clone()), sign_in::for_request(request, link));
        }
    }

    /// Mentions the approvers in a new message, since an edit of the card notifies nobody.
    fn remind_in_channels(&self, batch: &mut Batch, request: &Request) {
        let channels = self.card_channels(&[request.apart_from_its_bundle()], false);
        batch.as_part_of_call(part_of_call(request), |batch| {
            for channel in channels.iter().filter(|channel| !channel.direct) {
                let accounts = self.mentions_in(channel);
                let reminder = approval::reminder(request, &accounts);
                batch.post([channel], &viewers::hide_buttons(reminder, std::slice::from_ref(request), &accounts));
            }
        });
    }

    pub fn tell_security(&self, batch: &mut Batch, message: &Message) {
        batch.post(&self.settings.current().notices.security_channels, message);
    }

    /// Where an emergency's review takes place.
    pub fn review_channels(&self, request: &Request) -> Vec<Channel> {
        let security = &self.settings.current().notices.security_channels;
        if security.is_empty() { vec![request.asked_by().channel.clone()] } else { security.clone() }
    }
}

/// It deactivates a grant that has a card already, which will show the result.
fn ends_another_card(request: &Request) -> bool {
    matches!(request.kind(), Kind::SelfDeactivate { of: Some(_) })
}

/// Another role of its bundle has sent a link that will serve it too.
fn shares_a_sign_in(request: &Request, siblings: &[&Request]) -> bool {
    request.challenge().is_none()
        && siblings.iter().any(|member| matches!(member.state(), State::AwaitingSignIn { .. }))
}

/// What the person who asked is told in private.
fn private_message(request: &Request, event: &Event, siblings: &[&Request], had_card: bool) -> Option<Message> {
    match event {
        Event::ConfirmationNeeded(_) => Some(admin::preview(request)),
        Event::Queued(_) | Event::Delayed(_) | Event::Failed(_) if ends_another_card(request) => {
            Some(card::card(std::slice::from_ref(request), &|_| None))
        }
        Event::SignInNeeded(_) if shares_a_sign_in(request, siblings) => admin_mfa::alone(request),
        Event::Reminded => request.grant().map(|grant| reply::ending_soon(request, grant)),
        Event::Refused(unmet) | Event::Withdrawing(EndCause::Disqualified(unmet)) => {
            // A bundle's roles may all be refused in the same words.
            let words = refusal::explain(request, unmet);
            let has_said = |member: &&Request| {
                member.is_closed() && member.state() == request.state() && refusal::explain(member, unmet) == words
            };
            (!siblings.iter().any(has_said)).then_some(words)
        }
        Event::Ending(EndCause::Disqualified(unmet)) => Some(refusal::disqualified(request, unmet)),
        Event::Delayed(fault) if *request.state() == State::Checking => Some(reply::delayed(request, fault.as_ref())),
        Event::NotRemoved(obstacle) => Some(reply::not_removed(request, obstacle)),
        Event::Cancelled if !had_card => Some(reply::where_it_stands(request)),
        Event::Lapsed if !had_card => Some(sign_in::lapsed(request)),
        _ => None,
    }
}

/// Whether the event posts or edits the card.
fn changes_card(request: &Request, event: &Event, had_card: bool, now: Time) -> bool {
    match event {
        Event::Received | Event::SignedIn(_) | Event::ApproversReminded | Event::Removing => false,
        Event::Submitting(_) | Event::NotSent(_) | Event::Unanswered | Event::Mismatched { .. } => false,
        Event::Overstayed(_) | Event::HandOver | Event::Rechecked | Event::Reminded | Event::Withdrawing(_) => false,
        Event::ConfirmationNeeded(_) | Event::Confirmed | Event::Challenged(_) | Event::RemovalSent => false,
        Event::Queued(_) | Event::Scheduled { .. } | Event::SetAside | Event::Withdrawn | Event::Done { .. } => true,
        Event::ApprovalNeeded(..) | Event::Denied(_) | Event::Pending { .. } | Event::Granted(_) => true,
        Event::Failed(_) | Event::NotRemoved(_) | Event::Ended { .. } => true,
        Event::Refused(_) | Event::Cancelled | Event::Replaced | Event::Lapsed | Event::SignInNeeded(_) => had_card,
        Event::Delayed(_) => had_card || *request.state() != State::Checking,
        // What is due now is shown by its result.
        Event::Ending(cause) => request.due() > Some(now) || *cause == EndCause::Expired,
        Event::Approved(_) => *request.state() == State::AwaitingApproval,
    }
}

/// Whether it is the outcome that someone who has seen a card is waiting for.
fn ends_a_wait(event: &Event) -> bool {
    matches!(
        event,
        Event::Granted(_)
            | Event::Failed(_)
            | Event::Denied(_)
            | Event::Lapsed
            | Event::Refused(_)
            | Event::Queued(_)
            | Event::Scheduled { .. }
            | Event::Done { .. }
    )
}
