//! Ends a person's sign-ins.

use serde::Deserialize;

use super::{Graph, GraphError};
use crate::access::{ObjectId, SignOutOrder};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct User {
    user_type: Option<String>,
    user_principal_name: Option<String>,
}

impl Graph {
    /// Any 2xx confirms it, whatever the body. A 429 here holds back no grant or removal.
    pub async fn sign_out(&self, order: SignOutOrder) -> Result<(), GraphError> {
        let api = self.api.apart();
        let url = api.url("users", &[&order.person().to_string(), "revokeSignInSessions"], &[]);
        api.send(|| api.http.post(url.clone()).header(reqwest::header::CONTENT_LENGTH, 0)).await.map(drop)
    }

    /// Whether the person signs in through another tenant. One who was invited and then made a member still does.
    pub async fn is_guest(&self, person: ObjectId) -> Result<bool, GraphError> {
        let url = self.api.url("users", &[&person.to_string()], &[("$select", "id,userType,userPrincipalName")]);
        let user: User = self.api.get(url).await?;
        Ok(user.user_type.as_deref() == Some("Guest")
            || user.user_principal_name.is_some_and(|name| name.contains("#EXT#")))
    }
}
