//! Turns a command into stored requests, and starts them on their way.

use futures::future::try_join_all;

use super::{
    context::Context,
    handler::{Answer, Caller, Handled},
};
use crate::{
    access::{Ask, Bundle, Kind, Request, RequestId, Role, RoleName, exceeds_waiting_limit, read_ticket},
    crypto::sha256,
    engine::error::{EngineError, Result},
    message::reply,
};

/// One role of a command.
pub struct Wanted<'a> {
    pub role: &'a Role,
    pub kind: Kind,
    pub ask: Ask,
}

/// Stores the requests together, then moves each on by its own rules.
pub async fn create_requests(
    cx: &Context,
    caller: &Caller,
    bundle: Option<&RoleName>,
    wanted: Vec<Wanted<'_>>,
) -> Handled {
    let mut ids = Vec::new();
    for Wanted { role, .. } in &wanted {
        ids.push(unused_id(cx, caller, role).await?);
    }
    let bundle = bundle.map(|name| Bundle { name: name.clone(), members: ids.clone() });
    let new = |(Wanted { role, kind, ask }, id): (Wanted, &RequestId)| {
        Request::new(
            id.clone(),
            caller.person.clone(),
            caller.from.clone(),
            role,
            kind,
            with_ticket_read(cx, role, ask),
            cx.now(),
        )
        .in_bundle(bundle.clone())
    };
    let requests: Vec<Request> = wanted.into_iter().zip(&ids).map(new).collect();

    let intake = cx.requests.lock_intake(caller.person.id).await;
    if exceeds_waiting_limit(&requests, &cx.requests.made_by(caller.person.id)) {
        return Err(reply::too_many_waiting().into());
    }
    cx.journal.create(requests).await?;
    drop(intake);

    let moved = try_join_all(ids.iter().map(|id| cx.lifecycle.wake(id)).collect::<Vec<_>>()).await;
    if let Err(EngineError::Store(error)) = &moved {
        tracing::error!(%error, "a stored request could not be moved on");
        return Err(reply::store_failed_after_saving(&ids).into());
    }
    Ok(Answer::Summary(reply::where_they_stand(&moved?.into_iter().flatten().collect::<Vec<_>>())))
}

/// An id proves nothing, so it need not be secret. Taking it from the delivery makes a run repeatable.
async fn unused_id(cx: &Context, caller: &Caller, role: &Role) -> Result<RequestId> {
    let mut source = format!("{}/{}/{}", caller.from.user.key(), caller.from.delivery, role.name).into_bytes();
    loop {
        source = sha256(&source).to_vec();
        let id = RequestId::from_random(source.first_chunk().copied().unwrap_or_default());
        if cx.requests.find(&id).await?.is_none() {
            return Ok(id);
        }
    }
}

/// A request that is only ever decided on, for `/explain` and `/roles`.
pub fn trial_request(cx: &Context, caller: &Caller, role: &Role, ask: Ask) -> Request {
    let ask = with_ticket_read(cx, role, ask);
    Request::new(RequestId::LOWEST, caller.person.clone(), caller.from.clone(), role, Kind::Activation, ask, cx.now())
}

/// Spells the ticket as the role's pattern and the ticket systems have it. Where neither has a say, it stays as typed.
fn with_ticket_read(cx: &Context, role: &Role, ask: Ask) -> Ask {
    let fits = |ticket: &str| {
        let has_system = cx.config.integrations.tickets.iter().any(|system| system.pattern.matches(ticket));
        role.ticket_pattern.as_ref().is_none_or(|pattern| pattern.matches(ticket))
            && (has_system || !role.require_open_ticket)
    };
    Ask { ticket: ask.ticket.as_deref().map(|typed| read_ticket(typed, fits)), ..ask }
}
