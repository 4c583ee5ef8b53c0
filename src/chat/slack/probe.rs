//! What `doctor` checks of Slack. It opens no socket, since each takes a share of the commands.

use super::api::Api;
use crate::{
    access::Channel,
    chat::probe::{Finding, Findings, TRY_AGAIN},
    config,
};

pub async fn check(config: &config::Slack, _: &[&Channel], findings: &mut Findings<'_>) {
    let finding = match Api::new(config) {
        Err(error) => Finding::failure(error, TRY_AGAIN),
        Ok(api) => match api.granted_scopes().await {
            Ok(_) => Finding::ok("Slack accepts it"),
            Err(error) if error.is_dead_token() => Finding::failure(error, "Set PIMENTO_SLACK__BOT_TOKEN to the app's bot token."),
            Err(error) => Finding::failure(error, TRY_AGAIN),
        },
    };
    findings("Slack bot token", finding);
}
