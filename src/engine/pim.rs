//! PIM's two services as one: Graph for directory roles and groups, and Resource Manager for Azure roles.

use std::sync::Arc;

use reqwest::Client;
use secrecy::SecretString;

use crate::{
    access::{
        Assignment, EntraRequest, EntraRequestId, Fault, ObjectId, Order, Request, ScheduleId, Scope, Scoped, Target,
        TargetKind, Withdrawal,
    },
    azure::{Arm, Filter},
    clock::Clock,
    config,
    entra::{Graph, GraphError},
    store::Store,
};

/// Each service has a token and a throttle of its own, so that neither holds up the other.
#[derive(Clone)]
pub struct Pim {
    pub graph: Arc<Graph>,
    pub azure: Arm,
}

fn is_in_azure(target: Target) -> bool {
    target.kind() == TargetKind::Azure
}

impl Pim {
    pub fn new(settings: &config::Entra, http: &Client, clock: &Clock) -> Self {
        Self {
            graph: Arc::new(Graph::new(settings, http.clone(), clock.clone())),
            azure: Arm::new(settings, http.clone(), clock.clone()),
        }
    }

    /// The same, but it writes only while this instance leads the store.
    pub(super) fn fenced(self, store: &Store) -> Self {
        let store = store.clone();
        let leads = move || store.clone().leads();
        Self { graph: Arc::new(Graph::clone(&self.graph).fenced(leads.clone())), azure: self.azure.fenced(leads) }
    }

    /// The same, for reads that can wait.
    pub(super) fn yielding(&self) -> Self {
        Self { graph: Arc::new(self.graph.yielding()), azure: self.azure.yielding() }
    }

    /// `persons_token` is for the actions in a person's own name.
    pub async fn submit(&self, order: Order, persons_token: Option<SecretString>) -> Result<EntraRequest, GraphError> {
        if is_in_azure(order.target()) {
            self.azure.submit(order, persons_token).await
        } else {
            self.graph.submit(order, persons_token).await
        }
    }

    pub async fn cancel(&self, withdrawal: Withdrawal) -> Result<(), GraphError> {
        if is_in_azure(withdrawal.target()) {
            self.azure.cancel(withdrawal).await
        } else {
            self.graph.cancel(withdrawal).await
        }
    }

    pub async fn entra_request(
        &self,
        request: &Request,
        id: &EntraRequestId,
    ) -> Result<Option<EntraRequest>, GraphError> {
        if is_in_azure(request.target()) {
            self.azure.entra_request(&request.scope(), id).await
        } else {
            self.graph.entra_request(request.target(), id).await
        }
    }

    /// What became of a write whose answer was lost.
    pub async fn find_entra_request(&self, request: &Request) -> Result<Option<EntraRequest>, GraphError> {
        if is_in_azure(request.target()) {
            self.azure.find_entra_request(request, request.action()).await
        } else {
            self.graph.find_entra_request(request).await
        }
    }

    /// Whether the schedule of the request's grant can be read by its id.
    pub async fn schedule_exists(&self, request: &Request, id: &ScheduleId) -> Result<bool, GraphError> {
        match request.held_as().1.in_azure() {
            Some(scope) => Ok(self.azure.schedule(scope, id).await?.is_some()),
            None => self.graph.schedule_exists(request.target(), id).await,
        }
    }

    /// What is listed for the holder and the target. Graph's answer covers every scope, and Azure's only `scope`.
    pub async fn assignments(
        &self,
        holder: ObjectId,
        target: Target,
        scope: &Scope,
    ) -> Result<Vec<Assignment>, GraphError> {
        let Some(in_azure) = scope.in_azure() else { return self.graph.assignments_of(holder, &[target]).await };
        let mut listed = match self.azure.assignments(in_azure, Filter::Own(holder)).await {
            Err(GraphError { fault: Fault::NoSuchResourceGroup, .. }) => Vec::new(),
            listed => listed?,
        };
        listed.retain(|held| held.target == target && held.covers(scope, false));
        Ok(listed)
    }
}
