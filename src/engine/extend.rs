//! `/extend`. Graph's own `adminExtend` can destroy the person's eligibility, so an extension is a
//! new request that starts when the present grant ends.

use super::{
    Engine, Result,
    activate::Wanted,
    handler::{Caller, Handled},
};
use crate::{
    access::{Ask, Assignment, Choice, EndCause, Event, Grant, Kind, Length, Place, Request, RoleName, State},
    message::reply,
};

const LAST_LOOK_BEFORE: Length = Length::seconds(20);

impl Engine {
    pub(super) async fn extend(&self, caller: &Caller, choice: Option<Choice<'_>>, ask: Ask) -> Handled {
        let is_active = |request: &Request| matches!(request.state, State::Active(_));
        let grants = self.pick("extend", caller, choice.as_ref(), ask.scope.as_ref(), is_active)?;
        if grants.is_empty() {
            return self.extend_elsewhere(caller, choice.as_ref(), ask).await;
        }
        self.extend_grants(caller, choice.and_then(|choice| choice.bundle), &grants, &ask).await
    }

    /// An activation from the portal is extended as ours are. An administrator's assignment is theirs to prolong.
    async fn extend_elsewhere(&self, caller: &Caller, choice: Option<&Choice<'_>>, ask: Ask) -> Handled {
        let found =
            self.held_elsewhere("extend", caller, choice, ask.scope.as_ref(), |held| held.ends.is_some()).await?;
        let (role, held) = found.ok_or_else(reply::nothing_to_extend)?;
        let kind = match held {
            Assignment {
                activated: true, schedule: Some(schedule), starts: Some(starts), ends: Some(ends), ..
            } => {
                let after = Grant { schedule, starts, ends };
                Kind::Extension { of: None, used: after.length(), after }
            }
            _ => Kind::SelfExtend,
        };
        let ask = Ask { scope: Some(Place { scope: held.scope, name: None }), ..ask };
        self.take_in(caller, None, vec![Wanted { role, kind, ask }]).await
    }

    pub(super) async fn renew(&self, caller: &Caller, choice: Choice<'_>, ask: Ask) -> Handled {
        let wanted = choice.roles.iter().map(|role| Wanted { role, kind: Kind::SelfRenew, ask: ask.clone() });
        self.take_in(caller, choice.bundle, wanted.collect()).await
    }

    pub(super) async fn extend_by_button(&self, caller: &Caller, request: &Request) -> Handled {
        self.require_owner(caller, request).await?;
        self.extend_grants(&caller.back_at(request), None, std::slice::from_ref(request), &Ask::default()).await
    }

    async fn extend_grants(
        &self,
        caller: &Caller,
        bundle: Option<&RoleName>,
        grants: &[Request],
        ask: &Ask,
    ) -> Handled {
        let mut wanted = Vec::new();
        for present in grants {
            let (State::Active(grant), Some(role)) = (&present.state, self.config.catalog.get(&present.role)) else {
                return Ok(reply::cannot_extend(present).into());
            };
            let used_before = match present.kind {
                Kind::Emergency => return Ok(reply::cannot_extend(present).into()),
                Kind::Extension { used, .. } => used,
                _ => Length::ZERO,
            };
            let kind = Kind::Extension {
                of: Some(present.id.clone()),
                after: grant.clone(),
                used: used_before.plus(grant.length()),
            };
            let (ticket, system) = match ask.ticket {
                Some(_) => (ask.ticket.clone(), ask.system.clone()),
                None => (present.ask.ticket.clone(), present.ask.system.clone()),
            };
            let reason = ask.reason.clone().or(present.ask.reason.clone());
            let scope = present.terms.as_ref().map(|terms| terms.place.clone());
            wanted.push(Wanted { role, kind, ask: Ask { ticket, system, reason, scope, ..ask.clone() } });
        }
        self.take_in(caller, bundle, wanted).await
    }

    /// An extension first makes sure that its grant has not been removed, which would end it too.
    pub(super) async fn await_start(&self, request: &mut Request) -> Result<()> {
        let Some(start) = request.terms.as_ref().and_then(|terms| terms.start).filter(|start| self.now() < *start)
        else {
            return self.record(request, Event::HandOver).await;
        };
        let last_look = start - LAST_LOOK_BEFORE;
        if self.now() < last_look {
            return self.sleep_until(request, last_look).await;
        }
        self.sleep_until(request, start).await?;
        if let Ok(listed) = self.graph.assignments_of(request.principal().id, &[request.target]).await {
            self.close_vanished(self.others(request), &listed).await?;
            *request = self.latest(request).await?;
        }
        Ok(())
    }

    /// The caller holds the turn, which an extension shares with its grant.
    pub(super) async fn drop_extensions(&self, request: &Request) -> Result<()> {
        for mut extension in self.others(request) {
            if extension.extends(&request.id) && extension.grant().is_none() {
                Box::pin(self.end_early(&mut extension, EndCause::Deactivated)).await?;
            }
        }
        Ok(())
    }
}
