//! `/approve`, `/deny` and `/pending`.

use std::collections::{HashMap, hash_map::Entry};

use serde_json::json;

use super::{
    admin::bookings_shown_to,
    context::Context,
    handler::{Answer, Caller, Handled},
    reviews::open_reviews_for,
};
use crate::{
    access::{Account, Event, Length, NoVote, Person, Proof, Request, RequestId, State, Vote},
    engine::{error::Result, requests::LockedRequest},
    message::{approval, pending, reply, sign_in},
    store::{AuditEntry, AuditEvent, Purpose},
};

/// `length` shortens the grant. `fresh` is a proof of MFA that was made for this very approval.
pub async fn approve(
    cx: &Context,
    caller: &Caller,
    id: RequestId,
    note: Option<String>,
    length: Option<Length>,
    fresh: Option<&Proof>,
) -> Handled {
    let request = cx.find_request(&id).await?;
    let (account, mut vote) = check_vote(cx, caller, &request, note, length, true).await?;
    let role = cx.config.catalog.role_of(&request).ok_or_else(reply::no_such_request)?;
    if !cx.identities.sign_ins(&caller.from.user).await?.may_approve(role, &account, fresh, cx.now()) {
        let link = cx
            .sign_in_link(&caller.from, Purpose::Approve { request: id, note: vote.note, length: vote.length })
            .await?;
        return Ok(sign_in::for_approval(&request, vote.length, link).into());
    }
    vote.rests_on = cx.facts.approver_basis(account.id, &request, role).await?.map(Box::new);

    let mut request = cx.requests.lock(&request).await?;
    check_unchanged(cx, caller, &request)?;
    if request.approved_by(account.id) {
        return Err(approval::no_vote(&request, NoVote::AlreadyApproved, &[]).into());
    }
    cx.lifecycle.apply(&mut request, Event::Approved(vote)).await?;
    Ok(approval::approved(&request).into())
}

/// A denial grants nothing, so it needs no MFA.
pub async fn deny(cx: &Context, caller: &Caller, id: RequestId, note: Option<String>) -> Handled {
    let request = cx.find_request(&id).await?;
    let (_, vote) = check_vote(cx, caller, &request, note, None, false).await?;
    let mut request = cx.requests.lock_first(&request).await?;
    check_unchanged(cx, caller, &request)?;
    cx.lifecycle.apply(&mut request, Event::Denied(vote)).await?;
    Ok(Answer::Summary(approval::denied(&request)))
}

/// Checks the caller's right to vote before anything is said of the request's state. It takes no lock, so that someone
/// with no right cannot hold the request up.
async fn check_vote(
    cx: &Context,
    caller: &Caller,
    request: &Request,
    note: Option<String>,
    length: Option<Length>,
    approving: bool,
) -> Handled<(Account, Vote)> {
    let (account, panel) = tokio::join!(cx.graph().account(caller.person.id), approvers_now(cx, request));
    let account = account?.filter(|account| account.enabled).ok_or_else(approval::account_unusable);
    let (approvers, wants_reason) = panel?;
    let right = request.check_voter(caller.person.id, &caller.from.user, &approvers, approving);
    if right != Err(NoVote::NotApprover) && !request.is_open_to_votes(cx.now()) {
        return Err(account.err().unwrap_or_else(|| approval::too_late(request)).into());
    }
    if let Err(why) = right {
        let detail = json!({ "voter": caller.person, "chat_user": caller.from.user, "cause": why });
        cx.journal.audit(AuditEntry::new(cx.now(), AuditEvent::VoteRefused, detail).about(request)).await?;
        return Err(account.err().unwrap_or_else(|| approval::no_vote(request, why, &approvers)).into());
    }
    let account = account?;
    let length =
        request.check_approved_length(length).map_err(|why| approval::bad_length(request, why, note.as_deref()))?;
    if wants_reason && note.is_none() {
        return Err(approval::reason_needed(request, approving, length).into());
    }
    let (person, chat_user) = (account.person(), caller.from.user.clone());
    let sign_in_name = account.sign_in_name.clone();
    Ok((account, Vote { person, sign_in_name, chat_user, note, at: cx.now(), rests_on: None, length }))
}

/// The request, and the voter's link, may have changed while the vote was checked.
fn check_unchanged(cx: &Context, caller: &Caller, request: &LockedRequest) -> Handled<()> {
    if !request.is_open_to_votes(cx.now()) {
        return Err(approval::too_late(request).into());
    }
    if cx.identities.person_of(&caller.from.user) != Some(caller.person.id) {
        return Err(reply::not_linked().into());
    }
    Ok(())
}

/// The approvers as Entra has them now, and whether they must give a reason.
async fn approvers_now(cx: &Context, request: &Request) -> Result<(Vec<Person>, bool)> {
    let Some(role) = cx.config.catalog.role_of(request) else { return Ok((Vec::new(), false)) };
    let policy = cx.facts.tenant().policy_for(request).await?;
    Ok((
        cx.facts.tenant().approvers(role, &policy).await?,
        policy.approval.is_some_and(|rule| rule.approver_justification),
    ))
}

pub async fn pending(cx: &Context, caller: &Caller, page: usize) -> Handled {
    let (mut approvers_of_role, mut theirs) = (HashMap::new(), Vec::new());
    for request in cx.requests.matching(|request| *request.state() == State::AwaitingApproval) {
        let eligible_at = request.terms().and_then(|terms| terms.eligible_at.clone());
        let approvers = match approvers_of_role.entry((request.target(), request.scope(), eligible_at)) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(unknown) => unknown.insert(approvers_now(cx, &request).await?.0),
        };
        if request.check_voter(caller.person.id, &caller.from.user, approvers, true).is_ok() {
            theirs.push(request);
        }
    }
    let (reviews, bookings) = (open_reviews_for(cx, caller).await?, bookings_shown_to(cx, caller).await?);
    Ok(pending::page(&theirs, &reviews, &bookings, page).into())
}
