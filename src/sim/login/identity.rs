//! A stand-in for a host's managed identity, as a virtual machine and App Service each serve it.

use serde_json::json;

use super::{
    assertion::{EXCHANGE_AUDIENCE, federated_token},
    token::token_for,
};
use crate::sim::{
    IDENTITY_HEADER, MANAGED_IDENTITY_ID,
    http::{Incoming, Reply},
    model::{TOKEN_LIFETIME, World},
};

pub(super) enum Host {
    VirtualMachine,
    AppService,
}

pub(super) fn answer(world: &mut World, call: &Incoming, host: Host) -> Reply {
    let refused = |status, text| Reply::Json(status, json!({ "error": "invalid_request", "error_description": text }));
    let (header, expected, version) = match host {
        Host::VirtualMachine => ("metadata", "true", "2018-02-01"),
        Host::AppService => ("x-identity-header", IDENTITY_HEADER, "2019-08-01"),
    };
    let query = call.query();
    let asked = |name: &str| query.get(name).map(String::as_str);
    if call.header(header) != Some(expected) || asked("api-version") != Some(version) {
        return refused(400, "A required header or the API version is missing.");
    }
    if asked("client_id").is_some_and(|id| id != MANAGED_IDENTITY_ID) {
        return refused(400, "Identity not found");
    }
    let token = match asked("resource") {
        Some(EXCHANGE_AUDIENCE) => federated_token(world, MANAGED_IDENTITY_ID).map(|token| (token, TOKEN_LIFETIME)),
        resource => match resource.and_then(|resource| token_for(world, resource)) {
            None => return refused(400, "The resource was not found in the tenant."),
            issued => issued,
        },
    };
    let Some((token, lifetime)) = token else { return refused(500, "The token could not be signed.") };
    let ends = (world.now + lifetime).timestamp().to_string();
    Reply::Json(200, json!({ "access_token": token, "expires_on": ends, "token_type": "Bearer" }))
}
