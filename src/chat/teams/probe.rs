//! Finds out what the bot could do in Teams, with no store and without posting.

use super::connector::{Connector, Conversation};
use crate::{
    chat::probe::{Finding, Findings, ProbeContext, TRY_AGAIN, channel_check},
    config,
    engine::ChatError,
    entra::{CredentialStatus, Verifier},
};

/// Checks the bot's credential, the keys that sign activities, and each channel.
pub async fn check(settings: &config::Teams, context: &ProbeContext<'_>, findings: &mut Findings<'_>) {
    let connector = Connector::new(settings, &context.config.entra, context.http.clone(), context.clock.clone());
    let status = connector.credential_status().await;
    let has_token = matches!(status, CredentialStatus::Accepted);
    findings("Teams credential", Finding::Credential(Box::new(settings.credential.clone()), status));

    let verifier = Verifier::new(context.http.clone(), settings.openid_url.clone(), context.clock.clone());
    let keys = match verifier.probe().await {
        Ok(()) => Finding::ok("the Bot Framework's signing keys can be read"),
        Err(error) => {
            Finding::failure(error.detail.unwrap_or_default(), format!("Let this host reach {}.", settings.openid_url))
        }
    };
    findings("Teams keys", keys);

    let service = context.teams_service.unwrap_or(&settings.default_service);
    for channel in &context.channels {
        let finding = if !has_token {
            Finding::skipped("it needs the Teams credential")
        } else if !settings.service_hosts.allow(service) {
            // The bot's token goes only to a listed host.
            Finding::warning(
                "not tried, since the connector is not in teams.service_hosts",
                "Name one that is, with --teams-service.",
            )
        } else {
            check_membership(&connector, &Conversation { service: service.clone(), id: channel.id.clone() }).await
        };
        findings(&channel_check(channel), finding);
    }
}

async fn check_membership(connector: &Connector, conversation: &Conversation) -> Finding {
    match connector.probe(conversation).await {
        Ok(()) => Finding::ok("the bot is in it"),
        Err(error @ ChatError::Transient { .. }) => Finding::failure(error, TRY_AGAIN),
        Err(error) => Finding::failure(error, "Add the app to that team, and compare the id with /channel."),
    }
}
