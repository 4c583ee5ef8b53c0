//! Reads what a decision needs from Entra.

use std::{collections::HashMap, sync::Arc};

use super::{Engine, EngineError, Result, cache::Cache, sources::duty};
use crate::{
    access::{
        Account, Assignment, Duty, Eligibility, EmergencyFacts, Facts, Kind, Length, ObjectId, Policy, Request, Role,
        Scope, Target, Units,
    },
    clock::Clock,
    entra::GraphError,
};

pub struct Caches {
    policies: Cache<Target, Policy>,
    role_names: Cache<(), Arc<HashMap<ObjectId, String>>>,
    units: Cache<(), Arc<Units>>,
    /// For suggestions only. A decision always reads eligibility afresh.
    pub eligibilities: Cache<ObjectId, Vec<Eligibility>>,
}

impl Caches {
    pub fn new(clock: &Clock) -> Self {
        Self {
            policies: Cache::new(clock, Length::seconds(60)),
            units: Cache::new(clock, Length::minutes(5)),
            role_names: Cache::new(clock, Length::hours(1)),
            eligibilities: Cache::new(clock, Length::minutes(5)),
        }
    }
}

impl Engine {
    pub(super) async fn policy(&self, target: Target) -> Result<Policy, GraphError> {
        let graph = self.graph.clone();
        self.caches.policies.get(target, async move { graph.policy(target).await }).await
    }

    pub(super) async fn role_names(&self) -> Result<Arc<HashMap<ObjectId, String>>, GraphError> {
        let graph = self.graph.clone();
        self.caches.role_names.get((), async move { graph.role_names().await.map(Arc::new) }).await
    }

    pub(super) async fn units(&self) -> Result<Arc<Units>, GraphError> {
        let graph = self.graph.clone();
        self.caches.units.get((), async move { graph.units().await.map(Arc::new) }).await
    }

    /// For display, and read only if one of `scopes` is a unit. The permission is optional, and a path does as well.
    pub(super) fn names_of_units<'a, S: IntoIterator<Item = &'a Scope>>(
        &self,
        scopes: S,
    ) -> impl Future<Output = Arc<Units>> + use<'_, S> {
        let in_a_unit = scopes.into_iter().any(|scope| scope.possible_unit().is_some());
        async move { if in_a_unit { self.units().await.unwrap_or_default() } else { Arc::default() } }
    }

    /// The reads go side by side, so they cost one round trip.
    pub(super) async fn facts(&self, request: &Request, role: &Role) -> Result<Facts> {
        let (principal, target) = (request.principal().id, [request.target]);
        let from_entra = async {
            let (account, policy, eligibilities, assignments, has_another_owner) = tokio::try_join!(
                self.graph.account(request.person.id),
                self.policy(request.target),
                self.graph.eligibilities(principal, &target),
                self.graph.assignments_of(principal, &target),
                self.has_another_owner(request),
            )?;
            let may_need_approval = request.follows_its_grant() && request.kind != Kind::Emergency;
            let approvers =
                if may_need_approval { self.approvers_for(request, role, &policy).await? } else { Vec::new() };
            Ok::<_, EngineError>((account, policy, eligibilities, assignments, has_another_owner, approvers))
        };
        let asked_unit = async {
            let Some(id) = request.scope().possible_unit() else { return Ok(None) };
            self.graph.unit(id).await.map_err(|error| error.fault)
        };
        let optional =
            async { Ok(tokio::join!(self.rota_for(request, role), self.look_up_ticket(request, role), asked_unit)) };
        let (from_entra, admin, emergency, (rota, ticket, asked_unit)) =
            tokio::try_join!(from_entra, self.admin_facts(request), self.emergency_facts(request, role), optional)?;
        let (account, policy, eligibilities, assignments, has_another_owner, approvers) = from_entra;
        let duty = duty(&rota, account.as_ref());
        let own = self.with_own_records(request, account, policy, eligibilities, assignments).await?;
        Ok(Facts { approvers, admin, duty, emergency, ticket, asked_unit, has_another_owner, ..own })
    }

    async fn has_another_owner(&self, request: &Request) -> Result<bool, GraphError> {
        match request.target {
            Target::Owner(group) if !request.action().removes() => {
                Ok(self.graph.lasting_owners(group).await?.iter().any(|owner| *owner != request.principal().id))
            }
            _ => Ok(true),
        }
    }

    /// Adds what the bot itself knows. That is enough for a listing, and `facts` reads the rest.
    pub(super) async fn with_own_records(
        &self,
        request: &Request,
        account: Option<Account>,
        policy: Policy,
        mut eligibilities: Vec<Eligibility>,
        assignments: Vec<Assignment>,
    ) -> Result<Facts> {
        let extended = match &request.kind {
            Kind::Extension { of: Some(of), .. } => self.find_request(of).await?,
            _ => None,
        };
        // Entra's list of memberships may lag, or be closed to the app. The bot knows those that it granted.
        for own in self.ledger.lock().of_person(request.principal().id) {
            let rests_on_it = |e: &&mut Eligibility| e.group.map(Target::Member) == Some(own.target);
            eligibilities.iter_mut().filter(rests_on_it).for_each(|e| e.cap_at(own.grant().map(|grant| grant.ends)));
        }
        let asked_scope = request.scope();
        let others = eligibilities.iter().map(|e| &e.scope).filter(|scope| !scope.is(&asked_scope));
        let units = self.names_of_units(others).await;
        let last_sign_in = self.last_sign_in(&request.from).await?;
        let proof = self.proof_of(&request.from).await?;
        Ok(Facts {
            extended,
            units,
            asked_scope,
            asked_unit: Ok(None),
            last_sign_in,
            has_another_owner: true,
            account,
            policy,
            eligibilities,
            assignments,
            others: self.others(request),
            linked: self.person_of(&request.from.user) == Some(request.person.id),
            admin: None,
            duty: Duty::Off,
            emergency: EmergencyFacts::default(),
            ticket: None,
            paused: self.pause.lock().is_some(),
            has_token: self.persons_tokens.lock().contains_key(&request.id),
            can_sign_in: self.sign_in.is_some(),
            proof,
            approvers: Vec::new(),
        })
    }

    /// The principal's other live requests for the same role.
    pub(super) fn others(&self, request: &Request) -> Vec<Request> {
        let mut others = self.ledger.lock().involving(request.principal().id);
        others.retain(|other| {
            other.target == request.target && other.id != request.id && other.principal().id == request.principal().id
        });
        others
    }
}
