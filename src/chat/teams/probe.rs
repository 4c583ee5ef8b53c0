//! Finds out what the bot could do in Teams, with no store and without posting.

use reqwest::Client;
use url::Url;

use super::connector::{Connector, Conversation};
use crate::{
    access::Channel,
    clock::Clock,
    config,
    engine::ChatError,
    entra::{CredentialStatus, Verifier},
};

pub struct Probe<'a> {
    settings: &'a config::Teams,
    connector: Connector,
    verifier: Verifier,
}

impl<'a> Probe<'a> {
    pub fn new(settings: &'a config::Teams, entra: &config::Entra, http: Client, clock: Clock) -> Self {
        let verifier = Verifier::new(http.clone(), settings.openid_url.clone(), clock.clone());
        Self { settings, connector: Connector::new(settings, entra, http, clock), verifier }
    }

    pub async fn credential_status(&self) -> CredentialStatus {
        self.connector.credential_status().await
    }

    pub async fn keys(&self) -> Result<(), String> {
        self.verifier.probe().await
    }

    /// `None` if the bot's token may not be sent to that connector, or by default to the cloud's.
    pub async fn channel(&self, service: Option<&Url>, channel: &Channel) -> Option<Result<(), ChatError>> {
        let service = service.unwrap_or(&self.settings.default_service).clone();
        if !self.settings.service_hosts.allow(&service) {
            return None;
        }
        Some(self.connector.probe(&Conversation { service, id: channel.id.clone() }).await)
    }
}
