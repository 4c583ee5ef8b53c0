//! What `doctor` checks of Slack. It opens no socket, since each takes a share of the commands.

use serde::Deserialize;
use serde_json::json;

use super::{
    api::{Api, ApiError, Installation},
    manifest::BOT_SCOPES,
};
use crate::{
    access::Channel,
    chat::probe::{Finding, Findings, ProbeContext, TRY_AGAIN, channel_check},
    config,
};

#[derive(Deserialize)]
struct Info {
    channel: Conversation,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Conversation {
    is_member: bool,
    is_archived: bool,
    is_ext_shared: bool,
}

pub async fn check(config: &config::Slack, context: &ProbeContext<'_>, findings: &mut Findings<'_>) {
    let api = match Api::new(config, context.clock) {
        Ok(api) => api,
        Err(error) => return findings("Slack", Finding::failure(error, TRY_AGAIN)),
    };
    let app_token = match api.socket_url().await {
        Ok(_) => Finding::ok("Slack accepts it"),
        Err(error) => failure(error, "Make an app token with connections:write, for PIMENTO_SLACK__APP_TOKEN."),
    };
    findings("Slack app token", app_token);
    let bot_token = check_bot_token(&api, &config.team_id).await;
    let works = matches!(bot_token, Finding::Ok { .. });
    findings("Slack bot token", bot_token);
    if works {
        findings("Slack scopes", check_scopes(&api).await);
        for channel in &context.channels {
            findings(&channel_check(channel), check_channel(&api, channel).await);
        }
    }
}

/// `fix` is for a refusal.
fn failure(error: ApiError, fix: &str) -> Finding {
    let fix = if matches!(error, ApiError::Refused { .. }) { fix } else { TRY_AGAIN };
    Finding::failure(error, fix)
}

async fn check_bot_token(api: &Api, team_id: &str) -> Finding {
    match api.write::<Installation>("auth.test", &json!({})).await {
        Ok(ours) if ours.team_id == team_id => Finding::ok(format!("it is for the workspace {team_id}")),
        Ok(ours) => Finding::failure(
            format!("it is for the workspace {}", ours.team_id),
            "Correct slack.team_id, or use the token of that workspace.",
        ),
        Err(error) => failure(error, "Copy it from the app's OAuth & Permissions page into PIMENTO_SLACK__BOT_TOKEN."),
    }
}

async fn check_scopes(api: &Api) -> Finding {
    let fix = "Give the app the manifest from `pimento slack-manifest`, and install it again.";
    let granted = match api.granted_scopes().await {
        Ok(Some(granted)) => granted,
        Ok(None) => return Finding::skipped("Slack does not name them"),
        Err(error) => return failure(error, fix),
    };
    let missing: Vec<&str> = BOT_SCOPES.into_iter().filter(|scope| granted.iter().all(|has| has != scope)).collect();
    if missing.is_empty() {
        Finding::ok("the bot has all that it needs")
    } else {
        Finding::failure(format!("the bot lacks {}", missing.join(", ")), fix)
    }
}

async fn check_channel(api: &Api, channel: &Channel) -> Finding {
    match api.read::<Info>("conversations.info", &[("channel", &channel.id)]).await.map(|info| info.channel) {
        Ok(found) if found.is_archived => Finding::failure("it is archived", "Name another channel."),
        Ok(found) if !found.is_member => Finding::failure("the bot is not in it", "Invite the bot to the channel."),
        Ok(found) if found.is_ext_shared => {
            Finding::warning("people from other organisations can read it", "Name a channel that is not shared.")
        }
        Ok(_) => Finding::ok("the bot is in it"),
        Err(error) => failure(error, "Check the id, and invite the bot if the channel is private."),
    }
}
