//! Compares the tenant with the bot's own grants: it announces grants made elsewhere, closes those that are gone, and ends
//! those whose holder no longer qualifies. Azure roles have a watcher of their own, in `azure/`.

mod azure;
mod health;
mod holders;
mod outside_grants;
mod rotation;

use std::collections::{BTreeMap, HashSet};

pub use self::{azure::AzureWatcher, outside_grants::AZURE_KEYS};
use self::{
    health::{Health, Part},
    holders::HolderCheck,
    outside_grants::OutsideGrants,
};
use crate::{
    access::{Assignment, Fault, ObjectId, RequestId, ScheduleId, State, Target, TargetKind},
    engine::{
        commands::Context,
        error::{EngineError, Result},
    },
    entra::Listing,
    metrics,
    store::Store,
};

#[derive(Default)]
pub struct Watcher {
    outside_grants: OutsideGrants,
    holders: HolderCheck,
    health: Health,
}

/// What one look found in the tenant.
struct Look {
    /// Every directory role's direct assignments, and those of `groups`, but for the listings in `unread`.
    listed: Vec<Assignment>,
    groups: Vec<Target>,
    unread: BTreeMap<Listing, Fault>,
}

/// An active grant of the bot's, of a directory role or a group.
struct OwnGrant {
    request: RequestId,
    holder: ObjectId,
    target: Target,
    schedule: ScheduleId,
}

impl Watcher {
    /// Each listing is judged alone, and the holders are checked whatever becomes of the listings.
    pub async fn look(&mut self, cx: &Context, store: &Store) -> Result<()> {
        // Taken before the listing, so that a grant made in between is not missed in it.
        let ours = cx.requests.pick(|request| match request.state() {
            State::Active(grant) if request.target().kind() != TargetKind::Azure => Some(OwnGrant {
                request: request.id().clone(),
                holder: request.person().id,
                target: request.target(),
                schedule: grant.schedule.clone(),
            }),
            _ => None,
        });
        let look = read_assignments(cx).await;
        let announced = self.outside_grants.announce_new(cx, store, &look).await;
        let closed = close_missing(cx, &look, &ours).await;
        let checked = self.holders.check_next(cx, ours.iter().map(|grant| grant.holder).collect()).await;

        let mut failed: BTreeMap<Part, Fault> =
            look.unread.into_iter().map(|(listing, fault)| (Part::Listing(listing), fault)).collect();
        for outcome in [announced, closed, checked] {
            match outcome {
                Err(EngineError::Graph(error)) => drop(failed.insert(Part::Holders, error.fault)),
                other => other?,
            }
        }
        if failed.is_empty() {
            metrics::watcher_succeeded(cx.now());
        }
        self.health.note(cx, failed, &[]).await
    }
}

async fn read_assignments(cx: &Context) -> Look {
    let mut groups = cx.config.catalog.targets(None);
    groups.retain(|target| matches!(Listing::of(*target), Some(Listing::Group(_))));
    let (of_roles, of_groups) = tokio::join!(cx.graph().all_role_holders(), cx.graph().readable_holders(&groups));
    let mut listed = of_groups.rows;
    let mut unread: BTreeMap<_, _> =
        of_groups.unread.into_iter().filter_map(|(target, error)| Some((Listing::of(target)?, error.fault))).collect();
    match of_roles {
        Ok(rows) => listed.extend(rows),
        Err(error) => drop(unread.insert(Listing::DirectoryRoles, error.fault)),
    }
    listed.retain(|held| held.direct);
    Look { listed, groups, unread }
}

/// Closes the bot's grants that the look did not find. A failure for one holds up no other.
async fn close_missing(cx: &Context, look: &Look, ours: &[OwnGrant]) -> Result<()> {
    let schedules: HashSet<&ScheduleId> = look.listed.iter().filter_map(|held| held.schedule.as_ref()).collect();
    let is_missing = |grant: &&OwnGrant| {
        !schedules.contains(&grant.schedule)
            && Listing::of(grant.target).is_some_and(|listing| !look.unread.contains_key(&listing))
    };
    let mut outcome = Ok(());
    for missing in ours.iter().filter(is_missing) {
        if let Some(request) = cx.requests.find(&missing.request).await? {
            outcome = outcome.and(cx.lifecycle.close_if_gone(&request).await);
        }
    }
    outcome
}
