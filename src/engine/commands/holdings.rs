//! What is held, from Graph's lists and Azure's together.

use std::collections::HashSet;

use super::{
    context::Context,
    handler::{Caller, Handled},
    lookup::Filter,
};
use crate::{
    access::{Assignment, Place, Role, Target},
    engine::facts::{Deadline, azure_roles},
    entra::{GraphError, Partial},
    message::{Message, listing, listing::Holding, reply},
};

/// Those of the roles' targets that Graph lists.
pub fn graph_targets(roles: &[&Role]) -> Vec<Target> {
    roles.iter().map(|role| role.target).filter(|target| !target.is_azure()).collect()
}

pub fn note_unread(cx: &Context, message: Message, unread: &[(Target, GraphError)]) -> Message {
    let named = unread.iter().filter_map(|(target, error)| Some((cx.config.catalog.by_target(*target)?, &error.fault)));
    listing::with_unread(message, named)
}

/// Each once, by role and holder. Roles that the settings do not list are left out.
pub async fn holdings(cx: &Context, mut assignments: Vec<Assignment>, deadline: Deadline) -> Vec<Holding> {
    let (tenant, mut seen) = (cx.facts.tenant(), HashSet::new());
    // A management group's row is listed under each of its subscriptions.
    assignments.retain(|held| {
        !held.target.is_azure() || seen.insert((held.principal, held.target, held.scope.clone(), held.ends))
    });
    let units = tenant.units_among(assignments.iter().map(|held| &held.scope)).await;
    let subscriptions = if seen.is_empty() { Default::default() } else { tenant.azure().names(deadline).await };
    let named = |assignment: Assignment| {
        let role = cx.config.catalog.by_target(assignment.target)?.name.clone();
        let place = match assignment.scope.in_azure() {
            Some(scope) => Place::in_azure(scope, &subscriptions),
            None => Place::named(&assignment.scope, &units),
        };
        Some(Holding { role, place, assignment })
    };
    let mut rows: Vec<Holding> = assignments.into_iter().filter_map(named).collect();
    rows.sort_by(|a, b| (&a.role, &a.assignment.principal_name).cmp(&(&b.role, &b.assignment.principal_name)));
    rows
}

/// The caller's assignments that the command may mean. Of Azure's roles, only those that `is_wanted` are read, and they
/// must be readable only if the command named them.
pub async fn own_assignments(
    cx: &Context,
    caller: &Caller,
    filter: Filter<'_>,
    is_wanted: fn(&Role) -> bool,
) -> Handled<Vec<Assignment>> {
    let (person, roles) = (caller.person.id, cx.config.catalog.roles_of(filter.choice));
    let (targets, mut in_azure) = (graph_targets(&roles), Vec::new());
    for role in azure_roles(&roles).into_iter().filter(|role| is_wanted(role)) {
        match filter.scope.map(|place| place.scope.in_azure()) {
            None => in_azure.push(role.clone()),
            // One listing does, however many scopes the role has.
            Some(Some(scope)) if role.may_list(scope) => {
                in_azure.push(Role { scopes: vec![scope.clone()], ..role.clone() })
            }
            Some(_) => {}
        }
    }
    let in_azure: Vec<&Role> = in_azure.iter().collect();
    let (listed, azure) = tokio::join!(
        cx.graph().assignments_of(person, &targets),
        cx.facts.held_in_azure(Some(person), &in_azure, Deadline::brief())
    );
    let (mut listed, Partial { rows, unread }) = (listed?, azure?);
    listed.extend(rows);
    match unread.first().filter(|_| listed.is_empty() && filter.choice.is_some()) {
        Some((_, error)) => Err(reply::azure_failed(&error.fault).into()),
        None => Ok(listed),
    }
}

/// The one of `listed`, made outside the bot, that the command means, and its scope as a request stores it.
pub async fn held_elsewhere<'a>(
    cx: &'a Context,
    caller: &Caller,
    filter: Filter<'_>,
    mut listed: Vec<Assignment>,
) -> Handled<Option<(&'a Role, Place, Assignment)>> {
    let Filter { command, ask, scope, .. } = filter;
    let ours = cx.requests.made_by(caller.person.id);
    listed.retain(|held| {
        let is_ours = ours.iter().any(|request| request.made(held));
        held.direct && !is_ours && scope.is_none_or(|place| place.scope.is(&held.scope))
    });
    let (in_azure, in_graph): (Vec<_>, Vec<_>) = listed.into_iter().partition(|held| held.target.is_azure());
    let in_azure = holdings(cx, in_azure, Deadline::brief()).await;
    let placed = (in_graph.into_iter().map(|held| (Place { scope: held.scope.clone(), name: None }, held)))
        .chain(in_azure.into_iter().map(|held| (held.place, held.assignment)));
    let mut found: Vec<_> =
        placed.filter_map(|(place, held)| Some((cx.config.catalog.by_target(held.target)?, place, held))).collect();
    if found.len() > 1 {
        let options: Vec<_> = found.iter().map(|(role, place, _)| (&role.name, place.clone())).collect();
        return Err(reply::which_grant(command, ask, &options).into());
    }
    Ok(found.pop())
}
