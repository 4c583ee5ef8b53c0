//! Taking a role: `/activate`, `/emergency`, the Again button, and `/explain`, which only pretends to.

use std::time::Duration;

use super::{
    context::Context,
    create::{Wanted, create_requests, trial_request},
    handler::{Caller, Handled},
    links::with_account_checked,
    places::{Places, fill_azure_scopes},
};
use crate::{
    access::{Ask, Choice, Kind, Outcome, Request, Role, State, Unmet, Verdict, refused_unread},
    command::{ACTIVATE, Draft},
    engine::{error::EngineError, facts::Deadline},
    message::{Message, explain, offer, refusal, reply},
};

/// How long the form for an emergency waits for the scopes to offer in it.
const WAIT_FOR_SCOPES: Duration = Duration::from_secs(1);

pub async fn activate(
    cx: &Context,
    caller: &Caller,
    choice: Choice<'_>,
    places: Places,
    ask: Ask,
    draft: &Draft,
) -> Handled {
    let mut wanted = places.wanted(&choice, &Kind::Activation, &ask);
    Box::pin(fill_azure_scopes(cx, caller, &mut wanted, draft)).await?;
    create_requests(cx, caller, choice.bundle, wanted).await
}

/// It takes over the ticket and the scope of a request for the same role that awaits approval, unless that is for later.
pub async fn emergency(
    cx: &Context,
    caller: &Caller,
    choice: Choice<'_>,
    places: Places,
    ask: Ask,
    draft: &Draft,
) -> Handled {
    let theirs = cx.requests.made_by(caller.person.id);
    let mut wanted = places.wanted(&choice, &Kind::Emergency, &ask);
    for Wanted { role, ask, .. } in &mut wanted {
        let is_waiting = |request: &&Request| {
            request.target() == role.target
                && *request.state() == State::AwaitingApproval
                && !request.outlasts_an_emergency()
        };
        if let Some(waiting) = theirs.iter().find(is_waiting) {
            ask.ticket = ask.ticket.take().or(waiting.ask().ticket.clone());
            ask.scope = ask.scope.take().or(waiting.ask().scope.clone());
        }
    }
    Box::pin(fill_azure_scopes(cx, caller, &mut wanted, draft)).await?;
    create_requests(cx, caller, choice.bundle, wanted).await
}

/// The form for an emergency. It must come at once, so it asks only for the scopes of Azure roles, and can do without.
pub async fn choose_emergency(cx: &Context, caller: &Caller) -> Message {
    let roles: Vec<&Role> = cx.config.catalog.roles.iter().filter(|role| role.emergency.is_some()).collect();
    let own = cx.facts.tenant().azure_hints(caller.person.id, &roles, Deadline::after(WAIT_FOR_SCOPES)).await;
    let targets: Vec<_> = roles.iter().map(|role| role.target).collect();
    offer::choose_emergency(&cx.config.catalog.roles, &own.unwrap_or_default().places(&targets))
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
    let bundle = request.bundle().map(|bundle| &bundle.name);
    let draft =
        Draft::of(&ACTIVATE, &bundle.unwrap_or(request.role()).0, request.ask()).with("start", "").with("until", "");
    Box::pin(fill_azure_scopes(cx, caller, &mut wanted, &draft)).await?;
    create_requests(cx, &caller.in_channel_of(request), bundle, wanted).await
}

pub async fn explain(
    cx: &Context,
    caller: &Caller,
    choice: Choice<'_>,
    places: Places,
    ask: Ask,
    draft: &Draft,
) -> Handled {
    let (name, mut decided) = (choice.name(), Vec::new());
    let mut wanted = places.wanted(&choice, &Kind::Activation, &ask);
    Box::pin(fill_azure_scopes(cx, caller, &mut wanted, draft)).await?;
    for Wanted { role, ask, .. } in wanted {
        let request = trial_request(cx, caller, role, ask);
        if let Some(mut rule) = refused_unread(&request, role) {
            cx.facts.name_listed_scopes(&mut rule);
            return Ok(refusal::explain(&request, &[rule]).into());
        }
        let mut decision = match cx.facts.decide(&request, role).await {
            Err(EngineError::Graph(error)) if role.target.is_azure() => {
                return Ok(match cx.facts.misspelt_group(&request, role, &error.fault).await {
                    Some(rule) => refusal::explain(&request, &[rule]),
                    None => reply::azure_failed(&error.fault),
                }
                .into());
            }
            decision => decision?,
        };
        cx.facts.with_azure_places(&request, role, &mut decision.verdict).await;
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
