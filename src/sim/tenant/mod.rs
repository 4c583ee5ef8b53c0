//! The handle through which the demo and the tests change and inspect the tenant.

mod azure;
mod logs;

use std::{
    io,
    sync::{Arc, atomic::Ordering},
};

use chrono::{DateTime, Duration, Utc};
use tokio_util::sync::DropGuard;

use super::{
    AssignmentRecord, Call, Calls, Fault, Policy, Quirks, SimError, Write, login,
    model::{Kind, guid},
    server::Server,
};
use crate::clock::Clock;

/// A running simulated tenant. Its server stops when the last clone is dropped.
///
/// Accounts, groups, units and roles go by short name. A scope is a `directoryScopeId` such as `/`, or `app:` and
/// an `appScopeId`. For an Azure role it is a Resource Manager path, or a name that [`Tenant::azure_scope`] takes.
#[derive(Clone)]
pub struct Tenant {
    server: Arc<Server>,
    _stop: Arc<DropGuard>,
}

impl Tenant {
    /// Starts a tenant that holds the demo's accounts and roles.
    pub async fn start(clock: Clock) -> io::Result<Self> {
        let server = Server::start(clock).await?;
        let stop = Arc::new(server.shutdown.clone().drop_guard());
        Ok(Self { server, _stop: stop })
    }

    /// The origin of sign-in, Graph and Resource Manager, with no trailing slash.
    pub fn url(&self) -> String {
        self.server.world().origin.clone()
    }

    /// The id of an account, group, unit or role. For a group's membership it is the group's.
    pub fn id_of(&self, name: &str) -> Result<String, SimError> {
        let world = self.server.world();
        world.directory.id_of(name).or_else(|unknown| world.azure.role(name).map(|role| role.id.clone()).ok_or(unknown))
    }

    pub fn accounts(&self) -> Vec<String> {
        self.server.world().directory.account_names()
    }

    /// Adds an enabled account, unless it exists, and returns its id.
    pub fn add_account(&self, name: &str) -> String {
        self.server.world().directory.add_account(name)
    }

    pub fn set_enabled(&self, account: &str, enabled: bool) -> Result<(), SimError> {
        self.server.world().directory.account_mut(account)?.kind = Kind::User { enabled };
        Ok(())
    }

    pub fn make_guest(&self, account: &str) -> Result<(), SimError> {
        self.server.world().directory.account_mut(account)?.is_guest = true;
        Ok(())
    }

    /// Changes the account's `mail`. Its sign-in name stays.
    pub fn set_mail(&self, account: &str, mail: &str) -> Result<(), SimError> {
        self.server.world().directory.account_mut(account)?.mail = Some(mail.to_owned());
        Ok(())
    }

    /// Moves the account's `signInSessionsValidFromDateTime` to now, as "Revoke sessions" or a new password does.
    pub fn revoke_sessions(&self, account: &str) -> Result<(), SimError> {
        let mut world = self.server.world();
        let now = world.now;
        world.directory.account_mut(account)?.sessions_valid_from = Some(now);
        Ok(())
    }

    /// Adds a group, unless it exists, and returns its id.
    pub fn add_group(&self, name: &str, role_assignable: bool) -> String {
        self.server.world().directory.add(name, guid(name), Kind::Group { role_assignable })
    }

    /// Brings a group under PIM for Groups: its membership becomes the role `key`.
    pub fn add_group_role(&self, key: &'static str, group: &str) -> Result<(), SimError> {
        self.server.world().directory.add_group_role(key, group)
    }

    /// Adds a directory role with the default policy, and returns its id.
    pub fn add_role(&self, key: &'static str) -> String {
        self.server.world().directory.add_role(key)
    }

    /// Adds an administrative unit, unless it exists, and returns its id.
    pub fn add_unit(&self, name: &str, restricted: bool) -> String {
        self.server.world().directory.add(name, guid(name), Kind::Unit { restricted })
    }

    /// A second unit with this name. Returns its id.
    pub fn add_namesake_unit(&self, name: &str) -> String {
        self.server.world().directory.add_namesake(
            name,
            guid(&format!("another {name}")),
            Kind::Unit { restricted: false },
        )
    }

    /// `account` may also name a group, to nest it.
    pub fn set_member(&self, group: &str, account: &str, member: bool) -> Result<(), SimError> {
        self.server.world().directory.set_member(group, account, member)
    }

    pub fn make_eligible(
        &self,
        principal: &str,
        role: &str,
        scope: &str,
        ends: Option<DateTime<Utc>>,
    ) -> Result<(), SimError> {
        self.server.world().make_eligible(principal, role, scope, ends, None)
    }

    /// Removes the principal's own eligibility at every scope. What it has through a group stays.
    pub fn remove_eligibility(&self, principal: &str, role: &str) -> Result<(), SimError> {
        self.server.world().remove_eligibility(principal, role)
    }

