//! The Resource Manager client. The other files in `azure/` add a method for each read and write.

use reqwest::Client;
use serde::de::DeserializeOwned;
use url::Url;

use crate::{
    access::{AzureScope, Fault, ObjectId},
    clock::Clock,
    config,
    entra::{Api, GraphError, Service},
};

/// The version of PIM's routes.
pub(super) const PIM: (&str, &str) = ("api-version", "2020-10-01");
/// The version of the routes for role definitions and plain role assignments.
pub(super) const RBAC: (&str, &str) = ("api-version", "2022-04-01");

#[derive(Clone)]
pub struct Arm {
    pub(super) api: Api,
}

/// A role's id as Azure writes it at that scope: with the subscription, unless the scope is above one.
pub(super) fn role_id(scope: &AzureScope, role: ObjectId) -> String {
    let subscription = scope.subscription_id().map(|id| AzureScope::subscription(id).to_string()).unwrap_or_default();
    format!("{subscription}/providers/Microsoft.Authorization/roleDefinitions/{role}")
}

/// Gives a fault that both services have the name by which people hear that it is Azure's.
pub(super) fn in_azure(error: GraphError) -> GraphError {
    let fault = match error.fault {
        Fault::Unreachable => Fault::AzureUnreachable,
        Fault::Throttled => Fault::AzureThrottled,
        Fault::Permission(_) => Fault::AzureRights,
        Fault::Other { status: 409, .. } => Fault::RequestExists,
        fault => fault,
    };
    GraphError { fault, ..error }
}

impl Arm {
    pub fn new(settings: &config::Entra, http: Client, clock: Clock) -> Self {
        Self { api: Api::new(Service::Azure, settings, http, clock) }
    }

    /// See [`Api::fenced`].
    pub fn fenced<F: Future<Output = bool> + Send + 'static>(
        self,
        may_write: impl Fn() -> F + Send + Sync + 'static,
    ) -> Self {
        Self { api: self.api.fenced(may_write) }
    }

    /// See [`Api::yielding`].
    pub fn yielding(&self) -> Self {
        Self { api: self.api.yielding() }
    }

    /// The scope's path and then `more`, each segment escaped by itself.
    pub(super) fn url(&self, scope: &AzureScope, more: &[&str], query: &[(&str, &str)]) -> Url {
        self.api.url("", &scope.segments().chain(more.iter().copied()).collect::<Vec<_>>(), query)
    }

    /// The same, for a route of `Microsoft.Authorization`.
    pub(super) fn authorization(&self, scope: &AzureScope, more: &[&str], query: &[(&str, &str)]) -> Url {
        self.url(scope, &[&["providers", "Microsoft.Authorization"], more].concat(), query)
    }

    pub(super) async fn list<T: DeserializeOwned>(&self, first: Url) -> Result<Vec<T>, GraphError> {
        self.api.list(first).await.map_err(in_azure)
    }

    /// What was in a resource group is gone with it.
    pub(super) async fn get_if_exists<T: DeserializeOwned>(&self, url: Url) -> Result<Option<T>, GraphError> {
        match self.api.get_if_exists(url).await {
            Err(GraphError { fault: Fault::NoSuchResourceGroup, .. }) => Ok(None),
            found => found.map_err(in_azure),
        }
    }
}
