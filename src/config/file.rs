//! The settings as they are written. Serialising them gives what `check` prints.

use std::{collections::BTreeMap, net::SocketAddr, path::PathBuf};

use secrecy::SecretString;
use serde::{Deserialize, Serialize};
use url::Url;

use super::{
    Cloud,
    admin::AdminTable,
    credential,
    log::LogTable,
    notices::{NoticesTable, WatcherTable},
    oncall::OnCallTable,
    pagerduty::PagerDutyTable,
    people::PersonTable,
    roles::{BundleTable, RoleTable},
    sentinel::SentinelTable,
    slack::SlackTable,
    store::StoreTable,
    teams::TeamsTable,
    tickets::TicketsTable,
    values::{DiscordId, Origin, Value},
    webhook::WebhookTable,
};
use crate::access::{ActivitySettings, ObjectId};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct File {
    pub entra: EntraTable,
    pub azure: Option<AzureTable>,
    pub discord: Option<DiscordTable>,
    pub teams: Option<TeamsTable>,
    pub slack: Option<SlackTable>,
    #[serde(default)]
    pub server: ServerTable,
    #[serde(default)]
    pub store: StoreTable,
    #[serde(default)]
    pub log: LogTable,
    #[serde(default)]
    pub notices: NoticesTable,
    #[serde(default)]
    pub watcher: WatcherTable,
    #[serde(default)]
    pub activity: ActivitySettings,
    #[serde(default)]
    pub roles: BTreeMap<String, RoleTable>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub bundles: BTreeMap<String, BundleTable>,
    #[serde(default)]
    pub chat: ChatTable,
    #[serde(default)]
    pub admin: AdminTable,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub people: Vec<PersonTable>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub oncall: BTreeMap<String, OnCallTable>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub tickets: BTreeMap<String, TicketsTable>,
    pub pagerduty: Option<PagerDutyTable>,
    pub webhook: Option<WebhookTable>,
    pub sentinel: Option<SentinelTable>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct EntraTable {
    pub tenant_id: Value<ObjectId>,
    pub client_id: Value<ObjectId>,
    #[serde(default)]
    pub credential: Value<credential::Kind>,
    #[serde(skip_serializing)]
    pub client_secret: Option<SecretString>,
    pub client_secret_file: Option<PathBuf>,
    #[serde(skip_serializing)]
    pub certificate: Option<SecretString>,
    pub certificate_file: Option<PathBuf>,
    #[serde(skip_serializing)]
    pub certificate_password: Option<SecretString>,
    pub certificate_password_file: Option<PathBuf>,
    pub federated_token_file: Option<PathBuf>,
    pub managed_identity_client_id: Option<Value<ObjectId>>,
    pub managed_identity_url: Option<Value<Url>>,
    #[serde(default)]
    pub cloud: Value<Cloud>,
    pub login_url: Option<Value<Origin>>,
    pub graph_url: Option<Value<Origin>>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AzureTable {
    pub arm_url: Option<Value<Origin>>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DiscordTable {
    pub guild_id: Value<DiscordId>,
    #[serde(skip_serializing)]
    pub token: Option<SecretString>,
    pub token_file: Option<PathBuf>,
    pub proxy_url: Option<Value<Url>>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ServerTable {
    pub listen: Option<Value<SocketAddr>>,
    pub metrics_listen: Option<Value<SocketAddr>>,
    pub peer_address: Option<Value<SocketAddr>>,
    pub public_url: Option<Value<Url>>,
}

/// The settings with every key but `server.listen` ignored.
#[derive(Deserialize)]
pub struct OnlyListen {
    #[serde(default)]
    pub server: ListenKey,
}

#[derive(Default, Deserialize)]
pub struct ListenKey {
    pub listen: Option<Value<SocketAddr>>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct ChatTable {
    pub time_zone: Value<chrono_tz::Tz>,
}
