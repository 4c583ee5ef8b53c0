//! What is shown to people of Azure roles, put right by what the bot itself knows.

use super::{Deadline, FactReader};
use crate::{
    access::{
        AZURE_LAG, Assignment, AzureDetails, AzureLevel, Fault, Grant, ObjectId, Place, Request, Role, State, Unmet,
        Verdict,
    },
    engine::error::Result,
    entra::Partial,
};

impl FactReader {
    /// Who holds these Azure roles, or what one person holds. Azure's lists lag, so grants that the bot has ended are left
    /// out, and those that it has just made are added.
    pub async fn held_in_azure(
        &self,
        person: Option<ObjectId>,
        roles: &[&Role],
        deadline: Deadline,
    ) -> Result<Partial<Assignment>> {
        let mut held = self.tenant.azure().held(person, roles, deadline).await;
        let now = self.clock.now();
        held.rows = self.without_ended_grants(std::mem::take(&mut held.rows)).await?;
        held.rows.retain(|row| row.ends.is_none_or(|ends| now < ends));
        let unlisted = self.requests.pick(|request| {
            let (State::Active(grant) | State::Ending { grant, .. }) = request.state() else { return None };
            let is_meant = roles.iter().any(|role| role.target == request.target())
                && person.is_none_or(|person| person == request.principal().id);
            let may_be_missing = now < grant.starts + AZURE_LAG || held.error_for(request.target()).is_some();
            (is_meant && may_be_missing && now < grant.ends && !held.rows.iter().any(|row| request.made(row)))
                .then(|| as_assignment(request, grant))
        });
        held.rows.extend(unlisted);
        Ok(held)
    }

    /// Gives a refusal of an Azure role the scopes that the person could ask for instead.
    pub async fn with_azure_places(&self, request: &Request, role: &Role, verdict: &mut Verdict) {
        let Verdict::Refuse(unmet) = verdict else { return };
        for rule in unmet.iter_mut() {
            self.name_listed_scopes(rule);
            if let Unmet::OutOfScope(places) = rule
                && role.target.is_azure()
                && *request.state() == State::Checking
            {
                let own = self.tenant.azure().own_scopes(request.person().id, &[role], Deadline::brief()).await;
                // The refusal says "only", which a part of the list would not bear out.
                if own.eligible.unread.is_empty() {
                    *places = own.places(&[role.target]);
                    places.retain(|place| !place.scope.is(&request.scope()));
                }
            }
        }
    }

    /// It makes no call, so a subscription whose name has not been read stays a path.
    pub fn name_listed_scopes(&self, rule: &mut Unmet) {
        if let Unmet::ScopeNotListed(places) = rule {
            let names = self.tenant.azure().known_subscriptions();
            *places = Place::all_in_azure(places.iter().filter_map(|place| place.scope.in_azure()), &names);
        }
    }

    /// The refusal for a new request whose resource group does not exist. It names no group that is not the person's own.
    pub async fn misspelt_group(&self, request: &Request, role: &Role, fault: &Fault) -> Option<Unmet> {
        let (scope, azure, deadline) = (request.scope(), self.tenant.azure(), Deadline::brief());
        let is_new = *request.state() == State::Checking && !request.action().removes();
        let asked = scope.in_azure().filter(|_| is_new && *fault == Fault::NoSuchResourceGroup)?;
        let AzureLevel::ResourceGroup(subscription, typed) = asked.level()? else { return None };
        let own = azure.own_scopes(request.person().id, &[role], deadline).await;
        if own.eligible.rows.is_empty() && own.eligible.unread.is_empty() {
            return Some(Unmet::NotEligible);
        }
        let groups = deadline.bound(azure.resource_groups(subscription)).await.unwrap_or_default();
        let near = groups.iter().filter(|group| *group != asked && group.ends_near(typed) && own.may_include(group));
        Some(Unmet::NoSuchResourceGroup(Place::all_in_azure(near.take(5), &own.subscriptions)))
    }
}

fn as_assignment(request: &Request, grant: &Grant) -> Assignment {
    Assignment {
        principal: request.principal().id,
        principal_name: Some(request.principal().name.clone()),
        target: request.target(),
        scope: request.scope(),
        schedule: Some(grant.schedule.clone()),
        direct: true,
        activated: request.is_native(),
        starts: Some(grant.starts),
        ends: grant.end(),
        azure: AzureDetails { condition: request.terms().and_then(|terms| terms.condition.clone()), above: None },
    }
}
