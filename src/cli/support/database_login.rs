//! Entra tokens as the passwords for PostgreSQL. `store/` knows nothing of Entra, so the two are joined here.

use std::sync::Arc;

use async_trait::async_trait;
use backon::{ConstantBuilder, Retryable};
use parking_lot::Mutex;
use secrecy::SecretString;
use tokio::time::Instant;

use crate::{
    access::{Fault, Length},
    clock::Clock,
    config::{self, Credential},
    entra::{App, GraphError, Tokens},
    http,
    message::fault,
    store::{PasswordSource, StoreError},
};

/// For a passing fault of the token service. A command such as `backup` connects only once.
const RETRIES: usize = 2;
const RETRY_AFTER: Length = Length::seconds(2);
/// A standby tries to connect every second, which is too often to ask for a token.
const PAUSE_AFTER_FAILURE: Length = Length::seconds(5);

/// Makes the store's connections log in with a token, if its settings say so. It calls nothing yet.
pub fn prepare(store: &mut config::Store) -> reqwest::Result<()> {
    if let (Some(url), Some(entra)) = (&mut store.postgres, &store.entra_login) {
        let service = match &entra.credential {
            Credential::ManagedIdentity(identity) => &identity.endpoint,
            _ => &entra.login_url,
        };
        url.log_in_with(Arc::new(TokenPasswords {
            tokens: Tokens::new(http::client()?, App::of(entra), entra.postgres_resource, Clock::system()),
            service: service.origin().ascii_serialization(),
            failure: Mutex::default(),
        }));
    }
    Ok(())
}

struct TokenPasswords {
    tokens: Tokens,
    /// Where the tokens come from.
    service: String,
    /// The last failure, and until when it is the answer.
    failure: Mutex<Option<(StoreError, Instant)>>,
}

impl TokenPasswords {
    fn pause(&self, failure: &StoreError, length: Length) {
        *self.failure.lock() = Some((failure.clone(), Instant::now() + length.to_std()));
    }

    fn no_token(&self, error: &GraphError) -> StoreError {
        let why = match &error.fault {
            Fault::Unreachable => format!("the token service at {} is not answering", self.service),
            Fault::Throttled => format!("the token service at {} is limiting calls", self.service),
            other => fault::explain(other).plain(&|time| time.to_rfc3339()),
        };
        StoreError::NoPassword(format!("there is no Entra token to log in with: {why}"))
    }
}

#[async_trait]
impl PasswordSource for TokenPasswords {
    async fn password(&self) -> Result<SecretString, StoreError> {
        let recent = self.failure.lock().clone().filter(|(_, until)| Instant::now() < *until);
        if let Some((failure, _)) = recent {
            return Err(failure);
        }
        let retries = ConstantBuilder::new().with_delay(RETRY_AFTER.to_std()).with_max_times(RETRIES);
        let passes_soon =
            |error: &GraphError| error.fault.is_transient() && error.retry_after.is_none_or(|wait| wait <= RETRY_AFTER);
        (|| self.tokens.get()).retry(retries).when(passes_soon).await.map_err(|error| {
            let failure = self.no_token(&error);
            self.pause(&failure, error.retry_after.unwrap_or(PAUSE_AFTER_FAILURE).max(PAUSE_AFTER_FAILURE));
            failure
        })
    }

    fn refused(&self, refusal: &StoreError) {
        self.tokens.forget();
        self.pause(refusal, PAUSE_AFTER_FAILURE);
    }
}
