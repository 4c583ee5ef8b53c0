//! `/emergency`.

use serde_json::json;

use super::{
    Engine, Result,
    activate::Wanted,
    handler::{Caller, Handled},
    record::Batch,
};
use crate::{
    access::{Ask, Choice, EMERGENCY_DAY, EmergencyFacts, Event, Grant, Kind, Request, Role, State},
    message::card,
    store::{Address, BARS, EMERGENCIES, Scan, position},
};

/// The key of the person and the role, in [`EMERGENCIES`] and [`BARS`].
pub fn uses_of(request: &Request) -> String {
    format!("{}/{}/", request.person.id, request.target.id())
}

impl Engine {
    pub(super) async fn emergency(&self, caller: &Caller, choice: Choice<'_>, ask: Ask) -> Handled {
        let theirs = self.ledger.lock().of_person(caller.person.id);
        let wanted = choice.roles.iter().map(|role| {
            let mut ask = ask.clone();
            let is_waiting =
                |request: &&Request| request.target == role.target && request.state == State::AwaitingApproval;
            if let Some(waiting) = theirs.iter().find(is_waiting) {
                ask.ticket = ask.ticket.or(waiting.ask.ticket.clone());
                ask.scope = ask.scope.or(waiting.ask.scope.clone());
            }
            Wanted { role, kind: Kind::Emergency, ask }
        });
        self.take_in(caller, choice.bundle, wanted.collect()).await
    }

    pub(super) async fn emergency_facts(&self, request: &Request, role: &Role) -> Result<EmergencyFacts> {
        let Some(settings) = role.emergency.as_ref().filter(|_| request.kind == Kind::Emergency) else {
            return Ok(EmergencyFacts::default());
        };
        let in_a_group = !settings.groups.is_empty()
            && self.graph.groups_of(request.person.id).await?.iter().any(|group| settings.groups.contains(group));
        let newest = self.store.scan(&EMERGENCIES, &Scan::backwards(uses_of(request), settings.per_day)).await?;
        let recent =
            newest.into_iter().rev().map(|(_, began)| began).filter(|began| self.now() < *began + EMERGENCY_DAY);
        // One that has been sent counts before Entra has confirmed it.
        let is_sent = |other: &Request| other.kind == Kind::Emergency && !other.is_waiting() && other.grant().is_none();
        let sent = self.others(request).into_iter().filter(is_sent).map(|_| self.now());
        let recent = recent.chain(sent).collect();
        Ok(EmergencyFacts { in_a_group, recent, bar: self.store.get(&BARS, &uses_of(request)).await? })
    }

    /// Only once the emergency is allowed: a refused one leaves the waiting request as it was.
    pub(super) async fn replace_waiting(&self, request: &Request) -> Result<()> {
        for mut other in self.others(request) {
            if other.is_waiting()
                && !other.is_booked()
                && other.follows_its_grant()
                && other.scope().is(&request.scope())
            {
                self.record(&mut other, Event::Replaced).await?;
            }
        }
        Ok(())
    }

    /// In the same transaction as the grant: the count, the page and the review.
    pub(super) fn stage_emergency(&self, batch: &mut Batch, request: &Request, grant: &Grant) {
        let key = format!("{}{}/{}", uses_of(request), position(grant.starts.timestamp().unsigned_abs()), request.id);
        batch.transaction.put(&EMERGENCIES, key, &grant.starts);
        batch.chase_review(&request.id, batch.now, 0);
        if self
            .config
            .catalog
            .get(&request.role)
            .and_then(|role| role.emergency.as_ref())
            .is_some_and(|settings| settings.page)
        {
            let details = json!({ "person": request.person, "role": request.role, "reason": request.ask.reason, "ends": grant.ends });
            batch.send(Address::Pager { key: format!("pimento-{}", request.id), details }, card::notice(request));
        }
    }
}
