//! Each role: its policy, whether an app can grant it, and the people whom its settings name.

use super::{Doctor, Report, groups::Powers, report::with_detail};
use crate::{
    access::{Fault, Needs, ObjectId, Policy, Role, Target, TargetKind},
    entra::GraphError,
};

impl Doctor {
    pub(super) async fn check_roles(&self, report: &mut Report) {
        let entra_names = self.graph.role_names().await.unwrap_or_default();
        let azure_scopes = self.check_azure_scopes(report).await;
        let mut powers = Powers::default();
        for role in &self.config.catalog.roles {
            powers.add_from_settings(role, &self.config.integrations.on_call);
            if role.target.kind() == TargetKind::Azure {
                self.check_azure_role(report, role, &azure_scopes, &mut powers).await;
                continue;
            }
            let check = format!("role {}", role.name);
            match self.graph.policy(role.target).await {
                Ok(policy) => {
                    let name = entra_names.get(&role.target.id()).map(String::as_str);
                    self.check_policy(report, role, &role.name.to_string(), name, &policy, &mut powers).await;
                    self.check_listings(report, &check, role).await;
                    self.check_owners(report, &check, role).await;
                }
                Err(error @ GraphError { fault: Fault::RoleNotFound | Fault::NotFound, .. }) => report.fail(
                    &check,
                    with_detail(format!("PIM has no policy for {}", role.target.id()), &error),
                    format!("Correct the id in [roles.{}]. A group must be managed by PIM for Groups.", role.name),
                ),
                Err(GraphError { fault: Fault::Licence, .. }) => report.skip(&check, "it needs the licence"),
                Err(error) => report.error(&check, "its policy could not be read", &error),
            }
        }
        self.check_groups(report, powers).await;
    }

    /// `label` is the role's name in the settings, with the policy's scope if it has one. `name` is Microsoft's for it.
    pub(super) async fn check_policy(
        &self,
        report: &mut Report,
        role: &Role,
        label: &str,
        name: Option<&str>,
        policy: &Policy,
        powers: &mut Powers,
    ) {
        let (check, needs) = (format!("role {label}"), Needs::of(role, policy));
        let name = name.map(|name| format!("{name}; ")).unwrap_or_default();
        report.ok(&check, format!("{name}{}", summary(&needs)));
        self.check_rules(report, &check, role, policy, &needs);
        if role.target.kind() == TargetKind::Azure && policy.approval.as_ref().is_some_and(|it| it.approvers.is_empty())
        {
            report.fail(
                &format!("approvers of {label}"),
                "PIM asks for approval and names nobody, and an Azure role has no approvers by default",
                "Select approvers in the role's PIM settings at that scope.",
            );
        } else if needs.approval {
            self.check_quorum(report, role, label, policy).await;
        }
        self.check_named(report, role, label, policy).await;
        powers.add_from_policy(role, policy);
    }

    fn check_rules(&self, report: &mut Report, check: &str, role: &Role, policy: &Policy, needs: &Needs) {
        let signs_in =
            role.native || needs.step_up.is_some() || (needs.approval && role.approval.approver_step_up.is_some());
        if signs_in && self.config.server.public_url.is_none() {
            report.fail(check, "it needs a sign-in, which is not set up", "Set server.public_url.");
        }
        if role.native {
            return;
        }
        if !policy.unknown_rules.is_empty() {
            let found =
                format!("pimento cannot enforce {}, so it refuses every request", policy.unknown_rules.join(", "));
            report.warn(check, found, "Set mode = \"native\" so that Entra enforces it, or turn it off in PIM.");
        }
        if needs.admin_mfa {
            report.fail(
                check,
                "it requires MFA on active assignment, which very probably blocks every grant by an app",
                "Turn that off under Assignment in the role's PIM settings, or set mode = \"native\".",
            );
        }
        let otherwise = role.max.map_or(policy.max, |max| max.min(policy.max));
        if let Some(cap) = policy.admin_max.filter(|cap| *cap < otherwise) {
            let found = format!("active assignments must end within {cap}, so grants cannot last {otherwise}");
            report.warn(check, found, "Raise \"Expire active assignments after\" in the role's PIM settings.");
        }
    }

