//! From the names that a person typed to roles, scopes and requests.

use super::{
    context::Context,
    handler::{Caller, Handled},
};
use crate::{
    access::{Ask, Choice, ObjectId, Place, Request, RoleName, Scope, State, Unit, fold},
    command::{self, Draft, Input, Locale, Mistake, Parsed, Problem, ScopeText},
    message::{Message, mistake, reply},
};

/// Reads a command with the roles' names in hand. Entra's names are read only where they could change the reading, and
/// never for a stranger.
pub async fn parse(cx: &Context, input: &Input, locale: Locale, is_linked: bool) -> Result<Parsed, Mistake> {
    let catalog = &cx.config.catalog;
    let is_listed = |name: &str| is_linked && catalog.choose(name).is_some();
    let read = command::parse_among(input, locale, &is_listed);
    let (draft, is_a_guess) = match &read {
        Ok(parsed) => (Some(&parsed.draft), false),
        Err(mistake) => (mistake.correction.as_ref(), mistake.problem == Problem::Guess),
    };
    let role = draft
        .filter(|draft| draft.spec.option("reason").is_some() || read.is_err())
        .and_then(|draft| draft.get("role"));
    if !is_linked || !matches!(input, Input::Text(_)) || role.is_none_or(|role| is_listed(role) && !is_a_guess) {
        return read;
    }
    let Ok(names) = cx.facts.tenant().role_names().await else { return read };
    let in_entra: Vec<String> =
        catalog.roles.iter().filter_map(|role| names.get(&role.target.id())).map(|name| fold(name)).collect();
    command::parse_among(input, locale, &|name| is_listed(name) || in_entra.contains(&fold(name)))
}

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

/// An exact name wins over one that differs in case or punctuation, and then a unit of the caller's own.
pub async fn find_place(
    cx: &Context,
    caller: &Caller,
    typed: Option<ScopeText>,
    draft: &Draft,
) -> Handled<Option<Place>> {
    let name = match typed {
        None => return Ok(None),
        Some(ScopeText::Exact(scope)) => return Ok(Some(Place { scope, name: None })),
        Some(ScopeText::Id(id)) => return Ok(Some(Place { scope: Scope::unit(id), name: None })),
        Some(ScopeText::Name(name)) => name,
    };
    let units = cx.facts.tenant().units().await?;
    let those = |fits: &dyn Fn(ObjectId, &Unit) -> bool| {
        let fitting = units.iter().filter(|(id, unit)| fits(**id, unit));
        let mut places: Vec<Place> = fitting.map(|(id, _)| Place::named(&Scope::unit(*id), &units)).collect();
        places.sort_by_key(Place::as_typed);
        Some(places).filter(|places| !places.is_empty())
    };
    let (lower, folded) = (name.to_lowercase(), fold(&name));
    let found = those(&|_, unit| unit.name == name)
        .or_else(|| those(&|_, unit| unit.name.to_lowercase() == lower))
        .or_else(|| those(&|_, unit| fold(&unit.name) == folded))
        .or_else(|| those(&|id, unit| fold(&unit.name_with_id(id)) == folded));
    let Some(mut places) = found else {
        let near = those(&|_, unit| strsim::damerau_levenshtein(&fold(&unit.name), &folded) <= 1);
        return Err(mistake::unknown_unit(&name, &near.unwrap_or_default(), draft).into());
    };
    // An administrator's own units say nothing of which one someone else should get.
    if places.len() > 1 && draft.spec.option("user").is_none() {
        let own = own_scopes(cx, caller, draft).await;
        let is_own = |place: &Place| own.iter().any(|scope| scope.is(&place.scope));
        if places.iter().any(is_own) {
            places.retain(is_own);
        }
    }
    match places.as_slice() {
        [only] => Ok(Some(only.clone())),
        several => Err(mistake::which_unit(&name, several, draft).into()),
    }
}

/// Where the caller is eligible for the command's role. If that cannot be read they are asked which unit they mean.
async fn own_scopes(cx: &Context, caller: &Caller, draft: &Draft) -> Vec<Scope> {
    let catalog = &cx.config.catalog;
    let targets = catalog.targets(draft.get("role").and_then(|role| catalog.choose(role)).as_ref());
    let eligible = cx.facts.tenant().eligibility_hints(caller.person.id, targets).await;
    eligible.map(|found| found.rows.into_iter().map(|eligibility| eligibility.scope).collect()).unwrap_or_default()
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
        return Err(reply::which_grant(command, ask, &with_places(&theirs)).into());
    }
    Ok(theirs)
}

/// For a command that found nothing in the scope it named, while the caller has the role from the bot in another.
pub fn held_in_other_scopes(cx: &Context, caller: &Caller, filter: Filter) -> Option<Message> {
    let Filter { command, ask, choice, scope } = filter;
    let (asked, mut theirs) = (scope?, cx.requests.made_by(caller.person.id));
    theirs.retain(|request| {
        matches!(request.state(), State::Active(_))
            && choice.is_none_or(|choice| choice.targets().contains(&request.target()))
    });
    (!theirs.is_empty()).then(|| reply::not_in_that_scope(command, ask, asked, &with_places(&theirs)))
}

fn with_places(requests: &[Request]) -> Vec<(&RoleName, Place)> {
    let place = |request: &Request| request.place().cloned().unwrap_or(Place { scope: Scope::tenant(), name: None });
    requests.iter().map(|request| (request.role(), place(request))).collect()
}
