//! Tells the security channels when a part of the watcher keeps failing, and when it works again.

use std::collections::BTreeMap;

use serde_json::json;

use crate::{
    access::{Fault, Time},
    engine::{commands::Context, error::Result},
    entra::Listing,
    message::watch::{self, Watched},
    metrics,
    store::{AuditEntry, AuditEvent},
};

/// A part must fail in this many looks in a row before anyone is told.
const LOOKS_BEFORE_ALARM: u32 = 3;

/// What can fail by itself in a look.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part {
    Listing(Listing),
    /// The checks on those who hold the bot's own grants.
    Holders,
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
    /// `failed` is what went wrong in the look that has just ended.
    pub async fn note(&mut self, cx: &Context, failed: BTreeMap<Part, Fault>) -> Result<()> {
        let now = cx.now();
        if failed.is_empty() {
            metrics::watcher_succeeded(now);
        }
        let ended = self.failing.extract_if(.., |part, _| !failed.contains_key(part));
        let restored: Vec<(Watched, Time)> = ended
            .filter(|(_, failing)| failing.looks >= LOOKS_BEFORE_ALARM)
            .filter_map(|(part, failing)| Some((describe(cx, part)?, failing.since)))
            .collect();
        let mut broken = Vec::new();
        for (part, fault) in failed {
            tracing::warn!(?part, ?fault, "the watcher could not read something");
            let failing = self.failing.entry(part).or_insert(Failing { since: now, looks: 0 });
            failing.looks += 1;
            if failing.looks == LOOKS_BEFORE_ALARM {
                broken.extend(describe(cx, part).map(|what| (what, failing.since, fault)));
            }
        }
        if broken.is_empty() && restored.is_empty() {
            return Ok(());
        }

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
fn describe(cx: &Context, part: Part) -> Option<Watched> {
    match part {
        Part::Holders => Some(Watched::Holders),
        Part::Listing(Listing::DirectoryRoles) => Some(Watched::DirectoryRoles),
        Part::Listing(listing) => {
            let role = cx.config.catalog.roles.iter().find(|role| Listing::of(role.target) == Some(listing))?;
            Some(Watched::Role(role.name.clone()))
        }
    }
}
