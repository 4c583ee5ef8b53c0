//! The watcher for Azure roles. It is a job of its own, so that a stalled Resource Manager delays no look at directory roles.
//!
//! Resource Manager has no listing for a whole tenant, and has refused more than 120 calls a minute. So each look reads only
//! its share of the listings and of the holders, and the next goes on from there.

mod holders;
mod outside_grants;
mod scopes;

use std::collections::{BTreeMap, BTreeSet};

use futures::future::join_all;

use self::{holders::HolderCheck, outside_grants::OutsideGrants, scopes::WatchedScopes};
use super::{
    health::{Health, Part},
    rotation::Rotation,
};
use crate::{
    access::{Assignment, AzureScope, Fault, Length, Request, RequestId, State, TargetKind, has_vanished},
    azure::Filter,
    engine::{
        commands::Context,
        error::{EngineError, Result},
    },
    entra::GraphError,
    metrics,
    store::Store,
};

// A listing is one call, and each of the others one or two. With the job that reads eligibilities after a grant, that is
// about 100 calls a minute at most.
const LISTINGS_PER_MINUTE: usize = 60;
const ELIGIBILITIES_PER_MINUTE: usize = 12;
const MISSING_GRANTS_PER_MINUTE: usize = 4;

/// Fewer than the low-priority calls that may be under way, so that people's suggestions still get through.
const LISTINGS_AT_ONCE: usize = 3;

/// One look's part of a number per minute. Rarer looks get no more, since a look spends its part at once.
fn share(cx: &Context, per_minute: usize) -> usize {
    let minute = Length::minutes(1);
    let every = cx.config.notices.watch_every.unwrap_or(minute).min(minute);
    (per_minute * every.as_seconds() as usize / minute.as_seconds() as usize).max(1)
}

/// Every role's assignments at a scope, above it and below it.
struct Listed {
    scope: AzureScope,
    rows: Vec<Assignment>,
}

#[derive(Default)]
pub struct AzureWatcher {
    scopes: WatchedScopes,
    listings: Rotation<String>,
    outside_grants: OutsideGrants,
    /// The bot's grants that a listing lacked, until a read of their own has settled it.
    missing: BTreeSet<RequestId>,
    missing_turns: Rotation<RequestId>,
    holders: HolderCheck,
    health: Health,
}

impl AzureWatcher {
    pub async fn look(&mut self, cx: &Context, store: &Store) -> Result<()> {
        // Taken before the listings, so that a grant made in between is not missed in them.
        let ours = cx.requests.matching(|request| {
            request.target().kind() == TargetKind::Azure && matches!(request.state(), State::Active(_))
        });
        // First, so that listings which hang or use up the throttle keep no one in a role.
        let checked = self.holders.check_next(cx, &ours).await;

        let mut failed = BTreeMap::new();
        let watched = self.scopes.read(cx, &mut failed).await;
        let is_complete = failed.is_empty();
        let listed = self.read_next(cx, &watched, &mut failed).await;
        let announced = self.outside_grants.announce_new(cx, store, &listed, is_complete.then_some(&watched)).await;
        let closed = self.close_missing(cx, &listed, &ours).await;
        for outcome in [checked, announced, closed] {
            match outcome {
                Err(EngineError::Graph(error)) => drop(failed.insert(Part::AzureHolders, error.fault)),
                other => other?,
            }
        }

        let was_read = |path: &&String| listed.iter().any(|listing| listing.scope.to_string() == **path);
        let skipped: Vec<Part> =
            watched.iter().filter(|path| !was_read(path)).cloned().map(Part::AzureListing).collect();
        self.health.retain(|part| match part {
            Part::AzureListing(path) | Part::ManagementGroup(path) => watched.contains(path),
            _ => true,
        });
        self.health.note(cx, failed, &skipped).await?;
        if self.health.is_well() {
            metrics::azure_watcher_succeeded(cx.now());
        }
        Ok(())
    }

    /// Reads the listings whose turn it is. A 429 ends the turn, and those that it did not reach come first in the next.
    async fn read_next(
        &mut self,
        cx: &Context,
        watched: &BTreeSet<String>,
        failed: &mut BTreeMap<Part, Fault>,
    ) -> Vec<Listed> {
        let (turn, mut listed) = (self.listings.next_turn(watched.clone(), share(cx, LISTINGS_PER_MINUTE)), Vec::new());
        for paths in turn.chunks(LISTINGS_AT_ONCE) {
            let answers = join_all(paths.iter().map(|path| read_listing(cx, path)).collect::<Vec<_>>()).await;
            let mut is_throttled = false;
            for (path, answer) in paths.iter().zip(answers) {
                match answer {
                    Ok(listing) => listed.push(listing),
                    Err(error) => {
                        is_throttled |= error.fault == Fault::AzureThrottled;
                        failed.insert(Part::AzureListing(path.clone()), error.fault);
                    }
                }
            }
            if let Some(last) = paths.last().filter(|last| is_throttled && turn.last() != Some(*last)) {
                self.listings.stop_at(last.clone());
                failed.insert(Part::AzureTurn, Fault::AzureThrottled);
                break;
            }
        }
        listed
    }

    /// Closes the bot's grants that a listing lacks, if a read of their own agrees. A failure for one holds up no other.
    async fn close_missing(&mut self, cx: &Context, listed: &[Listed], ours: &[Request]) -> Result<()> {
        self.missing.retain(|id| ours.iter().any(|request| request.id() == id));
        let missing = ours.iter().filter(|request| listed.iter().any(|listing| listing.lacks(cx, request)));
        self.missing.extend(missing.map(|request| request.id().clone()));
        let mut outcome = Ok(());
        for id in self.missing_turns.next_turn(self.missing.clone(), share(cx, MISSING_GRANTS_PER_MINUTE)) {
            self.missing.remove(&id);
            if let Some(request) = cx.requests.find(&id).await? {
                outcome = outcome.and(cx.lifecycle.close_if_gone(&request).await);
            }
        }
        outcome
    }
}

impl Listed {
    /// Whether it should show the request's grant by now, and does not.
    fn lacks(&self, cx: &Context, request: &Request) -> bool {
        if !request.scope().in_azure().is_some_and(|scope| self.scope.covers(scope)) {
            return false;
        }
        let is_theirs =
            |held: &&Assignment| held.principal == request.principal().id && held.target == request.target();
        has_vanished(request, &self.rows.iter().filter(is_theirs).cloned().collect::<Vec<_>>(), cx.now())
    }
}

async fn read_listing(cx: &Context, path: &str) -> Result<Listed, GraphError> {
    let scope = AzureScope::as_listed(path);
    // What is in a management group has listings of its own.
    let filter = if scope.is_management_group() { Filter::EveryoneAtScope } else { Filter::Everyone };
    let rows = cx.facts.tenant().pim().azure.assignments(&scope, filter).await?;
    Ok(Listed { scope, rows })
}
