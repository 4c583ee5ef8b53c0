//! Finds the people who may approve a role or review an emergency, as Entra has them now. `access` says whom to look for.

use futures::future::try_join_all;

use super::TenantReader;
use crate::{
    access::{ADMINISTRATORS, Account, ApproverRule, Person, Policy, Principals, Request, Role, named_reviewers},
    entra::GraphError,
};

impl TenantReader {
    /// Enabled, each once, by name. Empty where no approval is needed.
    pub async fn approvers(&self, role: &Role, policy: &Policy) -> Result<Vec<Person>, GraphError> {
        let Some(rule) = ApproverRule::of(role, policy) else { return Ok(Vec::new()) };
        let Some(narrowed_to) = &rule.narrowed_to else { return self.people(&rule.approvers).await };
        let (mut approvers, allowed) = tokio::try_join!(self.people(&rule.approvers), self.people(narrowed_to))?;
        approvers.retain(|approver| allowed.iter().any(|person| person.id == approver.id));
        Ok(approvers)
    }

    /// `role` is `None` once the settings no longer list it.
    pub async fn reviewers(&self, request: &Request, role: Option<&Role>) -> Result<Vec<Person>, GraphError> {
        let first_choice = match (role, role.and_then(named_reviewers)) {
            (_, Some(named)) => self.people(&named).await?,
            (Some(role), None) => self.approvers(role, &self.policy_for(request).await?).await?,
            (None, None) => Vec::new(),
        };
        match request.reviewers_among(first_choice) {
            Some(reviewers) => Ok(reviewers),
            None => Ok(request.reviewers_among(self.people(&Principals::Administrators).await?).unwrap_or_default()),
        }
    }

    /// The enabled users among these users and the members of these groups.
    async fn people(&self, principals: &Principals) -> Result<Vec<Person>, GraphError> {
        let ids = match principals {
            Principals::Named(ids) => ids.clone(),
            Principals::Administrators => {
                let holders = self.graph().holders(&ADMINISTRATORS).await?;
                holders.iter().filter(|held| held.scope.is_tenant()).map(|held| held.principal).collect()
            }
        };
        let found = try_join_all(ids.into_iter().map(|id| self.graph().users_in(id)).collect::<Vec<_>>()).await?;
        let mut people: Vec<Person> =
            found.iter().flatten().filter(|account| account.enabled).map(Account::person).collect();
        people.sort_by(|a, b| (&a.name, a.id).cmp(&(&b.name, b.id)));
        people.dedup_by_key(|person| person.id);
        Ok(people)
    }
}
