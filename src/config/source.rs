//! Where settings come from, the file and the environment, and where in them a mistake is.

use std::{
    cell::RefCell,
    collections::{BTreeMap, BTreeSet},
    path::{Path, PathBuf},
};

use secrecy::{ExposeSecret, SecretString};
use serde::de::DeserializeOwned;
use toml::de::{DeTable, DeValue};

use super::{ConfigError, pasted, read_text};
use crate::crypto::sha256;

pub const PREFIX: &str = "PIMENTO_";

/// Environment variables by name.
pub type Environment = BTreeMap<String, String>;

/// `STORE__PATH` for `PIMENTO_STORE__PATH`, and nothing for a variable that is no override.
pub fn overridden_key(variable: &str) -> Option<&str> {
    variable.strip_prefix(PREFIX).filter(|key| key.contains("__"))
}

/// `PIMENTO_STORE__PATH` for `store.path`.
pub fn variable_of(key: &str) -> String {
    format!("{PREFIX}{}", key.replace('.', "__").replace('-', "_").to_uppercase())
}

pub fn read_settings(path: &Path) -> Result<String, ConfigError> {
    read_text(path).map(|text| pasted::settings(&text)).map_err(|problem| {
        let is_missing = matches!(path.try_exists(), Ok(false));
        let problem = if is_missing {
            "there is no such file; name yours with --config, or write one with `pimento init`".into()
        } else {
            problem
        };
        ConfigError { place: path.display().to_string(), problem }
    })
}

pub struct Source<'a> {
    text: &'a str,
    path: &'a Path,
    environment: &'a Environment,
    document: DeValue<'a>,
    /// By key: the variable's name and its value.
    overrides: BTreeMap<String, (&'a str, &'a str)>,
    secret_hashes: RefCell<BTreeMap<String, Vec<u8>>>,
    missing_secrets: RefCell<BTreeSet<String>>,
    /// One for each odd character that was kept.
    warnings: RefCell<Vec<String>>,
}

impl<'a> Source<'a> {
    pub fn new(text: &'a str, path: &'a Path, environment: &'a Environment) -> Result<Self, ConfigError> {
        // toml's own rendering quotes the line, which might hold a secret.
        let document = DeTable::parse(text).map_err(|error| {
            let at = error.span().map(|span| span.start);
            let line = at.and_then(|at| text.lines().nth(line_number(text, at) - 1)).unwrap_or_default();
            ConfigError { place: place(path, text, at), problem: format!("{}{}", error.message(), syntax_hint(line)) }
        })?;
        let mut source = Self {
            text,
            path,
            environment,
            document: DeValue::Table(document.into_inner()),
            overrides: BTreeMap::new(),
            secret_hashes: RefCell::default(),
            missing_secrets: RefCell::default(),
            warnings: RefCell::default(),
        };
        for (name, value) in environment {
            // A file of variables that was saved on Windows leaves a carriage return on each.
            let value = value.trim();
            // It may also leave a byte-order mark before the first name. The name without one wins.
            let plain_name = pasted::visible(name);
            let counts =
                !pasted::trim(value).is_empty() && (plain_name == *name || !environment.contains_key(&plain_name));
            if let Some(key) = overridden_key(&plain_name).filter(|_| counts) {
                if value.contains(char::REPLACEMENT_CHARACTER) {
                    return Err(ConfigError { place: name.clone(), problem: "its value is not UTF-8".into() });
                }
                source.overrides.insert(source.key_as_in_file(key), (name, value));
            }
        }
        Ok(source)
    }

    /// `ROLES__ATTRADMIN__MAX` as `roles.AttrAdmin.max`.
    fn key_as_in_file(&self, variable: &str) -> String {
        let mut table = self.document.as_table();
        let segments = variable.split("__").map(|segment| {
            let same = |key: &str| key.replace('-', "_").eq_ignore_ascii_case(segment);
            let found = table.and_then(|table| table.iter().find(|(key, _)| same(key.get_ref())));
            table = found.and_then(|(_, value)| value.get_ref().as_table());
            found.map_or(segment.to_lowercase(), |(key, _)| key.get_ref().to_string())
        });
        segments.collect::<Vec<_>>().join(".")
    }

