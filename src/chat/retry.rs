//! Retrying the calls that an adapter makes by itself, outside the outbox.

use std::time::Duration;

use crate::engine::ChatError;

/// Lengthens a back-off pause to the wait that the platform asked for.
pub(super) fn respect_retry_after(error: &ChatError, pause: Option<Duration>) -> Option<Duration> {
    match error {
        ChatError::Transient { retry_after: Some(asked), .. } => pause.map(|pause| pause.max(asked.to_std())),
        _ => pause,
    }
}
