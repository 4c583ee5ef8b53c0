//! PIM's one write, and the reads of what became of it.

use secrecy::SecretString;

use super::{
    Graph, GraphError,
    client::decode,
    listings::{Collection, Family, of_group, of_principal},
    wire::{NewRequest, ScheduleRequest},
};
use crate::access::{EntraRequest, EntraRequestId, Fault, Length, Order, Request, ScheduleId, Target, Withdrawal};

/// Entra's clock may be this far behind ours.
const CLOCK_SKEW: Length = Length::minutes(10);

impl Graph {
    /// `persons_token` is for the `self…` actions, and is dropped after this one call.
    pub async fn submit(&self, order: Order, persons_token: Option<SecretString>) -> Result<EntraRequest, GraphError> {
        let order = order.into_body();
        let url = self.api.url(Collection::Requests.path(Family::of(order.target)?), &[], &[]);
        let persons_token = persons_token.filter(|_| order.action.is_self());
        let body = NewRequest::of(order).ok_or(Fault::InvalidRequest)?;
        let post = || self.api.http.post(url.clone()).json(&body);
        let answer = match persons_token {
            Some(token) => self.api.send_as(&token, post()).await?,
            None => self.api.send(post).await?,
        };
        decode::<ScheduleRequest>(&answer).map(EntraRequest::from)
    }

    /// Read by its id, which does not lag as the listings do.
    pub async fn schedule_exists(&self, target: Target, id: &ScheduleId) -> Result<bool, GraphError> {
        let url = self.api.url(Collection::Schedules.path(Family::of(target)?), &[&id.0], &[]);
        Ok(self.api.get_if_exists::<serde::de::IgnoredAny>(url).await?.is_some())
    }

    pub async fn cancel(&self, withdrawal: Withdrawal) -> Result<(), GraphError> {
        let (target, _, id) = withdrawal.into_parts();
        let url = self.api.url(Collection::Requests.path(Family::of(target)?), &[&id.0, "cancel"], &[]);
        self.api.send(|| self.api.http.post(url.clone()).header(reqwest::header::CONTENT_LENGTH, 0)).await.map(drop)
    }

    pub async fn entra_request(&self, target: Target, id: &EntraRequestId) -> Result<Option<EntraRequest>, GraphError> {
        let url = self.api.url(Collection::Requests.path(Family::of(target)?), &[&id.0], &[]);
        Ok(self.api.get_if_exists::<ScheduleRequest>(url).await?.map(EntraRequest::from))
    }

    /// Graph has no idempotency key, so a write whose answer was lost is found by the marker at the
    /// start of its justification.
    pub async fn find_entra_request(&self, request: &Request) -> Result<Option<EntraRequest>, GraphError> {
        let (target, principal) = (request.target(), of_principal(request.principal().id));
        let filter = match Family::of(target)? {
            Family::DirectoryRole => principal,
            Family::Group => format!("{principal} and {}", of_group(target.id())),
        };
        let marker = request.id().marker();
        let ours = |sent: &ScheduleRequest| {
            sent.is(request.action())
                && sent.target() == Some(target)
                && !request.set_aside().contains(&sent.id)
                && sent.justification.as_ref().is_some_and(|text| text.starts_with(&marker))
                && sent.created_date_time.is_none_or(|created| request.created() <= created + CLOCK_SKEW)
        };
        let rows = self.list_of(Collection::Requests, Family::of(target)?, &filter).await?;
        Ok(rows.into_iter().filter(ours).max_by_key(|sent| sent.created_date_time).map(EntraRequest::from))
    }
}
