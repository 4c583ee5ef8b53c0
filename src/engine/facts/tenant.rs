//! Reads from Entra, and remembers for a while what changes rarely.

use std::{collections::HashMap, sync::Arc};

use futures::future::join_all;
use parking_lot::Mutex;
use reqwest::Client;

use super::{
    azure::{AzureReader, PimFacts},
    azure_listings::{Deadline, OwnScopes, azure_roles},
    sources::Sources,
};
use crate::{
    access::{
        AzureFacts, Eligibility, Facts, Fault, Length, ObjectId, Person, Policy, Request, Role, Rota, Scope, Target,
        TargetKind, Unit, Units, duty_of,
    },
    clock::Clock,
    config::Config,
    engine::{pim::Pim, sync::Cache},
    entra::{Graph, GraphError, Partial},
};

const KEEP_POLICY: Length = Length::seconds(60);

type RoleNames = Arc<HashMap<ObjectId, String>>;

/// Reads the facts that other systems hold: Entra, the on-call sources and the ticket systems.
pub struct TenantReader {
    pim: Pim,
    azure: Arc<AzureReader>,
    azure_hints: Cache<(ObjectId, Vec<Target>), OwnScopes, GraphError>,
    sources: Arc<Mutex<Arc<Sources>>>,
    policies: Cache<Target, Policy, GraphError>,
    directory_policies: Cache<(), Arc<HashMap<Target, Policy>>, GraphError>,
    role_names: Cache<(), RoleNames, GraphError>,
    units: Cache<(), Arc<Units>, GraphError>,
    eligibility_hints: Cache<(ObjectId, Vec<Target>), Partial<Eligibility>, GraphError>,
}

impl TenantReader {
    pub fn new(config: &Config, pim: &Pim, http: &Client, clock: &Clock) -> Self {
        Self::over(pim.clone(), Arc::new(Mutex::new(Arc::new(Sources::new(config, &pim.graph, http, clock)))), clock)
    }

    /// A reader whose calls yield to this one's. It has caches of its own, so that no grant waits for one of its fetches.
    pub fn yielding(&self, clock: &Clock) -> Self {
        Self::over(self.pim.yielding(), self.sources.clone(), clock)
    }

    fn over(pim: Pim, sources: Arc<Mutex<Arc<Sources>>>, clock: &Clock) -> Self {
        Self {
            azure: Arc::new(AzureReader::new(&pim, clock, KEEP_POLICY)),
            azure_hints: Cache::new(clock, Length::minutes(5)),
            pim,
            sources,
            policies: Cache::new(clock, KEEP_POLICY),
            directory_policies: Cache::new(clock, KEEP_POLICY),
            role_names: Cache::new(clock, Length::hours(1)),
            units: Cache::new(clock, Length::minutes(5)),
            eligibility_hints: Cache::new(clock, Length::minutes(5)),
        }
    }

    /// Takes on new settings. A read that is under way finishes with the old sources.
    pub fn reload(&self, config: &Config, http: &Client) {
        let sources = self.sources().rebuilt(config, &self.pim.graph, http);
        *self.sources.lock() = Arc::new(sources);
    }

    fn sources(&self) -> Arc<Sources> {
        self.sources.lock().clone()
    }

    /// For a read that needs no cache.
    pub fn graph(&self) -> &Graph {
        &self.pim.graph
    }

    pub fn pim(&self) -> &Pim {
        &self.pim
    }

    pub fn azure(&self) -> &AzureReader {
        &self.azure
    }

    /// The facts that other systems hold about this request. The rest are left at their strictest. The reads go side by
    /// side, so they cost one round trip.
    pub async fn read(&self, request: &Request, role: &Role) -> Result<Facts, GraphError> {
        // A failure of these is a fact in itself, and matters only to some decisions.
        let fallible = async {
            let sources = self.sources();
            Ok(tokio::join!(sources.rota_for(request, role), sources.ticket(request, role), self.asked_unit(request)))
        };
        let (account, (from_pim, approvers), has_another_owner, (rota, ticket, asked_unit)) = tokio::try_join!(
            self.pim.graph.account(request.person().id),
            self.pim_facts_and_approvers(request, role),
            self.has_another_owner(request),
            fallible,
        )?;
        let PimFacts { policy, eligibilities, assignments, azure } = from_pim;
        let asked_scope = request.scope();
        // The unit that was asked for is read alone, but only the whole list shows that it shares its name.
        let namesake = request.place().filter(|place| place.has_an_id_in_its_name()).map(|place| &place.scope);
        let others = eligibilities.iter().map(|e| &e.scope).filter(|scope| !scope.is(&asked_scope));
        let units = self.units_among(others.chain(namesake)).await;
        Ok(Facts {
            duty: duty_of(account.as_ref(), &rota),
            approvers,
            has_another_owner,
            ticket,
            units,
            asked_scope,
            asked_name: request.place().and_then(|place| place.name.clone()),
            asked_unit,
            azure,
            ..Facts::new(account, policy, eligibilities, assignments)
        })
    }

