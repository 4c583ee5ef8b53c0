//! Sends events along the routes in the settings.

use serde_json::{Value, json};

use super::{Batch, Journal};
use crate::{
    access::{Channel, EndCause, Event, Failure, Kind, Request, RoleName},
    config::{Sink, Topic},
    message::{Message, card, watch},
    store::Address,
};

/// Something that routes may carry.
pub struct Notice<'a> {
    pub topic: Topic,
    pub role: Option<&'a RoleName>,
    pub message: Message,
    /// For the webhook and Sentinel.
    pub data: Value,
}

impl Notice<'_> {
    pub fn send_to(&self, sink: Sink, batch: &mut Batch) {
        let Self { topic, role, message, data } = self;
        let text = message.plain(&|time| time.to_rfc3339());
        let event = json!({ "type": topic, "timestamp": batch.now, "role": role, "text": text, "data": data });
        let to = match sink {
            Sink::Webhook => Address::Webhook(event),
            Sink::Sentinel => Address::Sentinel(event),
        };
        batch.send(to, message.clone());
    }
}

impl Journal {
    /// The channels that hear of a topic. The security channels hear of outside and lasting changes, and of all that is about
    /// no role, whatever the routes say.
    pub fn channels_for(&self, topic: Topic, role: Option<&RoleName>) -> Vec<Channel> {
        let notices = &self.settings.current().notices;
        let concerns_security = matches!(topic, Topic::OutsideChange | Topic::LastingChange) || !topic.has_role();
        let security = notices.security_channels.iter().filter(|_| concerns_security);
        let routed = notices.routes.iter().filter(|route| route.carries(topic, role)).flat_map(|route| &route.channels);
        let mut channels: Vec<Channel> = security.chain(routed).cloned().collect();
        channels.sort_by_key(Channel::key);
        channels.dedup();
        channels
    }

    pub fn notify(&self, batch: &mut Batch, notice: Notice) {
        batch.post(&self.channels_for(notice.topic, notice.role), &notice.message);
        self.notify_sinks(batch, notice);
    }

    pub fn sinks_for(&self, topic: Topic, role: Option<&RoleName>) -> Vec<Sink> {
        let routes = &self.settings.current().notices.routes;
        let hears = |sink: &Sink| routes.iter().any(|route| route.sinks.contains(sink) && route.carries(topic, role));
        Sink::ALL.into_iter().filter(hears).collect()
    }

    /// As [`Self::notify`], for a caller that tells the channels itself.
    pub fn notify_sinks(&self, batch: &mut Batch, notice: Notice) {
        for sink in self.sinks_for(notice.topic, notice.role) {
            notice.send_to(sink, batch);
        }
    }

    /// Adds the notices of a request's event. `had_terms` means that the policy had let the request through before.
    /// `has_new_card` are the channels in which this very event posts its card, which need no notice besides.
    /// A thread among them does not count as its channel.
    pub(super) fn route_event(
        &self,
        batch: &mut Batch,
        request: &Request,
        event: &Event,
        had_terms: bool,
        has_new_card: &[Channel],
    ) {
        let config = self.settings.current();
        let role = Some(config.catalog.name_of(request));
        if let Some(message) = alarm(request, event) {
            self.notify(batch, Notice { topic: Topic::OutsideChange, role, message, data: request_data(request) });
        }
        let mut told = has_new_card.to_vec();
        for &topic in topics(request, event, had_terms) {
            let message = if topic == Topic::Requested { card::asked(request) } else { card::notice(request) };
            let mut channels = self.channels_for(topic, role);
            channels.retain(|channel| !told.contains(channel));
            told.extend(channels.iter().cloned());
            batch.post(&channels, &message);
            self.notify_sinks(batch, Notice { topic, role, message, data: request_data(request) });
        }
    }
}

fn alarm(request: &Request, event: &Event) -> Option<Message> {
    match event {
        Event::Overstayed(fault) => Some(watch::overstayed(request, fault.as_ref())),
        Event::Mismatched { mismatch, .. } => Some(watch::mismatch(request, mismatch)),
        Event::Ended { cause: EndCause::RemovedElsewhere, .. } => Some(card::notice(request)),
        _ => None,
    }
}

fn topics(request: &Request, event: &Event, had_terms: bool) -> &'static [Topic] {
    match event {
        Event::ApprovalNeeded(..) | Event::Submitting(_) | Event::Queued(_)
            if !had_terms && !request.action().removes() =>
        {
            &[Topic::Requested]
        }
        Event::Confirmed => &[Topic::Requested],
        Event::Granted(_) if request.is_emergency() => &[Topic::Emergency, Topic::Granted],
        Event::Done { .. } if matches!(request.kind(), Kind::SelfDeactivate { of: Some(_) }) => &[],
        Event::Done { .. } if request.action().removes() => &[Topic::Ended],
        Event::Granted(_) | Event::Done { .. } => &[Topic::Granted],
        Event::Ended { .. } => &[Topic::Ended],
        Event::Denied(_) | Event::Failed(Failure::Stopped(_)) => &[Topic::Denied],
        Event::Lapsed if request.panel().is_some() => &[Topic::Denied],
        _ => &[],
    }
}

pub fn request_data(request: &Request) -> Value {
    json!({
        "request": request.id(),
        "action": request.action(),
        "requester": request.person(),
        "principal": request.principal(),
        "target_id": request.target().id(),
        "scope": request.scope().to_string(),
        "ticket": request.ask().ticket,
        "reason": request.ask().reason,
        "approvers": request.approvals().iter().map(|vote| &vote.person).collect::<Vec<_>>(),
        "ends": request.grant().and_then(|grant| grant.end()),
    })
}
