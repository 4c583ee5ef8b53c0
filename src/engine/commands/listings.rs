//! `/status`, `/roles`, `/who`, `/history` and `/oncall`.

use futures::future::join_all;

use super::{
    context::Context,
    create::trial_request,
    handler::{Caller, Handled},
};
use crate::{
    access::{Ask, Assignment, Choice, Facts, Place, Role, State, decide},
    message::{Message, emergency, listing, listing::Holding},
};

const HISTORY_PAGE: usize = 10;

/// On the way it closes the caller's grants that Entra no longer has.
pub async fn status(cx: &Context, caller: &Caller) -> Handled {
    let listed = cx.graph().assignments_of(caller.person.id, &cx.config.catalog.targets(None)).await;
    if let Ok(listed) = &listed {
        for request in cx.requests.made_by(caller.person.id) {
            if matches!(request.state(), State::Active(_)) && !listed.iter().any(|held| request.made(held)) {
                cx.lifecycle.close_if_gone(&request).await?;
            }
        }
    }
    let requests = cx.requests.made_by(caller.person.id);
    let is_ours = |held: &Assignment| requests.iter().any(|request| request.made(held));
    let elsewhere = match listed {
        Ok(listed) => Ok(holdings(cx, listed.into_iter().filter(|held| !is_ours(held)).collect()).await),
        Err(error) => Err(error.fault),
    };
    Ok(listing::status(&requests, &elsewhere).into())
}

pub async fn roles(cx: &Context, caller: &Caller, list: fn(&[listing::Offer]) -> Message) -> Handled {
    let offers = offers(cx, caller).await?;
    if offers.is_empty() {
        return super::links::with_account_checked(cx, caller, list(&offers)).await;
    }
    Ok(listing::with_bundles(list(&offers), &offers, &cx.config.catalog.bundles).into())
}

/// The policy's decision on a bare request for each role that the caller is eligible for.
async fn offers(cx: &Context, caller: &Caller) -> Handled<Vec<listing::Offer>> {
    let (person, targets, now) = (caller.person.id, cx.config.catalog.targets(None), cx.now());
    let (account, eligibilities, assignments) = tokio::join!(
        cx.enabled_account(caller),
        cx.graph().eligibilities(person, &targets),
        cx.graph().assignments_of(person, &targets),
    );
    let (account, eligibilities, assignments) = (account?, eligibilities?, assignments?);
    let is_eligible = |role: &&Role| eligibilities.iter().any(|e| e.target == role.target && e.in_force(now));
    let roles: Vec<&Role> = cx.config.catalog.roles.iter().filter(is_eligible).collect();
    let policies = join_all(roles.iter().map(|role| cx.facts.tenant().policy(role.target)).collect::<Vec<_>>()).await;
    let units = cx.facts.tenant().units_among(eligibilities.iter().map(|e| &e.scope)).await;
    let mut offers = Vec::new();
    for (role, policy) in roles.into_iter().zip(policies) {
        let decision = match policy {
            Ok(policy) => {
                let request = trial_request(cx, caller, role, Ask::default());
                let held = assignments.iter().filter(|held| held.target == role.target).cloned().collect();
                let mut facts = Facts {
                    units: units.clone(),
                    ..Facts::new(Some(account.clone()), policy, eligibilities.clone(), held)
                };
                cx.facts.add_own_records(&request, &mut facts).await?;
                Ok(decide(&request, role, &facts, now))
            }
            Err(error) => Err(error.fault),
        };
        offers.push((role.name.clone(), decision));
    }
    Ok(offers)
}

pub async fn who(cx: &Context, caller: &Caller, only: Option<Choice<'_>>) -> Handled {
    let targets = cx.config.catalog.targets(only.as_ref());
    let (account, holders) = tokio::join!(cx.enabled_account(caller), cx.graph().holders(&targets));
    account?;
    Ok(listing::who(&holdings(cx, holders?).await, only.map(|only| only.name()).as_ref()).into())
}

pub async fn history(cx: &Context, caller: &Caller, page: usize) -> Handled {
    let ids = cx.requests.history(caller.person.id, page * HISTORY_PAGE + 1).await?;
    let mut requests = Vec::new();
    for id in ids.iter().skip((page - 1) * HISTORY_PAGE).take(HISTORY_PAGE) {
        requests.extend(cx.requests.find(id).await?);
    }
    Ok(listing::history(&requests, page, ids.len() > page * HISTORY_PAGE).into())
}

pub async fn on_call(cx: &Context, caller: &Caller) -> Handled {
    let (account, rota) = tokio::join!(cx.enabled_account(caller), cx.facts.tenant().whole_rota());
    account?;
    Ok(emergency::on_call(&rota).into())
}

/// By role and holder. Roles that the settings do not list are left out.
async fn holdings(cx: &Context, assignments: Vec<Assignment>) -> Vec<Holding> {
    let units = cx.facts.tenant().units_among(assignments.iter().map(|held| &held.scope)).await;
    let named = |assignment: Assignment| {
        let role = cx.config.catalog.by_target(assignment.target)?.name.clone();
        Some(Holding { role, place: Place::named(&assignment.scope, &units), assignment })
    };
    let mut rows: Vec<Holding> = assignments.into_iter().filter_map(named).collect();
    rows.sort_by(|a, b| (&a.role, &a.assignment.principal_name).cmp(&(&b.role, &b.assignment.principal_name)));
    rows
}
