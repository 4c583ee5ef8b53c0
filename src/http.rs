//! The HTTP client that every outside service is called with, and the limits on what the bot's own server reads.

use std::{env, sync::LazyLock, time::Duration};

use native_tls::TlsConnector;
use reqwest::{Client, NoProxy, Proxy, Response, header::RETRY_AFTER, redirect};
use url::{Host, Url};

use crate::access::Length;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// A burst opens many, and each holds buffers.
const IDLE_CONNECTIONS: usize = 16;
const TIMEOUT: Duration = Duration::from_secs(15);

/// The longest body that any route takes, and how long it has to arrive. A standby holds a request within the same limits.
pub const BODY_LIMIT: usize = 256 << 10;
pub const READ_WITHIN: Duration = Duration::from_secs(10);

/// Each would otherwise read every certificate that the system trusts, which takes most of a start.
static TLS: LazyLock<Option<TlsConnector>> = LazyLock::new(|| TlsConnector::new().ok());

pub fn client() -> reqwest::Result<Client> {
    let variable = |name: &str| {
        [name.to_uppercase(), name.into()]
            .into_iter()
            .find_map(|name| env::var(name).ok().filter(|value| !value.is_empty()))
    };
    if variable("http_proxy").or(variable("all_proxy")).is_none() {
        return builder().build();
    }
    // Plain HTTP goes only to loopback. A proxy could not reach that, and would read the credential.
    match variable("https_proxy").or(variable("all_proxy")) {
        Some(proxy) => builder().proxy(Proxy::https(proxy)?.no_proxy(NoProxy::from_env())).build(),
        None => direct_client(),
    }
}

/// For a service of the host itself, whatever proxy the system names.
pub fn direct_client() -> reqwest::Result<Client> {
    builder().no_proxy().build()
}

/// It follows no redirect, which would carry a credential to an address that nobody checked.
fn builder() -> reqwest::ClientBuilder {
    let builder = match TLS.clone() {
        Some(tls) => Client::builder().tls_backend_preconfigured(tls),
        // reqwest then tries to make its own, and reports why it cannot.
        None => Client::builder(),
    };
    builder
        .user_agent(concat!("pimento/", env!("CARGO_PKG_VERSION")))
        .connect_timeout(CONNECT_TIMEOUT)
        .timeout(TIMEOUT)
        .pool_max_idle_per_host(IDLE_CONNECTIONS)
        .redirect(redirect::Policy::none())
}

/// `https`, or `http` on a loopback address.
pub fn is_secure(url: &Url) -> bool {
    match (url.scheme(), url.host()) {
        ("https", Some(_)) => true,
        ("http", Some(Host::Domain(name))) => name == "localhost",
        ("http", Some(Host::Ipv4(address))) => address.is_loopback(),
        ("http", Some(Host::Ipv6(address))) => address.is_loopback(),
        _ => false,
    }
}

/// `base` with these path segments added, each escaped.
pub fn join(base: &Url, segments: impl IntoIterator<Item = impl AsRef<str>>) -> Url {
    let mut url = base.clone();
    if let Ok(mut path) = url.path_segments_mut() {
        path.pop_if_empty().extend(segments);
    }
    url
}

pub fn retry_after(response: &Response) -> Option<Length> {
    let seconds = response.headers().get(RETRY_AFTER)?.to_str().ok()?.trim().parse().ok()?;
    Some(Length::seconds(seconds).min(Length::hours(1)))
}

/// Whether the server's certificate is from an unknown authority, has expired or is for another name.
pub fn is_untrusted(error: &reqwest::Error) -> bool {
    // native-tls gives the cause only as text.
    let mut causes = std::iter::successors(std::error::Error::source(error), |cause| cause.source());
    causes.any(|cause| cause.is::<native_tls::Error>() && cause.to_string().to_lowercase().contains("certificate"))
}
