//! Reads Azure's lists for chat: where someone is eligible, and who holds what. No decision rests on them.
//!
//! Each scope is listed once, for all the roles that have it. Every read has a deadline, and what misses it is left out.

use std::{
    collections::{HashMap, HashSet},
    sync::Arc,
    time::Duration,
};

use futures::future::join_all;
use tokio::time::{Instant, timeout_at};

use super::azure::AzureReader;
use crate::{
    access::{Assignment, AzureScope, Eligibility, Fault, ObjectId, Place, Role, Scope, Scoped, Subscriptions, Target},
    azure::{Arm, Filter},
    entra::{GraphError, Partial},
};

/// A management group that holds more than this is listed by itself, and the listing counts as incomplete.
const MOST_LISTINGS: usize = 25;

/// When to stop waiting for Resource Manager.
#[derive(Clone, Copy)]
pub struct Deadline(Instant);

impl Deadline {
    pub fn after(wait: Duration) -> Self {
        Self(Instant::now() + wait)
    }

    /// For a command that has more to do than what it asks of Azure.
    pub fn brief() -> Self {
        Self::after(Duration::from_secs(3))
    }

    /// For a command that can do nothing without the answer.
    pub fn patient() -> Self {
        Self::after(Duration::from_secs(20))
    }

    pub async fn bound<T>(self, read: impl Future<Output = Result<T, GraphError>>) -> Result<T, GraphError> {
        timeout_at(self.0, read).await.unwrap_or_else(|_| Err(Fault::AzureUnreachable.into()))
    }
}

/// A row, and the widest scope that both it and its role's settings reach.
#[derive(Clone)]
pub struct Reaching<T> {
    pub scope: AzureScope,
    pub row: T,
}

/// Where a person may take Azure roles.
#[derive(Clone, Default)]
pub struct OwnScopes {
    pub eligible: Partial<Reaching<Eligibility>>,
    pub subscriptions: Arc<Subscriptions>,
}

impl OwnScopes {
    /// Whether the person may have a use for this scope, and so may be told its name. It decides no grant.
    pub fn may_include(&self, scope: &AzureScope) -> bool {
        self.eligible.rows.iter().any(|found| found.scope.is_management_group() || found.scope.covers(scope))
    }

    /// For any of these roles.
    pub fn places(&self, roles: &[Target]) -> Vec<Place> {
        let rows = self.eligible.rows.iter().filter(|found| roles.contains(&found.row.target));
        Place::all_in_azure(rows.map(|found| &found.scope), &self.subscriptions)
    }
}

pub fn azure_roles<'a>(roles: &[&'a Role]) -> Vec<&'a Role> {
    roles.iter().copied().filter(|role| role.target.is_azure()).collect()
}

/// `inside` is `listed`, with all that is in it if it is a management group.
fn reach(row: &AzureScope, listed: &AzureScope, inside: &[AzureScope]) -> Option<AzureScope> {
    if inside.iter().any(|scope| scope.covers(row)) {
        return row.level().map(|_| row.clone());
    }
    // A management group that Azure lists here, and that is not inside, is above.
    (row.is_management_group() || row.covers(listed)).then(|| listed.clone())
}

impl AzureReader {
    /// The subscriptions, for naming scopes. Without them a scope is shown as its path.
    pub async fn names(&self, deadline: Deadline) -> Arc<Subscriptions> {
        let known = self.known_subscriptions();
        deadline.bound(self.subscriptions()).await.unwrap_or(known)
    }

