//! `/status`, `/who`, `/history` and `/oncall`.

use super::{
    context::Context,
    handler::{Caller, Handled},
    holdings::{graph_targets, holdings, note_unread},
};
use crate::{
    access::{AZURE_LAG, Assignment, Choice, Kind, Outcome, Request, State, Target},
    engine::facts::{Deadline, azure_roles},
    message::{emergency, listing, reply},
};

const HISTORY_PAGE: usize = 10;

/// On the way it closes the caller's grants that Entra or Azure no longer has.
pub async fn status(cx: &Context, caller: &Caller) -> Handled {
    let (person, roles, deadline) = (caller.person.id, cx.config.catalog.roles_of(None), Deadline::brief());
    let (targets, in_azure) = (graph_targets(&roles), azure_roles(&roles));
    let (listed, azure) = tokio::join!(
        cx.graph().readable_assignments_of(person, &targets),
        cx.facts.held_in_azure(Some(person), &in_azure, deadline)
    );
    let azure = azure?;
    let azure_answers = !in_azure.is_empty() && azure.unread.is_empty();
    let listed = listed.and_then(|listed| listed.at_least_some_of(&targets)).map(|listed| listed.and(azure));
    if let Ok(listed) = &listed {
        for request in cx.requests.made_by(person) {
            let State::Active(grant) = request.state() else { continue };
            let can_tell = !request.target().is_azure() || (azure_answers && grant.starts + AZURE_LAG <= cx.now());
            if can_tell
                && listed.error_for(request.target()).is_none()
                && !listed.rows.iter().any(|held| request.made(held))
            {
                cx.lifecycle.close_if_gone(&request).await?;
            }
        }
    }
    let requests = cx.requests.made_by(person);
    let is_ours = |held: &Assignment| requests.iter().any(|request| request.made(held));
    let (elsewhere, unread) = match listed {
        Ok(listed) => {
            let others = listed.rows.into_iter().filter(|held| !is_ours(held)).collect();
            (Ok(holdings(cx, others, deadline).await), listed.unread)
        }
        Err(error) => (Err(error.fault), Vec::new()),
    };
    let status = note_unread(cx, listing::status(&requests, &elsewhere), &unread);
    let mut held: Vec<Target> = requests.iter().map(Request::target).collect();
    held.extend(elsewhere.iter().flatten().map(|holding| holding.assignment.target));
    Ok(listing::with_repeat(status, last_ended(cx, caller, &held).await?.as_ref()).into())
}

/// The newest of the caller's recent activations that was granted, has ended, and is for a role that they could take now.
async fn last_ended(cx: &Context, caller: &Caller, held: &[Target]) -> Handled<Option<Request>> {
    for id in cx.requests.history(caller.person.id, HISTORY_PAGE).await? {
        let can_repeat = |request: &Request| {
            *request.kind() == Kind::Activation
                && matches!(request.state(), State::Closed(Outcome::Ended { .. }))
                && cx.config.catalog.role_of(request).is_some()
                && !held.contains(&request.target())
        };
        if let Some(request) = cx.requests.find(&id).await?.filter(can_repeat) {
            return Ok(Some(request));
        }
    }
    Ok(None)
}

pub async fn who(cx: &Context, caller: &Caller, only: Option<Choice<'_>>) -> Handled {
    let (roles, deadline) = (cx.config.catalog.roles_of(only.as_ref()), Deadline::brief());
    let (targets, in_azure) = (graph_targets(&roles), azure_roles(&roles));
    let (account, holders, azure) = tokio::join!(
        cx.enabled_account(caller),
        cx.graph().readable_holders(&targets),
        cx.facts.held_in_azure(None, &in_azure, deadline)
    );
    account?;
    let holders = holders.at_least_some_of(&targets)?.and(azure?);
    if let Some((_, error)) = holders.unread.first().filter(|_| targets.is_empty() && holders.rows.is_empty()) {
        return Ok(reply::azure_failed(&error.fault).into());
    }
    let answer = listing::who(&holdings(cx, holders.rows, deadline).await, only.as_ref());
    Ok(note_unread(cx, answer, &holders.unread).into())
}

pub async fn history(cx: &Context, caller: &Caller, page: usize) -> Handled {
    let ids = cx.requests.history(caller.person.id, page * HISTORY_PAGE + 1).await?;
    let mut requests = Vec::new();
    for id in ids.iter().skip((page - 1) * HISTORY_PAGE).take(HISTORY_PAGE) {
        requests.extend(cx.requests.find(id).await?);
    }
    Ok(listing::history(&requests, page, ids.len() > page * HISTORY_PAGE).into())
}

pub async fn on_call(cx: &Context, caller: &Caller) -> Handled {
    let (account, rota) = tokio::join!(cx.enabled_account(caller), cx.facts.tenant().whole_rota());
    account?;
    Ok(emergency::on_call(&rota).into())
}
