//! The HTTP clients with which tests call the bot and the fakes.

use std::sync::LazyLock;

use native_tls::TlsConnector;
use reqwest::{Client, ClientBuilder};

use crate::wait::WAIT_LIMIT;

/// Shared, because making one parses every certificate that the system trusts, which costs more than most tests do.
static TLS: LazyLock<TlsConnector> = LazyLock::new(|| TlsConnector::new().unwrap());

/// Use this in place of `Client::builder`. Its clients ignore proxies, and give up on a call that hangs.
pub fn client_builder() -> ClientBuilder {
    Client::builder().tls_backend_preconfigured(TLS.clone()).no_proxy().timeout(WAIT_LIMIT)
}
