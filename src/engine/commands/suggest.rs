//! Suggestions while a command is being typed. They are hints, and decide nothing.

use std::time::Duration;

use super::{activity, context::Context, handler::Caller};
use crate::{
    access::{AzureLevel, AzureScope, Length, Origin, Place, Request, Role, RoleName, Scope, Target, fold},
    command::{Draft, Kind, OptionSpec, parse_length},
    engine::facts::Deadline,
    message::completion::{self, Completion},
};

/// A slow Entra must not make typing slow. Until it answers, every listed role is offered.
const WAIT_FOR_ENTRA: Duration = Duration::from_millis(30);
/// Without Entra there is no scope to offer, so this wait is longer. Discord's own ends after three seconds.
const WAIT_FOR_SCOPES: Duration = Duration::from_millis(1500);
const USUAL_LENGTHS: [&str; 6] = ["15m", "30m", "1h", "2h", "4h", "8h"];

/// `draft` holds all that has been typed, that of `option` included.
pub async fn suggest(cx: &Context, origin: &Origin, draft: &Draft, option: &OptionSpec) -> Vec<Completion> {
    let typed = draft.get(option.name).unwrap_or_default().trim();
    let mut all = match (option.kind, option.name, cx.caller(&origin.from)) {
        (Kind::Length, ..) => return suggest_lengths(typed).into_iter().map(Completion::of).collect(),
        (Kind::Role, _, Some(caller)) => suggest_roles(cx, &caller).await,
        (_, "request", Some(caller)) => {
            suggest_requests(cx, &caller, draft).await.iter().map(completion::request).collect()
        }
        (_, "scope", Some(caller)) => {
            let units = tokio::time::timeout(WAIT_FOR_SCOPES, suggest_scopes(cx, &caller, draft));
            let (units, in_azure) = tokio::join!(units, suggest_azure_scopes(cx, &caller, draft));
            [units.unwrap_or_default(), in_azure].concat()
        }
        (_, "verdict", _) => completion::verdicts(),
        _ => Vec::new(),
    };
    let typed = fold(typed);
    all.retain(|each| fold(&each.label).contains(&typed) || fold(&each.value).starts_with(&typed));
    all
}

/// The caller's own requests, or those that they were asked to decide. It asks Entra nothing.
async fn suggest_requests(cx: &Context, caller: &Caller, draft: &Draft) -> Vec<Request> {
    let (person, account, now) = (caller.person.id, &caller.from.user, cx.now());
    match draft.spec.name {
        "cancel" => {
            let mut theirs = cx.requests.made_by(person);
            theirs.retain(|request| request.is_waiting() || request.can_withdraw());
            theirs
        }
        vote @ ("approve" | "deny") => cx.requests.matching(|request| {
            let approvers = request.panel().filter(|_| request.is_open_to_votes(now)).map(|panel| &panel.approvers);
            approvers
                .is_some_and(|approvers| request.check_voter(person, account, approvers, vote == "approve").is_ok())
        }),
        "activity" => activity::recent_grants(cx, caller).await.unwrap_or_default(),
        "review" => {
            let mut theirs = Vec::new();
            for id in cx.requests.reviews().ids() {
                theirs.extend(cx.requests.find(&id).await.ok().flatten().filter(|request| {
                    request.call().is_some_and(|call| request.may_be_reviewed_by(person, account, &call.reviewers))
                }));
            }
            theirs.sort_by_key(Request::created);
            theirs
        }
        _ => Vec::new(),
    }
}

/// Where the caller may take the role typed so far, or any role if there is none yet.
async fn suggest_scopes(cx: &Context, caller: &Caller, draft: &Draft) -> Vec<Completion> {
    let (catalog, tenant) = (&cx.config.catalog, cx.facts.tenant());
    // The caller's eligibility says nothing of a role that they give to someone else.
    if draft.spec.option("user").is_some() {
        return Vec::new();
    }
    let targets = typed_targets(cx, draft);
    let Ok(hints) = tenant.eligibility_hints(caller.person.id, catalog.targets(None)).await else { return Vec::new() };
    let eligible = hints.rows.iter().filter(|row| targets.contains(&row.target) && row.target.kind().has_scopes());
    let mut scopes: Vec<Scope> = eligible.map(|row| row.scope.clone()).collect();
    if scopes.is_empty() {
        return Vec::new();
    }
    let units = tenant.units().await.unwrap_or_default();
    if scopes.iter().any(Scope::is_tenant) {
        scopes.extend(units.iter().filter(|(_, unit)| !unit.restricted).map(|(id, _)| Scope::unit(*id)));
    }
    let mut places: Vec<Place> = scopes.iter().map(|scope| Place::named(scope, &units)).collect();
    places.sort_by_cached_key(|place| (!place.scope.is_tenant(), place.as_typed(), place.scope.to_string()));
    places.dedup_by(|a, b| a.scope.is(&b.scope));
    let namesakes = places.chunk_by(|a, b| a.name == b.name);
    namesakes.flat_map(|alike| alike.iter().map(move |place| completion::place(place, alike.len() > 1))).collect()
}

