//! What a step does when it can get no further for now.

use super::Lifecycle;
use crate::{
    access::{Event, Length},
    engine::{error::Result, requests::LockedRequest, sync::back_off},
    entra::GraphError,
};

impl Lifecycle {
    /// Looks again after a pause that grows, or after the one that Entra asked for.
    pub(super) async fn retry_later(&self, request: &mut LockedRequest, error: Option<&GraphError>) -> Result<()> {
        // A paged engineer is waiting for a request that is not yet granted.
        let is_urgent = request.grant().is_none() && self.now() < request.deadline();
        let most = if is_urgent { Length::seconds(15) } else { Length::minutes(2) };
        let asked = error.and_then(|error| error.retry_after).unwrap_or(Length::ZERO);
        let due = self.now() + back_off(request.count_retry(), most).max(asked);
        let due = if is_urgent { due.min(request.deadline()) } else { due };
        self.journal.schedule_next_step(request, due).await
    }

    /// The same, and tells the person that it is taking long.
    pub(super) async fn retry_with_notice(
        &self,
        request: &mut LockedRequest,
        error: Option<&GraphError>,
    ) -> Result<()> {
        self.tell_delay(request, error).await?;
        self.retry_later(request, error).await
    }

    /// Says, once for each state, that it is taking long.
    pub(super) async fn tell_delay(&self, request: &mut LockedRequest, error: Option<&GraphError>) -> Result<()> {
        if request.delay_told() {
            return Ok(());
        }
        self.record(request, Event::Delayed(error.map(|error| error.fault.clone()))).await
    }
}
