//! Which scope each role of a command gets. A scope in Azure is for the Azure roles, and any other for the rest.

use super::{
    azure_lookup::{AzureLookup, Meaning, among_own_requests},
    context::Context,
    create::Wanted,
    handler::{Caller, Handled},
    lookup::find_place,
};
use crate::{
    access::{Ask, Choice, Kind, Place, Role, Scope, TargetKind},
    command::{Draft, ScopeText},
    engine::facts::{Deadline, azure_roles},
    message::{azure_scope, reply},
};

/// What `scope:` means for each kind of role.
#[derive(Default)]
pub struct Places {
    pub directory: Option<Place>,
    pub azure: Option<Place>,
}

impl Places {
    pub fn wanted<'a>(&self, choice: &Choice<'a>, kind: &Kind, ask: &Ask) -> Vec<Wanted<'a>> {
        let wanted = |role: &'a Role| {
            let scope = if role.target.is_azure() { &self.azure } else { &self.directory };
            Wanted { role, kind: kind.clone(), ask: Ask { scope: scope.clone(), ..ask.clone() } }
        };
        choice.roles.iter().copied().map(wanted).collect()
    }
}

/// Azure is waited for only briefly when other roles are waiting too.
fn deadline_for(roles: &[&Role]) -> Deadline {
    if roles.iter().all(|role| role.target.is_azure()) { Deadline::patient() } else { Deadline::brief() }
}

/// For a command that takes these roles.
pub async fn for_roles(
    cx: &Context,
    caller: &Caller,
    roles: &[&Role],
    typed: Option<ScopeText>,
    draft: &Draft,
) -> Handled<Places> {
    let in_azure = azure_roles(roles);
    let Some(text) = typed.clone().filter(|_| !in_azure.is_empty()) else {
        return Ok(Places { directory: find_place(cx, caller, typed, draft).await?, azure: None });
    };
    let lookup = AzureLookup { cx, caller, roles: &in_azure, deadline: deadline_for(roles) };
    let takes_units = roles.iter().any(|role| role.target.kind() == TargetKind::DirectoryRole);
    let only_azure = |place: Place| Places { directory: None, azure: Some(place) };
    let name = match &text {
        ScopeText::Exact(Scope::Azure(scope)) => return Ok(only_azure(lookup.named(scope).await)),
        ScopeText::Exact(scope) => {
            let place = Place { scope: scope.clone(), name: None };
            // Where no role can have it, the policy refuses it.
            return Ok(Places { azure: (!takes_units).then(|| place.clone()), directory: Some(place) });
        }
        ScopeText::Id(id) => id.to_string(),
        ScopeText::Name(name) => name.clone(),
    };
    if !takes_units {
        return Ok(only_azure(lookup.find(&name).await?.into_one(&name, draft)?));
    }
    let (unit, meaning) = tokio::join!(find_place(cx, caller, typed, draft), lookup.find(&name));
    if matches!(text, ScopeText::Id(_)) {
        let place = meaning?.into_one(&name, draft)?;
        let is_listed = place.scope.in_azure().is_some_and(|scope| in_azure.iter().any(|role| role.lists(scope)));
        return Ok(if is_listed || place.name.is_some() {
            only_azure(place)
        } else {
            Places { directory: unit?, azure: None }
        });
    }
    match (unit, meaning) {
        // A name that both have narrows both.
        (unit, Ok(found @ Meaning::Found(_))) => {
            Ok(Places { directory: unit.ok().flatten(), azure: Some(found.into_one(&name, draft)?) })
        }
        (Ok(directory), _) => Ok(Places { directory, azure: None }),
        (Err(stop), Ok(Meaning::Unknown(near))) if near.is_empty() => Err(stop),
        (Err(_), meaning) => Ok(only_azure(meaning?.into_one(&name, draft)?)),
    }
}

/// For `/admin` and `/renew`. The policy refuses those for an Azure role whatever the scope, so Azure is asked nothing.
pub async fn outside_azure(
    cx: &Context,
    caller: &Caller,
    roles: &[&Role],
    typed: Option<ScopeText>,
    draft: &Draft,
) -> Handled<Places> {
    let typed = typed.filter(|_| roles.iter().any(|role| !role.target.is_azure()));
    Ok(Places { directory: find_place(cx, caller, typed, draft).await?, azure: None })
}

/// For a command about what the caller holds, where the scope only says which grant is meant.
pub async fn of_grant(
    cx: &Context,
    caller: &Caller,
    choice: Option<&Choice<'_>>,
    typed: Option<ScopeText>,
    draft: &Draft,
) -> Handled<Option<Place>> {
    let name = match &typed {
        Some(ScopeText::Name(name)) => name.clone(),
        Some(ScopeText::Id(id)) => id.to_string(),
        Some(ScopeText::Exact(_)) | None => return find_place(cx, caller, typed, draft).await,
    };
    let stored = among_own_requests(cx, caller, choice.map(|choice| choice.roles.as_slice()), &name);
    if !stored.is_empty() {
        return Meaning::Found(stored).into_one(&name, draft).map(Some);
    }
    let places = for_roles(cx, caller, &cx.config.catalog.roles_of(choice), typed, draft).await?;
    Ok(places.directory.or(places.azure))
}

/// Gives each Azure role that has no scope the only one in which the caller may take it, or asks which. One for which they
/// are eligible nowhere stays without, and the policy refuses it.
pub async fn fill_azure_scopes(cx: &Context, caller: &Caller, wanted: &mut [Wanted<'_>], draft: &Draft) -> Handled<()> {
    let lacks_one = |each: &Wanted| each.role.target.is_azure() && each.ask.scope.is_none();
    let all: Vec<&Role> = wanted.iter().map(|each| each.role).collect();
    let open: Vec<&Role> = wanted.iter().filter(|each| lacks_one(each)).map(|each| each.role).collect();
    let own = cx.facts.tenant().azure().own_scopes(caller.person.id, &open, deadline_for(&all)).await;
    let unit = wanted
        .iter()
        .filter_map(|each| each.ask.scope.clone())
        .find(|place| place.scope.in_azure().is_none() && !place.scope.is_tenant());
    for each in wanted.iter_mut().filter(|each| lacks_one(each)) {
        let (role, places) = (&each.role.name, own.places(&[each.role.target]));
        each.ask.scope = match (places.as_slice(), own.eligible.error_for(each.role.target), &unit) {
            ([], Some(error), _) => return Err(reply::azure_failed(&error.fault).into()),
            ([] | [_], None, _) => places.first().cloned(),
            // An answer would take the unit's place in the command, and so widen the directory roles.
            (_, _, Some(unit)) => return Err(azure_scope::one_scope_for_two_kinds(role, unit, &all, draft).into()),
            (_, error, None) => {
                return Err(azure_scope::which(role, &places, error.map(|error| &error.fault), draft).into());
            }
        };
    }
    Ok(())
}