/// The caller's own scopes, and the resource groups of a subscription whose name has been typed.
async fn suggest_azure_scopes(cx: &Context, caller: &Caller, draft: &Draft) -> Vec<Completion> {
    let (catalog, tenant, deadline) = (&cx.config.catalog, cx.facts.tenant(), Deadline::after(WAIT_FOR_SCOPES));
    let targets = typed_targets(cx, draft);
    if draft.spec.option("user").is_some() || !targets.iter().any(|target| target.is_azure()) {
        return Vec::new();
    }
    let own = tenant.azure_hints(caller.person.id, &catalog.roles_of(None), deadline).await.unwrap_or_default();
    let mut places = own.places(&targets);
    if ["deactivate", "extend"].contains(&draft.spec.name) {
        let live = cx.requests.made_by(caller.person.id);
        let held = live.iter().filter(|request| request.target().is_azure() && targets.contains(&request.target()));
        let mut held: Vec<Place> = held.filter_map(|request| request.place().cloned()).collect();
        held.dedup();
        places.retain(|place| held.iter().all(|other| other.scope != place.scope));
        places.splice(..0, held);
    } else {
        let typed = draft.get("scope").unwrap_or_default().to_lowercase();
        let named = places.iter().filter(|place| typed.starts_with(&place.as_typed().to_lowercase()));
        let level = named.filter_map(|place| place.scope.in_azure().and_then(AzureScope::level)).next_back();
        if let Some(AzureLevel::Subscription(id)) = level {
            let groups = deadline.bound(tenant.azure().resource_groups(id)).await.unwrap_or_default();
            places.extend(Place::all_in_azure(groups.iter(), &own.subscriptions));
        }
    }
    // The name reads back, and a path may be longer than a platform lets a value be.
    places.iter().map(|place| Completion::of(place.as_typed())).collect()
}

/// Those of the role typed so far, or all if there is none yet.
fn typed_targets(cx: &Context, draft: &Draft) -> Vec<Target> {
    match draft.get("role") {
        Some(typed) => cx.config.catalog.choose(typed).map(|choice| choice.targets()).unwrap_or_default(),
        None => cx.config.catalog.targets(None),
    }
}

async fn suggest_roles(cx: &Context, caller: &Caller) -> Vec<Completion> {
    let catalog = &cx.config.catalog;
    let hints = cx.facts.tenant().eligibility_hints(caller.person.id, catalog.targets(None));
    let roles = catalog.roles_of(None);
    let in_azure = cx.facts.tenant().azure_hints(caller.person.id, &roles, Deadline::after(WAIT_FOR_ENTRA));
    let (known, in_azure) = tokio::join!(tokio::time::timeout(WAIT_FOR_ENTRA, hints), in_azure);
    let (known, in_azure) = (known.ok().and_then(Result::ok), in_azure.ok().map(|own| own.eligible));
    let may_take = |role: &Role| {
        if role.target.is_azure() {
            return in_azure.as_ref().is_none_or(|known| {
                known.error_for(role.target).is_some() || known.rows.iter().any(|found| found.row.target == role.target)
            });
        }
        known.as_ref().is_none_or(|known| {
            known.error_for(role.target).is_some() || known.rows.iter().any(|e| e.target == role.target)
        })
    };
    let may_use = |name: &RoleName| catalog.get(name).is_some_and(may_take);
    let bundles = catalog.bundles.iter().filter(|(_, roles)| roles.iter().all(may_use)).map(|(name, _)| name);
    let names = catalog.roles.iter().filter(|role| may_take(role)).map(|role| &role.name).chain(bundles);
    names.map(Completion::of).collect()
}

fn suggest_lengths(typed: &str) -> Vec<String> {
    let readings = [typed.to_owned(), format!("{typed}h"), format!("{typed}m")];
    let is_sensible = |length: &Length| (Length::ENTRA_MINIMUM..=Length::hours(24)).contains(length);
    let lengths = readings.iter().filter_map(|reading| parse_length(reading).ok()).filter(is_sensible);
    let mut suggestions: Vec<String> = lengths.map(|length| length.to_string()).collect();
    for usual in USUAL_LENGTHS {
        if usual.starts_with(typed) && !suggestions.iter().any(|known| known == usual) {
            suggestions.push(usual.into());
        }
    }
    suggestions
}
