//! `/link`, `/unlink` and `/whoami`.

use serde_json::json;

use super::{
    context::Context,
    handler::{Caller, Handled},
};
use crate::{
    access::{ChatUser, EndCause, Person, Recipient, SIGN_IN_WITHIN, Time, VoidCause, fold, readable_code},
    config::Topic,
    engine::{error::Result, journal::Notice},
    message::{Message, link, reply},
    store::{AuditEntry, AuditEvent, LINK_OFFERS, Link, LinkOffer, OwnAccount, PROOFS, Purpose},
};

const CODE_TRIES: u8 = 5;

pub async fn whoami(cx: &Context, caller: &Caller) -> Handled {
    let account = cx.graph().account(caller.person.id).await?.ok_or_else(reply::account_unusable)?;
    let proof = cx.identities.sign_ins(&caller.from.user).await?.proof;
    Ok(link::whoami(&account, proof.filter(|proof| proof.person == account.id).map(|proof| proof.at)).into())
}

/// Says, under "You aren't eligible", whose eligibility was read.
pub async fn with_account_checked(cx: &Context, caller: &Caller, message: Message) -> Handled {
    let name = cx.graph().account(caller.person.id).await?.and_then(|account| account.sign_in_name);
    Ok(link::with_account_checked(message, name.as_deref(), cx.identities.way_to_switch(&caller.from.user)).into())
}

/// Without a code it starts a sign-in. With the code that the sign-in showed, it makes the link.
pub async fn link(cx: &Context, from: &Recipient, code: Option<String>) -> Handled {
    let guard = cx.identities.lock_link(&from.user).await;
    let before = cx.identities.person_of(&from.user);
    if before.is_some() && !cx.identities.is_own_account(&from.user) {
        return Ok(link::already_linked().into());
    }
    let Some(code) = code else { return Ok(link::start(cx.sign_in_link(from, Purpose::Link).await?).into()) };
    let answer = confirm_link(cx, &from.user, &code).await?;
    let has_switched = before.is_some() && cx.identities.person_of(&from.user) != before;
    drop(guard);
    if has_switched {
        withdraw_unstarted(cx, &from.user).await?;
    }
    Ok(answer)
}

/// Returns the page that shows the code. A sign-in alone links nothing: someone may have been tricked into opening
/// another's link.
pub async fn offer_link(cx: &Context, user: &ChatUser, person: Person, signed_in: Time) -> Result<Message> {
    let code = readable_code(&rand::random::<[u8; 8]>());
    let page = link::code_page(user, &person, &code);
    let offer = LinkOffer {
        code,
        person,
        until: cx.now() + SIGN_IN_WITHIN,
        tries_left: CODE_TRIES,
        signed_in: Some(signed_in),
    };
    let _guard = cx.identities.lock_link(user).await;
    store_offer(cx, user, &offer).await?;
    Ok(page)
}

async fn store_offer(cx: &Context, user: &ChatUser, offer: &LinkOffer) -> Result<()> {
    let mut batch = cx.journal.begin();
    batch.put(&LINK_OFFERS, user.key(), offer);
    cx.journal.commit(batch).await
}

async fn confirm_link(cx: &Context, user: &ChatUser, code: &str) -> Handled {
    let offer = cx.identities.link_offer(user).await?;
    let mut offer = offer.filter(|offer| cx.now() < offer.until && offer.tries_left > 0).ok_or_else(link::no_offer)?;
    if fold(code) != fold(&offer.code) {
        offer.tries_left -= 1;
        store_offer(cx, user, &offer).await?;
        return Ok(link::wrong_code(offer.tries_left).into());
    }
    let account = cx.graph().account(offer.person.id).await?;
    let account = account.filter(|account| account.enabled).ok_or_else(reply::account_unusable)?;
    if offer.signed_in.is_none_or(|signed_in| account.has_voided(signed_in)) {
        return Err(link::no_offer().into());
    }
    let entry = AuditEntry::new(cx.now(), AuditEvent::Linked, json!({ "chat_user": user }));
    let entry = AuditEntry { sign_in_name: account.sign_in_name.clone(), ..entry };
    let replaced = cx.identities.own_account(user).await?.filter(|own| own.person != account.id);
    let new = Link { user: user.clone(), person: Some(account.id), signed_in: offer.signed_in, replaced };
    // The offer has the name that they signed in with, which is unique.
    store_link(cx, new, &account.person(), entry, link::linked_notice(user, &offer.person)).await?;
    Ok(link::linked(&offer.person).into())
}

