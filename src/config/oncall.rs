//! The `[oncall.NAME]` tables, and people's `oncall_id`.

use std::{collections::BTreeMap, path::PathBuf};

use secrecy::{ExposeSecret, SecretString};
use serde::{Deserialize, Serialize};
use url::Url;

use super::{
    ConfigError,
    pagerduty::{PagerDutyApi, PagerDutyId, needed},
    people::PersonTable,
    provider::{refuse_keys_of_other_kinds, table_key},
    source::Source,
    values::{Textual, Value, all, given, one_of},
};
use crate::access::ObjectId;

#[derive(Clone)]
pub enum OnCallSource {
    PagerDuty(Rota),
    Ical { url: SecretString, match_mail: bool },
    Group(ObjectId),
}

impl OnCallSource {
    /// Whether an address stands for an account that has it as its `mail`, and not only as its sign-in name.
    pub fn matches_mail(&self) -> bool {
        match self {
            Self::PagerDuty(Rota { match_mail, .. }) | Self::Ical { match_mail, .. } => *match_mail,
            Self::Group(_) => false,
        }
    }
}

#[derive(Clone)]
pub struct Rota {
    pub api: PagerDutyApi,
    pub schedules: Vec<String>,
    pub escalation_policies: Vec<String>,
    pub levels: Vec<u32>,
    pub match_mail: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct OnCallTable {
    kind: Value<OnCallKind>,
    schedules: Option<Vec<Value<PagerDutyId>>>,
    escalation_policies: Option<Vec<Value<PagerDutyId>>>,
    levels: Option<Vec<u32>>,
    #[serde(skip_serializing)]
    url: Option<SecretString>,
    url_file: Option<PathBuf>,
    group: Option<Value<ObjectId>>,
    match_mail: Option<bool>,
}

#[derive(Clone, Copy, PartialEq)]
enum OnCallKind {
    PagerDuty,
    Ical,
    Group,
}

one_of!(OnCallKind: PagerDuty = "pagerduty", Ical = "ical", Group = "group");

pub fn resolve(
    name: &str,
    table: &mut OnCallTable,
    api: &Option<PagerDutyApi>,
    source: &Source,
) -> Result<OnCallSource, ConfigError> {
    use OnCallKind::{Group, Ical, PagerDuty};
    let key = table_key("oncall", name, source)?;
    let keys: [(_, _, &[_]); _] = [
        ("schedules", table.schedules.is_some(), &[PagerDuty]),
        ("escalation_policies", table.escalation_policies.is_some(), &[PagerDuty]),
        ("levels", table.levels.is_some(), &[PagerDuty]),
        ("url", table.url.is_some(), &[Ical]),
        ("url_file", table.url_file.is_some(), &[Ical]),
        ("group", table.group.is_some(), &[Group]),
        ("match_mail", table.match_mail.is_some(), &[PagerDuty, Ical]),
    ];
    refuse_keys_of_other_kinds(&key, table.kind.0, &keys, source)?;
    match table.kind.0 {
        PagerDuty => rota(&key, table, needed(api, &key, source)?, source).map(OnCallSource::PagerDuty),
        Ical => Ok(OnCallSource::Ical { url: feed(&key, table, source)?, match_mail: match_mail(table) }),
        Group => {
            given(&table.group).map(OnCallSource::Group).ok_or_else(|| source.error(&key, "the key group is missing"))
        }
    }
}

fn rota(key: &str, table: &mut OnCallTable, api: PagerDutyApi, source: &Source) -> Result<Rota, ConfigError> {
    let ids = |ids: &Option<Vec<Value<PagerDutyId>>>| -> Vec<String> {
        all(ids.as_deref().unwrap_or_default()).into_iter().map(|id| id.0).collect()
    };
    let (schedules, escalation_policies) = (ids(&table.schedules), ids(&table.escalation_policies));
    if schedules.is_empty() && escalation_policies.is_empty() {
        return Err(source.error(key, "give schedules, escalation_policies or both"));
    }
    let levels = table.levels.get_or_insert(vec![1]).clone();
    if levels.is_empty() || levels.contains(&0) {
        return Err(source.error(&format!("{key}.levels"), "list at least one level; the first is 1"));
    }
    Ok(Rota { api, schedules, escalation_policies, levels, match_mail: match_mail(table) })
}

/// The default goes into the table, so that `check` prints it.
fn match_mail(table: &mut OnCallTable) -> bool {
    *table.match_mail.get_or_insert(true)
}

fn feed(table_key: &str, table: &OnCallTable, source: &Source) -> Result<SecretString, ConfigError> {
    let key = format!("{table_key}.url");
    let secret = source.secret(&key, &table.url, &table.url_file)?;
    // Calendars hand out their address with the scheme that opens a calendar program.
    let text = match secret.expose_secret().split_once("://") {
        Some(("webcal" | "webcals", rest)) => format!("https://{rest}"),
        _ => secret.expose_secret().to_owned(),
    };
    let given_in = if table.url.is_some() { key } else { format!("{key}_file") };
    Ok(Url::read(&text).map_err(|problem| source.error(&given_in, problem))?.as_str().into())
}

pub fn accounts(people: &[PersonTable], source: &Source) -> Result<BTreeMap<String, ObjectId>, ConfigError> {
    let mut accounts = BTreeMap::new();
    for (index, person) in people.iter().enumerate() {
        let Some(id) = person.oncall_id.as_deref().map(str::trim) else { continue };
        let error = |problem| source.error(&format!("people[{index}].oncall_id"), problem);
        if id.is_empty() || id.contains(char::is_whitespace) {
            return Err(error("this must be a PagerDuty user's id, an e-mail address or a user name, with no space"));
        }
        if accounts.insert(id.to_ascii_lowercase(), person.entra_id.0).is_some_and(|other| other != person.entra_id.0) {
            return Err(error("this is already given to another Entra account"));
        }
    }
    Ok(accounts)
}
