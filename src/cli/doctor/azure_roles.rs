//! An Azure role at each of its scopes. Policies are not inherited, so the policy of every scope at which someone is
//! eligible is checked too.

use futures::{StreamExt, TryStreamExt, stream};

use super::{
    Doctor, Report,
    azure_scopes::{AT_ONCE, AzureScopes},
    groups::Powers,
    report::with_detail,
};
use crate::{
    access::{AzureScope, Fault, Policy, Role},
    azure::Filter,
    entra::GraphError,
};

/// The other scopes at which someone is eligible for a role, as seen from a listed scope.
#[derive(Default)]
struct EligibleAt {
    above: Vec<AzureScope>,
    below: Vec<AzureScope>,
}

impl Doctor {
    pub(super) async fn check_azure_role(
        &self,
        report: &mut Report,
        role: &Role,
        scopes: &AzureScopes,
        powers: &mut Powers,
    ) {
        let label = |scope: &AzureScope| format!("{} at {}", role.name, scopes.name(scope));
        for scope in &role.scopes {
            let check = format!("role {}", label(scope));
            let Some((name, policy)) = self.read_azure_role(report, &check, role, scope, scopes).await else {
                continue;
            };
            self.check_policy(report, role, &label(scope), Some(&name), &policy, powers).await;
            let eligible = self.eligible_at(role, scope).await.unwrap_or_else(|error| {
                report.error(&check, "its eligibilities could not be listed", &error);
                EligibleAt::default()
            });
            for above in &eligible.above {
                let label = format!("{}, for those eligible at {}", label(scope), scopes.name(above));
                if let Some(theirs) = self.policy_of_eligibility(report, &label, role, above).await {
                    // The rule for administrators is the listed scope's, and has been reported.
                    let both = Policy { admin_mfa: false, ..policy.clone().and(theirs) };
                    self.check_policy(report, role, &label, None, &both, powers).await;
                }
            }
            for below in eligible.below.iter().filter(|below| !role.scopes.contains(below)) {
                if let Some(theirs) = self.policy_of_eligibility(report, &label(below), role, below).await {
                    self.check_policy(report, role, &label(below), None, &theirs, powers).await;
                }
            }
        }
    }

    /// Azure's name for the role and its policy at a listed scope, or else the reason in the report.
    async fn read_azure_role(
        &self,
        report: &mut Report,
        check: &str,
        role: &Role,
        scope: &AzureScope,
        scopes: &AzureScopes,
    ) -> Option<(String, Policy)> {
        if !scopes.readable.contains(scope) {
            report.skip(check, "it needs access to that scope");
            return None;
        }
        match tokio::join!(self.pim.azure.role_name(role.target, scope), self.pim.azure.policy(role.target, scope)) {
            (Ok(Some(name)), Ok(policy)) => return Some((name, policy)),
            (Ok(None), _) => report.fail(
                check,
                format!("Azure has no role {} there", role.target.id()),
                format!("Correct azure_role in [roles.{}]. A custom role must be assignable at {scope}.", role.name),
            ),
            (Err(error), _) => report.error(check, "its definition could not be read", &error),
            (_, Err(error)) => report.error(check, "its policy could not be read", &error),
        }
        None
    }

    async fn policy_of_eligibility(
        &self,
        report: &mut Report,
        label: &str,
        role: &Role,
        scope: &AzureScope,
    ) -> Option<Policy> {
        let check = format!("role {label}");
        match self.pim.azure.policy(role.target, scope).await {
            Ok(policy) => return Some(policy),
            Err(error @ GraphError { fault: Fault::AzureRights, .. }) => report.warn(
                &check,
                with_detail("the app may not read that policy, so requests that rest on it are refused", &error),
                format!("Assign the app Reader at {scope}."),
            ),
            Err(error) => report.error(&check, "that policy could not be read", &error),
        }
        None
    }

    async fn eligible_at(&self, role: &Role, listed: &AzureScope) -> Result<EligibleAt, GraphError> {
        let inside = self.tenant_reader().azure().listing_scopes(listed).await?;
        let reads = inside.iter().map(|scope| self.pim.azure.eligibilities(scope, Filter::Everyone));
        let rows = stream::iter(reads).buffered(AT_ONCE).try_concat().await?;
        let of_role = rows.iter().map(|(_, row)| row).filter(|row| row.target == role.target);
        let mut found = EligibleAt::default();
        for scope in of_role.filter_map(|row| row.scope.in_azure()).filter(|scope| *scope != listed) {
            let is_below = inside.iter().any(|inside| inside.covers(scope));
            let side = if is_below { &mut found.below } else { &mut found.above };
            if !side.contains(scope) {
                side.push(scope.clone());
            }
        }
        Ok(found)
    }
}
