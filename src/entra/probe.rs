//! Reads that only `doctor` makes.

use secrecy::ExposeSecret;
use serde::{Deserialize, de::IgnoredAny};
use serde_json::Value;

use super::{
    Graph, GraphError,
    listings::{Collection, Family, Listing, of_principal},
};
use crate::access::{EntraRequestId, Fault, ObjectId, Target};

/// A read that is made only to see whether it is allowed.
#[derive(Clone, Copy)]
pub enum Probe {
    Requests(Target),
    Assignments(Target),
    Eligibilities(Target),
    Policy(Target),
    Members(ObjectId),
    /// What a principal holds through PIM for Groups.
    Memberships(ObjectId),
    Units,
}

/// How a user's listing shows an eligibility that they have through a group.
pub enum InheritedRow {
    WithUserId,
    WithGroupId,
    Absent,
}

/// The parts of a schedule request that pimento does not rely on.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Record {
    pub custom_data: Option<String>,
    #[serde(default)]
    created_by: Value,
}

impl Record {
    /// The kinds of identity that `createdBy` names.
    pub fn actors(&self) -> Vec<&'static str> {
        let is_named = |kind: &&str| self.created_by.pointer(&format!("/{kind}/id")).is_some_and(Value::is_string);
        ["application", "user", "device"].into_iter().filter(is_named).collect()
    }
}

/// A user who was found by their `mail`.
#[derive(Deserialize)]
pub struct MailOwner {
    pub id: ObjectId,
    #[serde(rename = "userPrincipalName")]
    pub sign_in_name: String,
}

#[derive(Deserialize)]
struct Claims {
    #[serde(default)]
    roles: Vec<String>,
}

impl Graph {
    /// What the app's own token says of itself, if it is a JWT. Nothing is decided by it.
    pub async fn listed_permissions(&self) -> Option<Vec<String>> {
        let token = self.api.tokens.get().await.ok()?;
        jsonwebtoken::dangerous::insecure_decode_claims::<Claims>(token.expose_secret()).ok().map(|claims| claims.roles)
    }

    /// It reads one page. An object that is missing shows that looking was allowed.
    pub async fn probe(&self, probe: Probe) -> Result<(), GraphError> {
        let page = |url| async { self.api.get::<IgnoredAny>(url).await.map(drop) };
        let of = |collection, target: Target| {
            Listing::of(target)
                .map(|listing| self.listing_url(collection, listing, Some(target.id())))
                .ok_or(Fault::InvalidRequest)
        };
        let read = match probe {
            Probe::Requests(target) => page(of(Collection::Requests, target)?).await,
            Probe::Assignments(target) => page(of(Collection::Assignments, target)?).await,
            Probe::Eligibilities(target) => page(of(Collection::Eligibilities, target)?).await,
            Probe::Policy(target) => self.policy(target).await.map(drop),
            Probe::Members(id) => page(self.api.url("groups", &[&id.to_string(), "transitiveMembers"], &[])).await,
            Probe::Units => page(self.api.url("directory/administrativeUnits", &[], &[("$select", "id")])).await,
            Probe::Memberships(id) => {
                page(self.filtered(Collection::Assignments, Family::Group, &of_principal(id))).await
            }
        };
        match read {
            Err(GraphError { fault: Fault::NotFound | Fault::RoleNotFound, .. }) => Ok(()),
            read => read,
        }
    }

    /// The users whose `mail` is this address. Entra does not keep it unique.
    pub async fn users_with_mail(&self, address: &str) -> Result<Vec<MailOwner>, GraphError> {
        let filter = format!("mail eq '{}'", address.replace('\'', "''"));
        self.api.list(self.api.url("users", &[], &[("$filter", &filter), ("$select", "id,userPrincipalName")])).await
    }

    pub async fn record_of(&self, target: Target, id: &EntraRequestId) -> Result<Option<Record>, GraphError> {
        self.api.get_if_exists(self.api.url(Collection::Requests.path(Family::of(target)?), &[&id.0], &[])).await
    }

    /// `None` if the user is not found to be eligible through a group.
    pub async fn inherited_row(&self, user: ObjectId, target: Target) -> Result<Option<InheritedRow>, GraphError> {
        let rows = self.rows_of(Collection::Eligibilities, user, &[target]).await.whole()?;
        let inherited =
            rows.iter().find(|row| row.eligibility(user).is_some_and(|it| it.target == target && !it.direct));
        Ok(match inherited {
            Some(row) if row.principal_id == user => Some(InheritedRow::WithUserId),
            Some(_) => Some(InheritedRow::WithGroupId),
            None => {
                let (eligible, groups) = (self.eligible_for(&[target]).await.whole()?, self.groups_of(user).await?);
                eligible.iter().any(|(principal, _)| groups.contains(principal)).then_some(InheritedRow::Absent)
            }
        })
    }
}
