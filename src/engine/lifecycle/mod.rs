//! The steps of a request, and every write to PIM.
//!
//! A request is a stored state and a time at which it is next due. [`Lifecycle::advance`] takes the step that belongs to
//! its state, again and again, until it is no longer due. Each step ends by committing an event or a later timer, so the
//! same code carries on after a crash, and no step waits for anything but Entra. Every step takes a [`LockedRequest`].
//!
//! | States | Their step is in |
//! |---|---|
//! | Checking | `check.rs`, which asks the policy, then `submit.rs`, which writes |
//! | Awaiting a person, queued, set aside | `waiting.rs` |
//! | Submitting, so in doubt | `in_doubt.rs` |
//! | Pending, scheduled | `follow.rs`, with the check before a later start in `booking.rs` |
//! | Active, ending, verifying | `ending.rs` |
//!
//! `end_early.rs` is how a command or the watcher starts an end. `azure_lag.rs` corrects Azure's lists, which lag by minutes.
//! `sign_out.rs` ends the holder's sign-ins after a revocation.

mod answer;
mod azure_lag;
mod booking;
mod check;
mod end_early;
mod ending;
mod follow;
mod in_doubt;
mod retry;
mod sign_out;
mod submit;
mod waiting;

use std::sync::Arc;

use tracing::Instrument;

use super::{
    error::Result,
    facts::FactReader,
    identities::Identities,
    journal::Journal,
    pim::Pim,
    requests::{LockedRequest, Requests},
    settings::Settings,
};
use crate::{
    access::{Assignment, Event, Length, Request, RequestId, State, Time},
    clock::Clock,
    entra::GraphError,
};

/// A write that is not in Entra's lists this long after it ended is taken not to have happened.
const LIST_LAG: Length = Length::seconds(30);

/// Moves requests on. It keeps no state of its own.
pub struct Lifecycle {
    settings: Settings,
    pim: Pim,
    clock: Clock,
    identities: Arc<Identities>,
    requests: Arc<Requests>,
    facts: Arc<FactReader>,
    journal: Arc<Journal>,
}

impl Lifecycle {
    pub fn new(
        settings: &Settings,
        pim: &Pim,
        clock: &Clock,
        identities: &Arc<Identities>,
        requests: &Arc<Requests>,
        facts: &Arc<FactReader>,
        journal: &Arc<Journal>,
    ) -> Self {
        Self {
            settings: settings.clone(),
            pim: pim.clone(),
            clock: clock.clone(),
            identities: identities.clone(),
            requests: requests.clone(),
            facts: facts.clone(),
            journal: journal.clone(),
        }
    }

    /// Locks the request, advances it, and returns it as it is then.
    pub async fn wake(&self, id: &RequestId) -> Result<Option<Request>> {
        let Some(request) = self.requests.find(id).await? else { return Ok(None) };
        let mut request = self.requests.lock(&request).await?;
        self.advance(&mut request).await?;
        Ok(Some(request.unlock()))
    }

    /// Takes steps for as long as the request is due.
    pub async fn advance(&self, request: &mut LockedRequest) -> Result<()> {
        while request.due().is_some_and(|due| due <= self.now()) {
            // At this level, so that warnings keep the id under any `RUST_LOG`.
            let span = tracing::error_span!("request", request_id = %request.id());
            Box::pin(self.step(request)).instrument(span).await?;
        }
        Ok(())
    }

    /// Commits the event, and then takes whatever steps it has made due.
    pub async fn apply(&self, request: &mut LockedRequest, event: Event) -> Result<()> {
        self.record(request, event).await?;
        self.advance(request).await
    }

    async fn step(&self, request: &mut LockedRequest) -> Result<()> {
        match request.state().clone() {
            State::Checking => self.check(request).await,
            State::AwaitingSignIn { .. } | State::AwaitingConfirmation { .. } => {
                self.record(request, Event::Lapsed).await
            }
            State::AwaitingApproval => self.await_approval(request).await,
            State::Queued => self.await_start(request).await,
            State::SetAside => self.await_end_of_emergency(request).await,
            State::Submitting { sent, .. } => self.resolve_doubt(request, sent).await,
            State::Pending { id, .. } => self.follow(request, &id).await,
            State::Scheduled { id, grant } => self.follow_booking(request, &id, &grant).await,
            State::Active(grant) if request.remind_at().is_some() => self.remind(request, &grant).await,
            State::Active(grant) | State::Ending { grant, .. } => self.end(request, &grant).await,
            State::Verifying { sent } => self.verify_removal(request, sent).await,
            State::Closed(_) => Ok(()),
        }
    }

    fn now(&self) -> Time {
        self.clock.now()
    }

    async fn record(&self, request: &mut LockedRequest, event: Event) -> Result<()> {
        self.journal.record(request, event).await
    }

    /// What Entra lists now for the request's principal and role.
    async fn assignments(&self, request: &Request) -> Result<Vec<Assignment>, GraphError> {
        self.pim.assignments(request.principal().id, request.target(), &request.scope()).await
    }
}
