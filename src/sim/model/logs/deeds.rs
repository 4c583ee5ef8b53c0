//! What a person can do in the tenant, and the events that each act writes, noise included.

use chrono::Duration;
use serde_json::json;

use super::{Actor, AuditEvent, AzureEvent, Target};
use crate::sim::{
    SimError,
    model::{World, guid},
};

/// Something that a person does outside the bot. It is logged, and changes nothing else in the tenant.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Deed<'a> {
    /// Opens a page of the portal, which logs a read.
    Browse,
    /// Changes the mobile number of the user with this address.
    UpdateUser { address: &'a str },
    /// Adds a client secret to the app with this name.
    AddSecret { app: &'a str },
    /// Gives an account a directory role for good, outside PIM.
    AddAdmin { account: &'a str, role: &'a str },
    /// Defines a custom security attribute, which has a log of its own.
    DefineAttribute,
    /// Any other activity in the directory.
    Other { activity: &'a str, target: &'a str, succeeded: bool },
    /// Deploys a template with this name at an Azure scope.
    Deploy { name: &'a str, scope: &'a str },
    /// Gives an account an Azure role for good, outside PIM.
    AssignAzureRole { account: &'a str, role: &'a str, scope: &'a str },
}

impl World {
    pub fn perform(&mut self, account: &str, deed: Deed) -> Result<(), SimError> {
        let doer = self.directory.account(account)?;
        let actor = Actor::User { id: doer.id.clone(), address: doer.address() };
        // A stopped clock cannot say which came first, so a deed that follows a grant's end is logged just after it.
        let now = self.now;
        if self.ledger.schedules_of(&doer.id).any(|held| matches!(held.ended, Some((at, _)) if at == now)) {
            self.now += Duration::milliseconds(1);
        }
        let logged = self.log_deed(actor, deed);
        self.now = now;
        logged
    }

    fn log_deed(&mut self, actor: Actor, deed: Deed) -> Result<(), SimError> {
        match deed {
            Deed::Browse => self.log_in_directory(self.now, vec![portal_read(&actor)]),
            Deed::UpdateUser { address } => self.update_user(&actor, address),
            Deed::AddSecret { app } => self.add_secret(&actor, app),
            Deed::AddAdmin { account, role } => self.add_admin(&actor, account, role)?,
            Deed::DefineAttribute => self.define_attribute(&actor),
            Deed::Other { activity, target, succeeded } => {
                let targets =
                    vec![Target::named("Other", &guid(target), target).changing("Description", &[], &["new"])];
                let event = AuditEvent::new(&actor, "DirectoryManagement", "Update", activity, targets);
                self.log_in_directory(self.now, vec![AuditEvent { succeeded, ..event }]);
            }
            Deed::Deploy { name, scope } => self.deploy(actor, name, scope)?,
            Deed::AssignAzureRole { account, role, scope } => self.assign_azure_role(actor, account, role, scope)?,
        }
        Ok(())
    }

    fn update_user(&mut self, actor: &Actor, address: &str) {
        let id = self.directory.user(address).map_or_else(|| guid(address), |user| user.id.clone());
        let user = Target::user(&id, address.to_owned()).changing("Mobile", &["+1 555 0100"], &["+1 555 0199"]);
        self.log_in_directory(self.now, vec![portal_read(actor)]);
        self.log_in_directory(
            self.now,
            vec![AuditEvent::new(actor, "UserManagement", "Update", "Update user", vec![user])],
        );
    }

    fn add_secret(&mut self, actor: &Actor, name: &str) {
        let key = |id: &str, name| format!("[KeyIdentifier={id},KeyType=Password,KeyUsage=Verify,DisplayName={name}]");
        let (old, new) = (key(&guid("first key"), "deploy"), key(&self.logs.next_id(), "temporary"));
        let app = Target::named("Application", &guid(name), name);
        let principal = Target::named("ServicePrincipal", &guid(&format!("the service principal of {name}")), name);
        let event =
            |activity, target| AuditEvent::new(actor, "ApplicationManagement", "Update", activity, vec![target]);
        let echo = |activity, target: Target| event(activity, target.gaining("Included Updated Properties", ""));
        let events = vec![
            // The en dash and the trailing space are Microsoft's.
            event(
                "Update application \u{2013} Certificates and secrets management ",
                app.clone().changing("KeyDescription", &[&old], &[&old, &new]),
            ),
            echo("Update application", app),
            echo("Update service principal", principal),
        ];
        self.log_in_directory(self.now, events);
    }

    fn add_admin(&mut self, actor: &Actor, account: &str, role: &str) -> Result<(), SimError> {
        let (user, role) = (self.directory.account(account)?, self.directory.known_role(role)?);
        let object = guid(&format!("the directory's {}", role.key));
        let user = Target::user(&user.id, user.address())
            .gaining("Role.ObjectID", &object)
            .gaining("Role.DisplayName", role.display_name)
            .gaining("Role.TemplateId", &role.id);
        let targets = vec![user, Target::unnamed("Role", &object)];
        let event = AuditEvent::new(actor, "RoleManagement", "Assign", "Add member to role", targets);
        self.log_in_directory(self.now, vec![event]);
        Ok(())
    }

    fn define_attribute(&mut self, actor: &Actor) {
        let activity = "Add custom security attribute definition in an attribute set";
        let target = Target::unnamed("Other", &self.logs.next_id()).gaining("Included Updated Properties", "");
        self.log_in_attributes(AuditEvent::new(actor, "AttributeManagement", "Add", activity, vec![target]));
    }

    fn deploy(&mut self, actor: Actor, name: &str, scope: &str) -> Result<(), SimError> {
        let scope = self.azure.find(scope)?.path.clone();
        self.log_in_azure(
            Duration::zero(),
            AzureEvent {
                actor,
                resource: format!("{scope}/providers/Microsoft.Resources/deployments/{name}"),
                scope,
                operation: "Microsoft.Resources/deployments/write",
                operation_title: "Create Deployment",
                status: "Started",
                request_body: Some(
                    json!({"properties": {"parameters": {"password": {"value": "hunter2"}}}}).to_string(),
                ),
            },
        );
        Ok(())
    }

    fn assign_azure_role(&mut self, actor: Actor, account: &str, role: &str, scope: &str) -> Result<(), SimError> {
        let name = self.logs.next_id();
        let scope = self.azure.find(scope)?.path.clone();
        let role = &self.azure.known_role(role)?.id;
        let properties = json!({
            "PrincipalId": self.directory.account(account)?.id,
            "PrincipalType": "User",
            "RoleDefinitionId": format!("/providers/Microsoft.Authorization/roleDefinitions/{role}"),
            "Scope": scope,
        });
        self.log_in_azure(
            Duration::zero(),
            AzureEvent {
                actor,
                resource: format!("{scope}/providers/Microsoft.Authorization/roleAssignments/{name}"),
                scope,
                operation: "Microsoft.Authorization/roleAssignments/write",
                operation_title: "Create role assignment",
                status: "Started",
                request_body: Some(json!({"Id": name, "Properties": properties}).to_string()),
            },
        );
        Ok(())
    }
}

/// A read, although its operation says `Update`.
fn portal_read(actor: &Actor) -> AuditEvent {
    let targets = vec![Target::unnamed("N/A", "00000000-0000-0000-0000-000000000000")];
    AuditEvent {
        service: "Self-service Group Management",
        result_reason: "OK".to_owned(),
        ..AuditEvent::new(actor, "GroupManagement", "Update", "GroupLifecyclePolicies_Get", targets)
    }
}
