//! Fills in defaults, fetches secrets, and checks what spans several keys.

use std::collections::HashMap;

use super::{
    Config, ConfigError, Discord, Entra, Server, Sink, admin,
    credential::keys_of,
    emergency,
    file::{AzureTable, DiscordTable, EntraTable, File, ServerTable},
    integrations, notices, outline,
    people::PersonTable,
    roles, slack,
    source::Source,
    store, teams,
    values::{Textual, Value, given, origin_or},
};
use crate::access::{AzureLevel, ObjectId, Platform, Role};

pub fn resolve(mut file: File, source: &Source) -> Result<Config, ConfigError> {
    let mut catalog = roles::catalog(&mut file.roles, source)?;
    roles::add_bundles(&mut catalog, &file.bundles, source)?;
    let people = people(&file.people, source)?;
    let integrations = integrations::resolve(&mut file, source)?;
    let entra = entra(&mut file.entra, file.azure.as_mut(), source)?;
    let store = store::resolve(&mut file.store, source, || Ok(entra.clone()))?;
    let mut config = Config {
        entra,
        discord: file.discord.as_ref().map(|table| discord(table, source)).transpose()?,
        teams: file.teams.as_mut().map(|table| teams::resolve(table, file.entra.cloud.0, source)).transpose()?,
        slack: file.slack.as_mut().map(|table| slack::resolve(table, source)).transpose()?,
        server: server(&mut file.server, file.teams.is_some()),
        store,
        log_format: file.log.format.0,
        admin: admin::resolve(&file.admin, source)?,
        activity: file.activity,
        time_zone: file.chat.time_zone.0,
        notices: notices::resolve(&file.notices, &file.watcher, &catalog, &integrations.sinks(), source)?,
        outline: outline::of(&file, &integrations).map_err(|error| source.error("", error))?,
        secret_hashes: source.secret_hashes(),
        integrations,
        catalog,
        people,
        warnings: Vec::new(),
        effective: toml::to_string(&file).map_err(|error| source.error("", error))?,
    };
    if config.server.metrics_listen.is_some_and(|own| own.port() != 0 && Some(own) == config.server.listen) {
        return Err(source.error("server.metrics_listen", "this must differ from server.listen"));
    }
    emergency::check_roles(&config, source)?;
    config.warnings = warnings(&config);
    Ok(config)
}

pub fn entra(table: &mut EntraTable, azure: Option<&mut AzureTable>, source: &Source) -> Result<Entra, ConfigError> {
    Ok(Entra {
        tenant_id: table.tenant_id.0,
        client_id: table.client_id.0,
        credential: keys_of!(table).resolve("entra", table.cloud.0, source)?,
        cloud: table.cloud.0,
        login_url: origin_or(&mut table.login_url, table.cloud.0.login(), source)?,
        postgres_resource: table.cloud.0.postgres(),
        graph_url: origin_or(&mut table.graph_url, table.cloud.0.graph(), source)?,
        arm_url: origin_or(
            azure.map_or(&mut None, |azure| &mut azure.arm_url),
            table.cloud.0.resource_manager(),
            source,
        )?,
    })
}

fn discord(table: &DiscordTable, source: &Source) -> Result<Discord, ConfigError> {
    Ok(Discord {
        guild_id: table.guild_id.0.0,
        token: source.secret("discord.token", &table.token, &table.token_file)?,
        proxy_url: given(&table.proxy_url),
    })
}

/// Nothing listens unless something needs it.
fn server(table: &mut ServerTable, has_teams: bool) -> Server {
    if has_teams || table.public_url.is_some() {
        table.listen.get_or_insert(Value(Server::USUAL_LISTEN));
    }
    Server {
        listen: given(&table.listen),
        metrics_listen: given(&table.metrics_listen),
        peer_address: given(&table.peer_address),
        public_url: given(&table.public_url),
    }
}

fn people(tables: &[PersonTable], source: &Source) -> Result<HashMap<String, ObjectId>, ConfigError> {
    let mut people = HashMap::new();
    for (index, table) in tables.iter().enumerate() {
        let on_discord = table.discord_id.iter().map(|id| (Platform::Discord, id.0.write()));
        for (platform, id) in on_discord.chain(table.slack_id.iter().map(|id| (Platform::Slack, id.0.write()))) {
            let earlier = people.insert(platform.qualify(&id), table.entra_id.0);
            if earlier.is_some_and(|earlier| earlier != table.entra_id.0) {
                let key = format!("people[{index}].{}_id", platform.key());
                return Err(
                    source.error(&key, format!("this {platform} account is already given to another Entra account"))
                );
            }
        }
    }
    Ok(people)
}

fn warnings(config: &Config) -> Vec<String> {
    let mut warnings = Vec::new();
    if config.discord.is_none() && config.teams.is_none() && config.slack.is_none() {
        warnings.push("there is no [discord], [teams] or [slack] table, so nobody can reach the bot".into());
    }
    if config.server.public_url.is_none() {
        warnings.push("server.public_url is not set, so /link, MFA and approvals cannot work".into());
    }
    if config.notices.security_channels.is_empty() {
        warnings.push("notices.security_channels is empty, so security notices reach only the audit log".into());
    }
    if config.integrations.sentinel.is_some()
        && !config.notices.routes.iter().any(|route| route.sinks.contains(&Sink::Sentinel))
    {
        warnings.push("no route in notices.routes has sentinel = true, so [sentinel] gets no events".into());
    }
    if config.activity.attribute_log && !config.activity.enabled {
        warnings.push("activity.attribute_log does nothing without activity.enabled".into());
    }
    for role in &config.catalog.roles {
        if role.emergency.as_ref().is_some_and(|emergency| emergency.waive_mfa) {
            warnings.push(format!(
                "roles.{}: emergency.waive_mfa is on, so a stolen chat account can take this role",
                role.name
            ));
        }
        if role.approval.approver_step_up.is_none() {
            warnings.push(format!("roles.{}: approver_mfa is off, so a stolen chat account can approve", role.name));
        }
        warnings.extend(scope_warnings(role, config.entra.tenant_id));
    }
    warnings
}

fn scope_warnings(role: &Role, tenant: ObjectId) -> Vec<String> {
    let mut warnings = Vec::new();
    for scope in &role.scopes {
        if let Some(wider) = role.scopes.iter().find(|other| *other != scope && other.covers(scope)) {
            warnings.push(format!("roles.{}: {scope} narrows nothing, since scopes also has {wider}", role.name));
        }
        // The root management group is named by the tenant's id.
        let is_root =
            matches!(scope.level(), Some(AzureLevel::ManagementGroup(name)) if name.parse().ok() == Some(tenant));
        if is_root && !role.native {
            warnings.push(format!(
                "roles.{}: scopes has the root management group, so the bot must be as strong as Owner of every subscription",
                role.name
            ));
        }
    }
    warnings
}
