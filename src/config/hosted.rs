//! Reads settings that `config/azure/deploy.sh` is to deploy, before their secrets or any Azure resource exist.
//!
//! Stand-ins take the place of both. The secrets are found by resolving the settings and noting which were asked for,
//! so that no second list of them has to be kept.

use std::{collections::BTreeSet, path::Path};

use super::{
    Cloud, Config, ConfigError, Environment, file, resolve,
    source::{Source, read_settings, variable_of},
};

const ANY_ID: &str = "00000000-0000-0000-0000-000000000000";

/// The keys that `config/azure/template.json` sets, each with its value or a stand-in.
const SUPPLIED: [(&str, &str); 9] = [
    ("entra.client_id", ANY_ID),
    ("entra.credential", "managed_identity"),
    ("entra.managed_identity_client_id", ANY_ID),
    ("server.listen", "0.0.0.0:8080"),
    ("server.public_url", "https://stand-in.invalid"),
    ("store.postgres_url", "postgres://pimento@stand-in.invalid/pimento?sslmode=verify-full"),
    ("teams.app_id", ANY_ID),
    ("teams.credential", "managed_identity"),
    ("teams.managed_identity_client_id", ANY_ID),
];

/// The template also sets this key, on which no need depends.
const STORE_LOGIN: (&str, &str) = ("store.postgres_login", "entra");

pub struct Hosted {
    /// It holds stand-ins, so it must reach no service.
    pub config: Config,
    pub secrets: Vec<WantedSecret>,
}

pub struct WantedSecret {
    pub key: String,
    pub variable: String,
    /// Whether the settings are refused without it.
    pub required: bool,
}

impl Hosted {
    /// The environment is not read, since only the file is deployed.
    pub fn load(path: &Path) -> Result<Self, ConfigError> {
        Self::parse(&read_settings(path)?, path)
    }

    pub fn parse(text: &str, path: &Path) -> Result<Self, ConfigError> {
        let no_variables = Environment::new();
        let written = Source::new(text, path, &no_variables)?;
        if let Some((key, problem)) = written.keys().iter().find_map(|key| Some((key, conflict(key)?))) {
            return Err(written.error(key, problem));
        }
        let supplied = SUPPLIED.into_iter().filter(|(key, _)| !key.starts_with("teams.") || written.has("teams"));
        let mut environment: Environment = supplied.map(|(key, value)| (variable_of(key), value.into())).collect();
        if Source::new(text, path, &environment)?.deserialize::<file::File>()?.entra.cloud.0 != Cloud::Global {
            return Err(written.error("entra.cloud", "the deployment to Azure knows only the global cloud"));
        }

        let keys = add_secrets(text, path, &mut environment)?;
        let mut config = Config::parse(text, path, &environment)?;
        config.warnings.extend(ignored_keys(&written));
        let secrets = keys.into_iter().map(|key| {
            let (variable, mut without) = (variable_of(&key), environment.clone());
            without.remove(&variable);
            WantedSecret { required: Config::parse(text, path, &without).is_err(), key, variable }
        });
        Ok(Self { config, secrets: secrets.collect() })
    }
}

/// Why a key in the file cannot be deployed.
fn conflict(key: &str) -> Option<String> {
    let (table, name) = key.split_once('.')?;
    match (table, name, key.strip_suffix("_file")) {
        ("store", "postgres_url" | "postgres_url_file", _) => {
            Some("the deployment makes its own database, and moves no data into it; take this away".into())
        }
        ("entra" | "teams", "managed_identity_url", _) | ("entra" | "teams", _, Some(_)) => {
            Some("the deployment gives the bot its own managed identity; take this away".into())
        }
        ("server", "peer_address", _) => Some("each replica works out its own address; take this away".into()),
        (_, _, Some(secret)) => {
            Some(format!("this file is not deployed; take this away, and give deploy.sh {}", variable_of(secret)))
        }
        _ => None,
    }
}

/// Adds a stand-in for each secret that the settings ask for, and returns their keys.
fn add_secrets(text: &str, path: &Path, environment: &mut Environment) -> Result<BTreeSet<String>, ConfigError> {
    let mut keys = BTreeSet::new();
    loop {
        let source = Source::new(text, path, environment)?;
        // Resolving stops at the first secret that is required. Any other mistake is met again by the caller.
        resolve::resolve(source.deserialize()?, &source).ok();
        let missing = &source.missing_secrets() - &keys;
        if missing.is_empty() {
            return Ok(keys);
        }
        for key in missing {
            // A secret is an address, or else it may have to be a key in base64.
            let stand_in = if key.ends_with("url") { "https://stand-in.invalid".into() } else { "A".repeat(44) };
            environment.insert(variable_of(&key), stand_in);
            keys.insert(key);
        }
    }
}

/// A warning for each key in the file that the deployment overrides.
fn ignored_keys(file: &Source) -> Vec<String> {
    let replaced = SUPPLIED
        .into_iter()
        .chain([STORE_LOGIN])
        .filter(|(key, value)| file.has(key) && file.written(key) != Some(*value));
    let replaced = replaced.map(|(key, _)| (key, "this is ignored, since the deployment sets its own"));
    let sled = ("store.path", "this is ignored, since the deployment uses PostgreSQL; no data is moved there");
    let ignored = replaced.chain(file.has(sled.0).then_some(sled));
    ignored.map(|(key, problem)| file.error(key, problem).to_string()).collect()
}
