//! `/deactivate`, and the Deactivate button.

use super::{
    context::Context,
    create::{Wanted, create_requests},
    handler::{Answer, Caller, Handled},
    holdings::{held_elsewhere, own_assignments},
    lookup::{Filter, held_in_other_scopes, own_requests},
};
use crate::{
    access::{Ask, Assignment, Choice, EndCause, Kind, Place, Request, State},
    message::reply,
};

pub async fn deactivate(cx: &Context, caller: &Caller, choice: Option<Choice<'_>>, scope: Option<Place>) -> Handled {
    let filter = Filter { command: "deactivate", ask: &Ask::default(), choice: choice.as_ref(), scope: scope.as_ref() };
    let mut theirs = own_requests(cx, caller, filter, |_| true)?;
    if theirs.iter().any(Request::is_emergency) {
        theirs.retain(|request| !request.outlasts_an_emergency());
    }
    if !theirs.is_empty() {
        return deactivate_all(cx, caller, &theirs).await;
    }
    let is_native =
        |held: &Assignment| held.activated && cx.config.catalog.by_target(held.target).is_some_and(|role| role.native);
    let mut listed = own_assignments(cx, caller, filter, |role| role.native).await?;
    listed.retain(is_native);
    let found = held_elsewhere(cx, caller, filter, listed).await?;
    let nothing = || held_in_other_scopes(cx, caller, filter).unwrap_or(reply::nothing_to_deactivate(choice.as_ref()));
    let (role, place, _) = found.ok_or_else(nothing)?;
    let ask = Ask { scope: Some(place), ..Ask::default() };
    create_requests(cx, caller, None, vec![Wanted { role, kind: Kind::SelfDeactivate { of: None }, ask }]).await
}

/// The bot ends its own grants. A native grant takes a new request, which the person signs in for.
pub async fn deactivate_all(cx: &Context, caller: &Caller, requests: &[Request]) -> Handled {
    let (mut all, mut any_ended, mut in_own_name) = (Vec::new(), false, Vec::new());
    for request in requests {
        let mut request = cx.lock_own(caller, request).await?;
        match cx.config.catalog.role_of(&request) {
            Some(role) if request.is_native() && matches!(request.state(), State::Active(_)) => {
                let is_queued_removal = |other: &Request| *other.state() == State::Queued && other.action().removes();
                if let Some(queued) = cx.requests.others(&request).into_iter().find(is_queued_removal) {
                    all.push(queued);
                    continue;
                }
                cx.lifecycle.drop_extensions(&request).await?;
                let ask = Ask { scope: request.place().cloned(), ..Ask::default() };
                in_own_name.push(Wanted { role, kind: Kind::SelfDeactivate { of: Some(request.id().clone()) }, ask });
            }
            _ => any_ended |= cx.lifecycle.end_early(&mut request, EndCause::Deactivated).await?,
        }
        all.push(request.unlock());
    }
    if let Some(first) = all.first().filter(|_| !in_own_name.is_empty()) {
        let bundle = first.bundle().map(|bundle| &bundle.name).filter(|_| in_own_name.len() > 1);
        return create_requests(cx, &caller.in_channel_of(first), bundle, in_own_name).await;
    }
    let too_new = all.iter().find(|request| request.grant().is_some_and(|grant| cx.now() < grant.removable_from()));
    Ok(match too_new {
        Some(request) => reply::removal_queued(request).into(),
        // No card shows a withdrawal until Entra has confirmed it.
        None if any_ended && all.iter().all(|request| request.withdrawing().is_none()) => {
            Answer::Summary(reply::where_they_stand(&all))
        }
        None => reply::where_they_stand(&all).into(),
    })
}
