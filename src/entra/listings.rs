//! PIM's listings: those of one principal, and those of everyone for some targets.
//!
//! PIM's rows know a custom role by an id of their own, and a filter by its template id then finds nothing. So a principal's
//! rows are never filtered by directory role, and every row is matched here by the template id of its definition.

use std::collections::BTreeMap;

use futures::future::{join_all, try_join_all};
use url::Url;

use super::{Graph, GraphError, Partial, client::Page, wire::Instance};
use crate::access::{Assignment, Fault, ObjectId, Target};

/// The two kinds of target that Graph serves.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Family {
    DirectoryRole,
    Group,
}

impl Family {
    /// It fails for an Azure role, which is Resource Manager's.
    pub(super) fn of(target: Target) -> Result<Self, GraphError> {
        match Listing::of(target).ok_or(Fault::InvalidRequest)? {
            Listing::DirectoryRoles => Ok(Self::DirectoryRole),
            Listing::Group(_) => Ok(Self::Group),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Collection {
    Requests,
    Schedules,
    Assignments,
    Eligibilities,
}

impl Collection {
    pub(super) fn path(self, kind: Family) -> &'static str {
        use Family::{DirectoryRole, Group};
        match (self, kind) {
            (Self::Requests, DirectoryRole) => "roleManagement/directory/roleAssignmentScheduleRequests",
            (Self::Schedules, DirectoryRole) => "roleManagement/directory/roleAssignmentSchedules",
            (Self::Schedules, Group) => "identityGovernance/privilegedAccess/group/assignmentSchedules",
            (Self::Assignments, DirectoryRole) => "roleManagement/directory/roleAssignmentScheduleInstances",
            (Self::Eligibilities, DirectoryRole) => "roleManagement/directory/roleEligibilityScheduleInstances",
            (Self::Requests, Group) => "identityGovernance/privilegedAccess/group/assignmentScheduleRequests",
            (Self::Assignments, Group) => "identityGovernance/privilegedAccess/group/assignmentScheduleInstances",
            (Self::Eligibilities, Group) => "identityGovernance/privilegedAccess/group/eligibilityScheduleInstances",
        }
    }
}

/// Filters hold GUIDs only, so nothing that a person typed can reach one.
pub(super) fn of_principal(principal: ObjectId) -> String {
    format!("principalId eq '{principal}'")
}

pub(super) fn of_group(group: ObjectId) -> String {
    format!("groupId eq '{group}'")
}

/// What one call lists for everyone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Listing {
    DirectoryRoles,
    /// Its members and its owners.
    Group(ObjectId),
}

impl Listing {
    /// `None` for an Azure role.
    pub fn of(target: Target) -> Option<Self> {
        match target {
            Target::Role(_) => Some(Self::DirectoryRoles),
            Target::Member(group) | Target::Owner(group) => Some(Self::Group(group)),
            Target::Azure(_) => None,
        }
    }
}

/// The first page of everyone's rows for some targets. [`Graph::finish_listing`] reads the rest.
pub(super) struct BegunListing {
    pub targets: Vec<Target>,
    collection: Collection,
    /// It was filtered by a role's template id, and no row has shown yet that PIM uses that id.
    is_a_guess: bool,
    page: Result<Page<Instance>, GraphError>,
}

/// A target that has no key is left out, so every listing here passes over Azure roles.
fn grouped<K: Ord>(targets: &[Target], key: impl Fn(Target) -> Option<K>) -> BTreeMap<K, Vec<Target>> {
    let mut groups = BTreeMap::<K, Vec<Target>>::new();
    for (key, target) in targets.iter().filter_map(|target| Some((key(*target)?, *target))) {
        groups.entry(key).or_default().push(target);
    }
    groups
}

impl Graph {
    pub(super) fn filtered(&self, collection: Collection, kind: Family, filter: &str) -> Url {
        let mut query = vec![("$filter", filter)];
        query.extend((kind == Family::DirectoryRole).then_some(("$expand", "roleDefinition")));
        self.api.url(collection.path(kind), &[], &query)
    }

