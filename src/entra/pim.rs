//! PIM's listings and its one write.

use std::collections::BTreeSet;

use futures::future::try_join_all;
use secrecy::SecretString;
use url::Url;

use super::{
    Graph, GraphError,
    client::decode,
    wire::{Instance, NewRequest, ScheduleRequest},
};
use crate::access::{
    Assignment, EntraRequestId, Fault, Length, ObjectId, Order, Receipt, Request, ScheduleId, Target, TargetKind,
    Withdrawal,
};

/// Entra's clock may be this far behind ours.
const CLOCK_SKEW: Length = Length::minutes(10);

#[derive(Clone, Copy)]
pub(super) enum Collection {
    Requests,
    Schedules,
    Assignments,
    Eligibilities,
}

impl Collection {
    pub(super) fn path(self, kind: TargetKind) -> &'static str {
        use TargetKind::{DirectoryRole, Group};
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
fn of_principal(principal: ObjectId) -> String {
    format!("principalId eq '{principal}'")
}

const HOLDER_AND_ROLE: &str = "principal,roleDefinition";

pub(super) fn of_target(target: Target) -> String {
    match target.kind() {
        TargetKind::DirectoryRole => format!("roleDefinitionId eq '{}'", target.id()),
        TargetKind::Group => format!("groupId eq '{}'", target.id()),
    }
}

impl Graph {
    pub(super) fn filtered(&self, collection: Collection, kind: TargetKind, filter: &str) -> Url {
        let mut query = vec![("$filter", filter)];
        if kind == TargetKind::DirectoryRole
            && matches!(collection, Collection::Assignments | Collection::Eligibilities)
        {
            query.push(("$expand", "roleDefinition"));
        }
        self.url(collection.path(kind), &[], &query)
    }

    /// The principal's rows for these targets, in one call for each kind.
    pub(super) async fn rows_of(
        &self,
        collection: Collection,
        principal: ObjectId,
        targets: &[Target],
    ) -> Result<Vec<Instance>, GraphError> {
        let filter = match targets {
            [only] => format!("{} and {}", of_principal(principal), of_target(*only)),
            _ => of_principal(principal),
        };
        let kinds: BTreeSet<TargetKind> = targets.iter().map(|target| target.kind()).collect();
        let listings =
            kinds.into_iter().map(async |kind| match self.list(self.filtered(collection, kind, &filter)).await {
                // Graph's answer for a principal that is new or gone.
                Err(GraphError { fault: Fault::NotFound | Fault::SubjectNotFound, .. }) => Ok(Vec::new()),
                rows => rows,
            });
        Ok(try_join_all(listings.collect::<Vec<_>>()).await?.into_iter().flatten().collect())
    }

    pub async fn assignments_of(&self, principal: ObjectId, targets: &[Target]) -> Result<Vec<Assignment>, GraphError> {
        let mut held = assignments(self.rows_of(Collection::Assignments, principal, targets).await?, |target| {
            targets.contains(target)
        })?;
        for assignment in &mut held {
            assignment.direct &= assignment.principal == principal;
        }
        Ok(held)
    }

    /// The user's own memberships that PIM knows. Empty if the app may not read them: that permission is optional.
    pub async fn memberships_of(&self, user: ObjectId) -> Result<Vec<Assignment>, GraphError> {
        let rows = match self.list(self.filtered(Collection::Assignments, TargetKind::Group, &of_principal(user))).await
        {
            Err(GraphError {
                fault: Fault::Permission(_) | Fault::NotEntitled | Fault::NotFound | Fault::SubjectNotFound,
                ..
            }) => Vec::new(),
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
            self.list(self.url(
                Collection::Assignments.path(TargetKind::DirectoryRole),
                &[],
                &[("$expand", HOLDER_AND_ROLE)],
            ))
            .await?,
            |_| true,
        )
    }

