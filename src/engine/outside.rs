//! Announces grants that were made outside the bot. It never touches them.

use std::collections::{BTreeMap, HashMap, HashSet};

use serde_json::json;

use super::{Engine, Result, notices::Notice, record::Batch};
use crate::{
    access::{ADMINISTRATORS, Assignment, Place, RoleName, State, Target},
    config::Topic,
    message::{listing::Holding, watch},
    store::{Address, AuditEntry, AuditEvent, SCHEDULES, WATCHED},
};

/// More changes than this in one look become one message.
const FLOOD: usize = 5;
/// A row can drop out of a listing whose pages shift, so one miss does not forget it.
const FORGET_AFTER_MISSES: u8 = 3;

/// The keys of [`WATCHED`], with how often in a row each was missing. Loaded at the first look.
#[derive(Default)]
pub struct Known(Option<HashMap<String, u8>>);

fn key(held: &Assignment) -> String {
    let schedule = held.schedule.as_ref().map_or("", |schedule| &schedule.0);
    format!(
        "row/{}/{}/{}/{schedule}/{}",
        held.principal,
        held.target.id(),
        held.scope,
        held.ends.map_or(0, |ends| ends.timestamp())
    )
}

/// Marks a listing as having been read before. What its first reading shows is old, and not announced.
fn baseline(target: Target) -> String {
    match target {
        Target::Role(_) => "baseline/roles".into(),
        Target::Member(group) => format!("baseline/{group}/member"),
        Target::Owner(group) => format!("baseline/{group}/owner"),
    }
}

impl Engine {
    pub(super) async fn announce_new(
        &self,
        remembered: &mut Known,
        listed: &[Assignment],
        groups: &[Target],
    ) -> Result<()> {
        let mut known = match remembered.0.take() {
            Some(known) => known,
            None => {
                let mut stored = HashMap::new();
                self.store.each(&WATCHED, |key, _| stored.extend([(key, 0)])).await?;
                stored
            }
        };
        // Read after the listing, so that a write of ours in between is not taken for someone else's.
        let (live, unsettled): (HashSet<_>, HashSet<_>) = {
            let ledger = self.ledger.lock();
            let is_unsettled = |state: &State| matches!(state, State::Submitting { .. } | State::Pending { .. });
            (
                ledger.map(|request| request.grant().map(|grant| grant.schedule.clone())).into_iter().collect(),
                ledger
                    .map(|request| is_unsettled(&request.state).then(|| (request.principal().id, request.target)))
                    .into_iter()
                    .collect(),
            )
        };
        let mut batch = Batch::new(self.now());
        let (mut present, mut news) = (HashSet::new(), Vec::new());
        for held in listed.iter().filter(|held| held.schedule.as_ref().is_none_or(|schedule| !live.contains(schedule)))
        {
            let (key, is_watched) = (key(held), known.contains_key(&baseline(held.target)));
            if !known.contains_key(&key) && !present.contains(&key) {
                if is_watched && unsettled.contains(&(held.principal, held.target)) {
                    continue;
                }
                let is_ours = match &held.schedule {
                    Some(schedule) if is_watched => self.store.get(&SCHEDULES, &schedule.0).await?.is_some(),
                    _ => false,
                };
                news.extend((is_watched && !is_ours).then_some(held));
            }
            present.insert(key);
        }
        present.extend(groups.iter().chain(&ADMINISTRATORS).map(|target| baseline(*target)));

        let mut changed = false;
        known.retain(|key, misses| {
            *misses = if present.contains(key) { 0 } else { *misses + 1 };
            if *misses >= FORGET_AFTER_MISSES {
                batch.transaction.delete(&WATCHED, key);
                changed = true;
            }
            *misses < FORGET_AFTER_MISSES
        });
        for key in present {
            known.entry(key).or_insert_with_key(|key| {
                batch.transaction.put(&WATCHED, key, &batch.now);
                changed = true;
                0
            });
        }
        if changed {
            self.stage_news(&mut batch, &news).await;
            self.commit(batch).await?;
        }
        remembered.0 = Some(known);
        Ok(())
    }

    async fn stage_news(&self, batch: &mut Batch, news: &[&Assignment]) {
        let news = self.with_names(news).await;
        let mut by_channel = BTreeMap::new();
        for holding @ Holding { role, assignment: held, .. } in &news {
            let data = json!({ "principal": held.holder(), "target_id": held.target.id(), "scope": held.scope.to_string(), "ends": held.ends, "permanent": held.ends.is_none() });
            let entry = AuditEntry::new(batch.now, AuditEvent::OutsideGrant, data.clone()).about_person(&held.holder());
            batch.transaction.audit(AuditEntry { role: Some(role.clone()), ..entry });
            let (topic, message) = (Topic::OutsideChange, watch::outside_grant(holding));
            self.notify_webhook(batch, Notice { topic, role: Some(role), message, data });
            let announce = self.config.catalog.get(role).into_iter().flat_map(|role| &role.announce);
            let channels = self.channels_for(topic, Some(role)).into_iter().chain(announce);
            for (key, channel) in channels.map(|channel| (channel.key(), channel)).collect::<BTreeMap<_, _>>() {
                by_channel.entry(key).or_insert((channel, Vec::new())).1.push(holding);
            }
        }
        for (channel, grants) in by_channel.into_values() {
            if grants.len() > FLOOD {
                batch.send(Address::Channel(channel.clone()), watch::summary(&grants));
                continue;
            }
            for held in grants {
                batch.send(Address::Channel(channel.clone()), watch::outside_grant(held));
            }
        }
    }

    /// A role that the settings do not list goes by Entra's name for it.
    async fn with_names(&self, news: &[&Assignment]) -> Vec<Holding> {
        let listed = |held: &Assignment| self.config.catalog.by_target(held.target).map(|role| role.name.clone());
        let all_listed = news.iter().all(|held| listed(held).is_some());
        let entra_names = if all_listed { Default::default() } else { self.role_names().await.unwrap_or_default() };
        let units = self.names_of_units(news.iter().map(|held| &held.scope)).await;
        let named = |held: &&Assignment| {
            let id = held.target.id();
            let in_entra = || RoleName(entra_names.get(&id).cloned().unwrap_or_else(|| id.to_string()));
            Holding {
                role: listed(held).unwrap_or_else(in_entra),
                place: Place::named(&held.scope, &units),
                assignment: (*held).clone(),
            }
        };
        news.iter().map(named).collect()
    }
}
