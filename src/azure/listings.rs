//! Who is eligible for an Azure role, and who holds one.
//!
//! A listing has every role's rows, from above its scope and often from below it, and may lag by minutes. Whoever calls
//! must compare each row's role and scope with what they want.

use serde::de::IgnoredAny;

use super::{
    Arm,
    client::{PIM, RBAC},
    wire::{NamedRow, Resource, Row},
};
use crate::{
    access::{Assignment, AzureScope, Eligibility, Fault, ObjectId, ScheduleId, Scope, Target},
    entra::GraphError,
};

/// Whose rows a listing has.
#[derive(Clone, Copy)]
pub enum Filter {
    /// Everyone's, below the scope too.
    Everyone,
    EveryoneAtScope,
    /// The principal's own, below the scope too.
    Own(ObjectId),
    /// The person's own and their groups', below the scope too.
    AssignedTo(ObjectId),
    AssignedToAtScope(ObjectId),
}

impl Filter {
    /// It holds GUIDs only, so nothing that a person typed can reach it.
    fn text(self) -> Option<String> {
        match self {
            Self::Everyone => None,
            Self::EveryoneAtScope => Some("atScope()".into()),
            Self::Own(id) => Some(format!("principalId eq '{id}'")),
            Self::AssignedTo(id) => Some(format!("assignedTo('{id}')")),
            Self::AssignedToAtScope(id) => Some(format!("assignedTo('{id}') and atScope()")),
        }
    }

    fn principal(self) -> Option<ObjectId> {
        match self {
            Self::Everyone | Self::EveryoneAtScope => None,
            Self::Own(id) | Self::AssignedTo(id) | Self::AssignedToAtScope(id) => Some(id),
        }
    }
}

impl Arm {
    async fn rows(
        &self,
        scope: &AzureScope,
        collection: &str,
        filter: Filter,
    ) -> Result<impl Iterator<Item = Row> + use<>, GraphError> {
        let filter = filter.text();
        let query: Vec<_> = [PIM].into_iter().chain(filter.as_deref().map(|text| ("$filter", text))).collect();
        let rows: Vec<Resource<Row>> = self.list(self.authorization(scope, &[collection], &query)).await?;
        Ok(rows.into_iter().map(|row| row.properties))
    }

    /// Each with the user or group that has it. A row through a group carries the group's id.
    pub async fn eligibilities(
        &self,
        scope: &AzureScope,
        filter: Filter,
    ) -> Result<Vec<(ObjectId, Eligibility)>, GraphError> {
        let rows = self.rows(scope, "roleEligibilityScheduleInstances", filter).await?;
        Ok(rows.filter_map(|row| Some((row.principal_id, row.eligibility(scope)?))).collect())
    }

    /// A row that cannot be read might be the one that matters, so it fails the listing.
    pub async fn assignments(&self, scope: &AzureScope, filter: Filter) -> Result<Vec<Assignment>, GraphError> {
        let read = |row: Row| {
            let direct = filter.principal().is_none_or(|principal| principal == row.principal_id);
            Ok(Assignment { direct, ..row.assignment(scope).ok_or(Fault::Unreadable)? })
        };
        self.rows(scope, "roleAssignmentScheduleInstances", filter).await?.map(read).collect()
    }

    /// One assignment's schedule, read by its id.
    pub async fn schedule(&self, scope: &AzureScope, id: &ScheduleId) -> Result<Option<Assignment>, GraphError> {
        let url = self.authorization(scope, &["roleAssignmentSchedules", &id.0], &[PIM]);
        let Some(Resource::<Row> { properties }) = self.get_if_exists(url).await? else { return Ok(None) };
        Ok(Some(Assignment { schedule: Some(id.clone()), ..properties.assignment(scope).ok_or(Fault::Unreadable)? }))
    }

    /// Whether the plain role assignment that gives the access is there. PIM makes and deletes it, and a lock can keep it.
    pub async fn is_assigned(&self, scope: &AzureScope, holder: ObjectId, role: Target) -> Result<bool, GraphError> {
        let filter = Filter::Own(holder).text().unwrap_or_default();
        let url = self.authorization(scope, &["roleAssignments"], &[RBAC, ("$filter", &filter)]);
        let (rows, here) = (self.list::<NamedRow>(url).await?, Scope::Azure(scope.clone()));
        let is_it = |held: Assignment| held.principal == holder && held.target == role && held.scope.is(&here);
        let Some(name) =
            rows.into_iter().find_map(|row| row.properties.assignment(scope).is_some_and(is_it).then_some(row.name))
        else {
            return Ok(false);
        };
        // That list may lag too.
        let url = self.authorization(scope, &["roleAssignments", &name], &[RBAC]);
        Ok(self.get_if_exists::<IgnoredAny>(url).await?.is_some())
    }
}
