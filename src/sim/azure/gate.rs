//! Who is calling, how often, and whether they may.

use base64::prelude::{BASE64_STANDARD, Engine};

use super::Context;
use crate::sim::{
    APP_OBJECT_ID, AppCondition, AzureRights, graph,
    http::{Incoming, Reply},
    model::{Caller, GraphError, Order, USER_IMPERSONATION, World},
};

pub(super) fn authenticate(world: &World, call: &Incoming) -> Result<Caller, GraphError> {
    match graph::authenticate(world, call)? {
        Caller::Person(person) if !person.scopes.iter().any(|scope| scope == USER_IMPERSONATION) => {
            Err(GraphError::new(
                401,
                "InvalidAuthenticationTokenAudience",
                "The access token has been obtained for wrong audience or resource.",
            ))
        }
        caller => Ok(caller),
    }
}

pub(super) fn object_id(caller: &Caller) -> &str {
    match caller {
        Caller::Application => APP_OBJECT_ID,
        Caller::Person(person) => &person.user,
    }
}

/// Takes a token from the caller's bucket, or gives the answer for an empty one.
pub(super) fn throttle(world: &mut World, caller: &Caller, path: &[&str], call: &Incoming) -> Option<Reply> {
    let limits = world.quirks.azure.throttle?;
    let (kind, bucket) = if call.method == "GET" { ("read", limits.reads) } else { ("write", limits.writes) };
    let (code, owner) = match path {
        ["subscriptions", id, ..] => ("SubscriptionRequestsThrottled", *id),
        _ => ("TenantRequestsThrottled", "tenant"),
    };
    let now = world.now;
    let full_at = world.azure.buckets.entry(format!("{} {owner} {kind}", object_id(caller))).or_insert(now);
    let after_this_call = (*full_at).max(now) + bucket.refill;
    let wait = (after_this_call - now - bucket.refill * bucket.burst).num_milliseconds();
    if wait <= 0 {
        *full_at = after_this_call;
        return None;
    }
    world.azure.throttled += 1;
    let seconds = wait.unsigned_abs().div_ceil(1000);
    let message =
        format!("Number of '{kind}' requests exceeded the limit. Please try again after '{seconds}' seconds.");
    Some(Reply::Throttled(Some(seconds), GraphError::new(429, code, message).azure_body()))
}

pub(super) fn challenge_for_mfa(world: &World, caller: &Caller, call: &Incoming) -> Option<Reply> {
    let lacks_mfa = matches!(caller, Caller::Person(person) if !person.mfa);
    (world.quirks.azure.writes_need_mfa && lacks_mfa && call.is_azure_write()).then(|| {
        let claims = BASE64_STANDARD.encode(r#"{"access_token":{"acrs":{"essential":true,"values":["p1"]}}}"#);
        let error =
            GraphError::new(401, "RequestDisallowedByAzure", "Managing resources needs authenticating with MFA.");
        Reply::Challenge(
            format!(r#"Bearer realm="", error="insufficient_claims", claims="{claims}""#),
            error.azure_body(),
        )
    })
}

/// For Resource Manager's own resources, which only the application reads here.
pub(super) fn require_reader(world: &World, caller: &Caller, scope: &str) -> Result<(), GraphError> {
    match caller {
        Caller::Application if world.azure.rights_at(scope) != AzureRights::None => Ok(()),
        _ => Err(authorization_failed(caller, "read", scope)),
    }
}

/// For PIM's records of `principal`, or of everyone. A person's token reaches only that person's own.
pub(super) fn require_pim_reader(world: &World, context: &Context, principal: Option<&str>) -> Result<(), GraphError> {
    let permitted = match &context.caller {
        Caller::Application => world.azure.rights_at(&context.scope.path) != AzureRights::None,
        Caller::Person(person) => principal == Some(&person.user),
    };
    if permitted { Ok(()) } else { Err(pim_refusal(world, context, "read")) }
}

/// For making or cancelling a request. `with_rights` is false where only the kind of caller is checked.
pub(super) fn require_writer(
    world: &World,
    context: &Context,
    order: &Order,
    with_rights: bool,
) -> Result<(), GraphError> {
    let permitted = match &context.caller {
        Caller::Application => !order.action.is_self() && (!with_rights || app_may_grant(world, order)),
        Caller::Person(person) => order.action.is_self() && person.user == order.triple.principal,
    };
    if permitted { Ok(()) } else { Err(pim_refusal(world, context, "write")) }
}

fn app_may_grant(world: &World, order: &Order) -> bool {
    let quirks = &world.quirks.azure;
    let by_role = match world.azure.rights_at(&order.triple.scope) {
        AzureRights::None | AzureRights::Reader => false,
        AzureRights::RbacAdministrator => quirks.rbac_administrator_may_grant,
        AzureRights::UserAccessAdministrator => true,
    };
    let by_condition = match &quirks.app_condition {
        AppCondition::Ignored => true,
        AppCondition::Allows(roles) => roles.iter().any(|role| role == order.triple.role),
        AppCondition::Fatal => false,
    };
    by_role && by_condition
}

fn pim_refusal(world: &World, context: &Context, action: &str) -> GraphError {
    if world.quirks.azure.refuses_with_403 {
        return authorization_failed(&context.caller, action, &context.scope.path);
    }
    let requestor = object_id(&context.caller);
    let message = format!("The requestor {requestor} does not have permissions for this request.");
    GraphError::new(400, "InsufficientPermissions", message)
}

fn authorization_failed(caller: &Caller, action: &str, scope: &str) -> GraphError {
    let id = object_id(caller);
    let message = format!(
        "The client '{id}' with object id '{id}' does not have authorization to perform action '{action}' over scope \
         '{scope}' or the scope is invalid."
    );
    GraphError::new(403, "AuthorizationFailed", message)
}
