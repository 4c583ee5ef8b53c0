//! The app's Graph permissions. The token's own list is only a hint, since a token is officially
//! opaque, so each permission is also tried with a read that needs it.

use super::{
    Doctor, Report,
    receipts::{log_opened_by, warn_throttled},
    report::with_detail,
};
use crate::{
    access::{ADMINISTRATORS, Fault, TargetKind},
    entra::{
        GraphError, Probe,
        permissions::{
            GROUP_READ, GROUP_WRITE, OPTIONAL, Optional, Permission, ROLE_WRITE, UNIT_READ, needed, optional,
        },
    },
};

impl Doctor {
    pub(super) async fn check_permissions(&self, report: &mut Report) {
        let listed = self.graph.listed_permissions().await;
        let needed: Vec<Permission> = needed(&self.config).into_iter().filter(|it| !it.delegated).collect();
        for Permission { name, why, .. } in &needed {
            let check = format!("permission {name}");
            let fix = format!("Give the app this application permission, {why}, and grant admin consent.");
            let is_listed = listed.as_ref().map(|listed| listed.iter().any(|granted| granted == name));
            match (self.try_permission(name).await, is_listed) {
                (Some(Ok(())), Some(false)) => {
                    report.warn(&check, "not granted, though another permission allows the read that was tried", fix)
                }
                (Some(Ok(())), _) => report.ok(&check, "a read that needs it works"),
                (Some(Err(error @ GraphError { fault: Fault::Permission(_), .. })), Some(true)) => report.fail(
                    &check,
                    with_detail("granted, but Graph refuses a read that needs it", &error),
                    "New consent takes some minutes to apply. Try again.",
                ),
                (Some(Err(error @ GraphError { fault: Fault::Permission(_), .. })), None) => {
                    report.fail(&check, with_detail("not granted", &error), fix)
                }
                (_, Some(false)) => report.fail(&check, "not granted", fix),
                (Some(Err(GraphError { fault: Fault::Licence, .. })), _) => {
                    report.skip(&check, "trying it needs the licence")
                }
                (Some(Err(error @ GraphError { fault: Fault::Throttled, .. })), _) if log_opened_by(name).is_some() => {
                    warn_throttled(report, &check, &error)
                }
                (Some(Err(error)), _) => report.error(&check, "it could not be tried", &error),
                (None, Some(true)) => report.ok(&check, "the token lists it"),
                (None, None) => report.skip(&check, "the token cannot be read, and no read tries it"),
            }
        }
        for optional in optional(&self.config) {
            self.check_optional(report, optional, listed.as_deref()).await;
        }
        let Some(mut spare) = listed else {
            return report.skip("other permissions", "the token cannot be read, so they cannot be listed");
        };
        let useful: Vec<Permission> = needed.into_iter().chain(OPTIONAL.map(|it| it.permission)).collect();
        spare.retain(|name| !useful.iter().any(|permission| permission.name == name));
        if spare.is_empty() {
            report.ok("other permissions", "none");
        } else {
            let found = format!("these settings do not need {}", spare.join(", "));
            report.warn("other permissions", found, "Remove each from the app, and revoke its admin consent.");
        }
    }

    /// Never fails, since the bot works without it.
    async fn check_optional(&self, report: &mut Report, optional: Optional, listed: Option<&[String]>) {
        let Optional { permission: Permission { name, why, .. }, without, covered_by } = optional;
        let check = format!("optional permission {name}");
        let is_listed = listed.map(|listed| listed.iter().any(|it| it == name || Some(it.as_str()) == covered_by));
        match (self.try_permission(name).await, is_listed) {
            (Some(Ok(())), _) => report.ok(&check, "a read that needs it works"),
            (Some(Err(GraphError { fault: Fault::Permission(_), .. })), Some(true)) => report.warn(
                &check,
                format!("granted, but Graph refuses a read that needs it, so {without}"),
                "New consent takes some minutes to apply. Try again.",
            ),
            (Some(Err(GraphError { fault: Fault::Permission(_), .. })), _) | (_, Some(false)) => report.warn(
                &check,
                format!("missing, so {without}"),
                format!("Give the app this application permission, {why}, and grant admin consent."),
            ),
            (_, Some(true)) => report.ok(&check, "the token lists it"),
            (_, None) => report.skip(&check, "the token cannot be read, and the read that tries it failed"),
        }
    }

    async fn try_permission(&self, name: &str) -> Option<Result<(), GraphError>> {
        if let Some(log) = log_opened_by(name) {
            return Some(self.try_entra_log(&log).await);
        }
        let [role, _] = ADMINISTRATORS;
        let group =
            self.config.catalog.roles.iter().map(|role| role.target).find(|target| target.kind() == TargetKind::Group);
        // Graph checks the permission before it looks for the object, so any id will do.
        let any_id = self.config.entra.tenant_id;
        let probe = match name {
            ROLE_WRITE => Probe::Requests(role),
            "RoleManagement.Read.Directory" => return Some(self.graph.role_names().await.map(drop)),
            "User.Read.All" => {
                // A real account also shows whether `accountEnabled` can be read.
                let holders = self.graph.holders(&ADMINISTRATORS).await.unwrap_or_default();
                return Some(self.graph.account(holders.first().map_or(any_id, |held| held.principal)).await.map(drop));
            }
            "GroupMember.Read.All" => Probe::Members(any_id),
            GROUP_WRITE => Probe::Requests(group?),
            GROUP_READ => group.map_or(Probe::Memberships(any_id), Probe::Assignments),
            UNIT_READ => Probe::Units,
            "PrivilegedEligibilitySchedule.Read.AzureADGroup" => Probe::Eligibilities(group?),
            "RoleManagementPolicy.Read.AzureADGroup" => Probe::Policy(group?),
            // Only a write would try it, such as signing someone out.
            _ => return None,
        };
        Some(self.graph.probe(probe).await)
    }
}
