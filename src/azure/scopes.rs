//! Management groups, subscriptions and resource groups.

use serde::Deserialize;

use super::Arm;
use crate::{
    access::{AzureScope, ObjectId, Subscriptions},
    entra::GraphError,
};

#[derive(Deserialize)]
struct Identified {
    id: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Subscription {
    subscription_id: ObjectId,
    display_name: Option<String>,
}

impl Arm {
    /// Those that the app can read.
    pub async fn subscriptions(&self) -> Result<Subscriptions, GraphError> {
        let rows: Vec<Subscription> =
            self.list(self.api.url("subscriptions", &[], &[("api-version", "2022-12-01")])).await?;
        Ok(rows.into_iter().filter_map(|row| Some((row.subscription_id, row.display_name?))).collect())
    }

    pub async fn resource_groups(&self, subscription: ObjectId) -> Result<Vec<AzureScope>, GraphError> {
        let url =
            self.url(&AzureScope::subscription(subscription), &["resourcegroups"], &[("api-version", "2021-04-01")]);
        let rows: Vec<Identified> = self.list(url).await?;
        Ok(rows.iter().filter_map(|row| AzureScope::parse(&row.id)).collect())
    }

    /// The management groups and subscriptions in a management group, at any depth.
    pub async fn descendants(&self, group: &AzureScope) -> Result<Vec<AzureScope>, GraphError> {
        let rows: Vec<Identified> =
            self.list(self.url(group, &["descendants"], &[("api-version", "2020-05-01")])).await?;
        Ok(rows.iter().map(|row| AzureScope::as_listed(&row.id)).collect())
    }
}
