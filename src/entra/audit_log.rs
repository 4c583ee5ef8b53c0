//! Reads Entra's audit log, and its log of custom security attributes.

use std::time::Duration;

use chrono::{SecondsFormat, SubsecRound};
use url::Url;

use super::{Api, Graph, GraphError, audit_event::AuditRow};
use crate::access::{Length, Log, LoggedEvent, ObjectId, Window};

/// A query over a busy log is slower than any other call.
const TIMEOUT: Duration = Duration::from_secs(60);

/// The events on one page that people caused, without the rows that are no changes.
pub struct LogPage {
    pub events: Vec<LoggedEvent>,
    pub next: Option<Url>,
}

/// Each call is one request, and the caller keeps to the log's limit of five in 10 s.
pub struct AuditLog(Api);

impl Graph {
    pub fn audit_log(&self) -> AuditLog {
        AuditLog(self.api.apart())
    }
}

/// The window's ends in whole seconds, so that neither is moved inward.
pub fn filter_times(window: Window) -> [String; 2] {
    let whole = window.to.trunc_subsecs(0);
    let to = if whole < window.to { whole + Length::seconds(1) } else { whole };
    [window.from, to].map(|time| time.to_rfc3339_opts(SecondsFormat::Secs, true))
}

impl AuditLog {
    /// The address of the first page of one person's events, or of everyone's.
    pub fn first_page(&self, log: &Log, window: Window, person: Option<ObjectId>) -> Url {
        let [from, to] = filter_times(window);
        let by = person.map(|person| format!(" and initiatedBy/user/id eq '{person}'")).unwrap_or_default();
        let filter = format!("activityDateTime ge {from} and activityDateTime le {to}{by}");
        let mut url = self.0.url("auditLogs/directoryAudits", &[], &[("$filter", &filter)]);
        if *log == Log::Attributes {
            // Version 1.0 does not have it.
            url.set_path("/beta/auditLogs/customSecurityAttributeAudits");
        }
        url
    }

    pub async fn page(&self, log: &Log, address: Url) -> Result<LogPage, GraphError> {
        let (rows, next) = self.0.page::<AuditRow>(address, TIMEOUT).await?;
        Ok(LogPage { events: rows.into_iter().filter_map(|row| row.into_event(log)).collect(), next })
    }
}
