//! Promises 1 and 2 for the whole life of each grant, as the tenant recorded it.
//!
//! A write can be right when it is made, and the grant still outlive the right to it. The bot needs Graph and its
//! disk to act on that, so it is held to a deadline only while nothing is broken.

use pimento::internal::{
    access::{Length, Time},
    sim::{AssignmentRecord, Ending, Write},
};

use super::{Judge, Order, end_of, was_ever_in_force};
use crate::{
    azure::{AZURE_ROLE, place_at},
    deeds::{Deed, Past},
    world::WATCH_EVERY,
};

/// Entra allows no removal this soon after a grant's start.
const UNREMOVABLE_FOR: Length = Length::minutes(5);
/// The time that the bot has to act on what it could know.
const TIME_TO_ACT: Length = Length::minutes(2);
/// After a fault is mended, the bot may still be waiting out Graph's longest `Retry-After`.
const RECOVERY: Length = Length::minutes(10);

/// How long the watcher waits before it believes that Azure has no eligibility.
const AZURE_DOUBT: Length = Length::minutes(10);

impl Judge<'_> {
    pub(super) fn lives(&self) {
        for record in self.history.iter().filter(|record| was_ever_in_force(record)) {
            let Some(order) = self.order_of(record) else { continue };
            if order.is_admin() {
                self.admin_booking(record, &order);
            } else {
                self.booking(record);
                self.watched(record);
            }
        }
    }

    /// A booking does not start for someone who lost the right to it beforehand, with or without the watcher.
    fn booking(&self, record: &AssignmentRecord) {
        let lag = if record.role == AZURE_ROLE { self.world.azure_lags.eligibilities } else { Length::ZERO };
        let from = record.starts - TIME_TO_ACT - TIME_TO_ACT - lag;
        let should_be_cancelled = self.written_at(record) < from
            && self.had_no_right(record, from, record.starts)
            && self.was_healthy(from, record.starts);
        self.require(1, !should_be_cancelled, format_args!("started without the right to it: {record:?}"));
    }

    /// With the watcher on, a grant ends soon after the right to it.
    fn watched(&self, record: &AssignmentRecord) {
        if !self.world.has_watcher {
            return;
        }
        let ended = end_of(record);
        let in_azure = self.world.azure_lags.eligibilities.plus(AZURE_DOUBT).plus(WATCH_EVERY);
        let doubt = if record.role == AZURE_ROLE { in_azure } else { Length::ZERO };
        // A stretch without the right can end only when something happens, or with the grant.
        let times = self.world.moments.iter().map(|moment| moment.at).filter(|at| *at < ended);
        for until in times.chain([ended]) {
            let from = until - WATCH_EVERY - TIME_TO_ACT - doubt;
            let is_overdue = record.starts + UNREMOVABLE_FOR <= from
                && self.had_no_right(record, from, until)
                && self.was_healthy(from, until);
            self.require(2, !is_overdue, format_args!("still held at {until} without the right to it: {record:?}"));
        }
    }

    /// What an administrator booked does not start once the grant that made them one has been revoked.
    fn admin_booking(&self, record: &AssignmentRecord, order: &Order) {
        let booked = self.written_at(record);
        let Some(caller) = self.past_before(booked + Length::seconds(1)).holder_of(order.by) else { return };
        let was_revoked_in_time = |role: &&AssignmentRecord| {
            self.revoked_at(role).is_some_and(|at| {
                booked <= at && at + TIME_TO_ACT < record.starts && self.was_healthy(at, at + TIME_TO_ACT)
            })
        };
        let roles = self.admin_roles(caller, booked);
        let holds = roles.is_empty() || !roles.iter().all(was_revoked_in_time);
        self.require(1, holds, format_args!("started after the grant behind it was revoked: {record:?}"));
    }

    /// When `/admin remove` ended a grant of the bot's.
    fn revoked_at(&self, grant: &AssignmentRecord) -> Option<Time> {
        let Some((at, Ending::Request(_))) = grant.ended else { return None };
        let principal = self.world.tenant.id_of(&grant.account).unwrap();
        let role = self.world.tenant.id_of(&grant.role).unwrap();
        let writes = self.writes.iter().filter(|write| {
            write.at == at && write.body["principalId"] == principal && write.body["roleDefinitionId"] == role
        });
        let mut orders =
            writes.filter_map(|write| Order::behind(Self::justification(write)?, Past(&self.world.moments)));
        (self.order_of(grant).is_some() && orders.any(|order| order.text.starts_with("/admin remove"))).then_some(at)
    }

    pub(super) fn written_at(&self, record: &AssignmentRecord) -> Time {
        let is_its = |write: &&Write| {
            write.body.get("scheduleInfo").is_some() && Self::justification(write) == record.justification.as_deref()
        };
        self.writes.iter().rfind(is_its).unwrap().at
    }

    fn justification(write: &Write) -> Option<&str> {
        write.body["justification"].as_str()
    }

    fn past_before(&self, time: Time) -> Past<'_> {
        Past(&self.world.moments[..self.world.moments.partition_point(|moment| moment.at < time)])
    }

    /// Whether the portal would have refused the holder this role and scope at every moment between the two times.
    fn had_no_right(&self, record: &AssignmentRecord, from: Time, until: Time) -> bool {
        let (unit, in_azure) = (self.world.unit_in(&record.scope), place_at(&self.world.tenant, &record.scope));
        (self.past_before(from).0.len()..=self.past_before(until).0.len()).all(|count| {
            let past = Past(&self.world.moments[..count]);
            let eligible_until = match in_azure {
                Some(place) => {
                    let theirs = past.azure_eligibilities(&record.account).iter();
                    theirs
                        .filter(|it| it.covers(place) && it.allows(record.condition.as_deref()))
                        .map(|it| it.until)
                        .max()
                }
                None => past.eligible_until(&record.account, &record.role, unit),
            };
            !past.is_enabled(&record.account) || eligible_until.is_none_or(|ends| ends <= from)
        })
    }

    /// Whether the bot was up between the two times, with no fault waiting for it or holding it back.
    fn was_healthy(&self, from: Time, until: Time) -> bool {
        let mut healthy_from = Time::MIN_UTC;
        let mut is_mended = true;
        for (moment, next) in self.world.moments.iter().zip(&self.world.moments[1..]).filter(|(it, _)| it.at <= until) {
            match moment.deed {
                Deed::Trouble(_) => is_mended = false,
                Deed::Mended if !is_mended => (is_mended, healthy_from) = (true, moment.at + RECOVERY),
                // It is up again by the time that the next thing happens.
                Deed::Crash => healthy_from = healthy_from.max(next.at + TIME_TO_ACT),
                _ => {}
            }
        }
        is_mended && healthy_from <= from
    }
}
