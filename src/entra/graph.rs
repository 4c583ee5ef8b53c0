//! The Microsoft Graph client. The other files in `entra/` add a method for each read and write.

use std::{collections::HashMap, sync::Arc};

use parking_lot::Mutex;
use reqwest::Client;

use super::{Api, CredentialStatus, GraphError, Service};
use crate::{access::ObjectId, clock::Clock, config};

#[derive(Clone)]
pub struct Graph {
    pub(super) api: Api,
    /// The id that PIM's rows have shown for each directory role, by its template id.
    pub(super) row_ids: Arc<Mutex<HashMap<ObjectId, ObjectId>>>,
}

impl Graph {
    pub fn new(settings: &config::Entra, http: Client, clock: Clock) -> Self {
        Self { api: Api::new(Service::Graph, settings, http, clock), row_ids: Arc::default() }
    }

    /// See [`Api::fenced`].
    pub fn fenced<F: Future<Output = bool> + Send + 'static>(
        self,
        may_write: impl Fn() -> F + Send + Sync + 'static,
    ) -> Self {
        Self { api: self.api.fenced(may_write), ..self }
    }

    /// See [`Api::yielding`].
    pub fn yielding(&self) -> Self {
        Self { api: self.api.yielding(), row_ids: self.row_ids.clone() }
    }

    /// See [`Api::speculative`].
    pub fn speculative(&self) -> Self {
        Self { api: self.api.speculative(), row_ids: self.row_ids.clone() }
    }

    /// Fetches or renews the token ahead of need.
    pub async fn credential_status(&self) -> CredentialStatus {
        self.api.tokens.credential_status().await
    }

    /// Why there is no token, while [`Self::credential_status`] is unknown.
    pub fn token_failure(&self) -> Option<GraphError> {
        self.api.tokens.last_failure()
    }
}
