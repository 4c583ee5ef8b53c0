//! Who is eligible for what, directly or through a group, and until when.

use std::collections::HashSet;

use futures::future::try_join_all;

use super::{
    Graph, GraphError,
    pim::{Collection, of_target},
    wire::Instance,
};
use crate::access::{Assignment, Eligibility, Fault, ObjectId, Target, TargetKind, Time};

impl Graph {
    /// Held directly or through a group. Graph is not documented to list a group's eligibility under its members, and
    /// where it does, the row need not name the group. So a role is looked up from its own side too, unless the person
    /// is eligible for it tenant-wide in their own name.
    pub async fn eligibilities(&self, person: ObjectId, targets: &[Target]) -> Result<Vec<Eligibility>, GraphError> {
        let rows = self.rows_of(Collection::Eligibilities, person, targets).await?;
        let own = rows.iter().filter(|row| row.principal_id == person).filter_map(|row| row.eligibility(person));
        let (mut found, inherited): (Vec<_>, Vec<_>) =
            own.filter(|e| targets.contains(&e.target)).partition(|e| e.direct);
        let covered = |target: &Target| found.iter().any(|e| e.target == *target && e.scope.is_tenant());
        let missing: Vec<Target> = targets.iter().copied().filter(|target| !covered(target)).collect();
        if missing.is_empty() {
            return Ok(found);
        }
        let (through_groups, memberships) =
            tokio::try_join!(self.eligibilities_through_groups(person, &missing), self.memberships_of(person))?;
        for mut eligibility in inherited {
            if !through_groups.iter().any(|e| e.target == eligibility.target && e.scope.is(&eligibility.scope)) {
                // Its group is not known, so it may be any of these.
                eligibility.cap_at(memberships.iter().filter_map(|membership| membership.ends).min());
                found.push(eligibility);
            }
        }
        for mut eligibility in through_groups {
            eligibility.cap_at(self.end_of_membership(&eligibility, &memberships).await?);
            found.push(eligibility);
        }
        Ok(found)
    }

    pub(super) async fn eligibilities_through_groups(
        &self,
        person: ObjectId,
        targets: &[Target],
    ) -> Result<Vec<Eligibility>, GraphError> {
        let groups = async {
            match self.groups_of(person).await {
                Err(GraphError { fault: Fault::NotFound, .. }) => Ok(HashSet::new()),
                groups => groups,
            }
        };
        let listings = try_join_all(targets.iter().map(|target| self.eligible_for(*target)).collect::<Vec<_>>());
        let (groups, listings) = tokio::try_join!(groups, listings)?;
        let theirs = listings.into_iter().flatten().filter(|(principal, _)| groups.contains(principal));
        Ok(theirs
            .map(|(group, eligibility)| Eligibility { direct: false, group: Some(group), ..eligibility })
            .collect())
    }

    /// Each user or group that is eligible for the target.
    pub async fn eligible_for(&self, target: Target) -> Result<Vec<(ObjectId, Eligibility)>, GraphError> {
        let url = self.filtered(Collection::Eligibilities, target.kind(), &of_target(target));
        let rows = self.list::<Instance>(url).await?;
        let read = rows.iter().filter_map(|row| Some((row.principal_id, row.eligibility(row.principal_id)?)));
        Ok(read.filter(|(_, eligibility)| eligibility.target == target).collect())
    }

    /// When the person leaves the eligibility's group, if a time-limited membership is what puts them in it.
    async fn end_of_membership(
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
            TargetKind::Group => {}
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
