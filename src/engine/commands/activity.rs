//! `/activity`: what was done while a role was held.

use super::{
    context::Context,
    handler::{Caller, Handled},
};
use crate::{
    access::{Person, Request, RequestId},
    engine::error::Result,
    message::receipt,
};

/// How many of the caller's newest requests are searched for a grant.
const RECENT: usize = 25;

pub async fn activity(cx: &Context, caller: &Caller, id: Option<RequestId>, page: usize) -> Handled {
    cx.enabled_account(caller).await?;
    let request = match id {
        Some(id) => cx.find_request(&id).await?,
        None => recent_grants(cx, caller).await?.into_iter().next().ok_or_else(receipt::which_grant)?,
    };
    if !may_see(cx, caller, &request).await? {
        return Ok(receipt::not_for_you().into());
    }
    let is_enabled = cx.config.activity.enabled;
    // A grant that is still held gets its receipt now, if the logs were not read when it began.
    if request.tally().is_none() && !(is_enabled && request.grant().is_some()) {
        return Ok(receipt::no_receipt(&request, is_enabled).into());
    }
    let is_fresh = cx.receipts.refresh(&request).await?;
    let (request, list) = (cx.find_request(request.id()).await?, cx.receipts.of(request.id()).await?);
    Ok(receipt::page(&request, &list, page, is_fresh).into())
}

/// The caller's own, newest first.
pub async fn recent_grants(cx: &Context, caller: &Caller) -> Result<Vec<Request>> {
    let mut grants = Vec::new();
    for id in cx.requests.history(caller.person.id, RECENT).await? {
        grants.extend(cx.requests.find(&id).await?.filter(Request::was_granted));
    }
    Ok(grants)
}

/// The holder may, and whoever is now an approver or a reviewer of the role, or an administrator. One of those that
/// cannot be read does not shut out the others.
async fn may_see(cx: &Context, caller: &Caller, request: &Request) -> Result<bool> {
    let (person, tenant) = (caller.person.id, cx.facts.tenant());
    if request.held_as().0 == person {
        return Ok(true);
    }
    let role = cx.config.catalog.role_of(request);
    let is_among = |people: Vec<Person>| people.iter().any(|one| one.id == person);
    let is_approver = async {
        let Some(role) = role else { return Ok(false) };
        Ok(is_among(tenant.approvers(role, &tenant.policy_for(request).await?).await?))
    };
    let is_reviewer = async {
        let has_reviews = request.is_emergency() || role.is_some_and(|role| role.emergency.is_some());
        Ok(has_reviews && is_among(tenant.reviewers(request, role).await?))
    };
    let is_administrator = async { Ok(cx.facts.basis_for_admin(person).await?.is_some()) };
    let answers: [Result<bool>; 3] = tokio::join!(is_approver, is_reviewer, is_administrator).into();
    if answers.iter().any(|answer| matches!(answer, Ok(true))) {
        return Ok(true);
    }
    answers.into_iter().try_fold(false, |_, answer| answer)
}
