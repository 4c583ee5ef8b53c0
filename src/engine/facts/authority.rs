//! Reads what makes someone an administrator or an approver, and traces each such assignment in the bot's own records.

use super::FactReader;
use crate::{
    access::{
        ADMINISTRATORS, AdminFacts, ApproverBasis, ApproverRule, Assignment, Authority, Basis, Directive, Facts, Kind,
        ObjectId, Person, Principals, Request, Role, ScheduleId, Traced,
    },
    engine::error::Result,
    store::REVOKED,
};

impl FactReader {
    /// What lets the person use `/admin` now, if anything does.
    pub async fn basis_for_admin(&self, person: ObjectId) -> Result<Option<Basis>> {
        self.administrator_basis(person, &Authority::for_admin(&self.requests.made_by(person), self.clock.now())).await
    }

    async fn administrator_basis(&self, person: ObjectId, authority: &Authority) -> Result<Option<Basis>> {
        let graph = self.tenant.graph();
        let own = self.trace(graph.assignments_of(person, &ADMINISTRATORS).await?).await?;
        if let Some(basis) = authority.as_administrator(&own) {
            return Ok(Some(basis));
        }
        let (groups, mut holders, memberships) =
            tokio::try_join!(graph.groups_of(person), graph.holders(&ADMINISTRATORS), graph.memberships_of(person))?;
        holders.retain(|held| groups.contains(&held.principal));
        Ok(authority.as_member_of_administrators(&self.trace(holders).await?, &self.trace(memberships).await?))
    }

    pub(super) async fn admin_facts(&self, request: &Request) -> Result<Option<AdminFacts>> {
        let Kind::Admin(Directive { subject, is_group, .. }) = request.kind() else { return Ok(None) };
        let (graph, caller) = (self.tenant.graph(), request.person().id);
        let about_subject = async {
            if !is_group {
                return Ok((graph.account(subject.id).await?.is_some_and(|account| account.enabled), false));
            }
            let (group, groups) = tokio::try_join!(graph.group(subject.id), graph.groups_of(caller))?;
            Ok((group.is_some_and(|group| group.role_assignable), groups.contains(&subject.id)))
        };
        let (basis, (subject_can_hold, caller_is_in_subject)) =
            tokio::try_join!(self.basis_for_admin(caller), about_subject)?;
        let basis_revoked = match request.terms().and_then(|terms| terms.basis.as_ref()) {
            Some(earlier) => self.is_any_revoked(&earlier.schedules).await?,
            None => false,
        };
        let settings = self.settings.current().admin.clone();
        Ok(Some(AdminFacts { settings, basis, basis_revoked, caller_is_in_subject, subject_can_hold }))
    }

    /// The role or membership that makes the voter an approver, if that can run out.
    pub async fn approver_basis(
        &self,
        voter: ObjectId,
        request: &Request,
        role: &Role,
    ) -> Result<Option<ApproverBasis>> {
        let Some(rule) = ApproverRule::of(role, &self.tenant.policy_for(request).await?) else { return Ok(None) };
        let authority = Authority::for_approving(self.clock.now());
        let basis = match rule.approvers {
            Principals::Administrators => self.administrator_basis(voter, &authority).await?,
            Principals::Named(_) => {
                let memberships = self.trace(self.tenant.graph().memberships_of(voter).await?).await?;
                authority.as_member_of(&rule.named(), &memberships)
            }
        };
        Ok(basis.and_then(|basis| rule.remember(basis)))
    }

    /// Those who approved the request with a role that has merely run out since.
    pub(super) async fn former_approvers(&self, request: &Request, role: &Role, facts: &Facts) -> Result<Vec<Person>> {
        let Some(rule) = ApproverRule::of(role, &facts.policy) else { return Ok(Vec::new()) };
        let mut former = Vec::new();
        for vote in request.approvals().iter().filter(|vote| facts.approvers.iter().all(|now| now.id != vote.person.id))
        {
            let Some(rests_on) = vote.rests_on.as_deref() else { continue };
            let is_revoked = self.is_any_revoked(&rests_on.basis.schedules).await?;
            let account = self.tenant.graph().account(vote.person.id).await?;
            if rule.still_counts(rests_on, is_revoked, account.as_ref(), self.clock.now()) {
                former.push(vote.person.clone());
            }
        }
        Ok(former)
    }

    async fn trace(&self, assignments: Vec<Assignment>) -> Result<Vec<Traced>> {
        let mut traced = Vec::new();
        for held in assignments {
            let made_by = match &held.schedule {
                Some(schedule) => self.requests.that_made(schedule).await?,
                None => None,
            };
            let is_revoked = self.is_any_revoked(held.schedule.as_slice()).await?;
            traced.push(Traced { held, made_by: made_by.map(|request| request.kind().clone()), is_revoked });
        }
        Ok(traced)
    }

    async fn is_any_revoked(&self, schedules: &[ScheduleId]) -> Result<bool> {
        for schedule in schedules {
            if self.store.get(&REVOKED, &schedule.0).await?.is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
