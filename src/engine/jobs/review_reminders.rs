//! Calls an emergency's reviewers, again and again, until one of them closes the review.

use crate::{
    access::{Length, RequestId},
    engine::{commands::Context, error::Result},
    store::OpenReview,
};

const FIRST_PAUSE: Length = Length::hours(1);
const LONGEST_PAUSE: Length = Length::hours(24);

/// Each call is a new message, since an edit notifies nobody.
pub async fn chase(cx: &Context, id: &RequestId) -> Result<()> {
    let Some(request) = cx.requests.find(id).await? else { return Ok(()) };
    // Without Entra, the message still goes, and names nobody.
    let reviewers =
        cx.facts.tenant().reviewers(&request, cx.config.catalog.role_of(&request)).await.unwrap_or_default();
    let mut request = cx.requests.lock(&request).await?;
    let Some(chases) = cx.requests.reviews().chases(id) else { return Ok(()) };
    let mut batch = cx.journal.begin();
    cx.journal.call_reviewers(&mut batch, &mut request, reviewers, chases);
    let pause = Length::seconds(FIRST_PAUSE.as_seconds() << chases.min(5)).min(LONGEST_PAUSE);
    batch.keep_review_open(id, OpenReview { next_chase: batch.now + pause, chases: chases + 1 });
    cx.journal.commit(batch).await
}