    pub fn deserialize<T: DeserializeOwned>(&self) -> Result<T, ConfigError> {
        let mut layers =
            config::Config::builder().add_source(config::File::from_str(self.text, config::FileFormat::Toml));
        for (key, (_, text)) in &self.overrides {
            let text = if pasted::is_verbatim(key) { (*text).to_owned() } else { pasted::plain(pasted::trim(text)) };
            let list = || pasted::settings(&text).parse::<toml::Value>().ok()?.try_into::<config::Value>().ok();
            let is_list = text.starts_with('[') && !pasted::is_verbatim(key);
            let value = is_list.then(list).flatten().unwrap_or_else(|| text.as_str().into());
            layers = layers.set_override(key, value).map_err(|error| self.error(key, error))?;
        }
        let merged = layers.build().map_err(|error| self.error("", error))?;
        serde_path_to_error::deserialize(merged).map_err(|error| {
            let key = error.path().to_string();
            self.error(key.trim_matches('.'), describe(error.into_inner()))
        })
    }

    /// It also names any odd character in the key's value, which is the likely cause and hard to see.
    pub fn error(&self, key: &str, problem: impl ToString) -> ConfigError {
        let value = self.overrides.get(key).map(|(_, value)| *value).or_else(|| self.written(key));
        let hint = value.and_then(pasted::odd_character).map(|odd| format!("; it holds {odd}"));
        self.placed(key, problem.to_string() + &hint.unwrap_or_default())
    }

    fn placed(&self, key: &str, problem: String) -> ConfigError {
        let (at, in_file) = self.locate(key);
        let unknown_table = !in_file && problem.starts_with("unknown key");
        let variable = self
            .overrides
            .iter()
            .find(|(set, _)| *set == key || (unknown_table && set.starts_with(&format!("{key}."))));
        let place = variable.map_or_else(|| place(self.path, self.text, at), |(_, (name, _))| (*name).to_owned());
        ConfigError { place, problem: if key.is_empty() { problem } else { format!("{key}: {problem}") } }
    }

    /// Where the key is, or else the table that it belongs in, and whether the key itself is there.
    fn locate(&self, key: &str) -> (Option<usize>, bool) {
        let (mut value, mut at) = (&self.document, None);
        for segment in key.split(['.', '[']).map(|segment| segment.trim_end_matches(']')) {
            let next = match value {
                DeValue::Table(table) => table.get_key_value(segment).map(|(key, value)| (key.span(), value)),
                DeValue::Array(items) => {
                    segment.parse().ok().and_then(|index: usize| items.get(index)).map(|item| (item.span(), item))
                }
                _ => None,
            };
            let Some((span, next)) = next else { return (at, false) };
            (value, at) = (next.get_ref(), Some(span.start));
        }
        (at, true)
    }

    /// Whether the file itself has the key or table.
    pub fn has(&self, key: &str) -> bool {
        self.locate(key).1
    }

    /// The file's keys, such as `store.path`. A list counts as one value.
    pub fn keys(&self) -> BTreeSet<String> {
        let (mut keys, mut pending) = (BTreeSet::new(), vec![(String::new(), &self.document)]);
        while let Some((key, value)) = pending.pop() {
            if let Some(table) = value.as_table() {
                pending
                    .extend(table.iter().map(|(name, value)| (format!("{key}.{}", name.get_ref()), value.get_ref())));
            } else {
                keys.insert(key.trim_start_matches('.').to_owned());
            }
        }
        keys
    }

    /// The key's text in the file itself, whatever the environment says.
    pub fn written(&self, key: &str) -> Option<&str> {
        key.split('.').try_fold(&self.document, |value, segment| Some(value.get(segment)?.get_ref()))?.as_str()
    }

    /// A variable that the platform sets, rather than an override.
    pub fn variable(&self, name: &str) -> Option<&str> {
        self.environment.get(name).map(|value| value.trim()).filter(|value| !value.is_empty())
    }

    pub fn path(&self, path: &Path) -> PathBuf {
        self.path.parent().unwrap_or(Path::new("")).join(path)
    }

    pub fn secret(
        &self,
        key: &str,
        value: &Option<SecretString>,
        file: &Option<PathBuf>,
    ) -> Result<SecretString, ConfigError> {
        self.optional_secret(key, value, file)?
            .ok_or_else(|| self.error(key, format!("this secret is missing; {}", how_to_give(key))))
    }

