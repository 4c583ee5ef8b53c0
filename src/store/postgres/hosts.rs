//! Finds the primary among a URL's hosts.
//!
//! tokio-postgres would try them in turn, but limits only the TCP connection. A frozen server's kernel still accepts that,
//! so the next host would never be reached. Here each address has a limit of its own for the whole login.

use std::time::Duration;

use secrecy::ExposeSecret;
use tokio::{net::lookup_host, time::timeout};
use tokio_postgres::{
    Config,
    config::{Host, TargetSessionAttrs},
};

use super::{
    PostgresUrl,
    session::{Session, silent},
};
use crate::store::StoreError;

/// `connect_timeout` in the URL replaces each of these limits.
const TCP_WITHIN: Duration = Duration::from_secs(3);
const LOGIN_WITHIN: Duration = Duration::from_secs(10);
const LOGIN_TO_ONE_OF_SEVERAL_WITHIN: Duration = Duration::from_secs(5);

/// Connects to the first host that takes writes.
pub async fn writable(url: &PostgresUrl, patience: Duration) -> Result<Session, StoreError> {
    connect(url, TargetSessionAttrs::ReadWrite, patience).await
}

/// Connects to the primary, even as a role that may only read. If no primary answers, it takes the first replica.
pub async fn primary_or_replica(url: &PostgresUrl, patience: Duration) -> Result<Session, StoreError> {
    connect(url, TargetSessionAttrs::Any, patience).await
}

async fn connect(url: &PostgresUrl, kind: TargetSessionAttrs, patience: Duration) -> Result<Session, StoreError> {
    let Some(passwords) = &url.passwords else { return try_each_host(url, kind, patience).await };
    let (password, mut url) = (passwords.password().await?, url.clone());
    url.config.password(password.expose_secret());
    let result = try_each_host(&url, kind, patience).await;
    if let Err(refusal @ StoreError::LoginRefused(_)) = &result {
        passwords.refused(refusal);
    }
    result
}

/// It fails with `LoginRefused` if any host refused the login, and none took it.
async fn try_each_host(url: &PostgresUrl, kind: TargetSessionAttrs, patience: Duration) -> Result<Session, StoreError> {
    let (tls, is_only_host) = (url.tls()?, url.hosts().count() == 1);
    let usual = if is_only_host { LOGIN_WITHIN } else { LOGIN_TO_ONE_OF_SEVERAL_WITHIN };
    let limit = url.config.get_connect_timeout().copied().unwrap_or(usual);
    let (mut replica, mut failures, mut is_refused) = (None, Vec::new(), false);
    for (index, (host, port)) in url.hosts().enumerate() {
        let mut note = |error: StoreError| {
            is_refused |= matches!(error, StoreError::LoginRefused(_));
            let cause = error.into_cause();
            failures.push(if is_only_host { cause } else { format!("{}: {cause}", super::address::show(host, port)) });
        };
        let mut config = without_hosts(&url.config);
        config.port(port).target_session_attrs(kind);
        let addresses = each_address(config, host, port, url.config.get_hostaddrs().get(index).copied());
        let addresses = timeout(limit, addresses).await;
        let addresses = addresses.unwrap_or_else(|_| Err(StoreError::failed("its name was not resolved in time")));
        for config in addresses.map_err(&mut note).unwrap_or_default() {
            match timeout(limit, Session::open(&config, tls.clone(), patience)).await {
                Ok(Ok(session)) if session.is_replica => replica = replica.or(Some(session)),
                Ok(Ok(session)) => return Ok(session),
                Ok(Err(error)) => note(error),
                Err(_) => note(silent()),
            }
        }
    }
    failures.dedup();
    let error = if is_refused { StoreError::LoginRefused } else { StoreError::Failed };
    replica.ok_or_else(|| error(failures.join("; ")))
}

/// `config` once for each address of the host. The host's name stays in it, for TLS to verify.
async fn each_address(
    mut config: Config,
    host: &Host,
    port: u16,
    given: Option<std::net::IpAddr>,
) -> Result<Vec<Config>, StoreError> {
    match host {
        Host::Tcp(name) => config.host(name),
        #[cfg(unix)]
        Host::Unix(folder) => config.host_path(folder),
    };
    let addresses = match (given, host) {
        (Some(address), _) => vec![address],
        (None, Host::Tcp(name)) => {
            lookup_host((name.as_str(), port)).await.map_err(StoreError::failed)?.map(|found| found.ip()).collect()
        }
        #[cfg(unix)]
        (None, Host::Unix(_)) => return Ok(vec![config]),
    };
    Ok(addresses.into_iter().map(|address| config.clone().hostaddr(address).clone()).collect())
}

/// A copy of every other option. A `Config` has no way to remove a host.
fn without_hosts(all: &Config) -> Config {
    let mut config = Config::new();
    config
        .application_name(all.get_application_name().unwrap_or("pimento"))
        .connect_timeout(all.get_connect_timeout().copied().unwrap_or(TCP_WITHIN))
        .ssl_mode(all.get_ssl_mode())
        .ssl_negotiation(all.get_ssl_negotiation())
        .channel_binding(all.get_channel_binding())
        .keepalives(all.get_keepalives())
        .keepalives_idle(all.get_keepalives_idle());
    all.get_user().map(|user| config.user(user));
    all.get_password().map(|password| config.password(password));
    all.get_dbname().map(|name| config.dbname(name));
    all.get_options().map(|options| config.options(options));
    all.get_tcp_user_timeout().map(|limit| config.tcp_user_timeout(*limit));
    all.get_keepalives_interval().map(|interval| config.keepalives_interval(interval));
    all.get_keepalives_retries().map(|retries| config.keepalives_retries(retries));
    config
}
