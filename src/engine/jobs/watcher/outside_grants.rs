//! Announces grants that were made outside the bot. It never touches them.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use serde_json::json;

use super::Look;
use crate::{
    access::{ADMINISTRATORS, Assignment, ObjectId, Place, RoleName, ScheduleId, State, Target},
    config::Topic,
    engine::{
        commands::Context,
        error::Result,
        journal::{Batch, Notice},
    },
    entra::Listing,
    message::{listing::Holding, watch},
    store::{AuditEntry, AuditEvent, Store, WATCHED},
};

/// More grants than this in one look become one message.
const MOST_MESSAGES: usize = 5;
/// A row can drop out of a listing whose pages shift, so one miss does not forget it.
const FORGET_AFTER_MISSES: u8 = 3;

/// The start of the keys of [`WATCHED`] that are about Azure roles, and not this module's.
pub const AZURE_KEYS: &str = "azure/";

/// The keys of [`WATCHED`], with how often in a row each was missing.
type Known = HashMap<String, u8>;

#[derive(Default)]
pub struct OutsideGrants {
    /// Loaded at the first look, and again after a look that failed.
    known: Option<Known>,
}

pub(super) fn key_of(held: &Assignment) -> String {
    let schedule = held.schedule.as_ref().map_or("", |schedule| &schedule.0);
    let ends = held.ends.map_or(0, |ends| ends.timestamp());
    format!("row/{}/{}/{}/{schedule}/{ends}", held.principal, held.target.id(), held.scope)
}

/// The key that marks a listing as having been read before. What its first reading shows is old, and not announced.
fn baseline(target: Target) -> String {
    match target {
        Target::Role(_) => "baseline/roles".into(),
        Target::Member(group) => format!("baseline/{group}/member"),
        Target::Owner(group) => format!("baseline/{group}/owner"),
        Target::Azure(role) => format!("baseline/{role}/azure"),
    }
}

/// The listing that a key from [`key_of`] or [`baseline`] belongs to.
fn listing_of(key: &str, groups: &[Target]) -> Listing {
    let id = key.split('/').nth(if key.starts_with("row/") { 2 } else { 1 }).and_then(|id| id.parse().ok());
    groups
        .iter()
        .find(|group| Some(group.id()) == id)
        .and_then(|group| Listing::of(*group))
        .unwrap_or(Listing::DirectoryRoles)
}

impl OutsideGrants {
    pub async fn announce_new(&mut self, cx: &Context, store: &Store, look: &Look) -> Result<()> {
        let mut known = match self.known.take() {
            Some(known) => known,
            None => {
                let mut stored = Known::new();
                store
                    .each(&WATCHED, |key, _| stored.extend((!key.starts_with(AZURE_KEYS)).then_some((key, 0))))
                    .await?;
                stored
            }
        };
        let (mut present, new) = sort_out(cx, &known, &look.listed).await?;
        let was_read =
            |target: &&Target| Listing::of(**target).is_some_and(|listing| !look.unread.contains_key(&listing));
        present.extend(look.groups.iter().chain(&ADMINISTRATORS).filter(was_read).map(|target| baseline(*target)));
        // What a listing showed before is kept while it cannot be read, so that what came meanwhile is announced afterwards.
        present.extend(known.keys().filter(|key| look.unread.contains_key(&listing_of(key, &look.groups))).cloned());
        let mut batch = cx.journal.begin();
        if update_known(&mut known, present, &mut batch) {
            announce(cx, &mut batch, &with_names(cx, &new).await);
            cx.journal.commit(batch).await?;
        }
        self.known = Some(known);
        Ok(())
    }
}

/// Tells the bot's grants from others'. Make it after the listing, so that a write of ours in between is not taken for
/// someone else's.
pub(super) struct OwnWrites {
    unanswered: Vec<(ObjectId, Target)>,
    live: HashSet<ScheduleId>,
}

impl OwnWrites {
    pub fn read(cx: &Context) -> Self {
        // In this order, a request that is granted between the two reads is in both.
        let is_unanswered = |state: &State| matches!(state, State::Submitting { .. } | State::Pending { .. });
        let unanswered = cx
            .requests
            .pick(|request| is_unanswered(request.state()).then(|| (request.principal().id, request.target())));
        let live = cx.requests.pick(|request| Some(request.grant()?.schedule.clone())).into_iter().collect();
        Self { unanswered, live }
    }

    pub fn is_live(&self, held: &Assignment) -> bool {
        held.schedule.as_ref().is_some_and(|schedule| self.live.contains(schedule))
    }

