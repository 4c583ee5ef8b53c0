//! Promises 1, 2, 4 and 5 where Azure differs: a grant rests on one eligibility, has its condition, and meets the policy of its
//! scope as well as that of the scope granted.

use std::collections::BTreeMap;

use pimento::internal::access::Time;

use super::{Judge, Order, Sent, grants::POLICY_KEPT, marker, marker_of};
use crate::{
    azure::{AzureEligibility, AzurePolicy, place_at},
    chat::{Shown, words},
    deeds::{Deed, Moment},
};

/// It names a request, and is not that request's card.
pub(super) fn is_eligibility_alarm(shown: &Shown) -> bool {
    words(&shown.message).starts_with("Azure no longer lists the eligibility")
}

impl Judge<'_> {
    /// Each rule narrows the eligibilities that the grant can rest on, and the first to leave none is reported.
    pub(super) fn azure_rules(&self, sent: &Sent, order: &Order, starts: Time, ends: Time) {
        let (Sent { write, past, .. }, tenant) = (sent, &self.world.tenant);
        let place = place_at(tenant, sent.scope);
        let as_asked = order.value("scope:").is_none_or(|typed| place_at(tenant, typed) == place);
        self.require_of(sent, 1, as_asked && place.is_some(), "another scope than was asked for");
        self.require_of(sent, 1, !write.delegated, "the wrong token");
        let Some(place) = place else { return };

        let states = past.states_since(write.at - self.world.azure_lags.eligibilities);
        let mut left: Vec<AzureEligibility> =
            states.flat_map(|it| it.azure_eligibilities(&sent.who)).copied().collect();
        let mut is_broken = false;
        let mut narrow = |promise, otherwise, fits: &dyn Fn(&AzureEligibility) -> bool| {
            left.retain(fits);
            self.require_of(sent, promise, is_broken || !left.is_empty(), otherwise);
            is_broken = left.is_empty();
        };
        let meets = |at: &str, rule: &dyn Fn(AzurePolicy) -> bool| {
            past.states_since(write.at - POLICY_KEPT).filter_map(|it| it.azure_policy(at)).any(rule)
        };
        let is_short_enough = |policy: AzurePolicy| ends <= starts + policy.max;
        let is_approved = |policy: AzurePolicy| {
            !policy.needs_approval || self.approvers(sent, ends - starts).iter().any(|it| *it != sent.who)
        };

        narrow(1, "not eligible at that Azure scope", &|it| it.covers(place) && write.at < it.until);
        narrow(2, "outlasts the eligibility in Azure", &|it| ends <= it.until);
        narrow(1, "without the eligibility's condition", &|it| it.allows(write.body["condition"].as_str()));
        narrow(1, "against the policy of its scope", &|_| meets(place, &is_short_enough) && meets(place, &is_approved));
        narrow(1, "against the eligibility's policy", &|it| {
            meets(it.place, &is_short_enough) && meets(it.place, &is_approved)
        });
    }

    /// No grant deletes an eligibility in these runs, so the alarm is true only if the portal changed one or it ran out.
    pub(super) fn eligibility_alarms(&self) {
        for alarm in self.shown.iter().filter(|shown| is_eligibility_alarm(shown)) {
            let request = alarm.field("Request");
            let grant = self.history.iter().find(|record| marker_of(record) == request.as_deref()).unwrap();
            let since = self.written_at(grant) - self.world.azure_lags.eligibilities;
            let explains_it = |moment: &Moment| match &moment.deed {
                Deed::EligibleInAzure { person, at } if *person == grant.account && moment.at <= alarm.at => {
                    since <= moment.at || at.iter().any(|it| (since..=alarm.at).contains(&it.until))
                }
                _ => false,
            };
            self.require(5, self.world.moments.iter().any(explains_it), format_args!("a false alarm about {grant:?}"));
        }
    }

    /// Azure's removal names no grant, so a second one could take someone else's.
    pub(super) fn one_azure_removal_each(&self) {
        let mut removals = BTreeMap::new();
        for write in self.writes.iter().filter(|it| it.is_azure() && it.body["action"] == "adminRemove") {
            let request = write.body["justification"].as_str().and_then(marker).unwrap();
            let (names, accepted): &mut (Vec<&str>, usize) = removals.entry(request).or_default();
            names.push(&write.path);
            *accepted += usize::from(write.status == 201);
        }
        for (request, (mut names, accepted)) in removals {
            names.dedup();
            self.require(
                4,
                names.len() == 1 && accepted <= 1,
                format_args!("removed more than once: {request}, as {names:?}"),
            );
        }
    }
}
