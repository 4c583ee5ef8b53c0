//! The bot's access to each channel that the settings name. Nothing is posted.

use std::collections::BTreeMap;

use url::Url;

use super::{Doctor, Report};
use crate::{
    access::{Channel, Platform},
    chat::{discord, teams},
    config,
    engine::ChatError,
};

const TRY_AGAIN: &str = "Check this host's route to the service, and try again.";

impl Doctor {
    pub(super) async fn check_chats(&self, report: &mut Report, teams_service: Option<Url>) {
        let channels = self.channels();
        let on = |platform| channels.iter().filter(|channel| channel.platform == platform).collect::<Vec<_>>();
        let not_set_up = |report: &mut Report, platform: Platform| {
            for channel in on(platform) {
                let fix = format!("Add [{}], or take the channel out.", platform.to_string().to_lowercase());
                report.fail(&name(channel), format!("{platform} is not set up"), fix);
            }
        };
        match &self.config.discord {
            Some(settings) => check_discord(report, settings, &on(Platform::Discord)).await,
            None => not_set_up(report, Platform::Discord),
        }
        match &self.config.teams {
            Some(settings) => self.check_teams(report, settings, teams_service, &on(Platform::Teams)).await,
            None => not_set_up(report, Platform::Teams),
        }
    }

    /// Each once.
    fn channels(&self) -> Vec<Channel> {
        let notices = &self.config.notices;
        let of_roles = self.config.catalog.roles.iter().flat_map(|it| [&it.channels, &it.announce, &it.approve_in]);
        let lists = of_roles.chain(notices.routes.iter().map(|it| &it.channels)).chain([&notices.security_channels]);
        let by_key: BTreeMap<_, _> = lists.flatten().map(|channel| (channel.key(), channel.clone())).collect();
        by_key.into_values().collect()
    }

    async fn check_teams(
        &self,
        report: &mut Report,
        settings: &config::Teams,
        service: Option<Url>,
        channels: &[&Channel],
    ) {
        let probe = teams::Probe::new(settings, &self.config.entra, self.http.clone(), self.clock.clone());
        let has_token =
            self.judge_credential(report, "Teams credential", &settings.credential, probe.credential_status().await);
        match probe.keys().await {
            Ok(()) => report.ok("Teams keys", "the Bot Framework's signing keys can be read"),
            Err(cause) => report.fail("Teams keys", cause, format!("Let this host reach {}.", settings.openid_url)),
        }
        for channel in channels {
            let check = name(channel);
            if !has_token {
                report.skip(&check, "it needs the Teams credential");
                continue;
            }
            match probe.channel(service.as_ref(), channel).await {
                Some(Ok(())) => report.ok(&check, "the bot is in it"),
                Some(Err(error @ ChatError::Transient { .. })) => report.fail(&check, error, TRY_AGAIN),
                Some(Err(error)) => {
                    report.fail(&check, error, "Add the app to that team, and compare the id with /channel.")
                }
                None => report.warn(
                    &check,
                    "not tried, since the connector is not in teams.service_hosts",
                    "Name one that is, with --teams-service.",
                ),
            }
        }
    }
}

async fn check_discord(report: &mut Report, settings: &config::Discord, channels: &[&Channel]) {
    let probe = match discord::Probe::new(settings).await {
        Ok(probe) => probe,
        Err(problem) => {
            report.fail("Discord", &problem, discord_fix(&problem));
            return channels.iter().for_each(|channel| report.skip(&name(channel), "it needs Discord"));
        }
    };
    report.ok("Discord", "the token works, and the bot is in the server");
    for channel in channels {
        match probe.channel(channel).await {
            Ok(()) => report.ok(&name(channel), "the bot may post there"),
            Err(problem @ discord::Problem::Forum) => report.warn(&name(channel), &problem, discord_fix(&problem)),
            Err(problem) => report.fail(&name(channel), &problem, discord_fix(&problem)),
        }
    }
}

fn discord_fix(problem: &discord::Problem) -> &'static str {
    use discord::Problem::*;
    match problem {
        Token => "Reset it on the Bot page of the Developer Portal, and put the new one in PIMENTO_DISCORD__TOKEN.",
        NotInServer => "Check discord.guild_id, and invite the bot with the bot and applications.commands scopes.",
        Hidden => "Compare the id with /channel, and give the bot View Channel there.",
        OtherServer | Category => "Use the id that /channel shows in a text channel of the bot's server.",
        Forum => "Name a text channel for notices, announcements and approvals.",
        Lacks(_) => "Allow that for the bot's role in the channel's permissions.",
        Unanswered(_) => TRY_AGAIN,
    }
}

fn name(channel: &Channel) -> String {
    format!("channel {}", channel.key())
}
