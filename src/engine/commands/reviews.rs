//! What a reviewer does about an emergency: the Revoke button, `/review` and `/lift`.

use serde_json::json;

use super::{
    context::Context,
    handler::{Caller, Handled, Stop},
};
use crate::{
    access::{Account, Finding, Request, RequestId},
    engine::error::Result,
    message::{emergency, reply, sign_in},
    store::{Address, AuditEntry, AuditEvent, BARS, Purpose, person_and_role},
};

/// Each role of a bundle has its own reviewers. It revokes those that the caller may.
pub async fn revoke(cx: &Context, caller: &Caller, request: &Request) -> Handled {
    let (mut revoked, mut refusal) = (Vec::new(), None);
    let _hold = cx.journal.sign_outs().hold(request.principal().id);
    for member in cx.requests.on_card_of(request).await? {
        let reviewer = match require_reviewer(cx, caller, &member).await {
            Ok(reviewer) => reviewer.person(),
            Err(stop) => {
                refusal = Some(stop);
                continue;
            }
        };
        let mut member = cx.requests.lock_first(&member).await?;
        // Its holder may have given it back a moment ago, to take it again.
        if member.is_emergency() && (member.grant().is_some() || cx.requests.reviews().is_open(member.id())) {
            let newer = cx.requests.others(&member).into_iter().filter(Request::is_emergency);
            cx.lifecycle.revoke_emergency(&mut member, &reviewer).await?;
            for other in newer {
                revoked.extend(cx.requests.find(other.id()).await?);
            }
        }
        revoked.push(member.unlock());
    }
    match refusal {
        Some(stop @ Stop::Error(_)) => Err(stop),
        Some(stop) if revoked.is_empty() => Err(stop),
        _ => Ok(reply::where_they_stand(&revoked).into()),
    }
}

/// Closes the review. An emergency that was not justified is revoked as well.
pub async fn review(cx: &Context, caller: &Caller, id: RequestId, justified: bool, note: Option<String>) -> Handled {
    let request = cx.find_request(&id).await?;
    let reviewer = require_reviewer(cx, caller, &request).await?;
    if justified {
        require_valid_sign_in(cx, caller, &reviewer).await?;
    }
    let mut request = cx.requests.lock_first(&request).await?;
    if !cx.requests.reviews().is_open(&id) {
        return Ok(emergency::no_open_review(&request).into());
    }
    let note = note.ok_or_else(|| emergency::note_needed(&request, justified))?;
    let finding = Finding { reviewer: reviewer.person(), justified, note };
    if !justified {
        cx.lifecycle.revoke_emergency(&mut request, &finding.reviewer).await?;
    }
    let notice = emergency::reviewed(&request, &finding);
    let mut batch = cx.journal.begin();
    batch.audit(AuditEntry::new(batch.now, AuditEvent::Reviewed, json!(finding)).about(&request));
    batch.close_review(&id);
    batch.set_urgent(true);
    batch.post(&cx.journal.review_channels(&request), &notice);
    request.set_finding(finding);
    cx.journal.commit_with_card(batch, &mut request).await?;
    Ok(notice.into())
}

/// Ends the bar that this emergency led to.
pub async fn lift(cx: &Context, caller: &Caller, id: RequestId, note: Option<String>) -> Handled {
    let request = cx.find_request(&id).await?;
    let reviewer = require_reviewer(cx, caller, &request).await?;
    require_valid_sign_in(cx, caller, &reviewer).await?;
    let request = cx.requests.lock_first(&request).await?;
    // The button of an earlier bar must not lift one that its presser has not seen.
    let bar = cx.facts.bar_on(&request).await?;
    if bar.as_ref().is_none_or(|bar| bar.request != id) {
        return Ok(emergency::no_bar(bar.as_ref()).into());
    }
    let notice = emergency::lifted(&request, &reviewer.person(), note.as_deref());
    let detail = json!({ "by": reviewer.person(), "chat_user": caller.from.user, "reason": note });
    let mut batch = cx.journal.begin();
    batch.delete(&BARS, person_and_role(&request));
    batch.audit(AuditEntry::new(batch.now, AuditEvent::BarLifted, detail).about(&request));
    batch.post(&cx.journal.review_channels(&request), &notice);
    batch.send(Address::Person(request.asked_by().clone()), notice.clone());
    cx.journal.commit(batch).await?;
    Ok(notice.into())
}

/// The open reviews that the caller may close, oldest first.
pub async fn open_reviews_for(cx: &Context, caller: &Caller) -> Result<Vec<Request>> {
    let mut theirs = Vec::new();
    for id in cx.requests.reviews().ids() {
        if let Some(request) = cx.requests.find(&id).await?
            && is_reviewer(cx, caller, &request).await?
        {
            theirs.push(request);
        }
    }
    theirs.sort_by_key(Request::created);
    Ok(theirs)
}

async fn is_reviewer(cx: &Context, caller: &Caller, request: &Request) -> Result<bool> {
    let reviewers = cx.facts.tenant().reviewers(request, cx.config.catalog.role_of(request)).await?;
    Ok(request.may_be_reviewed_by(caller.person.id, &caller.from.user, &reviewers))
}

/// It comes before anything is said of the request's state, and before its lock.
async fn require_reviewer(cx: &Context, caller: &Caller, request: &Request) -> Handled<Account> {
    if request.is_own(caller.person.id, &caller.from.user) {
        return Err(emergency::own_emergency().into());
    }
    let (account, is_reviewer) = tokio::join!(cx.enabled_account(caller), is_reviewer(cx, caller, request));
    let account = account?;
    if is_reviewer? { Ok(account) } else { Err(emergency::not_a_reviewer(request).into()) }
}

/// For a step that needs no MFA of its own, and that a thief must not take once the sessions have been revoked.
async fn require_valid_sign_in(cx: &Context, caller: &Caller, account: &Account) -> Handled<()> {
    if cx.identities.sign_ins(&caller.from.user).await?.is_voided_by(account) {
        let link = cx.sign_in_link(&caller.from, Purpose::SignInAgain).await?;
        return Err(sign_in::for_signing_in_again(link).into());
    }
    Ok(())
}
