//! Reads what a decision on an Azure role rests on. Every listing is asked for at the scope being granted, so that Azure
//! itself works out which management groups are above it.

use std::{collections::HashSet, sync::Arc};

use futures::future::join_all;

use crate::{
    access::{
        Assignment, AzureFacts, AzureScope, Eligibility, Fault, Length, ObjectId, Policy, Request, Role, Scope, Scoped,
        Subscriptions, Target, choose_eligibility,
    },
    azure::Filter,
    clock::Clock,
    engine::{pim::Pim, sync::Cache},
    entra::GraphError,
};

pub struct AzureReader {
    pub(super) pim: Pim,
    pub(super) clock: Clock,
    policies: Cache<(Target, AzureScope), Policy, GraphError>,
    descendants: Cache<AzureScope, Arc<Vec<AzureScope>>, GraphError>,
    subscriptions: Cache<(), Arc<Subscriptions>, GraphError>,
    resource_groups: Cache<ObjectId, Arc<Vec<AzureScope>>, GraphError>,
}

/// What PIM says of one request's person and role.
pub struct PimFacts {
    pub policy: Policy,
    pub eligibilities: Vec<Eligibility>,
    pub assignments: Vec<Assignment>,
    pub azure: AzureFacts,
}

impl AzureReader {
    /// `keep` is how long a policy, or what is in a management group, is remembered.
    pub fn new(pim: &Pim, clock: &Clock, keep: Length) -> Self {
        Self {
            pim: pim.clone(),
            clock: clock.clone(),
            policies: Cache::new(clock, keep),
            descendants: Cache::new(clock, keep),
            subscriptions: Cache::new(clock, Length::minutes(5)),
            resource_groups: Cache::new(clock, keep),
        }
    }

    /// With the policies cached, this is one round trip. The eligibilities are narrowed to the one that the policy is for.
    pub async fn read(&self, request: &Request, role: &Role) -> Result<PimFacts, GraphError> {
        let (person, target, here) = (request.principal().id, request.target(), request.scope());
        let scope = here.in_azure().filter(|scope| scope.level().is_some()).ok_or(Fault::InvalidRequest)?;
        let (_, eligibilities, assignments, in_listed_group) = tokio::try_join!(
            self.policy_at(target, scope),
            self.eligibilities(person, target, scope),
            self.pim.assignments(person, target, &here),
            async { Ok(self.is_in_listed_group(role, scope).await) },
        )?;
        // An eligibility that Azure lists here, from a listed group, shows the same.
        let is_from_listed_group = |e: &Eligibility| e.scope.in_azure().is_some_and(|from| role.scopes.contains(from));
        let is_in_listed_group = eligibilities.iter().any(is_from_listed_group) || in_listed_group?;
        let chosen = choose_eligibility(request, role, &eligibilities, self.clock.now()).cloned();
        let policy_of = chosen.as_ref().and_then(|chosen| chosen.scope.in_azure().cloned());
        Ok(PimFacts {
            policy: self.policy(target, scope, policy_of.as_ref()).await?,
            eligibilities: chosen.into_iter().collect(),
            assignments,
            azure: AzureFacts { is_in_listed_group, policy_of },
        })
    }

    /// The policy of `scope`, together with that of the eligibility's scope.
    pub async fn policy(
        &self,
        role: Target,
        scope: &AzureScope,
        eligible_at: Option<&AzureScope>,
    ) -> Result<Policy, GraphError> {
        let Some(above) = eligible_at.filter(|at| *at != scope) else { return self.policy_at(role, scope).await };
        let (own, of_eligibility) = tokio::try_join!(self.policy_at(role, scope), self.policy_at(role, above))?;
        Ok(own.and(of_eligibility))
    }

    async fn policy_at(&self, role: Target, scope: &AzureScope) -> Result<Policy, GraphError> {
        let (arm, scope) = (self.pim.azure.clone(), scope.clone());
        self.policies.get((role, scope.clone()), async move { arm.policy(role, &scope).await }).await
    }

    /// The management groups and subscriptions in a management group.
    pub async fn descendants(&self, group: &AzureScope) -> Result<Arc<Vec<AzureScope>>, GraphError> {
        let (arm, group) = (self.pim.azure.clone(), group.clone());
        self.descendants.get(group.clone(), async move { arm.descendants(&group).await.map(Arc::new) }).await
    }

    pub async fn subscriptions(&self) -> Result<Arc<Subscriptions>, GraphError> {
        let arm = self.pim.azure.clone();
        self.subscriptions.get((), async move { arm.subscriptions().await.map(Arc::new) }).await
    }

