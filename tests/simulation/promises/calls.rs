//! Promise 9: a call for approval or review reaches enough people, or the requester hears that it did not.

use std::collections::{BTreeMap, BTreeSet};

use pimento::internal::{
    access::{Length, Time},
    command::Verb,
    message::ButtonAction,
};

use super::{Judge, cards::last_time};
use crate::{
    chat::{Shown, plain, words},
    deeds::{Deed, Moment},
};

/// The longest that a request waits for approval.
const APPROVE_WITHIN: Length = Length::hours(1);
/// The time that a running bot gets to try the channels, and then private messages.
const SETTLED_WITHIN: Length = Length::minutes(3);

/// The request that the message's button of this kind is for.
fn request_behind(shown: &Shown, verb: Verb) -> Option<String> {
    shown.message.buttons.iter().find_map(|button| match &button.action {
        ButtonAction::Click(click) | ButtonAction::Prompt { click, .. } if click.verb == verb => {
            Some(click.request.to_string())
        }
        _ => None,
    })
}

impl Judge<'_> {
    pub(super) fn calls(&self) {
        for (request, card) in self.first_with(Verb::Approve) {
            let waiting = card.message.lines.iter().find(|line| plain(line).starts_with("Waiting for "));
            let Some((line, lapses)) = waiting.and_then(|line| Some((plain(line), last_time(line)?))) else { continue };
            if self.waited_with_the_bot_up(&request, card.at, lapses) {
                let needed = line.split(' ').nth(2).unwrap().parse().unwrap();
                self.require_reach(&request, needed, &format!("/approve {request}"), Verb::Approve);
            }
        }
        for request in self.first_with(Verb::Revoke).into_keys() {
            let is_verdict = |moment: &Moment| moment.deed.clicked(&["justified", "unjustified"]) == Some(&request);
            if !self.world.moments.iter().any(is_verdict) {
                self.require_reach(&request, 1, &format!("/review {request}"), Verb::Justified);
            }
        }
        let last_versions: BTreeMap<usize, &Shown> = self.shown.iter().map(|shown| (shown.address, shown)).collect();
        for copy in last_versions.into_values().filter(|shown| shown.is_copy) {
            let is_closed = request_behind(copy, Verb::Approve).is_none();
            self.require(9, is_closed, format_args!("a private copy keeps its buttons: #{}", copy.address));
        }
    }

    /// For each request, the first message that had this button.
    fn first_with(&self, verb: Verb) -> BTreeMap<String, &Shown> {
        self.shown.iter().rev().filter_map(|shown| Some((request_behind(shown, verb)?, shown))).collect()
    }

    /// Whether it waited long enough for a reminder or a lapse, and no crash cut its first minutes short.
    fn waited_with_the_bot_up(&self, request: &str, first_shown: Time, lapses: Time) -> bool {
        let shows_a_long_wait = |shown: &Shown| {
            let text = words(&shown.message);
            text.contains(request) && (text.starts_with("Reminder: ") || text.contains(" lapsed"))
        };
        let first_minutes = lapses - APPROVE_WITHIN..=first_shown + SETTLED_WITHIN;
        let cuts_it_short = |moment: &Moment| moment.deed == Deed::Crash && first_minutes.contains(&moment.at);
        *first_minutes.end() < lapses
            && self.shown.iter().any(shows_a_long_wait)
            && !self.world.moments.iter().any(cuts_it_short)
    }

    /// A call is a message with the button or the command that answers it.
    fn require_reach(&self, request: &str, needed: usize, command: &str, button: Verb) {
        let is_warning = |shown: &Shown| words(&shown.message).starts_with("I couldn't reach ");
        let about_it = self.shown.iter().filter(|shown| {
            words(&shown.message).contains(command) || request_behind(shown, button).as_deref() == Some(request)
        });
        let (warnings, calls): (Vec<&Shown>, Vec<&Shown>) = about_it.partition(|shown| is_warning(shown));
        let voters = self.world.moments.iter().filter_map(|moment| match &moment.deed {
            Deed::Click { by, .. } if moment.deed.clicked(&["approve"]) == Some(request) => Some(by),
            _ => None,
        });
        let accounts = calls.iter().flat_map(|shown| &shown.notified).chain(voters);
        let heard: BTreeSet<&str> = accounts.map(|account| account.trim_end_matches("-2")).collect();
        let holds = heard.len() >= needed || warnings.iter().any(|shown| shown.private_to.is_some());
        self.require(9, holds, format_args!("waited unheard: {request} needed {needed}, and reached {heard:?}"));
    }
}
