//! A PostgreSQL URL, read as libpq reads it, except that another machine is always verified.

use std::{
    fmt,
    net::IpAddr,
    path::{Path, PathBuf},
    sync::Arc,
};

use native_tls::{Certificate, TlsConnector};
use percent_encoding::percent_decode_str;
use postgres_native_tls::MakeTlsConnector;
use tokio_postgres::config::{Host, SslMode};

use super::{PasswordSource, describe};
use crate::store::StoreError;

/// It prints as host, port and database, never with its password.
#[derive(Clone)]
pub struct PostgresUrl {
    pub(super) config: tokio_postgres::Config,
    check: Check,
    pub(super) passwords: Option<Arc<dyn PasswordSource>>,
}

/// What the server's certificate must show.
#[derive(Clone)]
enum Check {
    Nothing,
    Issuer(PathBuf),
    /// Without a file, the system's authorities are trusted.
    IssuerAndName(Option<PathBuf>),
}

impl PostgresUrl {
    /// A relative `sslrootcert` starts from `folder`. No error quotes the password.
    pub fn parse(text: &str, folder: &Path) -> Result<Self, String> {
        let text = text.trim();
        if !["postgres://", "postgresql://"].iter().any(|scheme| text.starts_with(scheme)) {
            return Err("write it as postgres://USER@HOST/DATABASE".into());
        }
        let (base, query) = text.split_once('?').unwrap_or((text, ""));
        // Otherwise part of a password would be taken for the host or an option, and printed.
        if base.matches('@').count() > 1 || query.contains('@') {
            return Err("in a user name or password, write @ as %40 and ? as %3F".into());
        }
        // tokio-postgres knows neither sslrootcert nor the modes that verify.
        let (mut mode, mut roots, mut others) = (None, None, Vec::new());
        for option in query.split('&').filter(|option| !option.is_empty()) {
            let (key, value) = option.split_once('=').unwrap_or((option, ""));
            match &*percent_decode_str(key).decode_utf8_lossy() {
                "sslmode" => mode = Some(value),
                "sslrootcert" => roots = Some(percent_decode_str(value).decode_utf8_lossy()),
                _ => others.push(option),
            }
        }
        let mut config: tokio_postgres::Config =
            format!("{base}?{}", others.join("&")).parse().map_err(|error| describe(&error))?;
        if config.get_hosts().is_empty() {
            return Err("it names no host".into());
        }
        let (hosts, ports, addresses) =
            (config.get_hosts().len(), config.get_ports().len(), config.get_hostaddrs().len());
        if (ports > 1 && ports != hosts) || (addresses > 0 && addresses != hosts) {
            return Err("give one port for all hosts or one for each, and any hostaddr once for each".into());
        }
        let (mode, check) = protection(&config, mode, roots.as_deref(), folder)?;
        config.ssl_mode(mode);
        Ok(Self { config, check, passwords: None })
    }

    pub fn has_password(&self) -> bool {
        self.config.get_password().is_some()
    }

    pub fn has_user(&self) -> bool {
        self.config.get_user().is_some_and(|user| !user.is_empty())
    }

    /// Whether a password can reach only the named hosts: they are this machine, or a certificate must show their name.
    pub fn proves_its_hosts(&self) -> bool {
        is_all_local(&self.config) || matches!(self.check, Check::IssuerAndName(_))
    }

    /// From now on, each connection asks `passwords` for its password.
    pub fn log_in_with(&mut self, passwords: Arc<dyn PasswordSource>) {
        self.passwords = Some(passwords);
    }

    /// Each host with its port, in the URL's order.
    pub(super) fn hosts(&self) -> impl Iterator<Item = (&Host, u16)> {
        let ports = self.config.get_ports();
        let port = |index| ports.get(index).or(ports.first()).copied().unwrap_or(5432);
        self.config.get_hosts().iter().enumerate().map(move |(index, host)| (host, port(index)))
    }

