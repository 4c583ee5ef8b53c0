//! `/roles` and a bare `/activate`: the policy's decision on a bare request for each role that the caller is eligible for.

use futures::{
    FutureExt,
    future::{BoxFuture, Shared, join_all},
};

use super::{
    context::Context,
    create::trial_request,
    handler::{Caller, Handled, Stop},
    holdings::{graph_targets, note_unread},
    links::with_account_checked,
};
use crate::{
    access::{
        Account, Ask, Assignment, AzureFacts, Decision, Eligibility, Facts, Fault, Request, Role, choose_eligibility,
        decide,
    },
    engine::facts::{Deadline, azure_roles},
    entra::Partial,
    message::{Message, offer, offer::Offer},
};

/// Each scope of an Azure role has a policy of its own, which takes a call. No more than this many are read.
const MOST_AZURE_POLICIES: usize = 20;

type AccountRead<'a> = Shared<BoxFuture<'a, Result<Account, Message>>>;

pub async fn roles(cx: &Context, caller: &Caller, page: usize) -> Handled {
    show_offers(cx, caller, |offers| offer::roles(offers, &cx.config.catalog.bundles, page)).await
}

/// As `/roles`, without pages.
pub async fn all_roles(cx: &Context, caller: &Caller, most: usize) -> Handled {
    show_offers(cx, caller, |offers| offer::all_roles(offers, &cx.config.catalog.bundles, most)).await
}

/// `/activate` with nothing after it.
pub async fn choose_role(cx: &Context, caller: &Caller) -> Handled {
    show_offers(cx, caller, |offers| offer::choose_role(offers, &cx.config.catalog.bundles)).await
}

async fn show_offers(cx: &Context, caller: &Caller, show: impl FnOnce(&[Offer]) -> Message) -> Handled {
    let roles = cx.config.catalog.roles_of(None);
    // It is read once, beside the lists. Its failure is the one to report.
    let account = cx.enabled_account(caller).map(|account| account.map_err(Stop::into_message)).boxed().shared();
    let (in_graph, in_azure) = tokio::try_join!(
        Box::pin(graph_offers(cx, caller, account.clone(), &roles)),
        Box::pin(azure_offers(cx, caller, account, &roles))
    )?;
    let Partial { rows: mut offers, unread } = in_graph.and(in_azure);
    if offers.is_empty() {
        return with_account_checked(cx, caller, note_unread(cx, offer::none(), &unread)).await;
    }
    offers.sort_by_key(|offer| roles.iter().position(|role| role.name == offer.role));
    Ok(note_unread(cx, show(&offers), &unread).into())
}

async fn graph_offers(
    cx: &Context,
    caller: &Caller,
    account: AccountRead<'_>,
    roles: &[&Role],
) -> Handled<Partial<Offer>> {
    let (person, targets, now) = (caller.person.id, graph_targets(roles), cx.now());
    let (account, eligible, held) = tokio::join!(
        account,
        cx.graph().readable_eligibilities(person, &targets),
        cx.graph().readable_assignments_of(person, &targets),
    );
    let (account, eligible) = (account?, eligible.at_least_some_of(&targets)?);
    let (eligibilities, assignments) = (&eligible.rows, held?.at_least_some_of(&targets)?.rows);
    let is_eligible = |role: &&Role| {
        eligible.error_for(role.target).is_none()
            && eligibilities.iter().any(|e| e.target == role.target && e.in_force(now))
    };
    let roles: Vec<&Role> = roles.iter().copied().filter(is_eligible).collect();
    let policies = cx.facts.tenant().policies(&roles.iter().map(|role| role.target).collect::<Vec<_>>()).await;
    let units = cx.facts.tenant().units_among(eligibilities.iter().map(|e| &e.scope)).await;
    let mut offers = Vec::new();
    for (role, policy) in roles.into_iter().zip(policies) {
        let request = trial_request(cx, caller, role, Ask::default());
        let facts = policy.map_err(|error| error.fault).map(|policy| Facts {
            units: units.clone(),
            ..Facts::new(Some(account.clone()), policy, eligibilities.clone(), of_role(&assignments, role))
        });
        offers.push(offer_for(cx, &request, role, facts).await?);
    }
    Ok(Partial { rows: offers, unread: eligible.unread })
}

/// One for each role and scope.
async fn azure_offers(
    cx: &Context,
    caller: &Caller,
    account: AccountRead<'_>,
    roles: &[&Role],
) -> Handled<Partial<Offer>> {
    let (person, roles, deadline) = (caller.person.id, azure_roles(roles), Deadline::brief());
    let azure = cx.facts.tenant().azure();
    let (account, own, held) = tokio::join!(
        account,
        azure.own_scopes(person, &roles, deadline),
        cx.facts.held_in_azure(Some(person), &roles, deadline)
    );
    let (account, held) = (account?, held?.rows);
    let eligibilities: Vec<Eligibility> = own.eligible.rows.iter().map(|found| found.row.clone()).collect();
    let (mut trials, mut policies) = (Vec::new(), Vec::new());
    for role in roles {
        for place in own.places(&[role.target]) {
            let request = trial_request(cx, caller, role, Ask { scope: Some(place.clone()), ..Ask::default() });
            let chosen = choose_eligibility(&request, role, &eligibilities, cx.now());
            let (Some(chosen), Some(scope)) = (chosen, place.scope.in_azure().cloned()) else { continue };
            let is_read = trials.len() < MOST_AZURE_POLICIES;
            policies.push(deadline.bound(async move {
                if is_read {
                    azure.policy(role.target, &scope, chosen.scope.in_azure()).await
                } else {
                    Err(Fault::TooManyScopes.into())
                }
            }));
            trials.push((role, request, chosen));
        }
    }
    let (policies, mut offers) = (join_all(policies).await, Vec::new());
    for ((role, request, chosen), policy) in trials.into_iter().zip(policies) {
        let facts = policy.map_err(|error| error.fault).map(|policy| Facts {
            asked_scope: request.scope(),
            azure: AzureFacts { is_in_listed_group: true, policy_of: chosen.scope.in_azure().cloned() },
            ..Facts::new(Some(account.clone()), policy, vec![chosen.clone()], of_role(&held, role))
        });
        offers.push(offer_for(cx, &request, role, facts).await?);
    }
    Ok(Partial { rows: offers, unread: own.eligible.unread })
}

fn of_role(assignments: &[Assignment], role: &Role) -> Vec<Assignment> {
    assignments.iter().filter(|held| held.target == role.target).cloned().collect()
}

async fn offer_for(cx: &Context, request: &Request, role: &Role, facts: Result<Facts, Fault>) -> Handled<Offer> {
    let decision: Result<Decision, Fault> = match facts {
        Ok(mut facts) => {
            cx.facts.add_own_records(request, &mut facts).await?;
            Ok(decide(request, role, &facts, cx.now()))
        }
        Err(fault) => Err(fault),
    };
    let place = request.place().cloned();
    Ok(Offer { role: role.name.clone(), target: role.target, place, default_for: role.default_for, decision })
}
