//! An instance that does not lead a PostgreSQL store: it waits for the lead, and keeps track of who has it.

use std::{convert::Infallible, time::Duration};

use super::status::{Status, Waiting};
use crate::{
    store::{Candidate, Postgres, PostgresUrl, StoreError, readable_format},
    web::Front,
};

const ASK_EVERY: Duration = Duration::from_millis(500);
const RECONNECT_AFTER: Duration = Duration::from_secs(1);
/// A stopping instance holds requests until it has found the next leader, so it looks more often.
const LOOK_EVERY: Duration = Duration::from_millis(100);

/// Returns once this instance leads, however long that takes. Until then `front` passes requests to the leader.
/// It fails only for a store that this release cannot read, which no wait would mend.
pub async fn wait_for_lead(url: &PostgresUrl, status: &Status, front: &Front) -> Result<Postgres, StoreError> {
    let mut last_logged = None;
    let mut note = |obstacle: StoreError| {
        let is_new = last_logged.replace(obstacle.to_string()) != Some(obstacle.to_string());
        if let StoreError::InUse = obstacle {
            status.wait(Waiting::StandingBy);
            is_new.then(|| tracing::info!("standing by"));
        } else {
            status.wait(Waiting::NoDatabase);
            is_new.then(|| tracing::error!(error = %obstacle, "cannot use {url}, and will keep trying"));
        }
    };
    loop {
        match try_to_lead(url, front, &mut note).await {
            Ok(postgres) => {
                front.follow(None);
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
async fn try_to_lead(
    url: &PostgresUrl,
    front: &Front,
    note: &mut impl FnMut(StoreError),
) -> Result<Postgres, StoreError> {
    let candidate = Candidate::connect(url).await?;
    loop {
        match candidate.lead().await {
            Err(StoreError::InUse) => match look_for_leader(&candidate, front).await {
                // The leader is a newer release. This one could not take over, and ends only if it comes to that.
                Err(newer @ StoreError::Newer { .. }) => note(newer),
                looked => looked.map(|()| note(StoreError::InUse))?,
            },
            result => return result,
        }
        candidate.disconnect_silent_leader().await?;
        tokio::time::sleep(ASK_EVERY).await;
    }
}

/// For an instance that is stopping: `front` goes on passing requests to the leader, and the lead is never taken.
pub async fn follow_leader(url: &PostgresUrl, front: &Front) -> Infallible {
    loop {
        if let Ok(candidate) = Candidate::connect(url).await {
            while let Ok(()) | Err(StoreError::Newer { .. }) = look_for_leader(&candidate, front).await {
                tokio::time::sleep(LOOK_EVERY).await;
            }
        }
        tokio::time::sleep(RECONNECT_AFTER).await;
    }
}

/// It follows the leader even if it then fails for a store of a newer format.
async fn look_for_leader(candidate: &Candidate, front: &Front) -> Result<(), StoreError> {
    let store = candidate.reader().await?;
    front.follow(store.contact().await?.and_then(|json| serde_json::from_str(&json).ok()));
    readable_format(&store).await.map(drop)
}
