//! `/status`, `/roles`, `/who`, `/history` and `/oncall`.

use super::{
    context::Context,
    create::trial_request,
    handler::{Caller, Handled},
};
use crate::{
    access::{Ask, Assignment, Choice, Facts, Kind, Outcome, Place, Request, Role, State, Target, decide},
    entra::GraphError,
    message::{Message, emergency, listing, listing::Holding, offer, offer::Offer},
};

const HISTORY_PAGE: usize = 10;

/// On the way it closes the caller's grants that Entra no longer has.
pub async fn status(cx: &Context, caller: &Caller) -> Handled {
    let targets = cx.config.catalog.targets(None);
    let listed = cx.graph().readable_assignments_of(caller.person.id, &targets).await;
    let listed = listed.and_then(|listed| listed.at_least_some_of(&targets));
    if let Ok(listed) = &listed {
        for request in cx.requests.made_by(caller.person.id) {
            if matches!(request.state(), State::Active(_))
                && listed.error_for(request.target()).is_none()
                && !listed.rows.iter().any(|held| request.made(held))
            {
                cx.lifecycle.close_if_gone(&request).await?;
            }
        }
    }
    let requests = cx.requests.made_by(caller.person.id);
    let is_ours = |held: &Assignment| requests.iter().any(|request| request.made(held));
    let (elsewhere, unread) = match listed {
        Ok(listed) => {
            (Ok(holdings(cx, listed.rows.into_iter().filter(|held| !is_ours(held)).collect()).await), listed.unread)
        }
        Err(error) => (Err(error.fault), Vec::new()),
    };
    let status = note_unread(cx, listing::status(&requests, &elsewhere), &unread);
    let mut held: Vec<Target> = requests.iter().map(Request::target).collect();
    held.extend(elsewhere.iter().flatten().map(|holding| holding.assignment.target));
    Ok(listing::with_repeat(status, last_ended(cx, caller, &held).await?.as_ref()).into())
}

/// The newest of the caller's recent activations that was granted, has ended, and is for a role that they could take now.
async fn last_ended(cx: &Context, caller: &Caller, held: &[Target]) -> Handled<Option<Request>> {
    for id in cx.requests.history(caller.person.id, HISTORY_PAGE).await? {
        let can_repeat = |request: &Request| {
            *request.kind() == Kind::Activation
                && matches!(request.state(), State::Closed(Outcome::Ended { .. }))
                && cx.config.catalog.role_of(request).is_some()
                && !held.contains(&request.target())
        };
        if let Some(request) = cx.requests.find(&id).await?.filter(can_repeat) {
            return Ok(Some(request));
        }
    }
    Ok(None)
}

pub async fn roles(cx: &Context, caller: &Caller, page: usize) -> Handled {
    show_offers(cx, caller, |offers| offer::roles(offers, &cx.config.catalog.bundles, page)).await
}

/// `/activate` with nothing after it.
pub async fn choose_role(cx: &Context, caller: &Caller) -> Handled {
    show_offers(cx, caller, |offers| offer::choose_role(offers, &cx.config.catalog.bundles)).await
}

async fn show_offers(cx: &Context, caller: &Caller, show: impl FnOnce(&[Offer]) -> Message) -> Handled {
    let (offers, unread) = offers(cx, caller).await?;
    if offers.is_empty() {
        return super::links::with_account_checked(cx, caller, note_unread(cx, offer::none(), &unread)).await;
    }
    Ok(note_unread(cx, show(&offers), &unread).into())
}

type Unread = Vec<(Target, GraphError)>;

fn note_unread(cx: &Context, message: Message, unread: &Unread) -> Message {
    let named =
        unread.iter().filter_map(|(target, error)| Some((&cx.config.catalog.by_target(*target)?.name, &error.fault)));
    listing::with_unread(message, named)
}

/// The policy's decision on a bare request for each role that the caller is eligible for, and the roles for which that is
/// not known.
async fn offers(cx: &Context, caller: &Caller) -> Handled<(Vec<Offer>, Unread)> {
    let (person, targets, now) = (caller.person.id, cx.config.catalog.targets(None), cx.now());
    let (account, eligible, held) = tokio::join!(
        cx.enabled_account(caller),
        cx.graph().readable_eligibilities(person, &targets),
        cx.graph().readable_assignments_of(person, &targets),
    );
    let (account, eligible) = (account?, eligible.at_least_some_of(&targets)?);
    let (eligibilities, assignments) = (&eligible.rows, held?.at_least_some_of(&targets)?.rows);
    let is_eligible = |role: &&Role| {
        eligible.error_for(role.target).is_none()
            && eligibilities.iter().any(|e| e.target == role.target && e.in_force(now))
    };
    let roles: Vec<&Role> = cx.config.catalog.roles.iter().filter(is_eligible).collect();
    let policies = cx.facts.tenant().policies(&roles.iter().map(|role| role.target).collect::<Vec<_>>()).await;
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
        offers.push(Offer { role: role.name.clone(), default_for: role.default_for, decision });
    }
    Ok((offers, eligible.unread))
}

pub async fn who(cx: &Context, caller: &Caller, only: Option<Choice<'_>>) -> Handled {
    let targets = cx.config.catalog.targets(only.as_ref());
    let (account, holders) = tokio::join!(cx.enabled_account(caller), cx.graph().readable_holders(&targets));
    account?;
    let holders = holders.at_least_some_of(&targets)?;
    let answer = listing::who(&holdings(cx, holders.rows).await, only.map(|only| only.name()).as_ref());
    Ok(note_unread(cx, answer, &holders.unread).into())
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
