//! Promises 5 and 6: what the cards say is true, and each ends with an outcome.

use std::collections::{BTreeMap, BTreeSet};

use pimento::internal::{
    access::Time,
    message::{Message, Span, Text},
    sim::AssignmentRecord,
};

use super::{Judge, azure::is_eligibility_alarm, marker_of, was_ever_in_force};
use crate::{
    azure::{place_at, place_named},
    chat::{Shown, plain},
    world::all_roles,
};

const GRANTED: [&str; 5] = [" until TIME (", "assigned by", " ended at ", " gives up ", " loses "];
const NOT_GRANTED: [&str; 6] =
    [" failed.", " was refused.", " was cancelled", " was denied", " lapsed", " was replaced"];
const OVER: [&str; 6] = [" ended at ", "assigned by", " removed ", "already has", "has ended", "still has"];

fn has_any(text: &str, phrases: &[&str]) -> bool {
    phrases.iter().any(|phrase| text.contains(phrase))
}

/// The last time that a line names.
pub(super) fn last_time(line: &Text) -> Option<Time> {
    line.0.iter().rev().find_map(|span| if let Span::Time(at) = span { Some(*at) } else { None })
}

impl Judge<'_> {
    /// Each line of a card, with the last assignment that its request made, if it made one.
    pub(super) fn card_lines<'s>(
        &'s self,
        shown: &'s Shown,
    ) -> impl Iterator<Item = (&'s Text, Option<&'s AssignmentRecord>)> {
        let ids = shown.field("Request").filter(|_| shown.private_to.is_none() || shown.is_diverted());
        let ids = ids.filter(|_| !is_eligibility_alarm(shown));
        shown.message.lines.iter().filter_map(move |line| {
            let role = all_roles().find(|role| line.0.contains(&Span::Strong((*role).into())))?;
            let ids = ids.as_ref()?;
            let is_its = |record: &&AssignmentRecord| {
                record.role == role && marker_of(record).is_some_and(|id| ids.contains(id))
            };
            Some((line, self.history.iter().rfind(is_its)))
        })
    }

    pub(super) fn claims(&self) {
        for shown in &self.shown {
            for (line, record) in self.card_lines(shown) {
                let text = plain(line);
                let as_named = record.filter(|record| {
                    text.contains(&record.account)
                        && self.world.unit_in(&record.scope) == self.world.unit_in(&text)
                        && place_at(&self.world.tenant, &record.scope) == place_named(&self.world.tenant, &text)
                });
                let is_true = if text.contains(" has ") && text.contains(" until TIME") {
                    as_named.is_some_and(|record| record.starts <= shown.at && record.ends == last_time(line))
                } else if text.contains(" ended at ") {
                    as_named.is_some_and(|record| record.ended.as_ref().is_some_and(|(at, _)| *at <= shown.at))
                } else {
                    !has_any(&text, &NOT_GRANTED) || !record.is_some_and(was_ever_in_force)
                };
                self.require(
                    5,
                    is_true,
                    format_args!("said {text:?} in #{} at {}, of {record:?}", shown.address, shown.at),
                );
            }
        }
    }

    /// A diverted card is never edited. A later one takes its place, or the card in the channel once that is open.
    fn is_superseded(&self, shown: &Shown) -> bool {
        let takes_its_place = |other: &Shown| {
            other.field("Request") == shown.field("Request")
                && (other.private_to.is_none() || (other.is_diverted() && other.address > shown.address))
        };
        shown.is_diverted() && self.shown.iter().any(takes_its_place)
    }

    pub(super) fn outcomes(&self, last_statuses: &[Message]) {
        let last_versions: BTreeMap<usize, &Shown> = self.shown.iter().map(|shown| (shown.address, shown)).collect();
        let mut announced = BTreeSet::new();
        for shown in last_versions.values() {
            for (line, record) in self.card_lines(shown) {
                let text = plain(line);
                announced.extend(record.filter(|_| has_any(&text, &GRANTED)).map(|record| &record.schedule_id));
                let is_final = has_any(&text, &NOT_GRANTED) || has_any(&text, &OVER);
                self.require(
                    6,
                    is_final || self.is_superseded(shown),
                    format_args!("card #{} ends with {text:?}", shown.address),
                );
            }
        }
        for record in self.history.iter().filter(|record| marker_of(record).is_some() && was_ever_in_force(record)) {
            self.require(6, announced.contains(&record.schedule_id), format_args!("never announced: {record:?}"));
        }
        for line in last_statuses.iter().flat_map(|status| &status.lines).map(plain) {
            let is_closed = has_any(&line, &["no open request", "from outside this bot", "Last time: "]);
            self.require(6, is_closed, format_args!("still open: {line}"));
        }
    }
}