    /// Whether the bot ever made it: a list may still show a grant that has ended. `None` until a write that may have made
    /// it has been answered.
    pub async fn made(&self, cx: &Context, held: &Assignment) -> Result<Option<bool>> {
        if self.unanswered.contains(&(held.principal, held.target)) {
            return Ok(None);
        }
        let Some(schedule) = &held.schedule else { return Ok(Some(false)) };
        Ok(Some(cx.requests.that_made(schedule).await?.is_some()))
    }
}

/// The keys of the listed assignments that are no live grant of the bot's, and those among them to announce.
async fn sort_out<'a>(
    cx: &Context,
    known: &Known,
    listed: &'a [Assignment],
) -> Result<(BTreeSet<String>, Vec<&'a Assignment>)> {
    let (own, mut present, mut new) = (OwnWrites::read(cx), BTreeSet::new(), Vec::new());
    for held in listed.iter().filter(|held| !own.is_live(held)) {
        let key = key_of(held);
        if known.contains_key(&baseline(held.target)) && !known.contains_key(&key) && !present.contains(&key) {
            let Some(is_ours) = own.made(cx, held).await? else { continue };
            new.extend((!is_ours).then_some(held));
        }
        present.insert(key);
    }
    Ok((present, new))
}

/// Returns whether the store must change.
fn update_known(known: &mut Known, present: BTreeSet<String>, batch: &mut Batch) -> bool {
    let (mut has_changed, now) = (false, batch.now);
    known.retain(|key, misses| {
        *misses = if present.contains(key) { 0 } else { *misses + 1 };
        if *misses >= FORGET_AFTER_MISSES {
            batch.delete(&WATCHED, key);
            has_changed = true;
        }
        *misses < FORGET_AFTER_MISSES
    });
    for key in present {
        known.entry(key).or_insert_with_key(|key| {
            batch.put(&WATCHED, key, &now);
            has_changed = true;
            0
        });
    }
    has_changed
}

pub(super) fn announce(cx: &Context, batch: &mut Batch, grants: &[Holding]) {
    let (topic, mut by_channel) = (Topic::OutsideChange, BTreeMap::new());
    for holding @ Holding { role, assignment: held, .. } in grants {
        let data = json!({
            "principal": held.holder(),
            "target_id": held.target.id(),
            "scope": held.scope.to_string(),
            "ends": held.ends,
            "permanent": held.ends.is_none(),
        });
        let mut detail = data.clone();
        if let Some(fields) = detail.as_object_mut().filter(|_| held.scope.in_azure().is_some()) {
            fields.insert("scope_name".into(), json!(holding.place.name));
            fields.insert("condition".into(), json!(held.azure.condition));
        }
        let entry = AuditEntry::new(batch.now, AuditEvent::OutsideGrant, detail).about_person(&held.holder());
        batch.audit(AuditEntry { role: Some(role.clone()), ..entry });
        cx.journal
            .notify_sinks(batch, Notice { topic, role: Some(role), message: watch::outside_grant(holding), data });
        let announce = cx.config.catalog.get(role).into_iter().flat_map(|role| role.announce.clone());
        let channels = cx.journal.channels_for(topic, Some(role)).into_iter().chain(announce);
        for (key, channel) in channels.map(|channel| (channel.key(), channel)).collect::<BTreeMap<_, _>>() {
            by_channel.entry(key).or_insert((channel, Vec::new())).1.push(holding);
        }
    }
    for (channel, grants) in by_channel.into_values() {
        if grants.len() > MOST_MESSAGES {
            batch.post([&channel], &watch::summary(&grants));
        } else {
            grants.into_iter().for_each(|held| batch.post([&channel], &watch::outside_grant(held)));
        }
    }
}

/// A role that the settings do not list goes by Entra's name for it.
async fn with_names(cx: &Context, assignments: &[&Assignment]) -> Vec<Holding> {
    let listed_name = |held: &Assignment| cx.config.catalog.by_target(held.target).map(|role| role.name.clone());
    let all_listed = assignments.iter().all(|held| listed_name(held).is_some());
    let entra_names =
        if all_listed { Default::default() } else { cx.facts.tenant().role_names().await.unwrap_or_default() };
    let units = cx.facts.tenant().units_among(assignments.iter().map(|held| &held.scope)).await;
    let named = |held: &&Assignment| {
        let id = held.target.id();
        let in_entra = || RoleName(entra_names.get(&id).cloned().unwrap_or_else(|| id.to_string()));
        Holding {
            role: listed_name(held).unwrap_or_else(in_entra),
            place: Place::named(&held.scope, &units),
            assignment: (*held).clone(),
        }
    };
    assignments.iter().map(named).collect()
}
