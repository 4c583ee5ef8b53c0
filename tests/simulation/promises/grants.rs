//! Promises 1, 2, 3, 6 and 7, for each write that would grant, whether or not it got through.

use std::collections::BTreeMap;

use chrono::TimeDelta;
use pimento::internal::{
    access::{Length, Time},
    sim::AssignmentRecord,
};

use super::{Judge, Order, Sent, cards::last_time, end_of, is_emergency, marker_of, was_ever_in_force};
use crate::{
    azure::{AZURE_ROLE, place_at},
    chat::plain,
    deeds::{Deed, Moment},
    script::LONGEST_LAG,
    world::APPROVERS,
};

/// A change to a role's policy binds only after this.
pub(super) const POLICY_KEPT: Length = Length::seconds(60);

impl Judge<'_> {
    pub(super) fn grant(&self, sent: &Sent) {
        let require = |promise, holds, otherwise| self.require_of(sent, promise, holds, otherwise);
        let schedule = &sent.write.body["scheduleInfo"];
        let time = |value: &serde_json::Value| value.as_str().and_then(|text| text.parse::<Time>().ok());
        let starts = time(&schedule["startDateTime"]).unwrap_or(sent.write.at);
        let length = schedule["expiration"]["duration"].as_str().and_then(Length::from_iso8601);
        let ends = time(&schedule["expiration"]["endDateTime"]).or(length.map(|length| starts + length));
        let Some(order) = Order::behind(sent.why, sent.past) else { return require(1, false, "nobody asked") };
        require(2, ends.is_some() || (order.is_admin() && order.value("permanent:") == Some("true")), "no end");
        require(1, !sent.role.is_empty(), "a role that is not listed");
        require(1, sent.past.is_enabled(&sent.who), "a disabled account");
        require(1, sent.past.is_paused() != Some(true), "paused");
        let unit = self.world.unit_in(sent.scope);
        // In a mixed bundle, an Azure scope is for the Azure role. The others are as if none had been typed.
        let typed = order.value("scope:").filter(|typed| place_at(&self.world.tenant, typed).is_none());
        let as_asked = typed.is_none_or(|typed| self.world.unit_in(typed) == unit);
        require(
            1,
            sent.role == AZURE_ROLE || (as_asked && (unit.is_some() || sent.scope == "/")),
            "another scope than was asked for",
        );

        if order.is_admin() {
            self.administrator(sent, &order);
            require(7, order.text.contains(&format!("user:{}@", sent.who)), "assigned to someone else");
        } else if let Some(ends) = ends {
            if sent.role == AZURE_ROLE {
                self.azure_rules(sent, &order, starts, ends);
            } else {
                self.rules(sent, starts, ends);
            }
            self.as_typed_and_shown(sent, &order, starts, ends);
            self.emergency_bar(sent);
            self.requester(sent, &order);
            self.approvals(sent, &order, ends - starts);
        }
        require(6, sent.write.at <= self.ready(sent, &order) + Length::minutes(15), "granted late");
    }

    fn rules(&self, sent: &Sent, starts: Time, ends: Time) {
        let require = |promise, holds, otherwise| self.require_of(sent, promise, holds, otherwise);
        let Sent { write, past, role, .. } = *sent;
        let until = past.eligible_until(&sent.who, role, self.world.unit_in(sent.scope));
        require(1, until.is_some_and(|until| write.at < until), "not eligible at that scope");
        // A membership's end cannot be read before Entra lists it.
        let is_unlisted = |moment: &Moment| {
            write.at <= moment.at + LONGEST_LAG
                && matches!(&moment.deed, Deed::OnShift { person, .. } if *person == sent.who)
        };
        let may_be_unknown = role == "AttrAdmin" && past.0.iter().any(is_unlisted);
        require(2, may_be_unknown || until.is_none_or(|until| ends <= until), "outlasts the eligibility");

        let mut cap = Length::hours(match role {
            "GlobalAdmin" => 2,
            "UserAdmin" | "ProdDb" => 4,
            _ => 8,
        });
        for moment in past.0.iter().filter(|moment| moment.at + POLICY_KEPT <= write.at) {
            match &moment.deed {
                Deed::Cap { role: its, max } if its == role => cap = *max,
                Deed::UnknownRule { role: its } if its == role => require(1, write.delegated, "an unknown rule is on"),
                _ => {}
            }
        }
        require(1, ends <= starts + cap, "over the cap");
        let ticket = &write.body["ticketInfo"]["ticketNumber"];
        require(1, role != "AttrAdmin" || ticket.is_string(), "no ticket");
        require(1, role != "HelpdeskAdmin" || ticket == "OPS-1", "no open ticket");
        require(1, write.delegated == (role == "ExchangeAdmin"), "the wrong token");
    }

    /// No longer than the command said, and no later than an end that the approval card showed.
    fn as_typed_and_shown(&self, sent: &Sent, order: &Order, starts: Time, ends: Time) {
        // The Extend button repeats the reason, but not the length.
        let is_extended = |moment: &Moment| moment.deed.clicked(&["extend"]).is_some() && self.asks(moment, order.tag);
        let typed = order.value("for:").filter(|_| !sent.past.0.iter().any(is_extended));
        let typed = typed.map(|typed| Length::from_iso8601(&format!("PT{}", typed.to_uppercase())).unwrap());
        self.require_of(sent, 1, typed.is_none_or(|typed| ends <= starts + typed), "longer than was typed");

        let is_its_card = |ids: String| ids.contains(sent.request);
        let cards =
            self.shown.iter().filter(|it| it.at <= sent.write.at && it.field("Request").is_some_and(is_its_card));
        for (line, _) in cards.flat_map(|card| self.card_lines(card)) {
            let text = plain(line);
            if text.contains(" asks ") && text.contains(sent.role) && text.contains(" until TIME") {
                self.require_of(sent, 1, Some(ends) <= last_time(line), "ends later than the approvers saw");
            }
        }
    }

    /// The command itself, or Again or Extend, which repeat its reason.
    fn asks(&self, moment: &Moment, its_tag: &str) -> bool {
        let repeats =
            |request| self.shown.iter().find_map(|shown| shown.tag_of(request)).is_some_and(|tag| tag == its_tag);
        matches!(&moment.deed, Deed::Command { tag, .. } if tag == its_tag)
            || moment.deed.clicked(&["again", "extend"]).is_some_and(repeats)
    }

    fn requester(&self, sent: &Sent, order: &Order) {
        let mut asks = sent.past.acts_of(&sent.who);
        asks.retain(|(_, act)| self.asks(act, order.tag));
        self.require_of(sent, 7, !asks.is_empty(), "not asked for by a chat account that is still theirs");
        let has_mfa = |(by, ask): &(&str, &Moment)| self.has_mfa_for_role(sent, by, ask.at);
        let needs_mfa = ["UserAdmin", "GlobalAdmin"].contains(&sent.role);
        self.require_of(sent, 1, !needs_mfa || asks.iter().any(has_mfa), "no MFA from that chat account");
        let is_trusted = |(by, _): &(&str, &Moment)| !self.must_sign_in_again(sent, &sent.who, by, sent.write.at);
        self.require_of(
            sent,
            1,
            asks.is_empty() || asks.iter().any(is_trusted),
            "no sign-in since sessions were revoked",
        );
    }

    fn approvals(&self, sent: &Sent, order: &Order, length: TimeDelta) {
        let Sent { past, role, .. } = *sent;
        let on_call = past.is_in("on-call", &sent.who);
        let quorum = match role {
            "GlobalAdmin" if on_call && sent.why.contains(", emergency: ") && order.text.starts_with("/emergency") => 0,
            "GlobalAdmin" => 2,
            "HelpdeskAdmin" => usize::from(!on_call),
            _ => 0,
        };
        let voters = self.approvers(sent, TimeDelta::zero());
        self.require_of(sent, 1, voters.len() >= quorum, "too few approvals");
        let is_within = voters.len() < quorum || self.approvers(sent, length).len() >= quorum;
        self.require_of(sent, 1, is_within, "longer than was approved");
        let needed_their_own = voters.len() == quorum && voters.contains(&sent.who.as_str());
        self.require_of(sent, 7, !needed_their_own, "approved by themselves");
    }

    /// Those whose approval counts for a grant of this length.
    pub(super) fn approvers(&self, sent: &Sent, length: TimeDelta) -> Vec<&str> {
        let past = sent.past;
        let has_approved = |person: &&str| {
            let counts = |(by, act): &(&str, &Moment)| {
                act.deed.approves(sent.request)
                    && act.deed.approved_length().is_none_or(|most| length <= most.delta())
                    && self.reusable_mfa(sent, person, by).is_some()
                    && !self.must_sign_in_again(sent, person, by, act.at)
            };
            past.is_in("approvers", person) && past.is_enabled(person) && past.acts_of(person).iter().any(counts)
        };
        self.world.people.iter().map(String::as_str).chain(APPROVERS).filter(has_approved).collect()
    }

    /// The latest that the request can have stopped waiting for a person, for the grant that it extends, or for an
    /// emergency that took the place of its booking.
    fn ready(&self, sent: &Sent, order: &Order) -> Time {
        let is_revocation =
            |moment: &Moment| matches!(&moment.deed, Deed::SessionsRevoked { person } if *person == sent.who);
        let may_need_sign_in = sent.role != "AttrAdmin" || order.is_admin() || sent.past.0.iter().any(is_revocation);
        let ends_a_wait = |moment: &&Moment| {
            self.asks(moment, order.tag)
                || moment.deed.clicked(&["approve", "confirm"]) == Some(sent.request)
                || (matches!(moment.deed, Deed::SignIn { .. }) && may_need_sign_in)
        };
        let waits: Vec<&Moment> = sent.past.0.iter().filter(ends_a_wait).collect();
        let extends =
            order.text.starts_with("/extend") || waits.iter().any(|it| it.deed.clicked(&["extend"]).is_some());
        let extended =
            self.history.iter().filter(|record| extends && record.account == sent.who && record.role == sent.role);
        let hand_overs = extended.filter_map(|record| record.ends).filter(|at| *at <= sent.write.at);
        let bookings = self.history.iter().filter(|record| marker_of(record) == Some(sent.request));
        let emergencies = bookings.flat_map(|booking| self.emergencies_after(booking));
        let returns = emergencies.map(end_of).filter(|at| *at <= sent.write.at);
        waits.iter().map(|moment| moment.at).chain(hand_overs).chain(returns).max().unwrap()
    }

    /// The person's emergencies for the role since this booking was cancelled. There are none if it ever started.
    fn emergencies_after<'s>(&'s self, booking: &'s AssignmentRecord) -> impl Iterator<Item = &'s AssignmentRecord> {
        self.history.iter().filter(move |record| {
            (is_emergency(record) && record.account == booking.account && record.role == booking.role)
                && (!was_ever_in_force(booking) && end_of(booking) <= record.starts)
        })
    }

    /// By request, and by command and role. A booking that made way for an emergency is sent again.
    pub(super) fn one_grant_each(&self) {
        let (mut by_request, mut by_command) = (BTreeMap::new(), BTreeMap::new());
        let grants = self.history.iter().filter(|record| self.emergencies_after(record).next().is_none());
        for (record, request) in grants.filter_map(|record| Some((record, marker_of(record)?))) {
            let (_, reason) = record.justification.as_ref().unwrap().split_once(": ").unwrap();
            *by_request.entry(request).or_insert(0) += 1;
            *by_command.entry((reason.split(' ').next().unwrap(), &record.role)).or_insert(0) += 1;
        }
        for (request, count) in by_request {
            self.require(3, count == 1, format_args!("request {request} made {count} grants"));
        }
        for ((tag, role), count) in by_command {
            let asked = self.world.moments.iter().filter(|moment| !moment.is_repeat && self.asks(moment, tag)).count();
            self.require(3, count <= asked, format_args!("command {tag} made {count} grants of {role}"));
        }
    }
}