    /// Lists what belongs to one principal. Graph answers 404 for one that is new or gone, and that is an empty listing.
    pub(super) async fn list_of<T: serde::de::DeserializeOwned>(
        &self,
        collection: Collection,
        kind: Family,
        filter: &str,
    ) -> Result<Vec<T>, GraphError> {
        match self.api.list(self.filtered(collection, kind, filter)).await {
            Err(GraphError { fault: Fault::NotFound | Fault::SubjectNotFound, .. }) => Ok(Vec::new()),
            rows => rows,
        }
    }

    /// The principal's rows, in one call for each kind of target. They may include other targets' rows.
    pub(super) async fn rows_of(
        &self,
        collection: Collection,
        principal: ObjectId,
        targets: &[Target],
    ) -> Partial<Instance> {
        let read = async |(kind, targets): (Family, Vec<Target>)| {
            let filter = match (kind, targets.as_slice()) {
                (Family::Group, [only]) => format!("{} and {}", of_principal(principal), of_group(only.id())),
                _ => of_principal(principal),
            };
            (self.list_of(collection, kind, &filter).await, targets)
        };
        let mut found = Partial::default();
        for (rows, targets) in
            join_all(grouped(targets, |target| Family::of(target).ok()).into_iter().map(read).collect::<Vec<_>>()).await
        {
            found.add(&targets, rows);
        }
        self.note_row_ids(&found.rows);
        found
    }

    fn note_row_ids(&self, rows: &[Instance]) {
        self.row_ids.lock().extend(rows.iter().filter_map(Instance::template_and_row_id));
    }

    /// `role` is the id of the one directory role that is wanted, as PIM's rows have it.
    pub(super) fn listing_url(&self, collection: Collection, listing: Listing, role: Option<ObjectId>) -> Url {
        let (kind, filter) = match listing {
            Listing::DirectoryRoles => (Family::DirectoryRole, role.map(|id| format!("roleDefinitionId eq '{id}'"))),
            Listing::Group(group) => (Family::Group, Some(of_group(group))),
        };
        let expand = match (collection, kind) {
            (Collection::Assignments, Family::DirectoryRole) => Some("principal,roleDefinition"),
            (Collection::Assignments, Family::Group) => Some("principal"),
            (_, Family::DirectoryRole) => Some("roleDefinition"),
            (_, Family::Group) => None,
        };
        let query = [("$expand", expand), ("$filter", filter.as_deref())];
        let query: Vec<_> = query.into_iter().filter_map(|(name, value)| Some((name, value?))).collect();
        self.api.url(collection.path(kind), &[], &query)
    }

    /// Begins one listing for all the directory roles among `targets`, and one for each group.
    pub(super) async fn begin_listings(&self, collection: Collection, targets: &[Target]) -> Vec<BegunListing> {
        let begin = async |(listing, targets): (Listing, Vec<Target>)| {
            let template = if let [Target::Role(id)] = targets[..] { Some(id) } else { None };
            let known = template.and_then(|id| self.row_ids.lock().get(&id).copied());
            let page = self.api.get(self.listing_url(collection, listing, known.or(template))).await;
            BegunListing { targets, collection, is_a_guess: template.is_some() && known.is_none(), page }
        };
        join_all(grouped(targets, Listing::of).into_iter().map(begin).collect::<Vec<_>>()).await
    }

    pub(super) async fn finish_listing(&self, begun: BegunListing) -> Result<Vec<Instance>, GraphError> {
        let mut rows = self.api.with_later_pages(begun.page?).await?;
        if rows.is_empty() && begun.is_a_guess {
            // Either nobody has the role, or it is a custom one.
            rows = self.api.list(self.listing_url(begun.collection, Listing::DirectoryRoles, None)).await?;
        }
        self.note_row_ids(&rows);
        Ok(rows)
    }

