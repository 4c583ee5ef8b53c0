//! The logs that receipts are read from. Each gets one request, for its last minute, and the answer is thrown away.

use super::{Doctor, Report, azure_scopes::AzureScopes, report::with_detail};
use crate::{
    access::{Elsewhere, Fault, Length, Log, Window},
    engine::{Demand, Pace},
    entra::{
        GraphError,
        permissions::{ATTRIBUTE_LOG_READ, AUDIT_LOG_READ, AZURE_LOG_READ, azure_log_scope},
    },
};

/// The log that a Graph permission opens, if it opens one.
pub(super) fn log_opened_by(permission: &str) -> Option<Log> {
    match permission {
        AUDIT_LOG_READ => Some(Log::Directory),
        ATTRIBUTE_LOG_READ => Some(Log::Attributes),
        _ => None,
    }
}

/// A running bot shares a log's limit, so a 429 shows no mistake in the set-up.
pub(super) fn warn_throttled(report: &mut Report, check: &str, error: &GraphError) {
    let found = with_detail("it could not be tried, because calls to the log are being limited", error);
    report.warn(check, found, "Try again in a minute. A running bot shares the limit.");
}

impl Doctor {
    fn last_minute(&self) -> Window {
        let now = self.clock.now();
        Window { from: now - Length::minutes(1), to: now }
    }

    /// The query of a receipt, with an id that is no person's. Entra has two logs, so these need no pacing.
    pub(super) async fn try_entra_log(&self, log: &Log) -> Result<(), GraphError> {
        let address = self.audit_log.first_page(log, self.last_minute(), Some(self.config.entra.tenant_id));
        self.audit_log.page(log, address).await.map(drop)
    }

    /// Says where `activity.attribute_log` does not fit the listed roles. It makes no call.
    pub(super) fn check_attribute_log(&self, report: &mut Report) {
        if !self.config.activity.enabled {
            return;
        }
        let roles = self.config.catalog.roles.iter();
        let logged_there = roles.filter(|role| Elsewhere::of(role.target) == Some(Elsewhere::Attributes));
        let names: Vec<String> = logged_there.map(|role| role.name.to_string()).collect();
        match (self.config.activity.attribute_log, names.as_slice()) {
            (true, []) => report.warn(
                "attribute log",
                "no listed role changes custom security attributes, so no receipt reads it",
                format!("Turn off activity.attribute_log, and remove {ATTRIBUTE_LOG_READ} from the app."),
            ),
            (false, [_, ..]) => report.skip(
                "attribute log",
                format!(
                    "receipts of {} leave out changes to custom security attributes. To show them, set \
                     activity.attribute_log and give the app {ATTRIBUTE_LOG_READ}",
                    names.join(", ")
                ),
            ),
            _ => {}
        }
    }

    /// A management group's subscriptions inherit the right from it, so only its own log is tried.
    pub(super) async fn check_activity_logs(&self, report: &mut Report, scopes: &AzureScopes) {
        if !self.config.activity.enabled {
            return;
        }
        let (client, pace) = (self.pim.azure.activity_log(), Pace::default());
        for scope in &scopes.readable {
            while let Err(later) = pace.take_turn(Demand::Check, self.clock.now()) {
                tokio::time::sleep((later - self.clock.now()).to_std().unwrap_or_default()).await;
            }
            let check = format!("activity log at {}", scopes.name(scope));
            match client.page(&Log::Azure(scope.clone()), client.first_page(scope, self.last_minute())).await {
                Ok(_) => report.ok(&check, "a read works"),
                Err(error @ GraphError { fault: Fault::AzureRights, .. }) => report.fail(
                    &check,
                    with_detail(format!("the app lacks {AZURE_LOG_READ}, which receipts need"), &error),
                    format!(
                        "Assign the app Reader, or a custom role with that action, at {}. It can take ten minutes to apply.",
                        azure_log_scope(scope)
                    ),
                ),
                Err(error @ GraphError { fault: Fault::AzureThrottled, .. }) => warn_throttled(report, &check, &error),
                Err(error) => report.error(&check, "it could not be read", &error),
            }
        }
    }
}
