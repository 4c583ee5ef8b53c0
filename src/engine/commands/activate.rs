//! Taking a role: `/activate`, `/emergency`, the Again button, and `/explain`, which only pretends to.

use super::{
    context::Context,
    create::{Wanted, create_requests, trial_request},
    handler::{Caller, Handled},
    links::with_account_checked,
};
use crate::{
    access::{Ask, Choice, Kind, Outcome, Request, State, Unmet, Verdict},
    message::{Message, explain, offer, reply},
};

pub async fn activate(cx: &Context, caller: &Caller, choice: Choice<'_>, ask: Ask) -> Handled {
    let wanted = choice.roles.iter().map(|role| Wanted { role, kind: Kind::Activation, ask: ask.clone() });
    create_requests(cx, caller, choice.bundle, wanted.collect()).await
}

/// It takes over the ticket and the scope of a request for the same role that awaits approval, unless that is for later.
pub async fn emergency(cx: &Context, caller: &Caller, choice: Choice<'_>, ask: Ask) -> Handled {
    let theirs = cx.requests.made_by(caller.person.id);
    let wanted = choice.roles.iter().map(|role| {
        let mut ask = ask.clone();
        let is_waiting = |request: &&Request| {
            request.target() == role.target
                && *request.state() == State::AwaitingApproval
                && !request.outlasts_an_emergency()
        };
        if let Some(waiting) = theirs.iter().find(is_waiting) {
            ask.ticket = ask.ticket.or(waiting.ask().ticket.clone());
            ask.scope = ask.scope.or(waiting.ask().scope.clone());
        }
        Wanted { role, kind: Kind::Emergency, ask }
    });
    create_requests(cx, caller, choice.bundle, wanted.collect()).await
}

/// The form for an emergency. It asks nothing of Entra, so that it comes at once.
pub fn choose_emergency(cx: &Context) -> Message {
    offer::choose_emergency(&cx.config.catalog.roles)
}

/// Repeats an ended request with the same length, scope and reason, starting now.
pub async fn again(cx: &Context, caller: &Caller, request: &Request) -> Handled {
    cx.require_owner(caller, request).await?;
    if !request.follows_its_grant() {
        return Ok(reply::where_it_stands(request).into());
    }
    let mut wanted = Vec::new();
    for earlier in cx.requests.on_card_of(request).await? {
        let role = cx.config.catalog.role_of(&earlier).ok_or_else(reply::no_such_request)?;
        let length = match earlier.state() {
            State::Closed(Outcome::Ended { grant, .. }) => Some(grant.length()),
            _ => earlier.ask().length,
        };
        let ask = Ask {
            length,
            scope: earlier.place().cloned(),
            start: None,
            until: None,
            from_form: false,
            ..earlier.ask().clone()
        };
        wanted.push(Wanted { role, kind: Kind::Activation, ask });
    }
    create_requests(cx, &caller.in_channel_of(request), request.bundle().map(|bundle| &bundle.name), wanted).await
}

pub async fn explain(cx: &Context, caller: &Caller, choice: Choice<'_>, ask: Ask) -> Handled {
    let (name, mut decided) = (choice.name(), Vec::new());
    for role in choice.roles {
        let request = trial_request(cx, caller, role, ask.clone());
        let decision = cx.facts.decide(&request, role).await?;
        decided.push((request, decision));
    }
    let message = explain::explain(&name, &decided);
    let lacks_eligibility =
        |verdict: &Verdict| matches!(verdict, Verdict::Refuse(unmet) if unmet.contains(&Unmet::NotEligible));
    if decided.iter().any(|(_, decision)| lacks_eligibility(&decision.verdict)) {
        return with_account_checked(cx, caller, message).await;
    }
    Ok(message.into())
}
