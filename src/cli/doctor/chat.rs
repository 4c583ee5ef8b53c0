//! Each platform's own checks, which cover the channels that the settings name.

use std::collections::{BTreeMap, BTreeSet};

use url::Url;

use super::{Doctor, Report, test_card};
use crate::{
    access::{Channel, Platform},
    chat::{
        self,
        probe::{Finding, ProbeContext, channel_check},
    },
};

impl Doctor {
    pub(super) async fn check_chats(&self, report: &mut Report, teams_service: Option<Url>, post: bool) {
        let (setups, all_channels) = (chat::configured(&self.config), self.channels());
        let mut platforms: BTreeSet<Platform> = setups.iter().map(|setup| setup.platform()).collect();
        platforms.extend(all_channels.iter().map(|channel| channel.platform));
        for platform in platforms {
            let channels: Vec<&Channel> = all_channels.iter().filter(|channel| channel.platform == platform).collect();
            let Some(setup) = setups.iter().find(|setup| setup.platform() == platform) else {
                for channel in channels {
                    let fix = format!("Add [{}], or take the channel out.", platform.key());
                    report.fail(&channel_check(channel), format!("{platform} is not set up"), fix);
                }
                continue;
            };
            let context = ProbeContext {
                config: &self.config,
                http: &self.http,
                clock: &self.clock,
                channels,
                teams_service: teams_service.as_ref(),
            };
            setup.probe(&context, &mut |check, finding| self.report_finding(report, check, finding)).await;
            if post {
                test_card::post_to_each_channel(report, *setup, &context).await;
            }
        }
    }

    /// A token that its platform refuses stops `serve`. Teams signs in through Entra, and has no such token.
    pub(super) async fn check_chat_tokens(&self, report: &mut Report) {
        let (config, http, clock) = (&*self.config, &self.http, &self.clock);
        let context = ProbeContext { config, http, clock, channels: Vec::new(), teams_service: None };
        for setup in chat::configured(config).into_iter().filter(|setup| setup.platform() != Platform::Teams) {
            setup.probe(&context, &mut |check, finding| self.report_finding(report, check, finding)).await;
        }
    }

    /// Every channel that the settings name, once each.
    fn channels(&self) -> Vec<Channel> {
        let notices = &self.config.notices;
        let of_roles = self.config.catalog.roles.iter().flat_map(|it| [&it.channels, &it.announce, &it.approve_in]);
        let lists = of_roles.chain(notices.routes.iter().map(|it| &it.channels)).chain([&notices.security_channels]);
        let by_key: BTreeMap<_, _> = lists.flatten().map(|channel| (channel.key(), channel.clone())).collect();
        by_key.into_values().collect()
    }

    fn report_finding(&self, report: &mut Report, check: &str, finding: Finding) {
        match finding {
            Finding::Ok { found } => report.ok(check, found),
            Finding::Skipped { why } => report.skip(check, why),
            Finding::Warning { found, fix } => report.warn(check, found, fix),
            Finding::Failure { found, fix } => report.fail(check, found, fix),
            Finding::Credential(credential, status) => {
                self.judge_credential(report, check, &credential, status);
            }
        }
    }
}
