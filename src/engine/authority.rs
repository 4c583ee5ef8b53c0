//! Who is an administrator, what an approver's say rests on, and which assignments have been revoked.

use std::collections::HashSet;

use super::{Engine, Result};
use crate::{
    access::{
        ADMINISTRATORS, ApproverBasis, Assignment, Basis, Kind, ObjectId, Person, Policy, Request, Role, ScheduleId,
        State, Target, makes_administrator,
    },
    store::{REVOKED, SCHEDULES},
};

/// Whether a role that was taken in an emergency counts.
#[derive(Clone, Copy, PartialEq)]
pub enum Emergencies {
    Count,
    DoNotCount,
}

impl Engine {
    /// What makes the person a tenant-wide administrator now, in their own name or through a group.
    pub(super) async fn administrator_basis(
        &self,
        person: ObjectId,
        emergencies: Emergencies,
    ) -> Result<Option<Basis>> {
        // An emergency whose answer was lost has no schedule yet, so these are known by their role.
        let is_discounted = |request: &&Request| {
            emergencies == Emergencies::DoNotCount
                && request.kind == Kind::Emergency
                && !request.is_waiting()
                && request.scope().is_tenant()
        };
        let theirs = self.ledger.lock().of_person(person);
        let discounted: HashSet<Target> = theirs.iter().filter(is_discounted).map(|request| request.target).collect();

        let mut bases = Vec::new();
        for held in self.graph.assignments_of(person, &ADMINISTRATORS).await? {
            if held.direct && makes_administrator(&held, self.now()) && !discounted.contains(&held.target) {
                bases.extend(self.basis_of(&held, emergencies).await?);
            }
        }
        if bases.is_empty() {
            let (groups, holders, memberships) = tokio::try_join!(
                self.graph.groups_of(person),
                self.graph.holders(&ADMINISTRATORS),
                self.graph.memberships_of(person)
            )?;
            for held in holders.iter().filter(|held| groups.contains(&held.principal)) {
                let member = Target::Member(held.principal);
                if !makes_administrator(held, self.now()) || discounted.contains(&member) {
                    continue;
                }
                let of_group = self.basis_of(held, emergencies).await?;
                bases.extend(match memberships.iter().find(|membership| membership.target == member) {
                    Some(membership) => {
                        of_group.zip(self.basis_of(membership, emergencies).await?).map(|(a, b)| a.and(b))
                    }
                    None => of_group,
                });
            }
        }
        Ok(Basis::strongest(bases))
    }

    /// `None` for an assignment that does not count, though Entra still lists it.
    async fn basis_of(&self, held: &Assignment, emergencies: Emergencies) -> Result<Option<Basis>> {
        let id = match &held.schedule {
            Some(schedule) => self.store.get(&SCHEDULES, &schedule.0).await?,
            None => None,
        };
        let made_by = match id {
            Some(id) => self.find_request(&id).await?,
            None => None,
        };
        let is_emergency = made_by.as_ref().is_some_and(|request| request.kind == Kind::Emergency);
        let basis = Basis::of(held, made_by.is_some_and(|request| request.follows_its_grant()), self.now());
        let is_void = (is_emergency && emergencies == Emergencies::DoNotCount) || self.is_revoked(&basis).await?;
        Ok((!is_void).then_some(basis))
    }

    pub(super) async fn is_revoked(&self, basis: &Basis) -> Result<bool> {
        for schedule in &basis.schedules {
            if self.store.get(&REVOKED, &schedule.0).await?.is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The role or membership that makes the voter an approver, if that can run out.
    pub(super) async fn approver_basis(&self, voter: ObjectId, role: &Role) -> Result<Option<ApproverBasis>> {
        let policy = self.policy(role.target).await?;
        let named = named_approvers(role, &policy);
        let falls_to_administrators =
            policy.approval.as_ref().map_or(named.is_empty(), |rule| rule.approvers.is_empty());
        let basis = if falls_to_administrators {
            self.administrator_basis(voter, Emergencies::Count).await?
        } else {
            let mut bases = Vec::new();
            for membership in self.graph.memberships_of(voter).await? {
                if named.contains(&membership.target.id()) {
                    bases.extend(self.basis_of(&membership, Emergencies::Count).await?);
                }
            }
            Basis::strongest(bases)
        };
        Ok(basis.filter(|basis| basis.may_end.is_some()).map(|basis| ApproverBasis { basis, named }))
    }

    /// Today's approvers, and those who approved the request with a role that has merely run out since.
    pub(super) async fn approvers_for(&self, request: &Request, role: &Role, policy: &Policy) -> Result<Vec<Person>> {
        let mut approvers = self.approvers(role, policy).await?;
        for vote in &request.approvals {
            let Some(ApproverBasis { basis, named }) = vote.rests_on.as_deref() else { continue };
            if approvers.iter().all(|approver| approver.id != vote.person.id)
                && basis.may_have_run_out(self.now())
                && *named == named_approvers(role, policy)
                && !self.is_revoked(basis).await?
                && self.graph.account(vote.person.id).await?.is_some_and(|account| account.enabled)
            {
                approvers.push(vote.person.clone());
            }
        }
        Ok(approvers)
    }

    /// Checks again, each in a task of its own, the bookings that rest on an assignment which was just revoked.
    pub(super) fn recheck_resting_on(&self, schedule: &ScheduleId) {
        let is_affected =
            |request: &Request| matches!(request.state, State::Scheduled { .. }) && request.rests_on(schedule);
        for booking in self.ledger.lock().matching(is_affected) {
            let engine = self.clone();
            self.tasks.spawn(async move {
                let recheck = async {
                    let (_turn, mut booking) = engine.hold_first(&booking).await?;
                    engine.recheck_now(&mut booking).await
                };
                if let Err(error) = recheck.await {
                    tracing::error!(%error, request_id = %booking.id, "a booking will be checked before its start");
                }
                engine.timers_changed.notify_one();
            });
        }
    }
}

fn named_approvers(role: &Role, policy: &Policy) -> Vec<ObjectId> {
    let in_entra = policy.approval.iter().flat_map(|rule| &rule.approvers);
    let mut named: Vec<ObjectId> = in_entra.chain(&role.approval.approvers).copied().collect();
    named.sort();
    named
}
