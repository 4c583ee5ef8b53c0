//! `revokeSignInSessions`.

use serde_json::json;

use super::{
    directory::roles_held,
    permissions::{Need, require},
};
use crate::sim::{
    http::Reply,
    model::{Caller, GraphError, World},
};

/// Microsoft does not say whether an app may sign out an administrator. This tenant refuses, as one was seen to.
pub fn revoke_sessions(world: &mut World, caller: &Caller, key: &str) -> Result<Reply, GraphError> {
    require(world, caller, Need::SignOut)?;
    let user = world.directory.user(key).ok_or_else(|| GraphError::no_such_object(key))?;
    if roles_held(world, user).next().is_some() {
        let message = "Access to invalidate refresh tokens operation is denied.";
        return Err(GraphError::new(403, "Authorization_RequestDenied", message));
    }
    let (name, now) = (user.name.clone(), world.now);
    if let Some(user) = world.directory.account_mut(&name).ok().filter(|user| !user.is_guest) {
        user.sessions_valid_from = Some(now);
    }
    let context = format!("{}/v1.0/$metadata#Edm.Boolean", world.origin);
    Ok(Reply::Json(200, json!({"@odata.context": context, "value": true})))
}
