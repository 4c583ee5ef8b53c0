//! `/extend` and `/renew`. Graph's own `adminExtend` can destroy the person's eligibility, so an extension is a
//! new request that starts when the present grant ends.

use super::{
    context::Context,
    create::{Wanted, create_requests},
    handler::{Caller, Handled},
    holdings::{held_elsewhere, own_assignments},
    lookup::{Filter, held_in_other_scopes, own_requests},
    places::Places,
};
use crate::{
    access::{Ask, Assignment, Choice, Grant, Kind, Request, RoleName, Scoped, State},
    message::reply,
};

pub async fn extend(cx: &Context, caller: &Caller, choice: Option<Choice<'_>>, ask: Ask) -> Handled {
    let filter = Filter { command: "extend", ask: &ask, choice: choice.as_ref(), scope: ask.scope.as_ref() };
    let grants = own_requests(cx, caller, filter, |request| matches!(request.state(), State::Active(_)))?;
    if grants.is_empty() {
        return extend_elsewhere(cx, caller, filter, &ask).await;
    }
    extend_grants(cx, caller, choice.and_then(|choice| choice.bundle), &grants, &ask).await
}

pub async fn extend_by_button(cx: &Context, caller: &Caller, request: &Request) -> Handled {
    cx.require_owner(caller, request).await?;
    extend_grants(cx, &caller.in_channel_of(request), None, std::slice::from_ref(request), &Ask::default()).await
}

pub async fn renew(cx: &Context, caller: &Caller, choice: Choice<'_>, places: Places, ask: Ask) -> Handled {
    create_requests(cx, caller, choice.bundle, places.wanted(&choice, &Kind::SelfRenew, &ask)).await
}

/// An activation from the portal is extended as ours are. An administrator's assignment is theirs to prolong.
async fn extend_elsewhere(cx: &Context, caller: &Caller, filter: Filter<'_>, ask: &Ask) -> Handled {
    let listed = own_assignments(cx, caller, filter, |_| true).await?;
    let ending = listed.iter().filter(|held| held.ends.is_some()).cloned().collect();
    let found = held_elsewhere(cx, caller, filter, ending).await?;
    let Some((role, place, held)) = found else { return why_not(cx, caller, filter, &listed) };
    let kind = match held {
        Assignment { activated: true, schedule: Some(schedule), starts: Some(starts), ends: Some(ends), .. } => {
            let after = Grant { schedule, starts, ends };
            Kind::Extension { of: None, used: after.length(), after }
        }
        _ => Kind::SelfExtend,
    };
    let ask = Ask { scope: Some(place), ..ask.clone() };
    create_requests(cx, caller, None, vec![Wanted { role, kind, ask }]).await
}

/// The caller may hold the role all the same, through a group or for good, and `/activate` would then be no help.
fn why_not(cx: &Context, caller: &Caller, filter: Filter<'_>, listed: &[Assignment]) -> Handled {
    let Filter { ask, choice, scope, .. } = filter;
    let nothing = |role| held_in_other_scopes(cx, caller, filter).unwrap_or(reply::nothing_to_extend(role, ask));
    let name = choice.map(Choice::name);
    if choice.is_none() {
        return Ok(nothing(None).into());
    }
    let is_meant = |held: &&Assignment| {
        (!held.direct || held.ends.is_none())
            && scope.is_none_or(|place| held.covers(&place.scope, false) || held.scope.is_tenant())
    };
    let held = listed.iter().filter(is_meant).find_map(|held| Some((cx.config.catalog.by_target(held.target)?, held)));
    Ok(match held {
        Some((role, held)) => reply::not_theirs_to_extend(&role.name, held.ends),
        None => nothing(name.as_ref()),
    }
    .into())
}

/// Each extension inherits the scope, and the ticket and reason unless new ones are given.
async fn extend_grants(
    cx: &Context,
    caller: &Caller,
    bundle: Option<&RoleName>,
    grants: &[Request],
    ask: &Ask,
) -> Handled {
    let mut wanted = Vec::new();
    for present in grants {
        let (Some(grant), Some(used), Some(role)) =
            (present.grant(), present.chain_length(), cx.config.catalog.role_of(present))
        else {
            return Ok(reply::cannot_extend(present).into());
        };
        let kind = Kind::Extension { of: Some(present.id().clone()), after: grant.clone(), used };
        let Ask { ticket, system, .. } = if ask.ticket.is_some() { ask.clone() } else { present.ask().clone() };
        let reason = ask.reason.clone().or(present.ask().reason.clone());
        wanted.push(Wanted {
            role,
            kind,
            ask: Ask { ticket, system, reason, scope: present.place().cloned(), ..ask.clone() },
        });
    }
    create_requests(cx, caller, bundle, wanted).await
}