    async fn pim_facts_and_approvers(
        &self,
        request: &Request,
        role: &Role,
    ) -> Result<(PimFacts, Vec<Person>), GraphError> {
        let may_need_approval = request.follows_its_grant() && !request.is_emergency();
        let with_approvers = async |policy: Policy| {
            let approvers = if may_need_approval { self.approvers(role, &policy).await? } else { Vec::new() };
            Ok::<_, GraphError>((policy, approvers))
        };
        if request.target().kind() == TargetKind::Azure {
            // Which policies apply depends on the eligibility.
            let facts = Box::pin(self.azure.read(request, role)).await?;
            let (_, approvers) = with_approvers(facts.policy.clone()).await?;
            return Ok((facts, approvers));
        }
        let (principal, target) = (request.principal().id, [request.target()]);
        let ((policy, approvers), eligibilities, assignments) = tokio::try_join!(
            async { with_approvers(self.policy(request.target()).await?).await },
            self.pim.graph.eligibilities(principal, &target),
            self.pim.graph.assignments_of(principal, &target),
        )?;
        Ok((PimFacts { policy, eligibilities, assignments, azure: AzureFacts::default() }, approvers))
    }

    /// Read afresh, since a unit that is not in the cached list may be a new, restricted one.
    async fn asked_unit(&self, request: &Request) -> Result<Option<Unit>, Fault> {
        let Some(id) = request.scope().possible_unit() else { return Ok(None) };
        self.pim.graph.unit(id).await.map_err(|error| error.fault)
    }

    async fn has_another_owner(&self, request: &Request) -> Result<bool, GraphError> {
        match request.target() {
            Target::Owner(group) if !request.action().removes() => {
                Ok(self.pim.graph.lasting_owners(group).await?.iter().any(|owner| *owner != request.principal().id))
            }
            Target::Owner(_) | Target::Member(_) | Target::Role(_) | Target::Azure(_) => Ok(true),
        }
    }

    /// The policy that a request is judged by, once its terms are known.
    pub async fn policy_for(&self, request: &Request) -> Result<Policy, GraphError> {
        let eligible_at = request.terms().and_then(|terms| terms.eligible_at.as_ref());
        match request.scope().in_azure() {
            Some(scope) => self.azure.policy(request.target(), scope, eligible_at).await,
            None => self.policy(request.target()).await,
        }
    }

    /// For a directory role or a group.
    async fn policy(&self, target: Target) -> Result<Policy, GraphError> {
        let graph = self.pim.graph.clone();
        self.policies.get(target, async move { graph.policy(target).await }).await
    }

    /// The policy of each target, for a listing. All directory roles take one call.
    pub async fn policies(&self, targets: &[Target]) -> Vec<Result<Policy, GraphError>> {
        let policy = async |target: Target| {
            if target.kind() != TargetKind::DirectoryRole {
                return self.policy(target).await;
            }
            let graph = self.pim.graph.clone();
            let all = self.directory_policies.get((), async move { graph.directory_policies().await.map(Arc::new) });
            match all.await?.get(&target) {
                Some(policy) => Ok(policy.clone()),
                // This finds it, or names what is wrong with it.
                None => self.policy(target).await,
            }
        };
        join_all(targets.iter().copied().map(policy).collect::<Vec<_>>()).await
    }

    pub async fn role_names(&self) -> Result<RoleNames, GraphError> {
        let graph = self.pim.graph.clone();
        self.role_names.get((), async move { graph.role_names().await.map(Arc::new) }).await
    }

    pub async fn units(&self) -> Result<Arc<Units>, GraphError> {
        let graph = self.pim.graph.clone();
        self.units.get((), async move { graph.units().await.map(Arc::new) }).await
    }

    /// The tenant's units, read only if one of `scopes` may be a unit. Empty if they cannot be read.
    pub fn units_among<'a, S: IntoIterator<Item = &'a Scope>>(
        &self,
        scopes: S,
    ) -> impl Future<Output = Arc<Units>> + use<'_, S> {
        let is_needed = scopes.into_iter().any(|scope| scope.possible_unit().is_some());
        async move { if is_needed { self.units().await.unwrap_or_default() } else { Arc::default() } }
    }

    /// For suggestions only. A decision always reads eligibility afresh.
    pub async fn eligibility_hints(
        &self,
        person: ObjectId,
        targets: Vec<Target>,
    ) -> Result<Partial<Eligibility>, GraphError> {
        let (graph, key) = (self.pim.graph.clone(), (person, targets.clone()));
        let fetch = async move { graph.readable_eligibilities(person, &targets).await.at_least_some_of(&targets) };
        self.eligibility_hints.get(key, fetch).await
    }

    /// The same for the Azure roles among these. A read that misses the deadline goes on, for the next caller.
    pub async fn azure_hints(
        &self,
        person: ObjectId,
        roles: &[&Role],
        deadline: Deadline,
    ) -> Result<OwnScopes, GraphError> {
        let (azure, roles) = (self.azure.clone(), Vec::from_iter(azure_roles(roles).into_iter().cloned()));
        let key = (person, roles.iter().map(|role| role.target).collect());
        let fetch = async move {
            let roles: Vec<&Role> = roles.iter().collect();
            let own = azure.own_scopes(person, &roles, Deadline::patient()).await;
            // A failure is not remembered.
            let failure = own.eligible.unread.iter().find(|(_, error)| error.fault.is_transient()).cloned();
            failure.map_or(Ok(own), |(_, error)| Err(error))
        };
        deadline.bound(self.azure_hints.get(key, fetch)).await
    }

    /// Who is on call in every source.
    pub async fn whole_rota(&self) -> Rota {
        self.sources().rota(|_| true).await
    }
}
