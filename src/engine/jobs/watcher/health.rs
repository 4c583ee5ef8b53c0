//! Tells the security channels when a part of the watcher keeps failing, and when it works again.

use std::collections::BTreeMap;

use serde_json::json;

use crate::{
    access::{AzureScope, Fault, Place, Subscriptions, Time},
    engine::{commands::Context, error::Result},
    entra::Listing,
    message::watch::{self, Watched},
    store::{AuditEntry, AuditEvent},
};

/// A part must fail in this many looks in a row before anyone is told.
const LOOKS_BEFORE_ALARM: u32 = 3;

/// What can fail by itself in a look.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part {
    Listing(Listing),
    /// The checks on those who hold the bot's own grants.
    Holders,
    /// The listing at this Resource Manager path.
    AzureListing(String),
    /// What is in the management group at this path.
    ManagementGroup(String),
    /// Reaching the end of a turn of Azure's listings without being throttled.
    AzureTurn,
    AzureHolders,
}

struct Failing {
    since: Time,
    looks: u32,
}

#[derive(Default)]
pub struct Health {
    failing: BTreeMap<Part, Failing>,
}

impl Health {
    pub fn is_well(&self) -> bool {
        self.failing.is_empty()
    }

    /// Forgets the parts that are no longer watched, without calling them restored.
    pub fn retain(&mut self, is_watched: impl Fn(&Part) -> bool) {
        self.failing.retain(|part, _| is_watched(part));
    }

    /// `failed` is what went wrong in the look that has just ended. The parts in `skipped` had no turn in it.
    pub async fn note(&mut self, cx: &Context, failed: BTreeMap<Part, Fault>, skipped: &[Part]) -> Result<()> {
        let now = cx.now();
        let ended = self.failing.extract_if(.., |part, _| !failed.contains_key(part) && !skipped.contains(part));
        let restored: Vec<(Part, Time)> = ended
            .filter(|(_, failing)| failing.looks >= LOOKS_BEFORE_ALARM)
            .map(|(part, failing)| (part, failing.since))
            .collect();
        let mut broken = Vec::new();
        for (part, fault) in failed {
            tracing::warn!(?part, ?fault, "the watcher could not read something");
            let failing = self.failing.entry(part.clone()).or_insert(Failing { since: now, looks: 0 });
            failing.looks += 1;
            if failing.looks == LOOKS_BEFORE_ALARM {
                broken.push((part, failing.since, fault));
            }
        }
        if broken.is_empty() && restored.is_empty() {
            return Ok(());
        }

        let mut parts = broken.iter().map(|(part, ..)| part).chain(restored.iter().map(|(part, _)| part));
        let needs_names = parts.any(|part| matches!(part, Part::AzureListing(_)));
        let names = if needs_names { cx.facts.tenant().azure().subscriptions().await.ok() } else { None };
        let names = names.unwrap_or_default();
        let broken: Vec<(Watched, Time, Fault)> = broken
            .into_iter()
            .filter_map(|(part, since, fault)| Some((describe(cx, part, &names)?, since, fault)))
            .collect();
        let restored: Vec<(Watched, Time)> =
            restored.into_iter().filter_map(|(part, since)| Some((describe(cx, part, &names)?, since))).collect();
        let (mut batch, channels) = (cx.journal.begin(), &cx.config.notices.security_channels);
        for (what, since, fault) in &broken {
            let detail = json!({ "part": what, "since": since, "fault": fault });
            batch.audit(AuditEntry::new(now, AuditEvent::WatchFailing, detail));
        }
        for (what, since) in &restored {
            batch.audit(AuditEntry::new(now, AuditEvent::WatchRestored, json!({ "part": what, "since": since })));
        }
        for message in [watch::failing(&broken), watch::restored(&restored)].iter().flatten() {
            batch.post(channels, message);
        }
        cx.journal.commit(batch).await
    }
}

/// `None` for a group that the settings no longer list.
fn describe(cx: &Context, part: Part, subscriptions: &Subscriptions) -> Option<Watched> {
    let name = |path: String| Place::in_azure(&AzureScope::as_listed(&path), subscriptions).name.unwrap_or(path);
    match part {
        Part::AzureListing(path) => Some(Watched::AzureScope(name(path))),
        Part::ManagementGroup(path) => Some(Watched::ManagementGroup(name(path))),
        Part::AzureTurn => Some(Watched::AzureRoles),
        Part::AzureHolders => Some(Watched::AzureHolders),
        Part::Holders => Some(Watched::Holders),
        Part::Listing(Listing::DirectoryRoles) => Some(Watched::DirectoryRoles),
        Part::Listing(listing) => {
            let role = cx.config.catalog.roles.iter().find(|role| Listing::of(role.target) == Some(listing))?;
            Some(Watched::Role(role.name.clone()))
        }
    }
}