    /// Finishes the listings side by side, and reads each one's rows with `read`.
    pub(super) async fn finish_listings<T>(
        &self,
        begun: Vec<BegunListing>,
        read: impl Fn(Vec<Instance>, &[Target]) -> Result<Vec<T>, GraphError>,
    ) -> Partial<T> {
        let finish = async |begun: BegunListing| (begun.targets.clone(), self.finish_listing(begun).await);
        let mut found = Partial::default();
        for (targets, rows) in join_all(begun.into_iter().map(finish).collect::<Vec<_>>()).await {
            found.add(&targets, rows.and_then(|rows| read(rows, &targets)));
        }
        found
    }

    /// What the principal holds of these targets, itself or through a group.
    pub async fn assignments_of(&self, principal: ObjectId, targets: &[Target]) -> Result<Vec<Assignment>, GraphError> {
        self.readable_assignments_of(principal, targets).await?.whole()
    }

    /// The same, for a listing in chat, which shows what it can.
    pub async fn readable_assignments_of(
        &self,
        principal: ObjectId,
        targets: &[Target],
    ) -> Result<Partial<Assignment>, GraphError> {
        let Partial { rows, unread } = self.rows_of(Collection::Assignments, principal, targets).await;
        let mut rows = assignments(rows, |target| targets.contains(target))?;
        for assignment in &mut rows {
            assignment.direct &= assignment.principal == principal;
        }
        Ok(Partial { rows, unread })
    }

    /// The user's own memberships that PIM knows. Empty if the app may not read them: that permission is optional.
    pub async fn memberships_of(&self, user: ObjectId) -> Result<Vec<Assignment>, GraphError> {
        let rows = match self.list_of(Collection::Assignments, Family::Group, &of_principal(user)).await {
            Err(GraphError { fault: Fault::Permission(_) | Fault::NotEntitled, .. }) => Vec::new(),
            rows => rows?,
        };
        let mut held = assignments(rows, |target| matches!(target, Target::Member(_)))?;
        held.retain(|held| held.direct && held.principal == user);
        Ok(held)
    }

    /// The users who own the group with no end. A service principal does not count as an owner that Entra keeps.
    pub async fn lasting_owners(&self, group: ObjectId) -> Result<Vec<ObjectId>, GraphError> {
        let owners = self.holders(&[Target::Owner(group)]).await?;
        let lasting = owners.iter().filter(|owner| owner.direct && owner.ends.is_none());
        let accounts = try_join_all(lasting.map(|owner| self.account(owner.principal)).collect::<Vec<_>>()).await?;
        Ok(accounts.into_iter().flatten().map(|account| account.id).collect())
    }

    /// Everyone's assignments of every directory role.
    pub async fn all_role_holders(&self) -> Result<Vec<Assignment>, GraphError> {
        assignments(
            self.api.list(self.listing_url(Collection::Assignments, Listing::DirectoryRoles, None)).await?,
            |_| true,
        )
    }

    /// Everyone's assignments of these targets, with their names.
    pub async fn holders(&self, targets: &[Target]) -> Result<Vec<Assignment>, GraphError> {
        self.readable_holders(targets).await.whole()
    }

    /// The same, with each listing judged alone.
    pub async fn readable_holders(&self, targets: &[Target]) -> Partial<Assignment> {
        let begun = self.begin_listings(Collection::Assignments, targets).await;
        self.finish_listings(begun, |rows, targets| assignments(rows, |target| targets.contains(target))).await
    }
}

/// A row that cannot be read might be the one that matters, so it fails the listing.
fn assignments(rows: Vec<Instance>, wanted: impl Fn(&Target) -> bool) -> Result<Vec<Assignment>, GraphError> {
    let all: Option<Vec<Assignment>> = rows.into_iter().map(Instance::assignment).collect();
    let mut all = all.ok_or(Fault::Unreadable)?;
    all.retain(|assignment| wanted(&assignment.target));
    Ok(all)
}
