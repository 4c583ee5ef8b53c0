//! Retrying Discord's calls.

use std::time::Duration;

use crate::engine::ChatError;

/// Lengthens a back-off pause to the wait that Discord asked for.
pub(super) fn respect_retry_after(error: &ChatError, pause: Option<Duration>) -> Option<Duration> {
    match error {
        ChatError::Transient { retry_after: Some(asked), .. } => pause.map(|pause| pause.max(asked.to_std())),
        _ => pause,
    }
}
