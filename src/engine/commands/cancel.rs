//! `/cancel`, and the Cancel button.

use super::{
    context::Context,
    former_roles::FormerRoles,
    handler::{Answer, Caller, Handled},
};
use crate::{
    access::{EndCause, Request, RequestId},
    command::Draft,
    message::reply,
};

/// `which` is a request's id or a role's name.
pub async fn cancel(cx: &Context, caller: &Caller, which: Option<String>, draft: &Draft) -> Handled {
    if let Some(id) = which.as_deref().and_then(RequestId::parse)
        && let Some(request) = cx.requests.find(&id).await?
    {
        return cancel_all(cx, caller, &[request]).await;
    }
    let mut theirs = cx.requests.made_by(caller.person.id);
    theirs.retain(|request| request.grant().is_none());
    if let Some(typed) = which {
        let targets = FormerRoles::of_caller(cx, caller, typed).with_listed(cx, draft).await?.targets();
        theirs.retain(|request| targets.contains(&request.target()));
    }
    match theirs.as_slice() {
        [first, rest @ ..] if rest.iter().all(|other| other.card_id() == first.card_id()) => {
            cancel_all(cx, caller, &theirs).await
        }
        none_or_several => Ok(reply::which_to_cancel(none_or_several).into()),
    }
}

/// Cancels whichever of these have not started.
pub async fn cancel_all(cx: &Context, caller: &Caller, requests: &[Request]) -> Handled {
    let (mut all, mut any_cancelled) = (Vec::new(), false);
    for request in requests {
        let mut request = cx.lock_own(caller, request).await?;
        if request.grant().is_none() {
            any_cancelled |= cx.lifecycle.end_early(&mut request, EndCause::Deactivated).await?;
        }
        all.push(request.unlock());
    }
    Ok(match all.first() {
        Some(request) if !any_cancelled => reply::cannot_cancel(request).into(),
        _ if all.iter().any(|request| request.withdrawing().is_some()) => reply::where_they_stand(&all).into(),
        _ => Answer::Summary(reply::where_they_stand(&all)),
    })
}
