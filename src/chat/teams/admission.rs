//! Lets in only what Teams itself sent, for this bot, from this tenant.

use axum::{
    body::Bytes,
    extract::{FromRequest, Request},
    http::{StatusCode, header::AUTHORIZATION},
};
use reqwest::Client;
use serde::Deserialize;
use url::Url;

use super::activity::Activity;
use crate::{
    access::ObjectId,
    clock::Clock,
    config::{self, ServiceHosts},
    entra::{TokenError, Verifier},
    http::READ_WITHIN,
};

/// A bot's other channels, such as Web Chat, let the client choose who it is.
const CHANNEL: &str = "msteams";

#[derive(Debug, thiserror::Error)]
pub enum Refusal {
    #[error("there is no bearer token")]
    NoToken,
    #[error(transparent)]
    Token(#[from] TokenError),
    #[error("the body is larger than 256 KiB, or was cut short")]
    Body(StatusCode),
    #[error("the body took more than 10 seconds to arrive")]
    Slow,
    #[error("the body is not an activity")]
    Malformed,
    #[error("the token is for another service URL")]
    OtherService,
    #[error("the activity is not from Teams")]
    NotTeams,
    #[error("the token's key is not endorsed for Teams")]
    NotEndorsed,
    #[error("the conversation is not in the tenant of entra.tenant_id")]
    OtherTenant,
    #[error("the service URL is not https on a host in teams.service_hosts; its host is {0:?}")]
    UnlistedService(String),
}

impl Refusal {
    pub fn status(&self) -> StatusCode {
        match self {
            Self::Token(TokenError::NoKeys(_)) => StatusCode::SERVICE_UNAVAILABLE,
            Self::NoToken | Self::Token(_) | Self::OtherService => StatusCode::UNAUTHORIZED,
            Self::Body(status) => *status,
            Self::Slow => StatusCode::REQUEST_TIMEOUT,
            Self::Malformed => StatusCode::BAD_REQUEST,
            Self::NotTeams | Self::NotEndorsed | Self::OtherTenant | Self::UnlistedService(_) => StatusCode::FORBIDDEN,
        }
    }
}

#[derive(Deserialize)]
struct Claims {
    serviceurl: Option<String>,
}

pub struct Admission {
    verifier: Verifier,
    audience: String,
    issuer: &'static str,
    tenant: ObjectId,
    hosts: ServiceHosts,
}

impl Admission {
    pub fn new(settings: &config::Teams, tenant: ObjectId, http: Client, clock: Clock) -> Self {
        Self {
            verifier: Verifier::new(http, settings.openid_url.clone(), clock),
            audience: settings.app_id.to_string(),
            issuer: settings.issuer,
            tenant,
            hosts: settings.service_hosts.clone(),
        }
    }

    /// Yields the activity and its service URL. The body is not read until the token is known to be good.
    pub async fn admit(&self, request: Request) -> Result<(Activity, Url), Refusal> {
        let header = request.headers().get(AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));
        let (_, token) = header.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer")).ok_or(Refusal::NoToken)?;
        let token = token.trim().to_owned();
        let token = self.verifier.verify::<Claims>(&token, &self.audience, Some(self.issuer)).await?;

        let read = tokio::time::timeout(READ_WITHIN, Bytes::from_request(request, &())).await;
        let body = read.map_err(|_| Refusal::Slow)?.map_err(|rejection| Refusal::Body(rejection.status()))?;
        let activity: Activity = serde_json::from_slice(&body).map_err(|_| Refusal::Malformed)?;

        let stated = activity.service_url.trim_end_matches('/');
        if !token.claims.serviceurl.is_some_and(|signed| signed.trim_end_matches('/').eq_ignore_ascii_case(stated)) {
            return Err(Refusal::OtherService);
        }
        if activity.channel_id != CHANNEL {
            return Err(Refusal::NotTeams);
        }
        if !token.endorsements.iter().any(|channel| channel == CHANNEL) {
            return Err(Refusal::NotEndorsed);
        }
        if !activity.is_hosted_by(self.tenant) {
            return Err(Refusal::OtherTenant);
        }
        let service = Url::parse(stated).map_err(|_| Refusal::Malformed)?;
        if !self.hosts.allow(&service) {
            return Err(Refusal::UnlistedService(service.host_str().unwrap_or_default().into()));
        }
        Ok((activity, service))
    }
}
