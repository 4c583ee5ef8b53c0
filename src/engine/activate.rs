//! Taking in new requests: `/activate`, Again, and `/explain`, which only pretends to.

use std::sync::atomic::Ordering;

use futures::future::try_join_all;

use super::{
    Engine, Result,
    handler::{Answer, Caller, Handled},
    record::Batch,
};
use crate::{
    access::{
        Ask, Bundle, Choice, Decision, Event, Kind, MOST_WAITING, Outcome, Request, RequestId, Role, RoleName, State,
        decide,
    },
    crypto::sha256,
    message::{explain, reply},
    store::{HISTORY, position},
};

/// One role of a command.
pub struct Wanted<'a> {
    pub role: &'a Role,
    pub kind: Kind,
    pub ask: Ask,
}

impl Engine {
    pub(super) async fn activate(&self, caller: &Caller, choice: Choice<'_>, ask: Ask) -> Handled {
        let wanted = choice.roles.iter().map(|role| Wanted { role, kind: Kind::Activation, ask: ask.clone() });
        self.take_in(caller, choice.bundle, wanted.collect()).await
    }

    /// The same as before, from now.
    pub(super) async fn again(&self, caller: &Caller, request: &Request) -> Handled {
        self.require_owner(caller, request).await?;
        let caller = caller.back_at(request);
        if !request.follows_its_grant() {
            return Ok(reply::where_it_stands(request).into());
        }
        let mut wanted = Vec::new();
        for earlier in self.members(request).await? {
            let role = self.config.catalog.get(&earlier.role).ok_or_else(reply::no_such_request)?;
            let length = match &earlier.state {
                State::Closed(Outcome::Ended { grant, .. }) => Some(grant.length()),
                _ => earlier.ask.length,
            };
            let scope = earlier.terms.map(|terms| terms.place).or(earlier.ask.scope.clone());
            wanted.push(Wanted {
                role,
                kind: Kind::Activation,
                ask: Ask { length, scope, start: None, until: None, ..earlier.ask },
            });
        }
        self.take_in(&caller, request.bundle.as_ref().map(|bundle| &bundle.name), wanted).await
    }

    /// Stores the requests together, then moves each on by its own rules.
    pub(super) async fn take_in(&self, caller: &Caller, bundle: Option<&RoleName>, wanted: Vec<Wanted<'_>>) -> Handled {
        let mut requests = Vec::new();
        for Wanted { role, kind, ask } in wanted {
            let request = Request::new(
                self.unused_id(caller, role).await?,
                caller.person.clone(),
                caller.from.clone(),
                role,
                ask,
                self.now(),
            );
            requests.push(Request { kind, ..request });
        }
        let intake = self.account_turns.take(format!("intake {}", caller.person.id)).await;
        let theirs = self.ledger.lock().of_person(caller.person.id);
        if requests.iter().any(|request| request.waiting_beside(&theirs) + requests.len() > MOST_WAITING) {
            return Err(reply::too_many_waiting().into());
        }
        let members: Vec<RequestId> = requests.iter().map(|request| request.id.clone()).collect();
        let mut batch = Batch::new(self.now());
        for request in &mut requests {
            request.bundle = bundle.map(|name| Bundle { name: name.clone(), members: members.clone() });
            self.stage(&mut batch, request, &Event::Received, &[])?;
            let order = self.intake_count.fetch_add(1, Ordering::Relaxed);
            let key = format!(
                "{}/{}/{}/{}",
                request.person.id,
                position(batch.now.timestamp().unsigned_abs()),
                position(order),
                request.id
            );
            batch.transaction.put(&HISTORY, key, &request.id);
        }
        self.commit(batch).await?;
        drop(intake);
        let moved = try_join_all(members.iter().map(|id| self.wake(id)).collect::<Vec<_>>()).await?;
        Ok(Answer::Receipt(reply::where_they_stand(&moved.into_iter().flatten().collect::<Vec<_>>())))
    }

    /// An id proves nothing, so it need not be secret. Taking it from the delivery makes a run repeatable.
    async fn unused_id(&self, caller: &Caller, role: &Role) -> Result<RequestId> {
        let mut source = format!("{}/{}/{}", caller.from.user.key(), caller.from.delivery, role.name).into_bytes();
        loop {
            source = sha256(&source).to_vec();
            let id = RequestId::from_random(source.first_chunk().copied().unwrap_or_default());
            if self.find_request(&id).await?.is_none() {
                return Ok(id);
            }
        }
    }

    /// The policy's decision on the facts as they are now. Nothing is stored or sent.
    pub async fn judge(&self, request: &Request, role: &Role) -> Result<Decision> {
        Ok(decide(request, role, &self.facts(request, role).await?, self.now()))
    }

    pub(super) async fn explain(&self, caller: &Caller, choice: Choice<'_>, ask: Ask) -> Handled {
        let mut decided = Vec::new();
        for role in choice.roles {
            let request = Request::new(
                RequestId::LOWEST,
                caller.person.clone(),
                caller.from.clone(),
                role,
                ask.clone(),
                self.now(),
            );
            let decision = self.judge(&request, role).await?;
            decided.push((request, decision));
        }
        Ok(explain::explain(&decided).into())
    }
}