/// Where the platform vouches for an account, it goes back to that.
pub async fn unlink(cx: &Context, caller: &Caller) -> Handled {
    let Caller { person, from: Recipient { user, .. } } = caller;
    let guard = cx.identities.lock_link(user).await;
    let own = cx.identities.own_account(user).await?;
    end_link(cx, user, person, person, own).await?;
    drop(guard);
    withdraw_unstarted(cx, user).await?;
    Ok(if own.is_some() { link::back_to_own_account(user) } else { link::unlinked() }.into())
}

/// Leaves the chat account standing for nobody, whoever vouches for it: it may be in a thief's hands.
pub async fn cut_off(cx: &Context, user: &ChatUser, person: &Person, by: &Person) -> Result<()> {
    let guard = cx.identities.lock_link(user).await;
    end_link(cx, user, person, by, None).await?;
    drop(guard);
    withdraw_unstarted(cx, user).await
}

/// Ends the link and its proof of MFA.
async fn end_link(
    cx: &Context,
    user: &ChatUser,
    person: &Person,
    by: &Person,
    back_to: Option<OwnAccount>,
) -> Result<()> {
    let next = Link {
        user: user.clone(),
        person: back_to.map(|own| own.person),
        signed_in: back_to.and_then(|own| own.signed_in),
        replaced: None,
    };
    let mut detail = json!({ "chat_user": user, "by": by });
    if let Some((detail, own)) = detail.as_object_mut().zip(back_to) {
        detail.insert("back_to".into(), json!(own.person));
    }
    let entry = AuditEntry::new(cx.now(), AuditEvent::Unlinked, detail);
    store_link(cx, next, person, entry, link::unlinked_notice(user, person.id, by)).await
}

/// Ends all that the chat account began or approved which has not started.
async fn withdraw_unstarted(cx: &Context, user: &ChatUser) -> Result<()> {
    void_approvals_of(cx, user).await?;
    for request in &cx.requests.matching(|request| request.asked_by().user == *user) {
        let mut request = cx.requests.lock_first(request).await?;
        if request.grant().is_none() {
            cx.lifecycle.end_early(&mut request, EndCause::Deactivated).await?;
        }
    }
    Ok(())
}

/// They may have been a thief's.
async fn void_approvals_of(cx: &Context, user: &ChatUser) -> Result<()> {
    for request in cx.requests.matching(|request| request.approvals().iter().any(|vote| vote.chat_user == *user)) {
        let mut request = cx.requests.lock_first(&request).await?;
        let mut batch = cx.journal.begin();
        if request.will_grant()
            && batch.void_approvals(&mut request, VoidCause::Unlinked, |vote| vote.chat_user == *user)
        {
            cx.journal.commit_with_card(batch, &mut request).await?;
            cx.lifecycle.recheck(&mut request).await?;
        }
    }
    Ok(())
}

async fn store_link(cx: &Context, link: Link, about: &Person, entry: AuditEntry, message: Message) -> Result<()> {
    let mut batch = cx.journal.begin();
    let data = json!({ "linked": entry.event == AuditEvent::Linked, "principal": about, "chat_user": link.user });
    cx.journal.notify(&mut batch, Notice { topic: Topic::Link, role: None, message, data });
    batch.delete(&LINK_OFFERS, link.user.key());
    batch.delete(&PROOFS, link.user.key());
    batch.set_link(link);
    batch.audit(entry.about_person(about));
    cx.journal.commit(batch).await
}
