//! The `[store]` table.

use std::{
    fmt,
    path::{Path, PathBuf},
};

use secrecy::{ExposeSecret, SecretString};
use serde::{Deserialize, Serialize};

use super::{
    ConfigError, Entra, Environment, pasted,
    source::Source,
    values::{Value, given, one_of},
};
use crate::store::PostgresUrl;

const URL: &str = "store.postgres_url";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Login {
    Password,
    Entra,
}

one_of!(Login: Password = "password", Entra = "entra");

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
    postgres_login: Option<Value<Login>>,
}

/// Where the data is kept. It displays as that place, without any password.
#[derive(Clone)]
pub struct Store {
    /// sled's folder. It is not used with PostgreSQL.
    pub path: PathBuf,
    pub postgres: Option<PostgresUrl>,
    /// The credential whose token is the database's password, with `postgres_login = "entra"`.
    pub entra_login: Option<Entra>,
}

impl Store {
    /// Warns if sled is in use while a variable that would select PostgreSQL is empty, as a failed substitution leaves it.
    /// It is no error, since a template may leave the variable empty on purpose.
    pub fn empty_url_warning(&self, environment: &Environment) -> Option<String> {
        let is_empty = |name: &&str| environment.get(*name).is_some_and(|value| pasted::trim(value).is_empty());
        let name = ["PIMENTO_STORE__POSTGRES_URL", "PIMENTO_STORE__POSTGRES_URL_FILE"].into_iter().find(is_empty)?;
        self.postgres.is_none().then(|| {
            format!(
                "the variable {name} is empty, so the store is sled in {self}, not PostgreSQL; fill it in, or unset it"
            )
        })
    }
}

impl fmt::Display for Store {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.postgres {
            Some(url) => url.fmt(out),
            None => self.path.display().fmt(out),
        }
    }
}

/// `entra` is called only for an Entra login.
pub fn resolve(
    table: &mut StoreTable,
    source: &Source,
    entra: impl FnOnce() -> Result<Entra, ConfigError>,
) -> Result<Store, ConfigError> {
    let uses_entra = given(&table.postgres_login) == Some(Login::Entra);
    let parse = |text: &str| {
        let url =
            PostgresUrl::parse(text, &source.path(Path::new(""))).map_err(|problem| source.error(URL, problem))?;
        match unfit_for_token(&url).filter(|_| uses_entra) {
            Some(problem) => Err(source.error(URL, format!("with postgres_login = \"entra\", {problem}"))),
            None => Ok(url),
        }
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
    } else if uses_entra {
        let problem = "\"entra\" needs a database, but store.postgres_url is missing or empty; \
                       set it, or PIMENTO_STORE__POSTGRES_URL";
        return Err(source.error("store.postgres_login", problem));
    } else {
        table.path.get_or_insert("data".into());
    }
    let path = source.path(table.path.as_deref().unwrap_or(Path::new("data")));
    Ok(Store { path, postgres, entra_login: uses_entra.then(entra).transpose()? })
}

fn unfit_for_token(url: &PostgresUrl) -> Option<&'static str> {
    if url.has_password() {
        Some("the token is the password; take the password out of the URL")
    } else if !url.has_user() {
        Some("the URL must name the identity's role in the database, as in postgres://USER@HOST/DATABASE")
    } else if !url.proves_its_hosts() {
        // The server gets the token itself, and Azure's authorities issue certificates to anybody.
        Some("the token goes only to a server that proves its name; set sslmode=verify-full")
    } else {
        None
    }
}
