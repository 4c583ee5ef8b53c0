//! `/deactivate`, and the Deactivate button.

use super::{
    Engine, Result,
    activate::Wanted,
    handler::{Answer, Caller, Handled},
};
use crate::{
    access::{Ask, Assignment, Choice, EndCause, Event, Kind, Place, Request, State},
    message::reply,
};

impl Engine {
    pub(super) async fn deactivate(
        &self,
        caller: &Caller,
        choice: Option<Choice<'_>>,
        scope: Option<Place>,
    ) -> Handled {
        let mut theirs = self.pick("deactivate", caller, choice.as_ref(), scope.as_ref(), |_| true)?;
        // A booking that made way for an emergency outlasts it.
        if theirs.iter().any(|request| request.kind == Kind::Emergency) {
            theirs.retain(|request| !request.is_booked());
        }
        if !theirs.is_empty() {
            return self.deactivate_all(caller, &theirs).await;
        }
        let is_native = |held: &Assignment| {
            held.activated && self.config.catalog.by_target(held.target).is_some_and(|role| role.native)
        };
        let found = self.held_elsewhere("deactivate", caller, choice.as_ref(), scope.as_ref(), is_native).await?;
        let (role, held) = found.ok_or_else(|| reply::nothing_to_deactivate(choice.as_ref().map(Choice::name)))?;
        let ask = Ask { scope: Some(Place { scope: held.scope, name: None }), ..Ask::default() };
        self.take_in(caller, None, vec![Wanted { role, kind: Kind::SelfDeactivate { of: None }, ask }]).await
    }

    pub(super) async fn deactivate_all(&self, caller: &Caller, requests: &[Request]) -> Handled {
        let (mut all, mut changed, mut in_own_name) = (Vec::new(), false, Vec::new());
        for request in requests {
            let (_turn, mut request) = self.hold_own(caller, request).await?;
            match self.config.catalog.get(&request.role) {
                Some(role) if request.native && matches!(request.state, State::Active(_)) => {
                    let is_queued = |other: &Request| other.state == State::Queued && other.action().removes();
                    if let Some(queued) = self.others(&request).into_iter().find(is_queued) {
                        all.push(queued);
                        continue;
                    }
                    self.drop_extensions(&request).await?;
                    let ask = Ask { scope: request.place().cloned(), ..Ask::default() };
                    in_own_name.push(Wanted { role, kind: Kind::SelfDeactivate { of: Some(request.id.clone()) }, ask });
                }
                _ => changed |= self.end_early(&mut request, EndCause::Deactivated).await?,
            }
            all.push(request);
        }
        if let Some(first) = all.first().filter(|_| !in_own_name.is_empty()) {
            let bundle = first.bundle.as_ref().map(|bundle| &bundle.name).filter(|_| in_own_name.len() > 1);
            return self.take_in(&caller.back_at(first), bundle, in_own_name).await;
        }
        let queued =
            all.iter().find(|request| request.grant().is_some_and(|grant| self.now() < grant.removable_from()));
        Ok(match queued {
            Some(request) => reply::removal_queued(request).into(),
            None if changed => Answer::Receipt(reply::where_they_stand(&all)),
            None => reply::where_they_stand(&all).into(),
        })
    }

    /// Withdraws the principal's other requests for the role and scope that have not started. True once none is left.
    pub(super) async fn withdraw_coming(&self, removal: &Request) -> Result<bool> {
        let coming =
            || self.others(removal).into_iter().filter(|other| other.is_coming() && other.scope().is(&removal.scope()));
        for mut other in coming() {
            self.end_early(&mut other, EndCause::RemovedBy(removal.person.clone())).await?;
        }
        Ok(coming().next().is_none())
    }

    /// Ends a grant with its extension, or withdraws a request. False if there was nothing to do.
    pub(super) async fn end_early(&self, request: &mut Request, cause: EndCause) -> Result<bool> {
        let event = match request.state {
            State::Active(_) => Event::Ending(cause),
            _ if request.is_waiting() => Event::Cancelled,
            _ if request.can_withdraw() => Event::Withdrawing(cause),
            _ => return Ok(false),
        };
        self.drop_extensions(request).await?;
        self.record(request, event).await?;
        self.advance(request).await?;
        Ok(true)
    }
}