    /// Each group has listings of its own, which can fail though its policy can be read.
    async fn check_listings(&self, report: &mut Report, check: &str, role: &Role) {
        if role.target.kind() != TargetKind::Group {
            return;
        }
        let targets = [role.target];
        let (holders, eligible) = tokio::join!(self.graph.holders(&targets), self.graph.eligible_for(&targets));
        if let Some(error) = holders.err().or(eligible.whole().err()) {
            report.error(check, "its group's assignments and eligibilities could not be listed", &error);
        }
    }

    /// Entra never removes a group's last owner, so an ownership that could be the last would not end.
    async fn check_owners(&self, report: &mut Report, check: &str, role: &Role) {
        let Target::Owner(group) = role.target else { return };
        match self.graph.lasting_owners(group).await {
            Ok(owners) if owners.is_empty() => report.warn(
                check,
                "its group has no permanent active owner who is a user, so every request is refused",
                "Give the group such an owner in PIM. Entra never removes a group's last owner, so a grant would not end.",
            ),
            Ok(_) => {}
            Err(error) => report.error(check, "its group's owners could not be read", &error),
        }
    }

    async fn check_quorum(&self, report: &mut Report, role: &Role, label: &str, policy: &Policy) {
        let (check, quorum) = (format!("approvers of {label}"), role.approval.quorum);
        let count = match self.tenant_reader().approvers(role, policy).await {
            Ok(approvers) => approvers.len(),
            Err(error) => return report.error(&check, "they could not be read", &error),
        };
        let found = format!("{count} enabled, for a quorum of {quorum}");
        let fix = "Add approvers, or lower the quorum. Where PIM asks for approval, the settings only narrow its list.";
        match count.cmp(&quorum) {
            std::cmp::Ordering::Less => report.warn(&check, format!("{found}, which cannot be reached"), fix),
            std::cmp::Ordering::Equal => {
                report.warn(&check, format!("{found}, so an approver's own request cannot be approved"), fix)
            }
            std::cmp::Ordering::Greater => report.ok(&check, found),
        }
    }

    /// A mistyped id would otherwise just stand for nobody.
    async fn check_named(&self, report: &mut Report, role: &Role, label: &str, policy: &Policy) {
        let mut named: Vec<(&str, &[ObjectId])> = vec![("approvers", &role.approval.approvers)];
        named.extend(policy.approval.iter().map(|rule| ("approvers in PIM", rule.approvers.as_slice())));
        if let Some(emergency) = &role.emergency {
            named.extend([("emergency groups", emergency.groups.as_slice()), ("reviewers", &emergency.reviewers)]);
        }
        for (what, id) in named.into_iter().flat_map(|(what, ids)| ids.iter().map(move |id| (what, *id))) {
            let check = format!("{what} of {label}");
            match self.graph.users_in(id).await {
                Ok(users) if users.iter().any(|user| user.enabled) => {}
                Ok(_) => report.warn(
                    &check,
                    format!("{id} is no enabled user, and no group that has one"),
                    "Correct or remove that id.",
                ),
                Err(error) => report.error(&check, format!("{id} could not be read"), &error),
            }
        }
    }
}

fn summary(needs: &Needs) -> String {
    let rules = [
        (needs.reason || needs.justification, ", justification"),
        (needs.ticket, ", ticket"),
        (needs.step_up.is_some() || needs.entra_step_up.is_some(), ", MFA"),
        (needs.approval || needs.entra_approval, ", approval"),
    ];
    rules.iter().filter(|(is_on, _)| *is_on).fold(format!("at most {}", needs.max), |text, (_, rule)| text + rule)
}
