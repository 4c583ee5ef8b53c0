//! `pimento doctor`. It works beside `serve`, and only `--live` and `--post` write anything.

mod addresses;
mod azure_roles;
mod azure_scopes;
mod chat;
mod groups;
mod live;
mod logbook;
mod observe;
mod permissions;
mod receipts;
mod report;
mod roles;
mod sentinel;
mod sign_in;
mod sources;
mod store;
mod tenant;
mod test_card;

use std::sync::Arc;

use reqwest::Client;
use url::Url;

use self::report::Report;
use crate::{
    access::AzureScope,
    cli::support::azure_scope,
    clock::Clock,
    config::Config,
    engine::{Pim, TenantReader},
    entra::{AuditLog, Graph},
};

#[derive(clap::Args)]
pub struct Args {
    /// Then grant this role for 5 minutes, and report how the tenant behaved
    #[arg(long, value_name = "ROLE", requires = "user")]
    live: Option<String>,
    /// The eligible test account that gets the grant
    #[arg(long, value_name = "UPN", requires = "live")]
    user: Option<String>,
    /// Where an Azure role is granted: a path or a subscription's id. Not needed if the role lists one scope
    #[arg(long, value_name = "SCOPE", requires = "live", value_parser = azure_scope::read)]
    scope: Option<AzureScope>,
    /// Do not ask before the grant
    #[arg(long, requires = "live")]
    yes: bool,
    /// A real ticket, to look up and to give with the grant
    #[arg(long)]
    ticket: Option<String>,
    /// Post a test card to each channel that the settings name
    #[arg(long)]
    post: bool,
    /// The Teams connector to ask about channels, in place of the cloud's
    #[arg(long, value_name = "URL")]
    teams_service: Option<Url>,
    /// Only ask Discord and Slack whether they accept their tokens. It needs no Entra credential and no store
    #[arg(long, conflicts_with_all = ["live", "ticket", "post", "teams_service"])]
    chat_tokens: bool,
}

struct Doctor {
    config: Arc<Config>,
    http: Client,
    graph: Arc<Graph>,
    /// One for both of Entra's logs, so that a `Retry-After` for the first holds for the second.
    audit_log: AuditLog,
    pim: Pim,
    clock: Clock,
}

impl Doctor {
    /// Reads facts as the bot does. Each is new, so that nothing comes from a cache.
    fn tenant_reader(&self) -> TenantReader {
        TenantReader::new(&self.config, &self.pim, &self.http, &self.clock)
    }
}

pub async fn run(args: Args, config: Config) -> anyhow::Result<()> {
    let (config, http, clock) = (Arc::new(config), crate::http::client()?, Clock::system());
    let pim = Pim::new(&config.entra, &http, &clock);
    let doctor = Doctor { config, http, graph: pim.graph.clone(), audit_log: pim.graph.audit_log(), pim, clock };
    let report = &mut Report::default();
    let trial = args.live.as_deref().map(|name| doctor.trial(name, args.scope)).transpose()?;

    report.ok("settings", "valid");
    if args.chat_tokens {
        doctor.check_chat_tokens(report).await;
        return conclude(report);
    }
    for warning in &doctor.config.warnings {
        report.warn("settings", warning, "Change the settings, unless you want it so.");
    }
    doctor.check_store(report).await;
    doctor.check_clock(report).await;
    let has_token = doctor.check_credential(report).await;
    if has_token {
        doctor.check_licence(report).await;
        doctor.check_permissions(report).await;
        doctor.check_roles(report).await;
    } else {
        report.skip("licence, permissions, roles and approvers", "they need the credential");
    }
    doctor.check_attribute_log(report);
    doctor.check_sign_in(report).await;
    doctor.check_chats(report, args.teams_service, args.post).await;
    doctor.check_sources(report, args.ticket.as_deref(), has_token).await;
    doctor.check_sentinel(report, has_token).await;
    match trial.zip(args.user) {
        Some((trial, user)) if has_token => doctor.try_grant(report, trial, user.trim(), args.ticket, args.yes).await?,
        Some(_) => report.skip("live grant", "it needs the credential"),
        None => {}
    }
    conclude(report)
}

fn conclude(report: &mut Report) -> anyhow::Result<()> {
    report.sum_up();
    anyhow::ensure!(report.failures == 0, "not every check passed; each line marked FAILED has its fix below it");
    Ok(())
}