    /// Everyone's assignments of these roles, with their names: one listing for all directory
    /// roles, and one for each group.
    pub async fn holders(&self, targets: &[Target]) -> Result<Vec<Assignment>, GraphError> {
        let mut listings = BTreeSet::new();
        for target in targets {
            let filter = of_target(*target);
            let query: &[(&str, &str)] = match target.kind() {
                TargetKind::DirectoryRole if targets.len() > 1 => &[("$expand", HOLDER_AND_ROLE)],
                TargetKind::DirectoryRole => &[("$expand", HOLDER_AND_ROLE), ("$filter", &filter)],
                TargetKind::Group => &[("$expand", "principal"), ("$filter", &filter)],
            };
            listings.insert(self.url(Collection::Assignments.path(target.kind()), &[], query));
        }
        let mut rows = Vec::new();
        for url in listings {
            rows.extend(self.list(url).await?);
        }
        assignments(rows, |target| targets.contains(target))
    }

    /// `persons_token` is for the `self…` actions, and is dropped after this one call.
    pub async fn submit(&self, order: Order, persons_token: Option<SecretString>) -> Result<Receipt, GraphError> {
        let order = order.into_body();
        let url = self.url(Collection::Requests.path(order.target.kind()), &[], &[]);
        let persons_token = persons_token.filter(|_| order.action.is_self());
        let body = NewRequest::from(order);
        let post = || self.http.post(url.clone()).json(&body);
        let answer = match persons_token {
            Some(token) => self.send_as(&token, post()).await?,
            None => self.send(post).await?,
        };
        decode::<ScheduleRequest>(&answer).map(Receipt::from)
    }

    /// Read by its id, which does not lag as the listings do.
    pub async fn schedule_exists(&self, target: Target, id: &ScheduleId) -> Result<bool, GraphError> {
        let url = self.url(Collection::Schedules.path(target.kind()), &[&id.0], &[]);
        Ok(self.get_if_exists::<serde::de::IgnoredAny>(url).await?.is_some())
    }

    pub async fn cancel(&self, withdrawal: Withdrawal) -> Result<(), GraphError> {
        let (target, id) = withdrawal.into_parts();
        let url = self.url(Collection::Requests.path(target.kind()), &[&id.0, "cancel"], &[]);
        self.send(|| self.http.post(url.clone()).header(reqwest::header::CONTENT_LENGTH, 0)).await.map(drop)
    }

    pub async fn receipt(&self, target: Target, id: &EntraRequestId) -> Result<Option<Receipt>, GraphError> {
        let url = self.url(Collection::Requests.path(target.kind()), &[&id.0], &[]);
        Ok(self.get_if_exists::<ScheduleRequest>(url).await?.map(Receipt::from))
    }

    /// Graph has no idempotency key, so a write whose answer was lost is found by the marker at the
    /// start of its justification.
    pub async fn find_receipt(&self, request: &Request) -> Result<Option<Receipt>, GraphError> {
        let filter = format!("{} and {}", of_principal(request.principal().id), of_target(request.target()));
        let url = self.filtered(Collection::Requests, request.target().kind(), &filter);
        let marker = request.id().marker();
        let ours = |sent: &ScheduleRequest| {
            sent.is(request.action())
                && !request.set_aside().contains(&sent.id)
                && sent.justification.as_ref().is_some_and(|text| text.starts_with(&marker))
                && sent.created_date_time.is_none_or(|created| request.created() <= created + CLOCK_SKEW)
        };
        let rows = match self.list(url).await {
            Err(GraphError { fault: Fault::NotFound | Fault::SubjectNotFound, .. }) => Vec::new(),
            rows => rows?,
        };
        Ok(rows.into_iter().filter(ours).max_by_key(|sent| sent.created_date_time).map(Receipt::from))
    }
}

/// A row that cannot be read might be the one that matters, so it fails the listing.
fn assignments(rows: Vec<Instance>, wanted: impl Fn(&Target) -> bool) -> Result<Vec<Assignment>, GraphError> {
    let all: Option<Vec<Assignment>> = rows.into_iter().map(Instance::assignment).collect();
    let mut all = all.ok_or(Fault::Unreadable)?;
    all.retain(|assignment| wanted(&assignment.target));
    Ok(all)
}
