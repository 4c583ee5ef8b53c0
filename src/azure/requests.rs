//! PIM's one write in Azure, and the reads of what became of it.
//!
//! The caller names each request with a GUID, and Azure refuses a GUID that it has seen. Ours is a hash of
//! [`Request::write_key`], so a resend can make no second grant or removal, and a lost answer is one read away.

use std::time::Duration;

use secrecy::SecretString;
use url::Url;

use super::{
    Arm,
    client::{PIM, in_azure},
    wire::{NewRequest, Resource, ScheduleRequest},
};
use crate::{
    access::{Action, AzureScope, EntraRequest, EntraRequestId, Fault, Order, Progress, Request, Scope, Withdrawal},
    crypto::sha256,
    entra::{GraphError, decode},
};

/// A write often takes over ten seconds, and succeeds.
const WRITE_TIMEOUT: Duration = Duration::from_secs(45);

fn guid(write_key: &str) -> EntraRequestId {
    let bytes = sha256(write_key.as_bytes()).first_chunk().copied().unwrap_or_default();
    EntraRequestId(uuid::Builder::from_random_bytes(bytes).into_uuid().to_string())
}

fn azure_scope(scope: &Scope) -> Result<&AzureScope, GraphError> {
    Ok(scope.in_azure().filter(|scope| scope.level().is_some()).ok_or(Fault::InvalidRequest)?)
}

impl Arm {
    fn request_url(&self, scope: &AzureScope, more: &[&str]) -> Url {
        self.authorization(scope, &[&["roleAssignmentScheduleRequests"], more].concat(), &[PIM])
    }

    /// `persons_token` is for the `Self…` actions, and is dropped after this one call.
    pub async fn submit(&self, order: Order, persons_token: Option<SecretString>) -> Result<EntraRequest, GraphError> {
        let order = order.into_body();
        let (scope, id) = (azure_scope(&order.scope)?, guid(&order.key));
        let (url, body) = (self.request_url(scope, &[&id.0]), NewRequest::of(&order, scope));
        let put = || self.api.http.put(url.clone()).json(&body).timeout(WRITE_TIMEOUT);
        let answer = match persons_token.filter(|_| order.action.is_self()) {
            Some(token) => self.api.send_as(&token, put()).await,
            None => self.api.send(put).await,
        };
        let answer = match answer.map_err(in_azure) {
            Ok(answer) => decode::<Resource<ScheduleRequest>>(&answer)?.properties.entra_request(id),
            Err(error @ GraphError { fault: Fault::RequestExists, .. }) => {
                match self.own_entra_request(scope, id, order.action, &order.request.marker()).await {
                    Ok(Some(answer)) => answer,
                    // It may be ours, and not readable yet. If it is someone else's, the request fails in its time.
                    Ok(None) | Err(_) => return Err(GraphError { maybe_done: true, ..error }),
                }
            }
            Err(error) => return Err(error),
        };
        // A removal that has failed is answered with 201 too.
        match answer.status.as_str() {
            _ if !order.action.removes() || answer.is_revoked() || answer.progress != Progress::Stopped => Ok(answer),
            locked if locked.eq_ignore_ascii_case("FailedAsResourceIsLocked") => Err(Fault::ResourceLocked.into()),
            status => Err(Fault::Other { status: 201, code: status.into() }.into()),
        }
    }

    pub async fn cancel(&self, withdrawal: Withdrawal) -> Result<(), GraphError> {
        let (_, scope, id) = withdrawal.into_parts();
        let url = self.request_url(azure_scope(&scope)?, &[&id.0, "cancel"]);
        let post = || self.api.http.post(url.clone()).header(reqwest::header::CONTENT_LENGTH, 0).timeout(WRITE_TIMEOUT);
        self.api.send(post).await.map(drop).map_err(in_azure)
    }

    async fn read_request(
        &self,
        scope: &AzureScope,
        id: &EntraRequestId,
    ) -> Result<Option<ScheduleRequest>, GraphError> {
        let found: Option<Resource<ScheduleRequest>> = self.get_if_exists(self.request_url(scope, &[&id.0])).await?;
        Ok(found.map(|found| found.properties))
    }

    pub async fn entra_request(&self, scope: &Scope, id: &EntraRequestId) -> Result<Option<EntraRequest>, GraphError> {
        Ok(self.read_request(azure_scope(scope)?, id).await?.map(|found| found.entra_request(id.clone())))
    }

    async fn own_entra_request(
        &self,
        scope: &AzureScope,
        id: EntraRequestId,
        action: Action,
        marker: &str,
    ) -> Result<Option<EntraRequest>, GraphError> {
        let found = self.read_request(scope, &id).await?;
        Ok(found.filter(|found| found.is(action, marker)).map(|found| found.entra_request(id)))
    }

    /// What became of this write of the request, if Azure got it.
    pub async fn find_entra_request(
        &self,
        request: &Request,
        action: Action,
    ) -> Result<Option<EntraRequest>, GraphError> {
        let scope = if action == Action::AdminRemove { request.held_as().1 } else { request.scope() };
        // A request without a usable scope was never sent.
        let Ok(scope) = azure_scope(&scope) else { return Ok(None) };
        self.own_entra_request(scope, guid(&request.write_key(action)), action, &request.id().marker()).await
    }
}