    /// The subscriptions as they were last read, or none. It makes no call.
    pub fn known_subscriptions(&self) -> Arc<Subscriptions> {
        self.subscriptions.peek(&()).unwrap_or_default()
    }

    pub async fn resource_groups(&self, subscription: ObjectId) -> Result<Arc<Vec<AzureScope>>, GraphError> {
        let arm = self.pim.azure.clone();
        self.resource_groups
            .get(subscription, async move { arm.resource_groups(subscription).await.map(Arc::new) })
            .await
    }

    /// The scopes whose listings together have every row at and below `listed`. A management group's listing is not known
    /// to have the rows of what is in it.
    pub async fn listing_scopes(&self, listed: &AzureScope) -> Result<Vec<AzureScope>, GraphError> {
        let inside = if listed.is_management_group() { self.descendants(listed).await? } else { Arc::default() };
        Ok([listed].into_iter().chain(inside.iter().filter(|scope| scope.level().is_some())).cloned().collect())
    }

    async fn is_in_group(&self, scope: &AzureScope, group: &AzureScope) -> Result<bool, GraphError> {
        Ok(self.descendants(group).await?.iter().any(|inside| inside.covers(scope)))
    }

    /// Whether the scope is in one of the role's management groups. Azure is asked only if the paths leave that open.
    pub async fn is_in_listed_group(&self, role: &Role, scope: &AzureScope) -> Result<bool, GraphError> {
        let groups = role.management_groups().filter(|_| !role.lists(scope));
        let answers = join_all(groups.map(|group| self.is_in_group(scope, group)).collect::<Vec<_>>()).await;
        if answers.iter().any(|answer| matches!(answer, Ok(true))) {
            return Ok(true);
        }
        answers.into_iter().find(Result::is_err).unwrap_or(Ok(false))
    }

    /// The person's eligibilities that cover the scope, their own and their groups'.
    pub async fn eligibilities(
        &self,
        person: ObjectId,
        role: Target,
        scope: &AzureScope,
    ) -> Result<Vec<Eligibility>, GraphError> {
        let graph = self.pim.graph.speculative();
        let (rows, groups, memberships) = tokio::join!(
            self.covering(role, scope, Filter::AssignedToAtScope(person)),
            graph.groups_of(person),
            graph.memberships_of(person),
        );
        let mut rows = match rows {
            Err(GraphError { fault: Fault::InvalidQuery | Fault::Other { status: 400, .. }, .. }) => Vec::new(),
            rows => rows?,
        };
        let tomorrow = self.clock.now() + Length::days(1);
        let has_a_lasting_one = rows.iter().any(|(_, eligibility)| eligibility.in_force(tomorrow));
        if has_a_lasting_one && rows.iter().all(|(holder, e)| *holder == person && e.direct) {
            return Ok(rows.into_iter().map(|(_, eligibility)| eligibility).collect());
        }
        let groups = match groups {
            Err(GraphError { fault: Fault::NotFound, .. }) => HashSet::new(),
            groups => groups?,
        };
        // `assignedTo()` is not known to work when an app asks, or to resolve nested groups at all.
        if !has_a_lasting_one {
            rows = self.covering(role, scope, Filter::EveryoneAtScope).await?;
        }
        let (memberships, mut theirs) = (memberships?, Vec::new());
        for (holder, mut eligibility) in rows {
            if groups.contains(&holder) {
                (eligibility.direct, eligibility.group) = (false, Some(holder));
                eligibility.cap_at(graph.end_of_membership(&eligibility, &memberships).await?);
            } else if holder != person {
                continue;
            } else if !eligibility.direct {
                // Its group is not known, so it may be any of these.
                eligibility.cap_at(memberships.iter().filter_map(|membership| membership.ends).min());
            }
            theirs.push(eligibility);
        }
        Ok(theirs)
    }

    /// The listed eligibilities for the role that are at the scope or above it.
    async fn covering(
        &self,
        role: Target,
        scope: &AzureScope,
        filter: Filter,
    ) -> Result<Vec<(ObjectId, Eligibility)>, GraphError> {
        let (here, mut covering) = (Scope::Azure(scope.clone()), Vec::new());
        for (holder, mut eligibility) in self.pim.azure.eligibilities(scope, filter).await? {
            let other_group = eligibility.scope.in_azure().filter(|from| from.is_management_group() && *from != scope);
            if eligibility.target == role
                && let Some(group) = other_group.filter(|_| scope.is_management_group())
                && self.is_in_group(scope, group).await?
            {
                eligibility.azure.above = Some(scope.clone());
            }
            covering.extend(
                (eligibility.target == role && eligibility.covers(&here, false)).then_some((holder, eligibility)),
            );
        }
        Ok(covering)
    }
}
