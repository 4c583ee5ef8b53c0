//! Compares the tenant with the bot's own grants: it announces grants made elsewhere, closes those that are gone, and ends
//! those whose holder no longer qualifies.

mod holders;
mod outside_grants;

use std::collections::HashSet;

use self::{holders::HolderCheck, outside_grants::OutsideGrants};
use crate::{
    access::{ObjectId, RequestId, ScheduleId, State, Target, TargetKind},
    engine::{commands::Context, error::Result},
    store::Store,
};

#[derive(Default)]
pub struct Watcher {
    outside_grants: OutsideGrants,
    holders: HolderCheck,
}

/// An active grant of the bot's.
struct OwnGrant {
    request: RequestId,
    holder: ObjectId,
    schedule: ScheduleId,
}

impl Watcher {
    /// The holders are checked even if the listing cannot be read.
    pub async fn look(&mut self, cx: &Context, store: &Store) -> Result<()> {
        // Taken before the listing, so that a grant made in between is not missed in it.
        let ours = cx.requests.pick(|request| match request.state() {
            State::Active(grant) => Some(OwnGrant {
                request: request.id().clone(),
                holder: request.person().id,
                schedule: grant.schedule.clone(),
            }),
            _ => None,
        });
        let compared = self.compare_assignments(cx, store, &ours).await;
        self.holders.check_next(cx, ours.iter().map(|grant| grant.holder).collect()).await.and(compared)
    }

    async fn compare_assignments(&mut self, cx: &Context, store: &Store, ours: &[OwnGrant]) -> Result<()> {
        let needs_own_listing = |target: &Target| match target.kind() {
            TargetKind::DirectoryRole => false,
            TargetKind::Group => true,
        };
        let groups: Vec<Target> = cx.config.catalog.targets(None).into_iter().filter(needs_own_listing).collect();
        let (mut listed, of_groups) = tokio::try_join!(cx.graph().all_role_holders(), cx.graph().holders(&groups))?;
        listed.extend(of_groups);
        listed.retain(|held| held.direct);
        self.outside_grants.announce_new(cx, store, &listed, &groups).await?;

        let schedules: HashSet<&ScheduleId> = listed.iter().filter_map(|held| held.schedule.as_ref()).collect();
        for missing in ours.iter().filter(|grant| !schedules.contains(&grant.schedule)) {
            if let Some(request) = cx.requests.find(&missing.request).await? {
                cx.lifecycle.close_if_gone(&request).await?;
            }
        }
        Ok(())
    }
}
