//! `/admin`'s orders about other people's roles, its Confirm button, and `/admin unlink`.

use serde_json::json;

use super::{
    context::Context,
    create::{Wanted, create_requests},
    handler::{Answer, Caller, Handled},
    links::cut_off,
};
use crate::{
    access::{Account, Action, Ask, Choice, Directive, Event, Kind, ObjectId, Person, Request, State},
    command::Who,
    message::{admin, reply},
    store::{AuditEntry, AuditEvent},
};

/// It comes before anything is looked up for the caller. The policy checks it again just before a write.
pub async fn require_administrator(cx: &Context, caller: &Caller) -> Handled<Account> {
    if !cx.config.admin.enabled {
        return Err(admin::switched_off().into());
    }
    let (account, basis) =
        tokio::join!(cx.graph().account(caller.person.id), cx.facts.basis_for_admin(caller.person.id));
    if let (Some(account @ Account { enabled: true, .. }), Some(_)) = (account?, basis?) {
        return Ok(account);
    }
    let entry = AuditEntry::new(cx.now(), AuditEvent::AdminRefused, json!({ "chat_user": caller.from.user }));
    cx.journal.audit(entry.about_person(&caller.person)).await?;
    Err(admin::not_administrator().into())
}

pub async fn order(
    cx: &Context,
    caller: &Caller,
    action: Action,
    who: Who,
    choice: Choice<'_>,
    ask: Ask,
    permanent: bool,
) -> Handled {
    let ([role], None) = (choice.roles.as_slice(), choice.bundle) else { return Ok(admin::one_role_only().into()) };
    let (subject, is_group) = find_subject(cx, caller, &who).await?;
    let kind = Kind::Admin(Directive { action, subject, is_group, permanent });
    create_requests(cx, caller, None, vec![Wanted { role, kind, ask }]).await
}

pub async fn confirm(cx: &Context, caller: &Caller, request: &Request) -> Handled {
    cx.require_owner(caller, request).await?;
    let mut request = cx.requests.lock(request).await?;
    request.answer_to(&caller.from);
    if caller.from.user != request.asked_by().user {
        return Ok(reply::not_yours(&request).into());
    }
    if !matches!(*request.state(), State::AwaitingConfirmation { until } if cx.now() < until) {
        return Ok(reply::where_it_stands(&request).into());
    }
    cx.lifecycle.apply(&mut request, Event::Confirmed).await?;
    Ok(Answer::Summary(reply::where_it_stands(&request)))
}

/// Cuts off every chat account of the person: a thief may have linked another.
pub async fn unlink(cx: &Context, caller: &Caller, who: Who) -> Handled {
    let administrator = require_administrator(cx, caller).await?.person();
    let (subject, _) = find_subject(cx, caller, &who).await?;
    let accounts = cx.identities.accounts_open_to(&subject);
    for user in &accounts {
        cut_off(cx, user, &subject, &administrator).await?;
    }
    let booked = cx.requests.matching(|request| is_admin_booking(request) && request.principal().id == subject.id);
    Ok(admin::unlinked(&subject, accounts.len(), &booked).into())
}

/// Every assignment that an administrator has booked, if the caller is an administrator now. Such a booking outlives the
/// role that its maker gave back, so the others must be able to find it.
pub async fn bookings_shown_to(cx: &Context, caller: &Caller) -> Handled<Vec<Request>> {
    let bookings = cx.requests.matching(is_admin_booking);
    if bookings.is_empty() || cx.facts.basis_for_admin(caller.person.id).await?.is_none() {
        return Ok(Vec::new());
    }
    cx.enabled_account(caller).await?;
    Ok(bookings)
}

fn is_admin_booking(request: &Request) -> bool {
    matches!(request.kind(), Kind::Admin(_)) && request.is_scheduled()
}

/// The user or group that `user:` names, and whether it is a group.
async fn find_subject(cx: &Context, caller: &Caller, who: &Who) -> Handled<(Person, bool)> {
    let id = id_of(cx, caller, who).await?.ok_or_else(|| admin::unknown_subject(who))?;
    if let Some(account) = cx.graph().account(id).await? {
        let name = account.sign_in_name.map_or(account.name.clone(), |sign_in| format!("{} ({sign_in})", account.name));
        return Ok((Person { id, name }, false));
    }
    let group = cx.graph().group(id).await?.ok_or_else(|| admin::unknown_subject(who))?;
    Ok((Person { id, name: format!("the group {}", group.name) }, true))
}

/// By id, sign-in name or mention, and never by a display name.
async fn id_of(cx: &Context, caller: &Caller, who: &Who) -> Handled<Option<ObjectId>> {
    Ok(match (who, cx.chats.get(caller.from.user.platform)) {
        (Who::Id(id), _) => Some(*id),
        (Who::SignInName(name), _) => cx.graph().account_named(name).await?.map(|account| account.id),
        (Who::Mention(id), Ok(chat)) => {
            chat.mentioned(id, &caller.from.channel).await.and_then(|user| cx.identities.person_of(&user))
        }
        (Who::Other(name), Ok(chat)) => chat.principal_named(name),
        (Who::Mention(_) | Who::Other(_), Err(_)) => None,
    })
}