    /// The person's eligibilities that are in force, their own and their groups'. Other kinds of role are passed over.
    pub async fn own_scopes(&self, person: ObjectId, roles: &[&Role], deadline: Deadline) -> OwnScopes {
        let roles = azure_roles(roles);
        if roles.is_empty() {
            return OwnScopes::default();
        }
        // Azure is not known to resolve a person's groups for an app, so everyone's rows are read.
        let list = |arm: Arm, scope: AzureScope| async move { arm.eligibilities(&scope, Filter::Everyone).await };
        let listing = self
            .at_listed_scopes(&roles, deadline, list, |(_, row): &(ObjectId, Eligibility)| (row.target, &row.scope));
        let (Partial { rows, mut unread }, groups, subscriptions) =
            tokio::join!(listing, self.pim.graph.groups_of(person), self.names(deadline));
        let groups = groups.unwrap_or_else(|error| {
            if error.fault != Fault::NotFound {
                unread.extend(roles.iter().map(|role| (role.target, error.clone())));
            }
            HashSet::new()
        });
        let (mut theirs, now) = (Vec::new(), self.clock.now());
        for Reaching { scope, row: (holder, mut row) } in rows {
            if (holder == person || groups.contains(&holder)) && row.in_force(now) {
                if !row.covers(&Scope::Azure(scope.clone()), false) {
                    row.azure.above = Some(scope.clone());
                }
                theirs.push(Reaching { scope, row });
            }
        }
        OwnScopes { eligible: Partial { rows: theirs, unread }, subscriptions }
    }

    /// One person's assignments, or everyone's. A management group's row comes once for each subscription that it reaches.
    pub(super) async fn held(
        &self,
        person: Option<ObjectId>,
        roles: &[&Role],
        deadline: Deadline,
    ) -> Partial<Assignment> {
        let filter = person.map_or(Filter::Everyone, Filter::AssignedTo);
        let list = move |arm: Arm, scope: AzureScope| async move { arm.assignments(&scope, filter).await };
        let Partial { rows, unread } =
            self.at_listed_scopes(roles, deadline, list, |row: &Assignment| (row.target, &row.scope)).await;
        Partial { rows: rows.into_iter().map(|found| found.row).collect(), unread }
    }

    async fn at_listed_scopes<T: Clone, F: Future<Output = Result<Vec<T>, GraphError>>>(
        &self,
        roles: &[&Role],
        deadline: Deadline,
        list: impl Fn(Arm, AzureScope) -> F,
        subject: fn(&T) -> (Target, &Scope),
    ) -> Partial<Reaching<T>> {
        let listed: Vec<(Target, AzureScope)> =
            roles.iter().flat_map(|role| role.scopes.iter().map(|scope| (role.target, scope.clone()))).collect();
        let insides =
            join_all(listed.iter().map(|(_, scope)| deadline.bound(self.listing_scopes(scope))).collect::<Vec<_>>())
                .await;
        let asked: HashSet<AzureScope> = insides.iter().flatten().flat_map(|inside| to_list(inside)).cloned().collect();
        let asked = Vec::from_iter(asked);
        let calls: Vec<_> =
            asked.iter().map(|scope| deadline.bound(list(self.pim.azure.clone(), scope.clone()))).collect();
        let answers = join_all(calls).await;
        let answers: HashMap<_, _> = asked.into_iter().zip(answers).collect();

        let mut found = Partial::default();
        for ((target, listed), inside) in listed.into_iter().zip(insides) {
            let inside = inside.unwrap_or_else(|error| {
                found.unread.push((target, error));
                Vec::new()
            });
            if inside.len() > MOST_LISTINGS {
                found.unread.push((target, Fault::TooManyScopes.into()));
            }
            let reaching = |row: &T| {
                let (role, scope) = subject(row);
                let scope = reach(scope.in_azure().filter(|_| role == target)?, &listed, &inside)?;
                Some(Reaching { scope, row: row.clone() })
            };
            for answer in to_list(&inside).iter().filter_map(|scope| answers.get(scope)) {
                let rows = answer.as_ref().map(|rows| rows.iter().filter_map(reaching).collect());
                found.add(&[target], rows.map_err(GraphError::clone));
            }
        }
        found
    }
}

/// The first of `inside` is the listed scope itself.
fn to_list(inside: &[AzureScope]) -> &[AzureScope] {
    if inside.len() > MOST_LISTINGS { inside.get(..1).unwrap_or_default() } else { inside }
}
