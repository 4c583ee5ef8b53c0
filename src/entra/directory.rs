//! Reads of users, groups and role definitions.

use std::collections::{HashMap, HashSet};

use serde::Deserialize;

use super::{Graph, GraphError};
use crate::access::{Account, Fault, Group, ObjectId, Time, Unit, Units};

const USER_FIELDS: &str = "id,displayName,userPrincipalName,mail,accountEnabled,signInSessionsValidFromDateTime";
const UNIT_FIELDS: &str = "id,displayName,isMemberManagementRestricted";

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct User {
    #[serde(rename = "@odata.type")]
    kind: Option<String>,
    id: ObjectId,
    display_name: Option<String>,
    user_principal_name: Option<String>,
    mail: Option<String>,
    account_enabled: Option<bool>,
    sign_in_sessions_valid_from_date_time: Option<Time>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Named {
    id: ObjectId,
    template_id: Option<String>,
    is_assignable_to_role: Option<bool>,
    is_member_management_restricted: Option<bool>,
    display_name: Option<String>,
}

impl TryFrom<User> for Account {
    type Error = GraphError;

    fn try_from(user: User) -> Result<Self, GraphError> {
        // Graph leaves it null, rather than refusing, when the app may not read it.
        let enabled = user.account_enabled.ok_or(Fault::Permission(vec!["User.Read.All".into()]))?;
        let name = user.display_name.or(user.user_principal_name.clone());
        Ok(Self {
            id: user.id,
            name: name.unwrap_or_else(|| user.id.to_string()),
            sign_in_name: user.user_principal_name,
            mail: user.mail,
            enabled,
            sessions_valid_from: user.sign_in_sessions_valid_from_date_time,
        })
    }
}

impl From<Named> for Unit {
    fn from(unit: Named) -> Self {
        let restricted = unit.is_member_management_restricted == Some(true);
        Self { name: unit.display_name.unwrap_or_else(|| unit.id.to_string()), restricted }
    }
}

/// Graph's refusal of a directory read does not say what is missing.
fn naming_the_unit_permission(error: GraphError) -> GraphError {
    match error.fault {
        Fault::Permission(_) => {
            GraphError { fault: Fault::Permission(vec!["AdministrativeUnit.Read.All".into()]), ..error }
        }
        _ => error,
    }
}

impl Graph {
    pub async fn account(&self, id: ObjectId) -> Result<Option<Account>, GraphError> {
        self.account_named(&id.to_string()).await
    }

    pub async fn group(&self, id: ObjectId) -> Result<Option<Group>, GraphError> {
        let url = self.api.url("groups", &[&id.to_string()], &[("$select", "id,displayName,isAssignableToRole")]);
        Ok(self.api.get_if_exists::<Named>(url).await?.map(|group| Group {
            name: group.display_name.unwrap_or_else(|| id.to_string()),
            role_assignable: group.is_assignable_to_role == Some(true),
        }))
    }

    /// By object id or user principal name.
    pub async fn account_named(&self, name: &str) -> Result<Option<Account>, GraphError> {
        let url = self.api.url("users", &[name], &[("$select", USER_FIELDS)]);
        self.api.get_if_exists::<User>(url).await?.map(Account::try_from).transpose()
    }

    /// The principal itself if it is a user, or else the users in it, nested groups included.
    pub async fn users_in(&self, principal: ObjectId) -> Result<Vec<Account>, GraphError> {
        if let Some(account) = self.account(principal).await? {
            return Ok(vec![account]);
        }
        let url = self.api.url("groups", &[&principal.to_string(), "transitiveMembers"], &[("$select", USER_FIELDS)]);
        let members = match self.api.list::<User>(url).await {
            Err(GraphError { fault: Fault::NotFound, .. }) => Vec::new(),
            members => members?,
        };
        let users = members.into_iter().filter(|member| member.kind.as_deref() == Some("#microsoft.graph.user"));
        users.map(Account::try_from).collect()
    }

    /// The groups that the user is in, nested ones included.
    pub async fn groups_of(&self, user: ObjectId) -> Result<HashSet<ObjectId>, GraphError> {
        // The largest page that Graph gives, so that it is one round trip for almost everyone.
        let url =
            self.api.url("users", &[&user.to_string(), "transitiveMemberOf"], &[("$select", "id"), ("$top", "999")]);
        Ok(self.api.list::<Named>(url).await?.into_iter().map(|group| group.id).collect())
    }

    /// The groups that a group is nested in.
    pub(super) async fn parents_of(&self, group: ObjectId) -> Result<HashSet<ObjectId>, GraphError> {
        let url = self.api.url("groups", &[&group.to_string(), "transitiveMemberOf"], &[("$select", "id")]);
        Ok(self.api.list::<Named>(url).await?.into_iter().map(|parent| parent.id).collect())
    }

    /// What Entra calls each directory role, by template id.
    pub async fn role_names(&self) -> Result<HashMap<ObjectId, String>, GraphError> {
        let url =
            self.api.url("roleManagement/directory/roleDefinitions", &[], &[("$select", "id,templateId,displayName")]);
        let key = |row: &Named| row.template_id.as_ref().and_then(|id| id.parse().ok()).unwrap_or(row.id);
        Ok(self
            .api
            .list::<Named>(url)
            .await?
            .into_iter()
            .filter_map(|row| Some((key(&row), row.display_name?)))
            .collect())
    }

    pub async fn units(&self) -> Result<Units, GraphError> {
        let url = self.api.url("directory/administrativeUnits", &[], &[("$select", UNIT_FIELDS)]);
        let rows = self.api.list::<Named>(url).await.map_err(naming_the_unit_permission)?;
        Ok(rows.into_iter().map(|row| (row.id, row.into())).collect())
    }

    pub async fn unit(&self, id: ObjectId) -> Result<Option<Unit>, GraphError> {
        let url = self.api.url("directory/administrativeUnits", &[&id.to_string()], &[("$select", UNIT_FIELDS)]);
        Ok(self.api.get_if_exists::<Named>(url).await.map_err(naming_the_unit_permission)?.map(Unit::from))
    }
}
