//! Reads and validates the settings.

mod admin;
mod certificate;
mod cloud;
mod commands;
mod credential;
mod emergency;
mod file;
mod hosted;
mod integrations;
mod keys;
mod log;
mod notices;
mod oncall;
mod outline;
mod pagerduty;
mod pasted;
mod people;
mod provider;
mod reload;
mod resolve;
mod roles;
mod sentinel;
mod slack;
mod source;
mod store;
mod teams;
mod text;
mod tickets;
mod values;
mod variables;
mod webhook;

use std::{
    collections::{BTreeMap, HashMap},
    net::{IpAddr, Ipv4Addr, SocketAddr},
    path::Path,
};

pub use certificate::Certificate;
pub use cloud::Cloud;
pub use credential::{Credential, ManagedIdentity};
pub use hosted::{Hosted, WantedSecret};
pub use integrations::Integrations;
pub use log::LogFormat;
pub use notices::{Notices, Sink, Topic};
pub use oncall::{OnCallSource, Rota};
pub use outline::{SettingChange, changes};
pub use pagerduty::{PagerDutyApi, PagerDutyEvents};
use secrecy::SecretString;
pub use sentinel::SentinelTarget;
pub use slack::{Slack, SlackCommand, SlackTeamId};
pub use source::Environment;
pub use store::Store;
pub use teams::{ServiceHosts, Teams};
pub use text::read_text;
pub use tickets::{Login, TicketSource, Tracker};
use url::Url;
pub use values::{DiscordId, Textual};
pub use variables::variable_warnings;

use crate::access::{ActivitySettings, AdminSettings, Catalog, ObjectId};

/// The validated settings.
pub struct Config {
    pub entra: Entra,
    pub discord: Option<Discord>,
    pub teams: Option<Teams>,
    pub slack: Option<Slack>,
    pub integrations: Integrations,
    pub server: Server,
    pub store: Store,
    pub log_format: LogFormat,
    pub notices: Notices,
    pub catalog: Catalog,
    pub admin: AdminSettings,
    pub activity: ActivitySettings,
    /// For people who have none of their own.
    pub time_zone: chrono_tz::Tz,
    /// Entra accounts by `ChatUser::key`.
    pub people: HashMap<String, ObjectId>,
    /// Valid, but probably not what was meant, or worth a second thought.
    pub warnings: Vec<String>,
    /// The settings as TOML, with defaults filled in and without secrets.
    pub effective: String,
    /// The same, in the form in which changes are found and audited.
    pub outline: serde_json::Value,
    /// A hash of each secret, by its key, to tell at a reload which have changed. It is never stored or shown.
    secret_hashes: BTreeMap<String, Vec<u8>>,
}

#[derive(Clone)]
pub struct Entra {
    pub tenant_id: ObjectId,
    pub client_id: ObjectId,
    pub credential: Credential,
    pub cloud: Cloud,
    pub login_url: Url,
    pub graph_url: Url,
    /// Azure Resource Manager, which takes the same credential.
    pub arm_url: Url,
    /// What a token is asked for with which to log in to PostgreSQL.
    pub postgres_resource: &'static str,
}

#[derive(Clone)]
pub struct Discord {
    pub guild_id: u64,
    pub token: SecretString,
    pub proxy_url: Option<Url>,
}

#[derive(Clone)]
pub struct Server {
    pub listen: Option<SocketAddr>,
    pub metrics_listen: Option<SocketAddr>,
    /// Where other instances reach `listen`, if that cannot be worked out.
    pub peer_address: Option<SocketAddr>,
    pub public_url: Option<Url>,
}

/// Says where the mistake is and what it is, and never repeats a secret.
#[derive(Debug, thiserror::Error)]
#[error("{place}: {problem}")]
pub struct ConfigError {
    place: String,
    problem: String,
}

impl ConfigError {
    /// The file and line, or the variable.
    pub fn place(&self) -> &str {
        &self.place
    }
}

impl Config {
    pub fn load(path: &Path, environment: &Environment) -> Result<Self, ConfigError> {
        Self::parse(&source::read_settings(path)?, path, environment)
    }

    /// Reads only the roles, so that no secret is needed.
    pub fn load_roles(path: &Path, environment: &Environment) -> Result<Catalog, ConfigError> {
        let text = source::read_settings(path)?;
        let source = source::Source::new(&text, path, environment)?;
        roles::catalog(&mut source.deserialize::<file::File>()?.roles, &source)
    }

    /// `path` names the text in errors, and relative paths start from its folder.
    pub fn parse(text: &str, path: &Path, environment: &Environment) -> Result<Self, ConfigError> {
        let source = source::Source::new(text, path, environment)?;
        let mut config = resolve::resolve(source.deserialize()?, &source)?;
        config.warnings.extend(source.warnings(&config.outline));
        config.warnings.extend(variable_warnings(environment));
        config.warnings.extend(config.store.empty_url_warning(environment));
        Ok(config)
    }
}

impl Entra {
    /// Reads only the tenant's id, so that no secret is needed.
    pub fn load_tenant_id(path: &Path, environment: &Environment) -> Result<ObjectId, ConfigError> {
        let text = source::read_settings(path)?;
        Ok(source::Source::new(&text, path, environment)?.deserialize::<file::File>()?.entra.tenant_id.0)
    }
}

impl Server {
    pub const USUAL_LISTEN: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), 8080);

    /// Reads only `server.listen`, so that no secret is needed and a mistake in another key does not matter.
    /// The file is read only if the environment does not have the key, and need not exist.
    pub fn load_listen(path: &Path, environment: &Environment) -> Result<Option<SocketAddr>, ConfigError> {
        let read = |text: &str| {
            let source = source::Source::new(text, path, environment)?;
            Ok(values::given(&source.deserialize::<file::OnlyListen>()?.server.listen))
        };
        match read("")? {
            None if !matches!(path.try_exists(), Ok(false)) => read(&source::read_settings(path)?),
            listen => Ok(listen),
        }
    }
}

impl Store {
    /// Reads only `[store]`, so that no other secret is needed. With an Entra login it also reads `[entra]`.
    pub fn load(path: &Path, environment: &Environment) -> Result<Self, ConfigError> {
        let text = source::read_settings(path)?;
        let source = source::Source::new(&text, path, environment)?;
        let mut file = source.deserialize::<file::File>()?;
        store::resolve(&mut file.store, &source, || resolve::entra(&mut file.entra, None, &source))
    }
}
