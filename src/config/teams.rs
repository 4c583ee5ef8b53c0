//! The `[teams]` table, and where each cloud keeps the Bot Framework.

use std::path::PathBuf;

use secrecy::SecretString;
use serde::{Deserialize, Serialize};
use url::{Host, Url};

use super::{
    Cloud, ConfigError,
    credential::{Credential, Kind, keys_of},
    source::Source,
    values::{Textual, Value, all, one_of},
};
use crate::{access::ObjectId, http};

/// The one connector that Microsoft documents as keeping a targeted message private.
const TARGETING_HOST: &str = "smba.trafficmanager.net";

#[derive(Clone)]
pub struct Teams {
    pub app_id: ObjectId,
    pub credential: Credential,
    pub openid_url: Url,
    /// Of the tokens that come in. It is also the resource of the bot's own.
    pub issuer: &'static str,
    pub service_hosts: ServiceHosts,
    /// The connectors that are trusted with a targeted message. One that ignored the flag would show a
    /// private answer to the whole channel, and answer with success.
    pub targeting_hosts: ServiceHosts,
    /// The cloud's connector, for use until an activity has named the tenant's own.
    pub default_service: Url,
}

#[derive(Clone)]
pub struct ServiceHosts(Vec<Host>);

impl ServiceHosts {
    /// Whether the bot's token may be sent there.
    pub fn allow(&self, service: &Url) -> bool {
        let is_bare = service.username().is_empty() && service.password().is_none() && service.query().is_none();
        is_bare && http::is_secure(service) && service.host().is_some_and(|host| self.0.contains(&host.to_owned()))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TeamsTable {
    app_id: Value<ObjectId>,
    #[serde(default)]
    credential: Value<Kind>,
    #[serde(skip_serializing)]
    client_secret: Option<SecretString>,
    client_secret_file: Option<PathBuf>,
    #[serde(skip_serializing)]
    certificate: Option<SecretString>,
    certificate_file: Option<PathBuf>,
    #[serde(skip_serializing)]
    certificate_password: Option<SecretString>,
    certificate_password_file: Option<PathBuf>,
    federated_token_file: Option<PathBuf>,
    managed_identity_client_id: Option<Value<ObjectId>>,
    managed_identity_url: Option<Value<Url>>,
    openid_url: Option<Value<Url>>,
    service_hosts: Option<Vec<Value<Host>>>,
    #[serde(default)]
    private_replies: Value<PrivateReplies>,
}

/// Where the answer to a command in a channel or group chat goes, when it is for one person.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum PrivateReplies {
    /// A targeted message, where the connector is trusted with one.
    #[default]
    Targeted,
    /// Always the personal chat.
    Chat,
}

one_of!(PrivateReplies: Targeted = "targeted", Chat = "chat");

impl Textual for Host {
    fn read(text: &str) -> Result<Self, String> {
        let host = Self::parse(text).ok().filter(|_| !text.contains('*'));
        host.ok_or(format!("\"{text}\" is not a host name; write it like \"smba.trafficmanager.net\", with no port"))
    }

    fn write(&self) -> String {
        self.to_string()
    }
}

/// The host of the metadata, the issuer, and the connectors with the default first.
fn bot_framework(cloud: Cloud) -> (&'static str, &'static str, &'static [&'static str]) {
    const US_LOGIN: &str = "login.botframework.azure.us";
    const US_ISSUER: &str = "https://api.botframework.us";
    match cloud {
        Cloud::Global => (
            "login.botframework.com",
            "https://api.botframework.com",
            &["smba.trafficmanager.net/teams", "smba.infra.gcc.teams.microsoft.com/teams"],
        ),
        Cloud::UsGov => (US_LOGIN, US_ISSUER, &["smba.infra.gov.teams.microsoft.us/teams"]),
        Cloud::UsDod => (US_LOGIN, US_ISSUER, &["smba.infra.dod.teams.microsoft.us/teams"]),
        Cloud::China => (
            "login.botframework.azure.cn",
            "https://api.botframework.azure.cn",
            &["frontend.botapi.msg.infra.teams.microsoftonline.cn"],
        ),
    }
}

pub fn resolve(table: &mut TeamsTable, cloud: Cloud, source: &Source) -> Result<Teams, ConfigError> {
    let (login, issuer, services) = bot_framework(cloud);
    let url = |place: &str| Url::read(&format!("https://{place}")).map_err(|why| source.error("entra.cloud", why));
    let metadata = url(&format!("{login}/v1/.well-known/openidconfiguration"))?;
    let default_service = url(services.first().copied().unwrap_or_default())?;
    let of_cloud = services.iter().filter_map(|service| Some(Value(url(service).ok()?.host()?.to_owned())));
    let hosts = all(table.service_hosts.get_or_insert_with(|| of_cloud.collect()));
    if hosts.is_empty() {
        return Err(source.error("teams.service_hosts", "an empty list refuses every message; leave the key out"));
    }
    if table.credential.0 == Kind::ManagedIdentity {
        // Such a bot is its identity.
        table.managed_identity_client_id.get_or_insert(Value(table.app_id.0));
    }
    Ok(Teams {
        targeting_hosts: targeting_hosts(cloud, table.private_replies.0),
        app_id: table.app_id.0,
        credential: keys_of!(table).resolve("teams", cloud, source)?,
        openid_url: table.openid_url.get_or_insert(Value(metadata)).0.clone(),
        issuer,
        service_hosts: ServiceHosts(hosts),
        default_service,
    })
}

/// No setting adds to these. GCC signs in through the global cloud, but has a connector of its own.
fn targeting_hosts(cloud: Cloud, replies: PrivateReplies) -> ServiceHosts {
    let is_used = cloud == Cloud::Global && replies == PrivateReplies::Targeted;
    ServiceHosts(is_used.then(|| Host::Domain(TARGETING_HOST.into())).into_iter().collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_commercial_connector_is_trusted_with_targeting() {
        let trusted = targeting_hosts(Cloud::Global, PrivateReplies::Targeted);
        let allows = |host| trusted.allow(&format!("https://{host}/teams").parse().unwrap());
        assert!(allows("smba.trafficmanager.net"));
        for host in ["smba.infra.gcc.teams.microsoft.com", "other.trafficmanager.net", "relay.example", "127.0.0.1"] {
            assert!(!allows(host), "{host}");
        }
    }
}
