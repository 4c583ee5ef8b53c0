//! Waits for the lead of a PostgreSQL store, however long that takes.

use std::time::Duration;

use crate::store::{Candidate, Postgres, PostgresUrl, StoreError};

const ASK_EVERY: Duration = Duration::from_millis(500);
const RECONNECT_AFTER: Duration = Duration::from_secs(1);

/// Returns once this instance leads. Until then, `waiting` is called with the reason why it does not.
/// It fails only for a store that this release cannot read, which no wait would mend.
pub async fn wait_for_lead(url: &PostgresUrl, waiting: impl Fn(&'static str)) -> Result<Postgres, StoreError> {
    let mut last_logged = None;
    let mut note = |obstacle: StoreError| {
        let is_new = last_logged.replace(obstacle.to_string()) != Some(obstacle.to_string());
        if let StoreError::InUse = obstacle {
            waiting("standing by; another instance leads");
            is_new.then(|| tracing::info!("standing by"));
        } else {
            waiting("the database cannot be used");
            is_new.then(|| tracing::error!(error = %obstacle, "cannot use {url}, and will keep trying"));
        }
    };
    loop {
        match try_to_lead(url, &mut note).await {
            Ok(postgres) => {
                tracing::info!("took the lead");
                return Ok(postgres);
            }
            Err(error @ (StoreError::Newer { .. } | StoreError::Damaged { .. })) => return Err(error),
            Err(error) => note(error),
        }
        tokio::time::sleep(RECONNECT_AFTER).await;
    }
}

/// Keeps trying to take the lead, for as long as one connection lasts.
async fn try_to_lead(url: &PostgresUrl, note: &mut impl FnMut(StoreError)) -> Result<Postgres, StoreError> {
    let candidate = Candidate::connect(url).await?;
    loop {
        match candidate.lead().await {
            Err(StoreError::InUse) => note(StoreError::InUse),
            result => return result,
        }
        candidate.disconnect_silent_leader().await?;
        tokio::time::sleep(ASK_EVERY).await;
    }
}
