//! What every Azure role depends on: a token for Resource Manager, and at each listed scope the app's rights and the locks.

use std::collections::BTreeSet;

use futures::{StreamExt, TryStreamExt, stream};

use super::{Doctor, Report, report::with_detail};
use crate::{
    access::{AzureScope, Fault, Place, Role, Subscriptions, TargetKind},
    azure::Rights,
    entra::GraphError,
};

/// How many subscriptions of a management group are read side by side.
pub(super) const AT_ONCE: usize = 4;

/// What the checks of the scopes found, for the checks of the roles.
#[derive(Default)]
pub struct AzureScopes {
    subscriptions: Subscriptions,
    /// The listed scopes that exist and that the app may read.
    pub readable: Vec<AzureScope>,
}

impl AzureScopes {
    pub fn name(&self, scope: &AzureScope) -> String {
        Place::in_azure(scope, &self.subscriptions).as_typed()
    }
}

impl Doctor {
    fn azure_roles(&self) -> impl Iterator<Item = &Role> {
        self.config.catalog.roles.iter().filter(|role| role.target.kind() == TargetKind::Azure)
    }

    /// It makes no call unless an Azure role is listed.
    pub(super) async fn check_azure_scopes(&self, report: &mut Report) -> AzureScopes {
        let mut found = AzureScopes::default();
        if self.azure_roles().next().is_none() {
            return found;
        }
        if let Err(error) = self.pim.azure.probe_token().await {
            report.error("Azure", "the credential got no token for Resource Manager", &error);
            return found;
        }
        match self.pim.azure.subscriptions().await {
            Ok(subscriptions) => found.subscriptions = subscriptions,
            Err(error) => {
                report.error("Azure", "Resource Manager does not list the subscriptions", &error);
                return found;
            }
        }
        report.ok("Azure", format!("Resource Manager takes the token; subscriptions: {}", found.subscriptions.len()));
        let mut checked = Vec::new();
        for scope in self.azure_roles().flat_map(|role| &role.scopes) {
            if checked.contains(&scope) {
                continue;
            }
            checked.push(scope);
            let name = found.name(scope);
            if self.check_rights(report, &format!("rights at {name}"), scope).await {
                self.check_locks(report, &format!("locks at {name}"), scope).await;
                found.readable.push(scope.clone());
            }
        }
        self.check_activity_logs(report, &found).await;
        found
    }

    /// Returns whether the scope is worth reading further.
    async fn check_rights(&self, report: &mut Report, check: &str, scope: &AzureScope) -> bool {
        let grants_here = self.azure_roles().any(|role| !role.native && role.lists(scope));
        let may_grant_here = self.azure_roles().any(|role| !role.native && role.may_list(scope));
        let needed = if grants_here { "User Access Administrator" } else { "Reader" };
        let assign = format!("Assign the app {needed} at {scope}. It can take ten minutes to apply.");
        match self.pim.azure.rights(scope).await {
            Err(error @ GraphError { fault: Fault::AzureRights, .. }) => {
                let found = with_detail("the app has no role there, or the scope does not exist", &error);
                report.fail(check, found, assign);
                return false;
            }
            Err(error @ GraphError { fault: Fault::NoSuchResourceGroup | Fault::NotFound, .. }) => {
                report.fail(check, with_detail("Azure has no such scope", &error), "Correct it in the role's scopes.");
                return false;
            }
            Err(error) => report.error(check, "they could not be read", &error),
            Ok(Rights::ReadOnly) if grants_here => {
                report.fail(check, "the app may not assign and remove roles", assign)
            }
            Ok(Rights::ReadOnly) => report.ok(check, "the app assigns no roles, and native mode needs only to read"),
            Ok(_) if !may_grant_here => report.warn(
                check,
                "the app may assign roles, which native mode does not need",
                "Replace its role there with Reader.",
            ),
            Ok(Rights::Conditional) if grants_here => report.warn(
                check,
                "the app's role has a condition, which PIM may honour, ignore or refuse",
                "Try a grant with --live, and do not count on the condition to confine the app.",
            ),
            Ok(Rights::WithoutPimAction) if grants_here => report.warn(
                check,
                "the app may assign roles, but lacks roleAssignmentScheduleRequests/write, which PIM may want",
                "Try a grant with --live. If Azure refuses it, assign User Access Administrator.",
            ),
            Ok(_) => report.ok(check, "the app may assign roles, and so is as strong as Owner there"),
        }
        true
    }

    async fn check_locks(&self, report: &mut Report, check: &str, scope: &AzureScope) {
        match self.lock_names(scope).await {
            Ok(names) if names.is_empty() => report.ok(check, "none"),
            Ok(names) => report.warn(
                check,
                format!("{} may block a grant, or keep its access after its end", Vec::from_iter(names).join(", ")),
                "Try a grant under the lock with --live, and see in the portal that its role assignment goes.",
            ),
            Err(error) => report.error(check, "they could not be read", &error),
        }
    }

    /// A management group has no locks of its own, so those of its subscriptions are read.
    async fn lock_names(&self, scope: &AzureScope) -> Result<BTreeSet<String>, GraphError> {
        let scopes = self.tenant_reader().azure().listing_scopes(scope).await?;
        let reads = scopes.iter().filter(|scope| !scope.is_management_group()).map(|scope| self.pim.azure.locks(scope));
        let locks = stream::iter(reads).buffered(AT_ONCE).try_concat().await?;
        Ok(locks.into_iter().map(|lock| lock.name).collect())
    }
}
