//! Verifies signed tokens against the keys that an OpenID metadata document publishes.

use std::sync::Arc;

use jsonwebtoken::{Algorithm, DecodingKey, Validation};
use parking_lot::Mutex;
use reqwest::Client;
use serde::{Deserialize, de::DeserializeOwned};
use url::Url;

use super::GraphError;
use crate::{
    access::{Fault, Length, Time},
    clock::Clock,
    crypto::verify_jwt,
    http,
};

const REFRESH_AFTER: Length = Length::hours(1);
/// Keys that cannot be refreshed are trusted this long, to ride out an outage.
const TRUST_FOR: Length = Length::hours(24);
/// Anyone can send a token with an unknown key, so fetching is rationed.
const FETCH_AT_MOST_EVERY: Length = Length::seconds(30);
const CLOCK_SKEW_SECONDS: i64 = 300;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum TokenError {
    #[error("the signing keys cannot be fetched")]
    NoKeys(Fault),
    #[error("the token is invalid: {0}")]
    Invalid(String),
}

pub fn invalid(why: impl ToString) -> TokenError {
    TokenError::Invalid(why.to_string())
}

#[derive(Deserialize)]
pub struct Metadata {
    pub issuer: String,
    pub authorization_endpoint: Option<Url>,
    pub token_endpoint: Option<Url>,
    jwks_uri: Url,
}

#[derive(Deserialize)]
struct KeySet {
    keys: Vec<Key>,
}

#[derive(Deserialize)]
struct Key {
    kid: Option<String>,
    n: Option<String>,
    e: Option<String>,
    #[serde(default)]
    endorsements: Vec<String>,
}

pub struct Published {
    pub metadata: Metadata,
    keys: Vec<Key>,
    fetched: Time,
}

pub struct Verified<C> {
    pub claims: C,
    /// The Bot Framework channels that the signing key may speak for.
    pub endorsements: Vec<String>,
}

#[derive(Deserialize)]
struct Timed<C> {
    exp: i64,
    nbf: Option<i64>,
    #[serde(flatten)]
    claims: C,
}

pub struct Verifier {
    http: Client,
    metadata_url: Url,
    clock: Clock,
    published: Mutex<Option<Arc<Published>>>,
    last_fetch: tokio::sync::Mutex<Option<Time>>,
    /// Why the keys could not be fetched, the last time that they could not.
    last_fault: Mutex<Fault>,
}

impl Verifier {
    pub fn new(http: Client, metadata_url: Url, clock: Clock) -> Self {
        Self {
            http,
            metadata_url,
            clock,
            published: Mutex::default(),
            last_fetch: tokio::sync::Mutex::default(),
            last_fault: Mutex::new(Fault::Unreachable),
        }
    }

    pub async fn published(&self) -> Result<Arc<Published>, TokenError> {
        self.published_with(|_| true).await
    }

    async fn published_with(&self, suffices: impl Fn(&Published) -> bool) -> Result<Arc<Published>, TokenError> {
        let no_older_than = |age| self.published.lock().clone().filter(|known| self.clock.now() < known.fetched + age);
        if let Some(known) = no_older_than(REFRESH_AFTER).filter(|known| suffices(known)) {
            return Ok(known);
        }
        let mut last_fetch = match (self.last_fetch.try_lock(), no_older_than(TRUST_FOR)) {
            (Ok(turn), _) => turn,
            // One caller refreshes the keys. If that hangs, the others must not.
            (Err(_), Some(known)) if suffices(&known) => return Ok(known),
            (Err(_), _) => self.last_fetch.lock().await,
        };
        if last_fetch.is_none_or(|last| self.clock.now() >= last + FETCH_AT_MOST_EVERY) {
            *last_fetch = Some(self.clock.now());
            match self.fetch().await {
                Ok(published) => *self.published.lock() = Some(Arc::new(published)),
                Err(GraphError { fault, detail, .. }) => {
                    tracing::warn!(error = detail, url = %self.metadata_url, "the signing keys cannot be fetched");
                    *self.last_fault.lock() = fault;
                }
            }
        }
        no_older_than(TRUST_FOR).ok_or_else(|| TokenError::NoKeys(self.last_fault.lock().clone()))
    }

    /// Fetches the keys afresh, and says what went wrong.
    pub async fn probe(&self) -> Result<(), GraphError> {
        let is_rsa = |key: &Key| key.n.is_some() && key.e.is_some();
        let has_key = self.fetch().await?.keys.iter().any(is_rsa);
        has_key.then_some(()).ok_or_else(|| GraphError::because(Fault::Unreadable, "no RSA key is published"))
    }

    async fn fetch(&self) -> Result<Published, GraphError> {
        let metadata: Metadata = self.get(&self.metadata_url).await?;
        let endpoints = [&metadata.authorization_endpoint, &metadata.token_endpoint];
        if !endpoints.into_iter().flatten().chain([&metadata.jwks_uri]).all(http::is_secure) {
            return Err(GraphError::because(Fault::Unreadable, "the metadata names an endpoint that is not https"));
        }
        let KeySet { keys } = self.get(&metadata.jwks_uri).await?;
        Ok(Published { metadata, keys, fetched: self.clock.now() })
    }

    async fn get<T: DeserializeOwned>(&self, url: &Url) -> Result<T, GraphError> {
        let read = async { self.http.get(url.clone()).send().await?.error_for_status()?.json().await };
        read.await.map_err(|error: reqwest::Error| match error.status() {
            Some(_) => GraphError::because(Fault::Unreachable, &error.to_string()),
            None if error.is_decode() => GraphError { fault: Fault::Unreadable, ..GraphError::broken(error) },
            None => GraphError::broken(error),
        })
    }

    /// Checks the RS256 signature, the audience, the time, and the issuer: the given one, or else the metadata's.
    pub async fn verify<C: DeserializeOwned>(
        &self,
        token: &str,
        audience: &str,
        issuer: Option<&str>,
    ) -> Result<Verified<C>, TokenError> {
        let kid = jsonwebtoken::decode_header(token).map_err(|_| invalid("it is not a JWT"))?.kid;
        let is_named = |key: &Key| kid.is_some() && key.kid == kid;
        let published = self.published_with(|published| published.keys.iter().any(is_named)).await?;
        let key = published.keys.iter().find(|key| is_named(key)).ok_or(invalid("its key is unknown"))?;
        let (modulus, exponent) = key.n.as_ref().zip(key.e.as_ref()).ok_or(invalid("its key is not RSA"))?;

        let mut validation = Validation::new(Algorithm::RS256);
        validation.set_audience(&[audience]);
        validation.set_issuer(&[issuer.unwrap_or(&published.metadata.issuer)]);
        validation.set_required_spec_claims(&["exp", "aud", "iss"]);
        // The library would read the system's clock. The times are checked below, against ours.
        validation.validate_exp = false;
        let decoding_key = DecodingKey::from_rsa_components(modulus, exponent).map_err(invalid)?;
        let timed = verify_jwt::<Timed<C>>(token, &decoding_key, &validation).map_err(invalid)?;

        let now = self.clock.now().timestamp();
        if timed.exp < now - CLOCK_SKEW_SECONDS || timed.nbf.is_some_and(|nbf| nbf > now + CLOCK_SKEW_SECONDS) {
            return Err(invalid("it has expired, or is not valid yet"));
        }
        Ok(Verified { claims: timed.claims, endorsements: key.endorsements.clone() })
    }
}
