//! From the names that a person typed to roles, scopes and requests.

use super::{
    context::Context,
    handler::{Caller, Handled},
};
use crate::{
    access::{Ask, Assignment, Choice, Place, Request, Role, Scope, fold},
    command::{Draft, ScopeText},
    message::{mistake, reply},
};

pub async fn find_roles<'a>(cx: &'a Context, typed: String, draft: &Draft) -> Handled<Choice<'a>> {
    let catalog = &cx.config.catalog;
    if let Some(choice) = catalog.choose(&typed) {
        return Ok(choice);
    }
    // Without Entra's names, the names in the settings can still be suggested.
    let entra_names = cx.facts.tenant().role_names().await.unwrap_or_default();
    let role = catalog.search(&typed, &entra_names).map_err(|near| mistake::unknown_role(&typed, &near, draft))?;
    Ok(Choice { bundle: None, roles: vec![role] })
}

pub async fn find_place(cx: &Context, typed: Option<ScopeText>) -> Handled<Option<Place>> {
    let name = match typed {
        None => return Ok(None),
        Some(ScopeText::Exact(scope)) => return Ok(Some(Place { scope, name: None })),
        Some(ScopeText::UnitName(name)) => name,
    };
    let units = cx.facts.tenant().units().await?;
    let named = units.iter().filter(|(_, unit)| fold(&unit.name) == fold(&name));
    let places: Vec<Place> =
        named.map(|(id, unit)| Place { scope: Scope::unit(*id), name: Some(unit.name.clone()) }).collect();
    match places.as_slice() {
        [only] => Ok(Some(only.clone())),
        none_or_several => Err(mistake::unknown_unit(&name, none_or_several).into()),
    }
}

/// What a command said about which of the caller's grants it means.
#[derive(Clone, Copy)]
pub struct Filter<'a> {
    /// Its name, for the question "Which one?".
    pub command: &'static str,
    /// What else it said, which each answer to that question keeps.
    pub ask: &'a Ask,
    pub choice: Option<&'a Choice<'a>>,
    pub scope: Option<&'a Place>,
}

/// The caller's live requests that the command means. Where it could mean two things, it asks.
pub fn own_requests(
    cx: &Context,
    caller: &Caller,
    filter: Filter,
    fits: impl Fn(&Request) -> bool,
) -> Handled<Vec<Request>> {
    let Filter { command, ask, choice, scope } = filter;
    let mut theirs = cx.requests.made_by(caller.person.id);
    theirs.retain(|request| {
        request.follows_its_grant()
            && fits(request)
            && choice.is_none_or(|choice| choice.targets().contains(&request.target()))
            && scope.is_none_or(|place| place.scope.is(&request.scope()))
    });
    let differ =
        |a: &Request, b: &Request| if a.target() == b.target() { !a.scope().is(&b.scope()) } else { choice.is_none() };
    if theirs.iter().any(|a| theirs.iter().any(|b| differ(a, b))) {
        let place =
            |request: &Request| request.place().cloned().unwrap_or(Place { scope: Scope::tenant(), name: None });
        let options: Vec<_> = theirs.iter().map(|request| (request.role(), place(request))).collect();
        return Err(reply::which_grant(command, ask, &options).into());
    }
    Ok(theirs)
}

/// The one assignment of the caller's, made outside the bot, that the command means.
pub async fn held_elsewhere<'a>(
    cx: &'a Context,
    caller: &Caller,
    filter: Filter<'_>,
    fits: impl Fn(&Assignment) -> bool,
) -> Handled<Option<(&'a Role, Assignment)>> {
    let Filter { command, ask, choice, scope } = filter;
    let mut listed = cx.graph().assignments_of(caller.person.id, &cx.config.catalog.targets(choice)).await?;
    let ours = cx.requests.made_by(caller.person.id);
    listed.retain(|held| {
        let is_ours = ours.iter().any(|request| request.made(held));
        held.direct && !is_ours && fits(held) && scope.is_none_or(|place| place.scope.is(&held.scope))
    });
    let mut found: Vec<_> =
        listed.into_iter().filter_map(|held| Some((cx.config.catalog.by_target(held.target)?, held))).collect();
    if found.len() > 1 {
        let options: Vec<_> =
            found.iter().map(|(role, held)| (&role.name, Place { scope: held.scope.clone(), name: None })).collect();
        return Err(reply::which_grant(command, ask, &options).into());
    }
    Ok(found.pop())
}