    /// Assigns as in the portal, replacing whatever the principal has for that role and scope.
    pub fn assign(
        &self,
        principal: &str,
        role: &str,
        scope: &str,
        ends: Option<DateTime<Utc>>,
    ) -> Result<(), SimError> {
        self.server.world().assign(principal, role, scope, ends)
    }

    /// Removes the principal's own assignments of the role, present and future, as in the portal.
    pub fn unassign(&self, principal: &str, role: &str) -> Result<(), SimError> {
        self.server.world().unassign(principal, role)
    }

    /// Gives the account a tenant-wide activation, as if it had met the role's rules in the portal.
    pub fn activate_in_portal(&self, account: &str, role: &str, length: Duration) -> Result<(), SimError> {
        self.server.world().activate(account, role, "/", length)
    }

    pub fn edit_policy(&self, role: &str, edit: impl FnOnce(&mut Policy)) -> Result<(), SimError> {
        let mut policy = self.server.world().directory.policy_of(role)?;
        edit(&mut policy);
        self.server.world().directory.set_policy(role, policy)
    }

    /// Settles a pending request as an approver or an administrator would in the portal.
    pub fn decide_pending(&self, account: &str, role: &str, approve: bool) -> Result<(), SimError> {
        self.server.world().decide_pending(account, role, approve)
    }

    /// What is in force now, with no lag, oldest first.
    pub fn assignments(&self) -> Vec<AssignmentRecord> {
        self.server.world().assignments()
    }

    /// Every assignment ever made, oldest first.
    pub fn assignment_history(&self) -> Vec<AssignmentRecord> {
        self.server.world().history()
    }

    /// Whether the account is eligible now at any scope, itself or through a group. False for an unknown name.
    pub fn is_eligible(&self, account: &str, role: &str) -> bool {
        self.server.world().is_eligible(account, role)
    }

    /// Every write to PIM, in order.
    pub fn writes(&self) -> Vec<Write> {
        self.server.traffic.lock().writes.clone()
    }

    /// Calls `observer` for each write to PIM, before its answer is sent.
    pub fn on_write(&self, observer: impl Fn(&Write) + Send + Sync + 'static) {
        self.server.traffic.lock().observers.push(Arc::new(observer));
    }

    /// The most recent HTTP calls, oldest first.
    pub fn calls(&self) -> Vec<Call> {
        self.server.traffic.lock().calls.iter().cloned().collect()
    }

    /// Adds or changes an issue in the Jira at `/jira`.
    pub fn set_ticket(&self, key: &str, open: bool) {
        self.server.world().issues.0.insert(key.to_owned(), open);
    }

    pub fn edit_quirks(&self, edit: impl FnOnce(&mut Quirks)) {
        edit(&mut self.server.world().quirks);
    }

    /// Signs ID tokens with a new key, and publishes only that one.
    pub fn rotate_signing_key(&self) {
        self.server.world().sessions.rotate_key();
    }

    /// Uploads a certificate to the app registration.
    pub fn trust_certificate(&self, pem: &str) -> io::Result<()> {
        Ok(self.server.world().trust.add_certificate(pem)?)
    }

    /// From now on, whoever asks for a token for PostgreSQL gets this one. A real server must be told it as a password.
    pub fn set_database_token(&self, token: &str, lifetime: chrono::Duration) {
        self.server.world().sessions.database_token = Some((token.to_owned(), lifetime));
    }

    /// Adds a federated credential to the app registration.
    pub fn trust_subject(&self, subject: &str) {
        self.server.world().trust.subjects.push(subject.to_owned());
    }

    /// What a cluster would put in a workload's token file. It lasts an hour.
    pub fn workload_token(&self, subject: &str) -> Option<String> {
        login::federated_token(&self.server.world(), subject)
    }

    /// For a stand-in that serves another app's token endpoint.
    pub fn accepts_assertion(&self, client_id: &str, endpoint: &str, assertion: &str) -> bool {
        login::accepts(&self.server.world(), client_id, endpoint, assertion)
    }

    /// For a stand-in of a service that the tenant does not serve: whom this token is for, if it is still valid.
    pub fn outside_audience(&self, token: &str) -> Option<String> {
        let world = self.server.world();
        world.sessions.outside_audience(token, world.now).map(str::to_owned)
    }

    /// Makes every access token issued so far invalid.
    pub fn revoke_tokens(&self) {
        self.server.world().sessions.revoke_tokens();
    }

    /// Makes the next `times` matching calls fail. Faults are spent in the order they were injected.
    pub fn inject(&self, on: Calls, times: usize, fault: Fault) {
        self.server.faults.lock().plant(on, times, fault);
    }

    /// Forgets the unspent faults and releases the stalled calls.
    pub fn clear_faults(&self) {
        self.server.faults.lock().clear();
    }

    /// How many calls are being held.
    pub fn stalled(&self) -> usize {
        self.server.stalled.load(Ordering::SeqCst)
    }
}
