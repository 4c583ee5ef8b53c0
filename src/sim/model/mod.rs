//! What the tenant holds, and the rules by which it changes.

mod actions;
mod azure;
mod directory;
mod error;
mod key;
mod ledger;
mod logs;
mod policy;
mod portal;
mod request;
mod seed;
mod sessions;
mod trust;

use crate::crypto::sha256;
pub use azure::{Azure, AzureRights, AzureRole, Level, Lock, LockLevel, Scope};
use chrono::{DateTime, SubsecRound, Utc};
pub use directory::{Access, Directory, Kind, Object, Role};
pub use error::GraphError;
pub use key::{RoleKey, Triple};
pub use ledger::{Eligibility, Ending, Ledger, Schedule};
pub use logs::{Actor, AuditEvent, AzureEvent, Deed, Logged, Logs, Target};
pub use policy::Policy;
pub use portal::AssignmentRecord;
pub use request::{Action, Expiry, Order, Request};
pub use sessions::{Authorization, Caller, Sessions, SignIn, TOKEN_LIFETIME, USER_IMPERSONATION};
pub use trust::Trust;

use super::{InheritedRows, Quirks, jira::Issues};

pub type Time = DateTime<Utc>;

pub struct World {
    pub origin: String,
    pub now: Time,
    pub directory: Directory,
    pub azure: Azure,
    pub ledger: Ledger,
    pub logs: Logs,
    pub sessions: Sessions,
    pub trust: Trust,
    pub quirks: Quirks,
    pub issues: Issues,
}

impl World {
    pub fn advance_to(&mut self, now: Time) {
        // Schedules are reported to the millisecond, and what is reported must be what is enforced.
        let now = now.trunc_subsecs(3).max(self.now);
        if !self.quirks.licensed {
            self.ledger.make_permanent(self.now);
        }
        if !self.quirks.never_expire {
            self.expire(now);
        }
        self.now = now;
    }

    /// Ends what is due by `now`, but for a group's last owner. What was already overdue lasted until the last call.
    fn expire(&mut self, now: Time) {
        for (end, index) in self.ledger.due_by(now) {
            let at = end.max(self.now);
            if !self.ledger.schedule(index).is_some_and(|schedule| self.is_last_owner(schedule, at)) {
                let expiring = self.ledger.schedule(index).filter(|schedule| schedule.ended.is_none());
                if let Some(triple) = expiring.map(|schedule| schedule.triple.clone()) {
                    self.log_membership(&triple, at, false);
                }
                self.ledger.expire(end, index, at);
            }
        }
    }

    /// Whether the schedule makes its holder the only user who owns a group.
    fn is_last_owner(&self, schedule: &Schedule, at: Time) -> bool {
        let is_another_owner = |other: &Schedule| {
            other.id != schedule.id
                && other.triple.role == schedule.triple.role
                && other.in_force_at(at)
                && self.directory.object(&other.triple.principal).is_some_and(Object::is_user)
        };
        schedule.ended.is_none()
            && self.directory.role(schedule.triple.role).is_some_and(|role| role.access == Some(Access::Owner))
            && !self.ledger.schedules().any(is_another_owner)
    }

    /// The groups that a principal is in now: directly, by nesting, or through PIM for Groups.
    pub fn groups_of(&self, principal: &str) -> Vec<String> {
        let mut groups: Vec<String> = Vec::new();
        let mut unvisited = vec![principal];
        while let Some(member) = unvisited.pop() {
            let through_pim = self.ledger.schedules_of(member).filter_map(|schedule| self.group_joined_by(schedule));
            for group in self.directory.parents_of(member).chain(through_pim) {
                if !groups.iter().any(|known| known == group) {
                    groups.push(group.to_owned());
                    unvisited.push(group);
                }
            }
        }
        groups
    }

    fn group_joined_by(&self, schedule: &Schedule) -> Option<&str> {
        let role = self.directory.role(schedule.triple.role)?;
        (role.access == Some(Access::Member) && schedule.in_force_at(self.now)).then_some(role.id.as_str())
    }

    /// The principals whose rows appear in a list filtered by this one.
    pub fn listed_with(&self, principal: &str) -> Vec<String> {
        let mut principals = vec![principal.to_owned()];
        if self.quirks.inherited_rows != InheritedRows::Absent {
            principals.extend(self.groups_of(principal));
        }
        principals
    }

    /// The scopes at which a user is eligible for a role now, directly or through a group.
    fn eligible_scopes(&self, user: &str, role: RoleKey) -> Vec<&str> {
        let mut principals = self.groups_of(user);
        principals.push(user.to_owned());
        principals
            .iter()
            .flat_map(|principal| self.ledger.eligibilities_of(principal))
            .filter(|eligibility| eligibility.triple.role == role && eligibility.in_force_at(self.now))
            .map(|eligibility| eligibility.triple.scope.as_str())
            .collect()
    }
}

/// A GUID that looks random but is the same in every run, so that a run can be replayed.
pub fn guid(seed: &str) -> String {
    let hash = sha256(seed.as_bytes());
    let bytes = hash.first_chunk().copied().unwrap_or_default();
    uuid::Builder::from_random_bytes(bytes).into_uuid().to_string()
}

/// An id of the kind that Entra gives to instances and to assignments made outside PIM: not a GUID.
pub fn opaque_id(seed: &str) -> String {
    format!("{}-1", fingerprint(seed.as_bytes()))
}

/// SHA-256 in base64url.
pub fn fingerprint(bytes: &[u8]) -> String {
    use base64::Engine;
    base64::prelude::BASE64_URL_SAFE_NO_PAD.encode(sha256(bytes))
}
