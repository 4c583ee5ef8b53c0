//! The demo's settings.

use std::path::Path;

use crate::{
    chat::terminal::Terminal,
    config::{Config, Environment},
    sim::{self, Tenant},
};

const UNLINKED_ACCOUNT: &str = "newcomer";

/// The demo's settings for this tenant. `environment` overrides keys, as it does for `serve`.
pub fn settings(tenant: &Tenant, mut environment: Environment) -> anyhow::Result<Config> {
    let text = format!(
        "[entra]\ntenant_id = '{}'\nclient_id = '{}'\nlogin_url = '{url}'\ngraph_url = '{url}'\n{}",
        sim::TENANT_ID,
        sim::CLIENT_ID,
        include_str!("roles.toml")
            .replace("{prod-db}", &tenant.id_of("prod-db")?)
            .replace("{on-call}", &tenant.id_of("on-call")?)
            .replace("{Production}", &tenant.azure_scope("Production")?)
            .replace("{Staging}", &tenant.azure_scope("Staging")?)
            .replace("{url}", &tenant.url()),
        url = tenant.url(),
    );
    if !environment.contains_key("PIMENTO_ENTRA__CREDENTIAL") {
        environment.entry("PIMENTO_ENTRA__CLIENT_SECRET".into()).or_insert(sim::CLIENT_SECRET.into());
    }
    environment.entry("PIMENTO_TICKETS__JIRA__TOKEN".into()).or_insert("simulated".into());
    let mut config = Config::parse(&text, Path::new("demo"), &environment)?;
    for account in tenant.accounts().iter().filter(|account| *account != UNLINKED_ACCOUNT) {
        config.people.insert(Terminal::user(account).key(), tenant.id_of(account)?.parse()?);
    }
    if config.notices.security_channels.is_empty() {
        config.notices.security_channels.push(Terminal::channel());
    }
    Ok(config)
}
