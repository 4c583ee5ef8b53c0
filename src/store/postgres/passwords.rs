//! Passwords that expire, and so cannot stand in the URL.

use async_trait::async_trait;
use secrecy::SecretString;

use crate::store::StoreError;

/// Gives the password for each new connection.
#[async_trait]
pub trait PasswordSource: Send + Sync {
    /// Fails with `NoPassword`, or with a refusal that is too recent to try again.
    async fn password(&self) -> Result<SecretString, StoreError>;

    /// The server did not take the last password.
    fn refused(&self, refusal: &StoreError);
}
