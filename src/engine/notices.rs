//! Sends events along the routes in the settings.

use serde_json::{Value, json};

use super::{Engine, record::Batch};
use crate::{
    access::{Channel, EndCause, Event, Failure, Kind, Request, RoleName},
    config::Topic,
    message::{Message, card, watch},
    store::Address,
};

pub struct Notice<'a> {
    pub topic: Topic,
    pub role: Option<&'a RoleName>,
    pub message: Message,
    pub data: Value,
}

impl Engine {
    /// The security channels hear of these whatever the routes say.
    pub(super) fn channels_for(&self, topic: Topic, role: Option<&RoleName>) -> Vec<&Channel> {
        let notices = &self.config.notices;
        let security = notices.security_channels.iter().filter(|_| matches!(topic, Topic::Link | Topic::OutsideChange));
        let routed = notices.routes.iter().filter(|route| route.carries(topic, role)).flat_map(|route| &route.channels);
        let mut channels: Vec<&Channel> = security.chain(routed).collect();
        channels.sort_by_key(|channel| channel.key());
        channels.dedup();
        channels
    }

    pub(super) fn notify(&self, batch: &mut Batch, notice: Notice) {
        for channel in self.channels_for(notice.topic, notice.role) {
            batch.send(Address::Channel(channel.clone()), notice.message.clone());
        }
        self.notify_webhook(batch, notice);
    }

    pub(super) fn notify_webhook(&self, batch: &mut Batch, notice: Notice) {
        if self.config.notices.routes.iter().any(|route| route.webhook && route.carries(notice.topic, notice.role)) {
            let text = notice.message.plain(&|time| time.to_rfc3339());
            let body = json!({ "type": notice.topic, "timestamp": batch.now, "role": notice.role, "text": text, "data": notice.data });
            batch.send(Address::Webhook(body), notice.message);
        }
    }

    /// `is_first` means that the policy had not let the request through before. `has_new_card` are
    /// the channels in which this very event posts its card.
    pub(super) fn notify_of(
        &self,
        batch: &mut Batch,
        request: &Request,
        event: &Event,
        is_first: bool,
        has_new_card: &[Channel],
    ) {
        let alarm = match event {
            Event::Overstayed(fault) => Some(watch::overstayed(request, fault.as_ref())),
            Event::Mismatched { mismatch, .. } => Some(watch::mismatch(request, mismatch)),
            Event::Ended { cause: EndCause::RemovedElsewhere, .. } => Some(card::notice(request)),
            _ => None,
        };
        if let Some(message) = alarm {
            self.notify(
                batch,
                Notice { topic: Topic::OutsideChange, role: Some(&request.role), message, data: facts_of(request) },
            );
        }
        let topics: &[Topic] = match event {
            Event::ApprovalNeeded(..) | Event::Submitting(_) | Event::Queued(_)
                if is_first && !request.action().removes() =>
            {
                &[Topic::Requested]
            }
            Event::Confirmed => &[Topic::Requested],
            Event::Granted(_) if request.kind == Kind::Emergency => &[Topic::Emergency, Topic::Granted],
            Event::Done { .. } if matches!(request.kind, Kind::SelfDeactivate { of: Some(_) }) => &[],
            Event::Done { .. } if request.action().removes() => &[Topic::Ended],
            Event::Granted(_) | Event::Done { .. } => &[Topic::Granted],
            Event::Ended { .. } => &[Topic::Ended],
            Event::Denied(_) | Event::Failed(Failure::Stopped(_)) => &[Topic::Denied],
            Event::Lapsed if request.panel.is_some() => &[Topic::Denied],
            _ => &[],
        };
        let mut told: Vec<String> = has_new_card.iter().map(Channel::key).collect();
        for topic in topics {
            let message = if *topic == Topic::Requested { card::asked(request) } else { card::notice(request) };
            for channel in self.channels_for(*topic, Some(&request.role)) {
                if !told.contains(&channel.key()) {
                    told.push(channel.key());
                    batch.send(Address::Channel(channel.clone()), message.clone());
                }
            }
            self.notify_webhook(
                batch,
                Notice { topic: *topic, role: Some(&request.role), message, data: facts_of(request) },
            );
        }
    }
}

fn facts_of(request: &Request) -> Value {
    json!({
        "request": request.id,
        "action": request.action(),
        "requester": request.person,
        "principal": request.principal(),
        "target_id": request.target.id(),
        "scope": request.scope().to_string(),
        "ticket": request.ask.ticket,
        "reason": request.ask.reason,
        "approvers": request.approvals.iter().map(|vote| &vote.person).collect::<Vec<_>>(),
        "ends": request.grant().map(|grant| grant.ends),
    })
}
