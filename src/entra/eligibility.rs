//! Who is eligible for what, directly or through a group, and until when.
//!
//! Graph is not documented to list a group's eligibility under its members, and where it does, the row need not name the
//! group. So each role is looked up from its own side too, and matched with the person's groups. Those reads begin beside the
//! person's own, so that someone who is eligible through a group waits no longer than anyone else. They are finished, and their
//! failures count, only where the person's own rows leave the question open.

use std::{collections::HashSet, pin::pin, time::Duration};

use futures::future::maybe_done;

use super::{
    Graph, GraphError, Partial,
    listings::{BegunListing, Collection},
    wire::Instance,
};
use crate::access::{Assignment, Eligibility, Fault, Length, ObjectId, Target, TargetKind, Time};

/// An eligibility that lasts this long outlasts any grant that can be booked now.
const OUTLASTS_ANY_GRANT: Length = Length::days(45);
/// How long reads that turn out not to be needed may still take. To give one up closes its connection.
const GRACE: Duration = Duration::from_millis(250);

/// The reads that show what a person has through groups.
struct GroupReads {
    groups: Result<HashSet<ObjectId>, GraphError>,
    memberships: Result<Vec<Assignment>, GraphError>,
    listings: Vec<BegunListing>,
}

fn principals_and_eligibilities(
    rows: Vec<Instance>,
    targets: &[Target],
) -> Result<Vec<(ObjectId, Eligibility)>, GraphError> {
    let read = rows.iter().filter_map(|row| Some((row.principal_id, row.eligibility(row.principal_id)?)));
    Ok(read.filter(|(_, eligibility)| targets.contains(&eligibility.target)).collect())
}

/// Whether no other eligibility for its target could allow more.
fn cannot_be_bettered(eligibility: &Eligibility, now: Time) -> bool {
    eligibility.scope.is_tenant() && eligibility.in_force(now) && eligibility.in_force(now + OUTLASTS_ANY_GRANT)
}

impl Graph {
    /// Held directly or through a group.
    pub async fn eligibilities(&self, person: ObjectId, targets: &[Target]) -> Result<Vec<Eligibility>, GraphError> {
        self.readable_eligibilities(person, targets).await.whole()
    }

    /// The same, with each listing judged alone.
    pub async fn readable_eligibilities(&self, person: ObjectId, targets: &[Target]) -> Partial<Eligibility> {
        let speculative = self.speculative();
        let in_graph: Vec<Target> =
            targets.iter().copied().filter(|target| target.kind() != TargetKind::Azure).collect();
        let targets = in_graph.as_slice();
        if targets.is_empty() {
            return Partial::default();
        }
        let mut reads = pin!(maybe_done(Box::pin(speculative.group_reads(person, targets))));
        let mut own_rows = pin!(self.rows_of(Collection::Eligibilities, person, targets));
        let Partial { rows, unread } = tokio::select! {
            biased;
            rows = &mut own_rows => rows,
            () = &mut reads => own_rows.await,
        };
        let own = rows.iter().filter(|row| row.principal_id == person).filter_map(|row| row.eligibility(person));
        let (direct, inherited): (Vec<_>, Vec<_>) = own.filter(|e| targets.contains(&e.target)).partition(|e| e.direct);
        let mut found = Partial { rows: direct, unread };

        let now = self.api.clock.now();
        let is_settled = |target: &Target| {
            found.error_for(*target).is_some()
                || found.rows.iter().any(|e| e.target == *target && cannot_be_bettered(e, now))
        };
        let open: Vec<Target> = targets.iter().copied().filter(|target| !is_settled(target)).collect();
        if open.is_empty() {
            drop(tokio::time::timeout(GRACE, reads).await);
            return found;
        }
        reads.as_mut().await;
        if let Some(reads) = reads.take_output() {
            let through_groups = self.through_groups(reads, &open, inherited).await;
            found.rows.extend(through_groups.rows);
            found.unread.extend(through_groups.unread);
        }
        found
    }

    async fn group_reads(&self, person: ObjectId, targets: &[Target]) -> GroupReads {
        let (groups, memberships, listings) = tokio::join!(
            self.groups_of(person),
            self.memberships_of(person),
            self.begin_listings(Collection::Eligibilities, targets)
        );
        let groups = match groups {
            Err(GraphError { fault: Fault::NotFound, .. }) => Ok(HashSet::new()),
            groups => groups,
        };
        GroupReads { groups, memberships, listings }
    }

    /// What the person has of the `open` targets through groups. `inherited` is what their own listing showed of that.
    async fn through_groups(
        &self,
        reads: GroupReads,
        open: &[Target],
        inherited: Vec<Eligibility>,
    ) -> Partial<Eligibility> {
        let GroupReads { groups, memberships, mut listings } = reads;
        let mut found = Partial::default();
        let (groups, memberships) = match (groups, memberships) {
            (Ok(groups), Ok(memberships)) => (groups, memberships),
            (Err(error), _) | (_, Err(error)) => {
                found.add(open, Err(error));
                return found;
            }
        };
        for listing in &mut listings {
            listing.targets.retain(|target| open.contains(target));
        }
        listings.retain(|listing| !listing.targets.is_empty());
        let listed = self.finish_listings(listings, principals_and_eligibilities).await;
        found.unread = listed.unread;

        for (group, eligibility) in listed.rows.into_iter().filter(|(principal, _)| groups.contains(principal)) {
            let mut eligibility = Eligibility { direct: false, group: Some(group), ..eligibility };
            let (target, end) = (eligibility.target, self.end_of_membership(&eligibility, &memberships).await);
            let capped = end.map(|end| {
                eligibility.cap_at(end);
                vec![eligibility]
            });
            found.add(&[target], capped);
        }
        for mut eligibility in inherited.into_iter().filter(|e| open.contains(&e.target)) {
            if !found.rows.iter().any(|e| e.target == eligibility.target && e.scope.is(&eligibility.scope)) {
                // Its group is not known, so it may be any of these.
                eligibility.cap_at(memberships.iter().filter_map(|membership| membership.ends).min());
                found.rows.push(eligibility);
            }
        }
        found
    }

    /// Each user or group that is eligible for one of the targets.
    pub async fn eligible_for(&self, targets: &[Target]) -> Partial<(ObjectId, Eligibility)> {
        let begun = self.begin_listings(Collection::Eligibilities, targets).await;
        self.finish_listings(begun, principals_and_eligibilities).await
    }

    /// When the person leaves the eligibility's group, if a time-limited membership is what puts them in it.
    pub async fn end_of_membership(
        &self,
        eligibility: &Eligibility,
        memberships: &[Assignment],
    ) -> Result<Option<Time>, GraphError> {
        let Some(group) = eligibility.group else { return Ok(None) };
        if let Some(own) = memberships.iter().find(|membership| membership.target == Target::Member(group)) {
            return Ok(own.ends);
        }
        match eligibility.target.kind() {
            // A group that can hold a directory role cannot have groups in it.
            TargetKind::DirectoryRole => return Ok(None),
            TargetKind::Group | TargetKind::Azure => {}
        }
        let mut latest = None;
        for membership in memberships.iter().filter(|membership| membership.ends.is_some()) {
            match self.parents_of(membership.target.id()).await {
                Ok(parents) if parents.contains(&group) => latest = latest.max(membership.ends),
                Ok(_) | Err(GraphError { fault: Fault::Permission(_) | Fault::NotFound, .. }) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(latest)
    }
}
