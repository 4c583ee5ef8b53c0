//! Whether Azure Monitor would take the bot's events.

use super::{Doctor, Report};
use crate::{
    access::Fault,
    integrations::{
        UNTRUSTED,
        alerts::{Sentinel, SentinelError},
    },
};

const CHECK: &str = "sentinel";
const GIVE_THE_ROLE: &str =
    "Give the bot the role Monitoring Metrics Publisher on the rule. It can take 30 minutes to take effect.";

impl Doctor {
    pub(super) async fn check_sentinel(&self, report: &mut Report, has_token: bool) {
        let Some(target) = &self.config.integrations.sentinel else { return };
        if !has_token {
            return report.skip(CHECK, "it needs the credential");
        }
        let Err(error) = Sentinel::new(&self.config.entra, &self.http, &self.clock).probe(target).await else {
            return report.ok(CHECK, "it took a call with no records; only a real event shows that the columns match");
        };
        match &error {
            SentinelError::NoToken(error) => report.error(CHECK, "the bot got no token for Azure Monitor", error),
            SentinelError::NoAnswer(why) if why.cause == UNTRUSTED => report.fault(CHECK, &error, &Fault::Untrusted),
            SentinelError::NoAnswer(_) | SentinelError::OtherCloud => {
                report.fail(CHECK, &error, "Check sentinel.endpoint, and let this host reach it.");
            }
            SentinelError::Refused { status, code, .. } => match (status.as_u16(), code.as_deref()) {
                (401, _) => report.fail(CHECK, &error, "Check that the rule is in the bot's own tenant and cloud."),
                (403, _) => report.fail(CHECK, &error, GIVE_THE_ROLE),
                (400, Some("InvalidStream")) => {
                    report.fail(CHECK, &error, "Set sentinel.stream to a name in the rule's streamDeclarations.");
                }
                // Microsoft does not say that a call may have no records, so this proves no mistake.
                (400, _) => report.warn(CHECK, &error, "Check [sentinel], and look for a real event in the table."),
                (429, _) => report.warn(CHECK, &error, "The rule is at its rate limit. Try again in a minute."),
                (500.., _) => {
                    report.fail(CHECK, &error, "Try again. A new role assignment can cause this for 30 minutes.")
                }
                _ => report.fail(CHECK, &error, "Check that sentinel.endpoint and sentinel.rule_id are of one rule."),
            },
        }
    }
}
