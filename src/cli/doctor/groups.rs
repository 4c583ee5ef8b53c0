//! The groups whose members get a say over a role. Whoever can edit such a group can give themselves that say.
//!
//! User and Groups Administrators can edit every group that is not role-assignable. A role-assignable group
//! has no nested or dynamic members, so nothing below it needs checking.

use std::collections::{BTreeMap, BTreeSet};

use super::{Doctor, Report};
use crate::{
    access::{Group, ObjectId, Policy, Role, TargetKind},
    config::OnCallSource,
    entra::GraphError,
};

/// What the members of each named principal may do, such as "approve GlobalAdmin". Some of them are users.
#[derive(Default)]
pub struct Powers(BTreeMap<ObjectId, BTreeSet<String>>);

impl Powers {
    pub fn add_from_settings(&mut self, role: &Role, sources: &BTreeMap<String, OnCallSource>) {
        let group_of = |name| match sources.get(name) {
            Some(OnCallSource::Group(id)) => Some(*id),
            _ => None,
        };
        let on_call: Vec<ObjectId> = role.on_call.iter().filter_map(group_of).collect();
        self.add(&role.approval.approvers, "approve", role);
        if role.on_call_skips_approval {
            self.add(&on_call, "skip approval for", role);
        }
        if let Some(emergency) = &role.emergency {
            self.add(&emergency.groups, "use /emergency for", role);
            self.add(&emergency.reviewers, "review emergencies of", role);
            if emergency.on_call {
                self.add(&on_call, "use /emergency for", role);
            }
        }
    }

    pub fn add_from_policy(&mut self, role: &Role, policy: &Policy) {
        if let Some(rule) = &policy.approval {
            self.add(&rule.approvers, "approve", role);
        }
    }

    fn add(&mut self, principals: &[ObjectId], power: &str, role: &Role) {
        for id in principals {
            self.0.entry(*id).or_default().insert(format!("{power} {}", role.name));
        }
    }
}

impl Doctor {
    pub(super) async fn check_groups(&self, report: &mut Report, powers: Powers) {
        for (id, powers) in powers.0 {
            let powers = Vec::from_iter(powers).join(", ");
            match self.group_unless_user(id).await {
                Ok(Some(group)) => self.check_group(report, id, &group, &powers),
                // An id that stands for nobody is reported with its role or its source.
                Ok(None) => {}
                Err(error) => report.error(&format!("group {id}"), "who can edit it could not be read", &error),
            }
        }
    }

    /// Settings that name only users may have no permission to read groups.
    async fn group_unless_user(&self, id: ObjectId) -> Result<Option<Group>, GraphError> {
        match self.graph.account(id).await? {
            Some(_) => Ok(None),
            None => self.graph.group(id).await,
        }
    }

    fn check_group(&self, report: &mut Report, id: ObjectId, group: &Group, powers: &str) {
        let check = format!("group {}", group.name);
        if group.role_assignable {
            report.ok(&check, format!("it is role-assignable, and its members can {powers}"));
        } else {
            report.fail(
                &check,
                format!("it is not role-assignable, so a User or Groups Administrator can join it and {powers}"),
                format!(
                    "Make a group with \"Microsoft Entra roles can be assigned to the group\", which cannot be turned on \
                     later, and name it in place of {id}, in the settings and in PIM's approvers."
                ),
            );
        }
        for role in self
            .config
            .catalog
            .roles
            .iter()
            .filter(|role| role.target.kind() == TargetKind::Group && role.target.id() == id)
        {
            report.warn(
                &check,
                format!("whoever takes the role {} can get into it and {powers}", role.name),
                format!("Guard {} at least as strictly as those roles, or use another group.", role.name),
            );
        }
    }
}
