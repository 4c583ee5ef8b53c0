//! Reads Azure's activity log.

use std::time::Duration;

use url::Url;

use super::{Arm, activity_event::ActivityRow, client::in_azure};
use crate::{
    access::{AzureLevel, AzureScope, Log, Window},
    entra::{GraphError, LogPage, filter_times},
};

/// Azure says that a query may take 75 s.
const TIMEOUT: Duration = Duration::from_secs(90);
const ROUTE: [&str; 5] = ["providers", "Microsoft.Insights", "eventtypes", "management", "values"];

/// Each call is one request.
pub struct ActivityLog(Arm);

impl Arm {
    pub fn activity_log(&self) -> ActivityLog {
        ActivityLog(Self { api: self.api.apart() })
    }
}

impl ActivityLog {
    /// The address of the first page of everyone's events. Azure can filter only by a caller's name, which is no identity.
    pub fn first_page(&self, scope: &AzureScope, window: Window) -> Url {
        let [from, to] = filter_times(window);
        let times = format!("eventTimestamp ge '{from}' and eventTimestamp le '{to}'");
        let (scope, version, filter) = match scope.level() {
            Some(AzureLevel::ManagementGroup(_)) => (scope.clone(), "2017-03-01-preview", times),
            // A scope that has a level has no quote in its names.
            Some(AzureLevel::ResourceGroup(subscription, group) | AzureLevel::Resource(subscription, group)) => (
                AzureScope::subscription(subscription),
                "2015-04-01",
                format!("{times} and resourceGroupName eq '{group}'"),
            ),
            Some(AzureLevel::Subscription(_)) | None => (scope.clone(), "2015-04-01", times),
        };
        self.0.url(&scope, &ROUTE, &[("api-version", version), ("$filter", &filter)])
    }

    pub async fn page(&self, log: &Log, address: Url) -> Result<LogPage, GraphError> {
        let (rows, next) = self.0.api.page::<ActivityRow>(address, TIMEOUT).await.map_err(in_azure)?;
        Ok(LogPage { events: rows.into_iter().filter_map(|row| row.into_event(log)).collect(), next })
    }
}
