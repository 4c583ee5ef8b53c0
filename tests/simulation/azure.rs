//! The Azure side of a run: its places, and what the portal has said of them.

use pimento::internal::{
    access::{Length, Time},
    sim::{Tenant, Write},
};
use serde_json::json;

use crate::deeds::{Deed, Past};

pub const AZURE_ROLE: &str = "Contributor";
/// [`AZURE_ROLE`] with a directory role and a group.
pub const MIXED_BUNDLE: &str = "Deploy";
pub const MANAGEMENT_GROUP: &str = "contoso";
/// Where the role is asked for. `rg-web2` is not in `rg-web`, though its path starts the same.
pub const PLACES: [&str; 6] =
    ["Production", "Production/rg-web", "Production/rg-data", "Staging", "Staging/rg-web", "Staging/rg-web2"];

/// How far Resource Manager is behind in one run.
#[derive(Clone, Copy, Debug)]
pub struct Lags {
    pub assignments: Length,
    pub eligibilities: Length,
    pub reads_by_id: Length,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AzureEligibility {
    pub place: &'static str,
    pub until: Time,
    pub condition: Option<&'static str>,
}

impl AzureEligibility {
    pub fn covers(&self, place: &str) -> bool {
        [MANAGEMENT_GROUP, place, place.split('/').next().unwrap()].contains(&self.place)
    }

    pub fn allows(&self, condition: Option<&str>) -> bool {
        self.condition.is_none() || self.condition == condition
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AzurePolicy {
    pub max: Length,
    pub needs_approval: bool,
}

impl<'a> Past<'a> {
    pub fn azure_eligibilities(self, who: &str) -> &'a [AzureEligibility] {
        let latest = self.latest(|deed| match deed {
            Deed::EligibleInAzure { person, at } if person == who => Some(at.as_slice()),
            _ => None,
        });
        latest.unwrap_or_default()
    }

    /// The policy set at exactly this place. `None` before the run has set one.
    pub fn azure_policy(self, its_place: &str) -> Option<AzurePolicy> {
        self.latest(|deed| match deed {
            Deed::AzurePolicy { place, policy } if *place == its_place => Some(*policy),
            _ => None,
        })
    }

    /// Each state of things from `since` on: all that a reader who is that far behind may have seen.
    pub fn states_since(self, since: Time) -> impl Iterator<Item = Past<'a>> {
        (self.0.partition_point(|moment| moment.at < since)..=self.0.len()).map(move |count| Past(&self.0[..count]))
    }
}

/// The place that a path is, whatever its letter case.
pub fn place_at(tenant: &Tenant, path: &str) -> Option<&'static str> {
    PLACES.into_iter().find(|place| tenant.azure_scope(place).unwrap().eq_ignore_ascii_case(path))
}

/// The narrowest place that a sentence names, by name or by path, in any letter case.
pub fn place_named(tenant: &Tenant, text: &str) -> Option<&'static str> {
    let folded = text.to_lowercase();
    let is_named = |place: &&str| {
        folded.contains(&place.to_lowercase()) || folded.contains(&tenant.azure_scope(place).unwrap().to_lowercase())
    };
    PLACES.into_iter().filter(is_named).max_by_key(|place| place.len())
}

/// A request to Resource Manager with its body in Graph's form, so that one judge serves for both.
pub fn in_graphs_form(mut write: Write) -> Write {
    if write.method != "PUT" {
        return write;
    }
    let mut body = write.body["properties"].take();
    let (first, rest) = body["requestType"].as_str().unwrap().split_at(1);
    let action = first.to_lowercase() + rest;
    let role = body["roleDefinitionId"].as_str().unwrap().rsplit('/').next().unwrap().to_owned();
    let (scope, _) = write.path.split_once("/providers/Microsoft.Authorization/").unwrap();
    (body["action"], body["roleDefinitionId"], body["directoryScopeId"]) = (json!(action), json!(role), json!(scope));
    Write { body, ..write }
}
