//! From the names that a person typed to roles, scopes and requests.

use super::{
    Engine, Result,
    handler::{Caller, Handled},
};
use crate::{
    access::{Assignment, Choice, Place, Request, RequestId, Role, Scope, fold},
    command::{Draft, ScopeText},
    message::{mistake, reply},
    store::CLOSED,
};

impl Engine {
    pub(super) async fn find_roles(&self, typed: String, draft: &Draft) -> Handled<Choice<'_>> {
        let catalog = &self.config.catalog;
        if let Some(choice) = catalog.choose(&typed) {
            return Ok(choice);
        }
        // Without Entra's names, the names in the settings can still be suggested.
        let entra_names = self.role_names().await.unwrap_or_default();
        let role = catalog.search(&typed, &entra_names).map_err(|near| mistake::unknown_role(&typed, &near, draft))?;
        Ok(Choice { bundle: None, roles: vec![role] })
    }

    pub(super) async fn find_place(&self, typed: Option<ScopeText>) -> Handled<Option<Place>> {
        let name = match typed {
            None => return Ok(None),
            Some(ScopeText::Exact(scope)) => return Ok(Some(Place { scope, name: None })),
            Some(ScopeText::UnitName(name)) => name,
        };
        let units = self.units().await?;
        let named = units.iter().filter(|(_, unit)| fold(&unit.name) == fold(&name));
        let places: Vec<Place> =
            named.map(|(id, unit)| Place { scope: Scope::unit(*id), name: Some(unit.name.clone()) }).collect();
        match places.as_slice() {
            [only] => Ok(Some(only.clone())),
            none_or_several => Err(mistake::unknown_unit(&name, none_or_several).into()),
        }
    }

    /// Live or closed.
    pub(super) async fn find_request(&self, id: &RequestId) -> Result<Option<Request>> {
        let live = self.ledger.lock().get(id);
        match live {
            Some(request) => Ok(Some(request)),
            None => Ok(self.store.get(&CLOSED, &id.to_string()).await?),
        }
    }

    /// The request as last committed.
    pub(super) async fn latest(&self, request: &Request) -> Result<Request> {
        Ok(self.find_request(&request.id).await?.unwrap_or_else(|| request.clone()))
    }

    /// The requests that share this one's card, itself included.
    pub(super) async fn members(&self, request: &Request) -> Result<Vec<Request>> {
        let Some(bundle) = &request.bundle else { return Ok(vec![request.clone()]) };
        let mut members = Vec::new();
        for id in &bundle.members {
            members.extend(self.find_request(id).await?);
        }
        Ok(members)
    }

    /// The one assignment of the caller's, made outside the bot, that a command means.
    pub(super) async fn held_elsewhere(
        &self,
        command: &str,
        caller: &Caller,
        choice: Option<&Choice<'_>>,
        scope: Option<&Place>,
        fits: impl Fn(&Assignment) -> bool,
    ) -> Handled<Option<(&Role, Assignment)>> {
        let targets = self.config.catalog.targets(choice);
        let mut listed = self.graph.assignments_of(caller.person.id, &targets).await?;
        let ours = self.ledger.lock().of_person(caller.person.id);
        listed.retain(|held| {
            let is_ours = ours.iter().any(|request| request.made(held));
            held.direct && !is_ours && fits(held) && scope.is_none_or(|place| place.scope.is(&held.scope))
        });
        let mut found: Vec<_> =
            listed.into_iter().filter_map(|held| Some((self.config.catalog.by_target(held.target)?, held))).collect();
        if found.len() > 1 {
            let options: Vec<_> = found
                .iter()
                .map(|(role, held)| (&role.name, Place { scope: held.scope.clone(), name: None }))
                .collect();
            return Err(reply::which_grant(command, &options).into());
        }
        Ok(found.pop())
    }

    /// The caller's live requests that a command means. Where it could mean two things, it asks.
    pub(super) fn pick(
        &self,
        command: &str,
        caller: &Caller,
        choice: Option<&Choice>,
        scope: Option<&Place>,
        fits: impl Fn(&Request) -> bool,
    ) -> Handled<Vec<Request>> {
        let mut theirs = self.ledger.lock().of_person(caller.person.id);
        theirs.retain(|request| {
            request.follows_its_grant()
                && fits(request)
                && choice.is_none_or(|choice| choice.targets().contains(&request.target))
                && scope.is_none_or(|place| place.scope.is(&request.scope()))
        });
        let clash =
            |a: &Request, b: &Request| if a.target == b.target { !a.scope().is(&b.scope()) } else { choice.is_none() };
        if theirs.iter().any(|a| theirs.iter().any(|b| clash(a, b))) {
            let place =
                |request: &Request| request.place().cloned().unwrap_or(Place { scope: Scope::tenant(), name: None });
            let options: Vec<_> = theirs.iter().map(|request| (&request.role, place(request))).collect();
            return Err(reply::which_grant(command, &options).into());
        }
        Ok(theirs)
    }
}