    /// The environment wins over the file that the settings name.
    pub fn optional_secret(
        &self,
        key: &str,
        value: &Option<SecretString>,
        file: &Option<PathBuf>,
    ) -> Result<Option<SecretString>, ConfigError> {
        if let (at, true) = self.locate(key) {
            let problem = format!("{key}: a secret does not belong in this file; {}", how_to_give(key));
            return Err(ConfigError { place: place(self.path, self.text, at), problem });
        }
        let text = match (value, file.as_ref().map(|file| self.path(file))) {
            // As it was given, since `deserialize` cannot tell a secret from a value that it may tidy.
            (Some(value), _) => self.overrides.get(key).map_or(value.expose_secret(), |(_, given)| given).to_owned(),
            (None, Some(file)) => read_text(&file)
                .and_then(|text| if text.trim().is_empty() { Err("it is empty".into()) } else { Ok(text) })
                .map_err(|problem| self.error(&format!("{key}_file"), format!("{}: {problem}", file.display())))?,
            (None, None) => {
                self.missing_secrets.borrow_mut().insert(key.into());
                return Ok(None);
            }
        };
        let text = if key.ends_with("url") { pasted::visible(&text) } else { pasted::trim(&text).to_owned() };
        self.warn_of_odd_character(key, text.trim());
        self.secret_hashes.borrow_mut().insert(key.into(), sha256(text.trim().as_bytes()).to_vec());
        Ok(Some(text.trim()).filter(|text| !text.is_empty()).map(Into::into))
    }

    /// Names each odd character that was kept: in the secrets that have been read, and in the settings' `outline`.
    pub fn warnings(&self, outline: &serde_json::Value) -> Vec<String> {
        let mut pending = vec![(String::new(), outline)];
        while let Some((key, value)) = pending.pop() {
            if let Some(table) = value.as_object() {
                pending.extend(table.iter().map(|(name, value)| (format!("{key}.{name}"), value)));
            } else {
                self.warn_of_odd_character(key.trim_start_matches('.'), &value.to_string());
            }
        }
        self.warnings.take()
    }

    fn warn_of_odd_character(&self, key: &str, text: &str) {
        if let Some(odd) = pasted::odd_character(text) {
            let problem = format!("it holds {odd}, which is kept; type it again if that came with copied text");
            self.warnings.borrow_mut().push(self.placed(key, problem).to_string());
        }
    }

    /// The keys of the secrets that were asked for and not given.
    pub fn missing_secrets(&self) -> BTreeSet<String> {
        self.missing_secrets.borrow().clone()
    }

    /// A hash of each secret that has been read, by its key.
    pub fn secret_hashes(&self) -> BTreeMap<String, Vec<u8>> {
        self.secret_hashes.borrow().clone()
    }
}

fn how_to_give(key: &str) -> String {
    let last = key.rsplit('.').next().unwrap_or(key);
    format!("set {}, or name a file in {last}_file", variable_of(key))
}

fn line_number(text: &str, at: usize) -> usize {
    text.bytes().take(at).filter(|byte| *byte == b'\n').count() + 1
}

fn place(path: &Path, text: &str, at: Option<usize>) -> String {
    let line = at.map(|at| format!(", line {}", line_number(text, at)));
    format!("{}{}", path.display(), line.unwrap_or_default())
}

fn syntax_hint(line: &str) -> String {
    if let Some(odd) = pasted::odd_character(line) {
        format!("; this line holds {odd}, so type it again")
    } else if line.trim_start().starts_with("```") {
        "; take out the lines of backticks that came with the copied text".into()
    } else if line.contains('\\') {
        "; put a Windows path or a pattern in single quotes".into()
    } else {
        String::new()
    }
}

/// The loader's message without its own, less exact, idea of the key.
fn describe(error: config::ConfigError) -> String {
    match error {
        config::ConfigError::At { error, .. } => describe(*error),
        config::ConfigError::Type { expected, .. } => format!("this must be {}", expected.replace("a map", "a table")),
        config::ConfigError::NotFound(key) => format!("the key {} is missing", key.rsplit('.').next().unwrap_or(&key)),
        other => other.to_string().replace("unknown field", "unknown key"),
    }
}
