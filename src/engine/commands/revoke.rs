//! The word `revoke`, which people use both for giving their own role back and for ending someone's emergency.

use super::{
    context::Context,
    deactivate,
    former_roles::FormerRoles,
    handler::{Caller, Handled},
    places, reviews,
};
use crate::{
    access::{Choice, RequestId},
    command::{Draft, ScopeText, Spec},
    message::mistake,
};

/// `which` is a request's id or a role's name. Only an id ends someone else's grant.
pub async fn revoke(
    cx: &Context,
    caller: &Caller,
    which: Option<String>,
    scope: Option<ScopeText>,
    draft: &Draft,
) -> Handled {
    if let Some(id) = which.as_deref().and_then(RequestId::parse)
        && let Some(request) = cx.requests.find(&id).await?
    {
        return if request.is_emergency() && request.person().id != caller.person.id {
            reviews::revoke(cx, caller, &request).await
        } else {
            deactivate::deactivate_all(cx, caller, &[request]).await
        };
    }
    let former = which.map(|typed| FormerRoles::of_caller(cx, caller, typed));
    let choice = match &former {
        Some(former) => Some(former.with_listed(cx, draft).await?),
        None => None,
    };
    let targets = choice.as_ref().map(Choice::targets);
    let mut emergencies = reviews::open_reviews_for(cx, caller).await?;
    emergencies.retain(|request| {
        request.grant().is_some() && targets.as_ref().is_none_or(|targets| targets.contains(&request.target()))
    });
    match Spec::named("deactivate").filter(|_| !emergencies.is_empty()) {
        Some(give_back) => {
            cx.enabled_account(caller).await?;
            Ok(mistake::revoke_whose(&emergencies, &Draft::new(give_back).filled_from(draft)).into())
        }
        None => {
            let place = Box::pin(places::of_grant(cx, caller, choice.as_ref(), scope, draft)).await?;
            deactivate::deactivate(cx, caller, choice, place).await
        }
    }
}
