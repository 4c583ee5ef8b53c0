//! Who hears of an event. A refusal is private; an outcome goes to the channel.

use super::{Engine, record::Batch};
use crate::{
    access::{Channel, ChatUser, DeliveryId, EndCause, Event, Kind, Person, Recipient, Request, State},
    message::{Message, admin, approval, card, refusal, reply, sign_in},
    store::Address,
};

impl Engine {
    /// Returns the channels in which this event posts the card anew.
    pub(super) fn tell(
        &self,
        batch: &mut Batch,
        request: &mut Request,
        event: &Event,
        members: &[Request],
    ) -> Vec<Channel> {
        let waited = request.has_card;
        // The grant that it ends has a card already, which will show the result.
        let ends_a_card = matches!(request.kind, Kind::SelfDeactivate { of: Some(_) });
        let siblings = || members.iter().filter(|member| member.id != request.id);
        let had_card = waited || siblings().any(|member| member.has_card);
        let has_link = request.challenge.is_none()
            && siblings().any(|member| matches!(member.state, State::AwaitingSignIn { .. }));
        let private = match event {
            Event::ConfirmationNeeded(_) => Some(admin::preview(request)),
            Event::Queued(_) | Event::Delayed(_) | Event::Failed(_) if ends_a_card => {
                Some(card::card(std::slice::from_ref(request), &|_| None))
            }
            Event::Reminded => request.grant().map(|grant| reply::ending_soon(request, grant)),
            Event::Refused(unmet) | Event::Withdrawing(EndCause::Disqualified(unmet)) => {
                // A bundle's roles may all be refused in the same words.
                let words = refusal::explain(request, unmet);
                let has_said = |member: &Request| {
                    member.is_closed() && member.state == request.state && refusal::explain(member, unmet) == words
                };
                (!siblings().any(has_said)).then_some(words)
            }
            Event::Ending(EndCause::Disqualified(unmet)) => Some(refusal::disqualified(request, unmet)),
            Event::Delayed(fault) if request.state == State::Checking => Some(reply::delayed(request, fault.as_ref())),
            Event::NotRemoved(obstacle) => Some(reply::not_removed(request, obstacle)),
            Event::Cancelled if !had_card => Some(reply::where_it_stands(request)),
            Event::Lapsed if !had_card => Some(sign_in::lapsed(request)),
            _ => None,
        };
        if let Some(message) = private {
            batch.send(Address::Person(request.from.clone()), message);
        }

        let shows_on_card = match event {
            Event::Received | Event::SignedIn(_) | Event::ApproversReminded | Event::Removing => false,
            Event::Submitting(_) | Event::NotSent(_) | Event::Unanswered => false,
            Event::Mismatched { .. } => false,
            Event::SetAside => true,
            Event::Overstayed(_) | Event::HandOver | Event::Rechecked | Event::Reminded | Event::Withdrawing(_) => {
                false
            }
            Event::ConfirmationNeeded(_) | Event::Confirmed | Event::Challenged(_) | Event::RemovalSent => false,
            Event::Queued(_) | Event::Scheduled { .. } | Event::Withdrawn | Event::Done { .. } => true,
            Event::Refused(_) | Event::Cancelled | Event::Replaced | Event::Lapsed | Event::SignInNeeded(_) => had_card,
            Event::Delayed(_) => had_card || request.state != State::Checking,
            // What is due now is shown by its result.
            Event::Ending(cause) => request.due > Some(batch.now) || *cause == EndCause::Expired,
            Event::Approved(_) => request.state == State::AwaitingApproval,
            Event::ApprovalNeeded(..) | Event::Denied(_) | Event::Pending { .. } | Event::Granted(_) => true,
            Event::Failed(_) | Event::NotRemoved(_) | Event::Ended { .. } => true,
        };
        let shown_in = if shows_on_card && !ends_a_card { self.show_card(batch, request, members) } else { Vec::new() };

        match event {
            Event::SignInNeeded(_) if !has_link => self.ask_to_sign_in(batch, request),
            Event::ApprovalNeeded(..) | Event::ApproversReminded => self.call_approvers(batch, request, had_card),
            Event::Granted(_)
            | Event::Failed(_)
            | Event::Denied(_)
            | Event::Lapsed
            | Event::Refused(_)
            | Event::Queued(_)
            | Event::Scheduled { .. }
            | Event::Done { .. }
                if waited =>
            {
                batch.send(Address::Channel(request.from.channel.clone()), card::mention(request));
            }
            _ => {}
        }
        if had_card { Vec::new() } else { shown_in }
    }

    /// Where it was asked for, and then the role's own channels.
    fn card_channels(&self, members: &[Request], with_announcements: bool) -> Vec<Channel> {
        let mut channels: Vec<Channel> =
            members.first().map(|request| request.from.channel.clone()).into_iter().collect();
        for (request, role) in
            members.iter().filter_map(|request| Some((request, self.config.catalog.get(&request.role)?)))
        {
            let for_approvers = role.approve_in.iter().filter(|_| request.panel.is_some());
            let security = self
                .config
                .notices
                .security_channels
                .iter()
                .filter(|_| matches!(request.kind, Kind::Admin(_) | Kind::Emergency));
            for channel in for_approvers.chain(role.announce.iter().chain(security).filter(|_| with_announcements)) {
                if channels.iter().all(|known| known.key() != channel.key()) {
                    channels.push(channel.clone());
                }
            }
        }
        channels
    }

    pub(super) fn show_card(&self, batch: &mut Batch, request: &mut Request, members: &[Request]) -> Vec<Channel> {
        request.has_card = true;
        let mut members: Vec<Request> =
            members.iter().map(|member| if member.id == request.id { &*request } else { member }).cloned().collect();
        if members.is_empty() {
            members.push(request.clone());
        }
        let channels = self.card_channels(&members, true);
        for (index, channel) in channels.iter().cloned().enumerate() {
            let message = card::card(&members, &self.mentions_in(&channel));
            let owner = (index == 0).then(|| request.from.clone());
            batch.send(Address::Card { card: request.card_id().to_string(), channel, owner }, message);
        }
        channels
    }

    /// Finds the account by which to notify a person in this channel.
    pub(super) fn mentions_in<'a>(&'a self, channel: &'a Channel) -> impl Fn(&Person) -> Option<ChatUser> + 'a {
        move |person| self.accounts_of(person, channel.platform).into_iter().next().filter(|_| !channel.direct)
    }

    /// A new card notifies the approvers by itself, unless it is where none of them can see it.
    fn call_approvers(&self, batch: &mut Batch, request: &Request, had_card: bool) {
        let alone = [Request { bundle: None, ..request.clone() }];
        let mut shared = self.card_channels(&alone, false);
        shared.retain(|channel| !channel.direct);
        if shared.is_empty() {
            let awaited = request.panel.iter().flat_map(|panel| request.awaited(&panel.approvers));
            for user in awaited.flat_map(|person| self.accounts_of(person, request.from.channel.platform)) {
                let channel = Channel { direct: true, ..Channel::new(user.platform, "") };
                let to = Recipient { user, channel, delivery: DeliveryId(String::new()) };
                batch.send(Address::Person(to), card::card(&alone, &|_| None));
            }
        }
        for channel in shared.into_iter().filter(|_| had_card) {
            let reminder = approval::reminder(request, &self.mentions_in(&channel));
            batch.send(Address::Channel(channel), reminder);
        }
    }

    pub(super) fn tell_security(&self, batch: &mut Batch, message: Message) {
        for channel in &self.config.notices.security_channels {
            batch.send(Address::Channel(channel.clone()), message.clone());
        }
    }
}
