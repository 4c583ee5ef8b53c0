//! The `[notices]` and `[watcher]` tables.

use serde::{Deserialize, Serialize};

use super::{
    ConfigError,
    source::Source,
    values::{Value, all, one_of},
};
use crate::access::{Catalog, Channel, Length, RoleName};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Topic {
    Requested,
    Granted,
    Ended,
    Denied,
    Emergency,
    Link,
    OutsideChange,
    LastingChange,
    Settings,
    Digest,
}

impl Topic {
    /// Whether its notices are about a role.
    pub fn has_role(self) -> bool {
        !matches!(self, Self::Link | Self::Settings | Self::Digest)
    }
}

one_of!(Topic: Requested = "requested", Granted = "granted", Ended = "ended", Denied = "denied", Emergency = "emergency", Link = "link", OutsideChange = "outside_change", LastingChange = "lasting_change", Settings = "settings", Digest = "digest");

/// A system that takes events as data, where a channel takes them as messages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sink {
    Webhook,
    Sentinel,
}

impl Sink {
    pub const ALL: [Self; 2] = [Self::Webhook, Self::Sentinel];

    /// The name of its table and of its key in a route. It is also stored, among the channels' keys.
    pub fn key(self) -> &'static str {
        match self {
            Self::Webhook => "webhook",
            Self::Sentinel => "sentinel",
        }
    }
}

pub struct Notices {
    pub security_channels: Vec<Channel>,
    pub routes: Vec<Route>,
    /// How often the watcher looks, if it is on.
    pub watch_every: Option<Length>,
}

/// An empty list of topics or roles means all of them.
pub struct Route {
    topics: Vec<Topic>,
    roles: Vec<RoleName>,
    pub channels: Vec<Channel>,
    pub sinks: Vec<Sink>,
}

impl Route {
    pub fn carries(&self, topic: Topic, role: Option<&RoleName>) -> bool {
        (self.topics.is_empty() || self.topics.contains(&topic))
            && (self.roles.is_empty() || !topic.has_role() || role.is_some_and(|role| self.roles.contains(role)))
    }
}

#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct NoticesTable {
    security_channels: Vec<Value<Channel>>,
    routes: Vec<RouteTable>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
struct RouteTable {
    events: Vec<Value<Topic>>,
    roles: Vec<String>,
    channels: Vec<Value<Channel>>,
    webhook: bool,
    /// Left out when off, or the outline of routes that nobody has touched would differ from the stored one.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    sentinel: bool,
}

impl RouteTable {
    fn names(&self, sink: Sink) -> bool {
        match sink {
            Sink::Webhook => self.webhook,
            Sink::Sentinel => self.sentinel,
        }
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct WatcherTable {
    enabled: bool,
    every: Value<Length>,
}

impl Default for WatcherTable {
    fn default() -> Self {
        Self { enabled: false, every: Value(Length::minutes(1)) }
    }
}

pub fn resolve(
    table: &NoticesTable,
    watcher: &WatcherTable,
    catalog: &Catalog,
    set_up: &[Sink],
    source: &Source,
) -> Result<Notices, ConfigError> {
    if watcher.every.0 < Length::seconds(30) {
        return Err(source.error("watcher.every", "this must be at least 30s, to stay within Graph's limits"));
    }
    let mut routes = Vec::new();
    for (index, route) in table.routes.iter().enumerate() {
        let error = |key: &str, problem: &str| source.error(&format!("notices.routes[{index}]{key}"), problem);
        let sinks: Vec<Sink> = Sink::ALL.into_iter().filter(|sink| route.names(*sink)).collect();
        if let Some(key) = sinks.iter().find(|sink| !set_up.contains(sink)).map(|sink| sink.key()) {
            return Err(error(&format!(".{key}"), &format!("there is no [{key}] table")));
        }
        if route.channels.is_empty() && sinks.is_empty() {
            return Err(error("", "this route leads nowhere; give it channels, webhook = true or sentinel = true"));
        }
        let listed = |typed: &String| {
            catalog
                .find(typed)
                .map(|role| role.name.clone())
                .ok_or_else(|| error(".roles", &format!("there is no [roles.{typed}]")))
        };
        let roles = route.roles.iter().map(listed).collect::<Result<_, _>>()?;
        routes.push(Route { topics: all(&route.events), roles, channels: all(&route.channels), sinks });
    }
    if set_up.contains(&Sink::Webhook) && !table.routes.iter().any(|route| route.webhook) {
        routes.push(Route { topics: Vec::new(), roles: Vec::new(), channels: Vec::new(), sinks: vec![Sink::Webhook] });
    }
    Ok(Notices {
        security_channels: all(&table.security_channels),
        routes,
        watch_every: watcher.enabled.then_some(watcher.every.0),
    })
}
