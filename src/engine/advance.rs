//! Moves a request on for as long as it is due.

use backon::{BackoffBuilder, ExponentialBuilder};
use tokio::sync::SemaphorePermit;
use tracing::Instrument;

use super::{
    Engine, Result,
    handler::{Caller, Handled, usable},
    record::Batch,
    turns::Turn,
};
use crate::{
    access::{Event, Kind, Length, ObjectId, Request, RequestId, State, Target, Time},
    entra::GraphError,
    message::reply,
};

/// The pause after this many fruitless tries: 1 s, 2 s, 4 s and so on, up to `most`.
pub fn back_off(tries: u32, most: Length) -> Length {
    let pauses = ExponentialBuilder::new().with_max_delay(most.to_std());
    let pause = pauses.without_max_times().build().nth(tries.min(20) as usize);
    pause.and_then(Length::from_std).unwrap_or(most)
}

/// The locks for work on one person and role.
pub struct Held<'a> {
    _turn: Turn<'a, (ObjectId, Target)>,
    _slot: Option<SemaphorePermit<'a>>,
    _queue: Option<Turn<'a, (ObjectId, Target)>>,
}

impl Engine {
    /// Waits for the request's turn behind all other work, and returns it as it is by then. A removal goes first, and
    /// neither it nor an emergency waits for a slot.
    pub(super) async fn hold(&self, request: &Request) -> Result<(Held<'_>, Request)> {
        if request.is_removing() {
            return self.hold_first(request).await;
        }
        let key = (request.principal().id, request.target);
        let _queue = Some(self.queues.take(key).await);
        let is_urgent = request.kind == Kind::Emergency || request.action().removes();
        let _slot = if is_urgent { None } else { self.slots.acquire().await.ok() };
        let _turn = self.turns.take(key).await;
        Ok((Held { _turn, _slot, _queue }, self.latest(request).await?))
    }

    /// For work that takes access away. It waits only for the step that is under way, and for other such work.
    pub(super) async fn hold_first(&self, request: &Request) -> Result<(Held<'_>, Request)> {
        let _turn = self.turns.take((request.principal().id, request.target)).await;
        Ok((Held { _turn, _slot: None, _queue: None }, self.latest(request).await?))
    }

    /// The same, for its owner alone.
    pub(super) async fn hold_own(&self, caller: &Caller, request: &Request) -> Handled<(Held<'_>, Request)> {
        self.require_owner(caller, request).await?;
        let (held, mut request) = self.hold_first(request).await?;
        // What follows answers this command, not the one that made the request.
        if caller.from.user == request.from.user {
            request.from.delivery = caller.from.delivery.clone();
        }
        Ok((held, request))
    }

    /// Only an enabled account learns whose request it is.
    pub(super) async fn require_owner(&self, caller: &Caller, request: &Request) -> Handled<()> {
        if request.person.id == caller.person.id {
            return Ok(());
        }
        usable(self.graph.account(caller.person.id).await?)?;
        Err(reply::not_yours(request).into())
    }

    pub(super) async fn wake(&self, id: &RequestId) -> Result<Option<Request>> {
        let Some(request) = self.find_request(id).await? else { return Ok(None) };
        let (_turn, mut request) = self.hold(&request).await?;
        self.advance(&mut request).await?;
        Ok(Some(request))
    }

    /// The caller holds the request's turn. Every step ends in a new state or a later timer.
    pub(super) async fn advance(&self, request: &mut Request) -> Result<()> {
        while request.due.is_some_and(|due| due <= self.now()) {
            // At this level, so that warnings keep the id under any `RUST_LOG`.
            let span = tracing::error_span!("request", request_id = %request.id);
            Box::pin(self.step(request)).instrument(span).await?;
        }
        Ok(())
    }

    async fn step(&self, request: &mut Request) -> Result<()> {
        match request.state.clone() {
            State::Checking => self.check(request).await,
            State::Verifying { sent } => self.verify_removal(request, sent).await,
            State::AwaitingSignIn { .. } | State::AwaitingConfirmation { .. } => {
                self.record(request, Event::Lapsed).await
            }
            State::AwaitingApproval => self.await_approval(request).await,
            State::Submitting { sent, .. } => self.resolve_doubt(request, sent).await,
            State::SetAside => self.await_end_of_emergency(request).await,
            State::Queued => self.await_start(request).await,
            State::Active(grant) if request.remind_at.is_some() => self.remind(request, &grant).await,
            State::Pending { id, .. } | State::Scheduled { id, .. } => self.follow(request, &id).await,
            State::Active(grant) | State::Ending { grant, .. } => self.end(request, &grant).await,
            State::Closed(_) => Ok(()),
        }
    }

    /// Looks again after a pause that grows, or after the one that Entra asked for.
    pub(super) async fn retry_later(&self, request: &mut Request, error: Option<&GraphError>) -> Result<()> {
        // A paged engineer is waiting for a request that is not yet granted.
        let urgent = request.grant().is_none() && self.now() < request.deadline();
        let most = if urgent { Length::seconds(15) } else { Length::minutes(2) };
        let asked = error.and_then(|error| error.retry_after).unwrap_or(Length::ZERO);
        let mut due = self.now() + back_off(request.tries, most).max(asked);
        if urgent {
            due = due.min(request.deadline());
        }
        request.tries = request.tries.saturating_add(1);
        self.sleep_until(request, due).await
    }

    pub(super) async fn sleep_until(&self, request: &mut Request, due: Time) -> Result<()> {
        request.due = Some(due);
        let mut batch = Batch::new(self.now());
        batch.save(request);
        self.commit(batch).await
    }

    /// Says once for each state that it is taking long.
    pub(super) async fn tell_delay(&self, request: &mut Request, error: Option<&GraphError>) -> Result<()> {
        if request.delay_told {
            return Ok(());
        }
        self.record(request, Event::Delayed(error.map(|error| error.fault.clone()))).await
    }
}
