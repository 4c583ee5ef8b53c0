//! The `[store]` table.

use std::{
    fmt,
    path::{Path, PathBuf},
};

use secrecy::{ExposeSecret, SecretString};
use serde::{Deserialize, Serialize};

use super::{ConfigError, source::Source};
use crate::store::PostgresUrl;

const URL: &str = "store.postgres_url";

#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct StoreTable {
    path: Option<PathBuf>,
    #[serde(skip_serializing)]
    postgres_url: Option<SecretString>,
    /// The URL as `check` prints it.
    #[serde(skip_deserializing, rename(serialize = "postgres_url"))]
    shown_url: Option<String>,
    postgres_url_file: Option<PathBuf>,
}

/// Where the data is kept. It displays as that place, without any password.
#[derive(Clone)]
pub struct Store {
    /// sled's folder. It is not used with PostgreSQL.
    pub path: PathBuf,
    pub postgres: Option<PostgresUrl>,
}

impl fmt::Display for Store {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.postgres {
            Some(url) => url.fmt(out),
            None => self.path.display().fmt(out),
        }
    }
}

pub fn resolve(table: &mut StoreTable, source: &Source) -> Result<Store, ConfigError> {
    let parse = |text: &str| {
        PostgresUrl::parse(text, &source.path(Path::new(""))).map_err(|problem| source.error(URL, problem))
    };
    let written = source.written(URL).map(parse).transpose()?;
    let text = match written {
        // Without a password it is no secret.
        Some(url) if !url.has_password() => {
            if table.postgres_url_file.is_some() {
                return Err(source.error("store.postgres_url_file", "give this or postgres_url, not both"));
            }
            table.postgres_url.clone()
        }
        _ => source.optional_secret(URL, &table.postgres_url, &table.postgres_url_file)?,
    };
    let postgres = text.as_ref().map(|text| parse(text.expose_secret())).transpose()?;
    if let Some((url, text)) = postgres.as_ref().zip(text) {
        table.shown_url = Some(if url.has_password() { format!("({url})") } else { text.expose_secret().into() });
    } else {
        table.path.get_or_insert("data".into());
    }
    Ok(Store { path: source.path(table.path.as_deref().unwrap_or(Path::new("data"))), postgres })
}
