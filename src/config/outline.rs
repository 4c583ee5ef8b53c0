//! The settings as a tree of JSON that holds no secret, and what differs between two such trees.
//!
//! An outline is stored, audited and posted, so it hides more than `pimento check` does: a URL's path can be a token.

use std::collections::{BTreeMap, BTreeSet};

use secrecy::ExposeSecret;
use serde::Serialize;
use serde_json::{Map, Value, json};
use url::Url;

use super::{Integrations, OnCallSource, Textual, file::File};
use crate::crypto::sha256;

/// One difference between two outlines. Null stands for a key that is not set.
#[derive(Debug, Serialize)]
pub struct SettingChange {
    /// Such as `roles.AttrAdmin.max`.
    pub key: String,
    pub from: Value,
    pub to: Value,
}

pub(super) fn of(file: &File, integrations: &Integrations) -> serde_json::Result<Value> {
    let mut outline = serde_json::to_value(file)?;
    if let Some(people) = outline.get_mut("people") {
        *people = by_entra_id(people);
    }
    // A calendar's address is a secret, but it decides who is on call, so a change of it must show.
    for (name, source) in &integrations.on_call {
        let table = outline.get_mut("oncall").and_then(|tables| tables.get_mut(name)?.as_object_mut());
        if let (OnCallSource::Ical { url, .. }, Some(table)) = (source, table) {
            table.insert("url".into(), fingerprint(url.expose_secret()).into());
        }
    }
    // So must a change of where events go. Of an address that is no secret, `tidy` keeps the origin.
    if let (Some(target), Some(table)) =
        (&integrations.webhook, outline.get_mut("webhook").and_then(Value::as_object_mut))
    {
        let url = target.url.write();
        table.insert("url".into(), if target.is_url_secret { fingerprint(&url) } else { url }.into());
    }
    tidy(&mut outline);
    Ok(outline)
}

/// `[[people]]` by person, so that the order of the tables is no change.
fn by_entra_id(tables: &Value) -> Value {
    let mut people: BTreeMap<&str, BTreeMap<&str, BTreeSet<&str>>> = BTreeMap::new();
    for table in tables.as_array().into_iter().flatten().filter_map(Value::as_object) {
        let accounts = people.entry(table.get("entra_id").and_then(Value::as_str).unwrap_or_default()).or_default();
        for (key, value) in table.iter().filter(|(key, _)| *key != "entra_id") {
            accounts.entry(key).or_default().extend(value.as_str());
        }
    }
    json!(people)
}

/// Drops the keys that are not set, and hides all of a URL but its origin.
fn tidy(value: &mut Value) {
    match value {
        Value::Object(table) => {
            table.retain(|_, value| !value.is_null() && value.as_array().is_none_or(|list| !list.is_empty()));
            table.values_mut().for_each(tidy);
        }
        Value::Array(list) => list.iter_mut().for_each(tidy),
        Value::String(text) => {
            let url = Url::parse(text).ok().filter(|url| ["http", "https"].contains(&url.scheme()));
            if let Some(origin) = url.map(|url| url.origin().ascii_serialization()).filter(|origin| origin != text) {
                *text = format!("{origin}/{}", fingerprint(text));
            }
        }
        _ => {}
    }
}

/// Enough to show that a long secret has changed, and nothing of the secret.
fn fingerprint(secret: &str) -> String {
    format!(
        "(hidden:{})",
        sha256(secret.as_bytes()).iter().take(8).map(|byte| format!("{byte:02x}")).collect::<String>()
    )
}

/// What differs between two outlines, in the order of the keys. A role, a person or a source that is in only one of them is
/// one change.
pub fn changes(old: &Value, new: &Value) -> Vec<SettingChange> {
    let no_keys = Value::Object(Map::new());
    let mut found = Vec::new();
    for table in keys(old, new) {
        compare(table.clone(), old.get(table).unwrap_or(&no_keys), new.get(table).unwrap_or(&no_keys), &mut found);
    }
    found
}

fn compare(key: String, old: &Value, new: &Value, found: &mut Vec<SettingChange>) {
    if old.is_object() && new.is_object() {
        for name in keys(old, new) {
            let (old, new) = (old.get(name).unwrap_or(&Value::Null), new.get(name).unwrap_or(&Value::Null));
            compare(format!("{key}.{name}"), old, new, found);
        }
    } else if old != new {
        found.push(SettingChange { key, from: old.clone(), to: new.clone() });
    }
}

fn keys<'a>(old: &'a Value, new: &'a Value) -> BTreeSet<&'a String> {
    [old, new].into_iter().filter_map(Value::as_object).flat_map(Map::keys).collect()
}
