//! The `[sentinel]` table.

use serde::{Deserialize, Serialize};
use url::Url;

use super::{
    Cloud, ConfigError,
    source::Source,
    values::{Origin, Textual, Value},
};

/// One stream of a data collection rule in Azure Monitor.
pub struct SentinelTarget {
    /// One of `cloud`'s ingestion hosts, or loopback.
    pub endpoint: Url,
    pub cloud: Cloud,
    pub rule_id: String,
    pub stream: String,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SentinelTable {
    endpoint: Value<Origin>,
    rule_id: Value<RuleId>,
    stream: Value<Stream>,
}

struct RuleId(String);

impl Textual for RuleId {
    fn read(text: &str) -> Result<Self, String> {
        let is_id = |digits: &str| digits.len() == 32 && digits.chars().all(|c| c.is_ascii_hexdigit());
        if !text.strip_prefix("dcr-").is_some_and(is_id) {
            return Err("this must be the rule's immutable id, which is dcr- and 32 hexadecimal digits, \
                        and not its name or its resource id"
                .into());
        }
        Ok(Self(text.into()))
    }

    fn write(&self) -> String {
        self.0.clone()
    }
}

struct Stream(String);

impl Textual for Stream {
    fn read(text: &str) -> Result<Self, String> {
        let is_name =
            |name: &str| !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
        if !text.strip_prefix("Custom-").is_some_and(is_name) {
            return Err("this must be a name in the rule's streamDeclarations, such as \"Custom-Pimento\"".into());
        }
        Ok(Self(text.into()))
    }

    fn write(&self) -> String {
        self.0.clone()
    }
}

pub fn resolve(table: &SentinelTable, cloud: Cloud, source: &Source) -> Result<SentinelTarget, ConfigError> {
    let Value(Origin(endpoint)) = &table.endpoint;
    check_endpoint(endpoint, cloud).map_err(|problem| source.error("sentinel.endpoint", problem))?;
    Ok(SentinelTarget {
        endpoint: endpoint.clone(),
        cloud,
        rule_id: table.rule_id.0.write(),
        stream: table.stream.0.write(),
    })
}

/// The endpoint gets the bot's token, so it must be Microsoft's.
fn check_endpoint(endpoint: &Url, cloud: Cloud) -> Result<(), String> {
    // An `Origin` with this scheme is on loopback.
    if endpoint.scheme() == "http" {
        return Ok(());
    }
    let suffix = cloud.ingestion_suffix();
    match endpoint.domain().and_then(|host| host.strip_suffix(suffix)).filter(|name| !name.is_empty()) {
        Some(name) if name.ends_with(".metrics") => {
            Err("this is the endpoint for metrics; give the one for logs ingestion".into())
        }
        Some(_) if endpoint.port().is_none() => Ok(()),
        _ => Err(format!(
            "the bot's token goes only to its own cloud, and entra.cloud is \"{}\", so this must be https://NAME{suffix}",
            cloud.write()
        )),
    }
}
