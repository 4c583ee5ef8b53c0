//! `pimento azure-needs`: what `config/azure/deploy.sh` must set up for a settings file.

use std::{io::Write, path::Path};

use serde_json::{Value, json};

use super::support::azure_scope::outermost;
use crate::{
    access::AzureScope,
    config::{Config, Hosted, WantedSecret},
    entra::permissions::{self, Permission},
};

pub fn run(path: &Path) -> anyhow::Result<()> {
    let Hosted { config, secrets } = Hosted::load(path)?;
    let permission = |Permission { name, delegated, why }| json!({ "name": name, "delegated": delegated, "why": why });
    let secret = |WantedSecret { key, variable, required }| {
        // Key Vault and Container Apps agree on lower-case letters, digits and hyphens.
        json!({ "name": key.to_lowercase().replace(['.', '_'], "-"), "variable": variable, "required": required })
    };
    let needs = json!({
        "tenant_id": config.entra.tenant_id.to_string(),
        "teams": config.teams.is_some(),
        "has_chat": config.teams.is_some() || config.discord.is_some() || config.slack.is_some(),
        "sentinel": config.integrations.sentinel.is_some(),
        "permissions": permissions::to_grant(&config).into_iter().map(permission).collect::<Vec<_>>(),
        "azure_as_user": permissions::needs_azure_as_user(&config),
        "secrets": secrets.into_iter().map(secret).collect::<Vec<_>>(),
        "role_assignments": role_assignments(&config),
        "warnings": config.warnings,
    });
    Ok(writeln!(std::io::stdout(), "{needs:#}")?)
}

/// The Azure roles that the bot itself must hold.
fn role_assignments(config: &Config) -> Vec<Value> {
    let roles = || config.catalog.roles.iter();
    let writes = outermost(roles().filter(|role| !role.native).flat_map(|role| role.scopes.clone()).collect());
    let to_read =
        |scope: &AzureScope| if config.activity.enabled { permissions::azure_log_scope(scope) } else { scope.clone() };
    let mut reads = outermost(roles().flat_map(|role| role.scopes.iter().map(to_read)).collect());
    reads.retain(|scope| !writes.iter().any(|wider| wider.covers(scope)));
    let assign = |role: &str, scope: &AzureScope| json!({ "role": role, "scope": scope.to_string() });
    let writes = writes.iter().map(|scope| assign("User Access Administrator", scope));
    writes.chain(reads.iter().map(|scope| assign("Reader", scope))).collect()
}
