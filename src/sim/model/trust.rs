//! The credentials that the app registration accepts beside its secret.

use jsonwebtoken::DecodingKey;

/// What has been added to the app registration.
#[derive(Default)]
pub struct Trust {
    /// Public keys, by their certificate's thumbprint.
    pub certificates: Vec<(String, DecodingKey)>,
    pub subjects: Vec<String>,
}
