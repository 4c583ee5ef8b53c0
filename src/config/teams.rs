//! The `[teams]` table, and where each cloud keeps the Bot Framework.

use std::path::PathBuf;

use secrecy::SecretString;
use serde::{Deserialize, Serialize};
use url::{Host, Url};

use super::{
    Cloud, ConfigError,
    credential::{Credential, Kind, keys_of},
    source::Source,
    values::{Textual, Value, all},
};
use crate::{access::ObjectId, http};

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
    federated_token_file: Option<PathBuf>,
    managed_identity_client_id: Option<Value<ObjectId>>,
    managed_identity_url: Option<Value<Url>>,
    openid_url: Option<Value<Url>>,
    service_hosts: Option<Vec<Value<Host>>>,
}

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
        targeting_hosts: ServiceHosts(hosts.iter().filter(|host| is_commercial(cloud, host)).cloned().collect()),
        app_id: table.app_id.0,
        credential: keys_of!(table).resolve("teams", cloud, source)?,
        openid_url: table.openid_url.get_or_insert(Value(metadata)).0.clone(),
        issuer,
        service_hosts: ServiceHosts(hosts),
        default_service,
    })
}

/// GCC signs in through the global cloud, but has connectors of its own.
fn is_commercial(cloud: Cloud, connector: &Host) -> bool {
    cloud == Cloud::Global && !connector.to_string().ends_with(".gcc.teams.microsoft.com")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gcc_is_not_commercial() {
        let hosts = ["smba.trafficmanager.net", "smba.infra.gcc.teams.microsoft.com"];
        assert_eq!(hosts.map(|host| is_commercial(Cloud::Global, &Host::parse(host).unwrap())), [true, false]);
    }
}
