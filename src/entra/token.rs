//! Keeps the app's own access token, and renews it ahead of its end.
//!
//! `azure_identity` is not used because it refuses a login host that is not `https`, and keeps its
//! cache by the system's clock.

use parking_lot::Mutex;
use reqwest::Client;
use secrecy::SecretString;

use super::{
    App, GraphError,
    credential::{as_app, managed_token},
};
use crate::{
    access::{Fault, Length, Time},
    clock::Clock,
    config::Credential,
};

const RENEWAL_PAUSE: Length = Length::seconds(30);

/// Whether Entra accepted the credential the last time that it answered. An outage leaves this as it was.
#[derive(Clone, Debug, Default)]
pub enum CredentialStatus {
    #[default]
    Unknown,
    Accepted,
    Refused(Fault),
}

/// The app's access token for one service, fetched when needed and cached.
pub struct Tokens {
    http: Client,
    app: App,
    resource: String,
    status: Mutex<CredentialStatus>,
    clock: Clock,
    cached: Mutex<Option<Cached>>,
    fetching: tokio::sync::Mutex<()>,
    /// Counted, so that callers who waited for a fetch share its failure and do not each repeat it.
    last_failure: Mutex<(u64, Option<GraphError>)>,
}

#[derive(Clone)]
struct Cached {
    token: SecretString,
    renew: Time,
    expires: Time,
}

impl Tokens {
    /// `resource` is the origin of the service that the tokens are for.
    pub fn new(http: Client, app: App, resource: &str, clock: Clock) -> Self {
        Self {
            http,
            app,
            resource: resource.into(),
            status: Mutex::default(),
            clock,
            cached: Mutex::default(),
            fetching: tokio::sync::Mutex::default(),
            last_failure: Mutex::default(),
        }
    }

    /// One caller renews it early, and the others go on with the old one.
    pub async fn get(&self) -> Result<SecretString, GraphError> {
        let valid = || self.cached.lock().clone().filter(|cached| self.clock.now() < cached.expires);
        if let Some(cached) = valid() {
            return Ok(match self.fetching.try_lock() {
                Ok(_turn) if cached.renew <= self.clock.now() => self.renew().await.unwrap_or(cached.token),
                _ => cached.token,
            });
        }
        let failures_before = self.last_failure.lock().0;
        let _turn = self.fetching.lock().await;
        if let Some(cached) = valid() {
            return Ok(cached.token);
        }
        let failure = self.last_failure.lock().clone();
        match failure {
            (count, Some(error)) if count > failures_before => Err(error),
            (count, _) => self.fetch().await.inspect_err(|error| {
                *self.last_failure.lock() = (count + 1, Some(error.clone()));
            }),
        }
    }

    /// Renews the token if that is due. A refused renewal shows here while the old token still serves.
    pub async fn credential_status(&self) -> CredentialStatus {
        self.get().await.ok();
        self.status.lock().clone()
    }

    /// Why the last fetch failed that had no token to fall back on.
    pub fn last_failure(&self) -> Option<GraphError> {
        self.last_failure.lock().1.clone()
    }

    /// Drops a token that the service has rejected.
    pub fn forget(&self) {
        *self.cached.lock() = None;
    }

    /// A failure puts the next try off, or else every call to the service would ask for a token first.
    async fn renew(&self) -> Result<SecretString, GraphError> {
        self.fetch().await.inspect_err(|error| {
            if let Some(cached) = self.cached.lock().as_mut() {
                cached.renew = self.clock.now() + error.retry_after.unwrap_or(RENEWAL_PAUSE).max(RENEWAL_PAUSE);
            }
        })
    }

    async fn fetch(&self) -> Result<SecretString, GraphError> {
        let asked = self.clock.now();
        let issued = match &self.app.credential {
            Credential::ManagedIdentity(identity) => managed_token(identity, &self.resource, asked).await,
            _ => as_app(&self.http, &self.app, &self.resource, asked).await,
        };
        match &issued {
            Ok(_) => *self.status.lock() = CredentialStatus::Accepted,
            Err(error) if error.fault.is_transient() => {}
            Err(error) => *self.status.lock() = CredentialStatus::Refused(error.fault.clone()),
        }
        let issued = issued?;
        let life = issued.expires_in;
        *self.cached.lock() = Some(Cached {
            token: issued.access_token.clone(),
            renew: asked + Length::seconds(life - life / 5),
            expires: asked + Length::seconds(life.saturating_sub(30)),
        });
        Ok(issued.access_token)
    }
}