    /// The file is read for each connection, so that it can be replaced while a standby waits.
    pub(super) fn tls(&self) -> Result<MakeTlsConnector, StoreError> {
        let mut tls = TlsConnector::builder();
        tls.danger_accept_invalid_certs(matches!(self.check, Check::Nothing));
        tls.danger_accept_invalid_hostnames(!matches!(self.check, Check::IssuerAndName(_)));
        if let Check::Issuer(file) | Check::IssuerAndName(Some(file)) = &self.check {
            let unusable = |why| StoreError::Failed(format!("sslrootcert {}: {why}", file.display()));
            tls.disable_built_in_roots(true);
            for root in certificates(file).map_err(unusable)? {
                tls.add_root_certificate(root);
            }
        }
        postgres_native_tls::set_postgresql_alpn(&mut tls);
        Ok(MakeTlsConnector::new(tls.build().map_err(StoreError::failed)?))
    }
}

fn certificates(file: &Path) -> Result<Vec<Certificate>, String> {
    let pem = std::fs::read(file).map_err(|error| error.to_string())?;
    let found = Certificate::stack_from_pem(&pem).ok().filter(|found| !found.is_empty());
    found.ok_or_else(|| "it holds no PEM certificate".into())
}

fn protection(
    config: &tokio_postgres::Config,
    mode: Option<&str>,
    roots: Option<&str>,
    folder: &Path,
) -> Result<(SslMode, Check), String> {
    let local = is_all_local(config);
    let file = roots.filter(|roots| *roots != "system").map(|file| folder.join(file));
    let usual = if local && roots.is_none() { "prefer" } else { "verify-full" };
    let (mode, check) = match (mode.unwrap_or(usual), file) {
        ("verify-full", file) => (SslMode::Require, Check::IssuerAndName(file)),
        ("verify-ca" | "require", Some(file)) => (SslMode::Require, Check::Issuer(file)),
        // Anybody can get a certificate for some name from a public authority.
        ("verify-ca", None) => return Err("sslmode=verify-ca needs your own authority's file in sslrootcert".into()),
        (_, None) if roots.is_some() => return Err("sslrootcert=system needs sslmode=verify-full".into()),
        ("require", None) => (SslMode::Require, Check::Nothing),
        ("prefer" | "allow", file) => (SslMode::Prefer, file.map_or(Check::Nothing, Check::Issuer)),
        ("disable", _) => (SslMode::Disable, Check::Nothing),
        _ => return Err("sslmode must be verify-full, verify-ca, require, prefer, allow or disable".into()),
    };
    if !local && (mode != SslMode::Require || matches!(check, Check::Nothing)) {
        return Err("a database on another machine needs verified TLS; set sslmode=verify-full".into());
    }
    let uses_tcp = config.get_hosts().iter().any(|host| matches!(host, Host::Tcp(_)));
    Ok(if local && !uses_tcp { (SslMode::Disable, Check::Nothing) } else { (mode, check) })
}

fn is_all_local(config: &tokio_postgres::Config) -> bool {
    config.get_hosts().iter().all(is_local) && config.get_hostaddrs().iter().all(IpAddr::is_loopback)
}

fn is_local(host: &Host) -> bool {
    match host {
        Host::Tcp(name) => name == "localhost" || name.parse().is_ok_and(|address: IpAddr| address.is_loopback()),
        #[cfg(unix)]
        Host::Unix(_) => true,
    }
}

pub(super) fn show(host: &Host, port: u16) -> String {
    match host {
        Host::Tcp(name) => format!("{name}:{port}"),
        #[cfg(unix)]
        Host::Unix(folder) => folder.display().to_string(),
    }
}

impl fmt::Display for PostgresUrl {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let hosts = self.hosts().map(|(host, port)| show(host, port));
        let database = self.config.get_dbname().or(self.config.get_user()).unwrap_or_default();
        write!(out, "the PostgreSQL database {database} at {}", hosts.collect::<Vec<_>>().join(", "))
    }
}
