//! The events that PIM writes about its own grants and removals.

use chrono::Duration;
use serde_json::json;

use super::{Actor, AuditEvent, AzureEvent, Target};
use crate::sim::{
    APP_OBJECT_ID, TENANT_ID,
    model::{Action, Request, Time, Triple, World, guid},
};

/// So the start of a request to Azure is logged before the grant that it makes.
const REQUEST_TAKES: Duration = Duration::seconds(3);

impl World {
    /// Logs a request that PIM has carried out, in the name of whoever made it.
    pub(in crate::sim::model) fn log_request(&mut self, request: &Request) {
        let order = &request.order;
        let person = self.user_actor(&order.triple.principal).filter(|_| order.action.is_self());
        let actor = person.unwrap_or(Actor::App { id: APP_OBJECT_ID.to_owned(), name: "pimento" });
        if self.azure.role(order.triple.role).is_some() {
            return self.log_azure_request(actor, request);
        }
        let (Some(role), Some(holder)) =
            (self.directory.role(order.triple.role), self.directory.object(&order.triple.principal))
        else {
            return;
        };
        let targets = vec![
            Target::named("Role", &role.id, role.display_name).gaining("TemplateId", &role.id),
            Target::unnamed("Request", &request.id),
            Target::named("User", &holder.id, &holder.name),
            Target::named("Directory", TENANT_ID, "Contoso"),
        ];
        let events = ["requested", "completed"].map(|stage| {
            let activity = match order.action {
                Action::SelfActivate => format!("Add member to role {stage} (PIM activation)"),
                Action::SelfDeactivate => format!("Remove member from role {stage} (PIM deactivate)"),
                Action::AdminRemove => format!("Remove member from role in PIM {stage} (timebound)"),
                _ => format!("Add member to role in PIM {stage} (timebound)"),
            };
            AuditEvent {
                service: "PIM",
                result_reason: order.justification.clone().unwrap_or_default(),
                ..AuditEvent::new(&actor, "RoleManagement", "Update", &activity, targets.clone())
            }
        });
        self.log_in_directory(self.now, events.into());
        self.log_membership(&order.triple, request.starts.unwrap_or(self.now), !order.action.removes());
    }

    /// Logs PIM's own write to the directory, which names `MS-PIM` and no person.
    pub(in crate::sim::model) fn log_membership(&mut self, triple: &Triple, at: Time, is_added: bool) {
        let (Some(role), Some(holder)) = (self.directory.role(triple.role), self.directory.object(&triple.principal))
        else {
            return;
        };
        let (category, what, property) = match role.access {
            Some(_) => ("GroupManagement", "group", "Group.DisplayName"),
            None => ("RoleManagement", "role", "Role.DisplayName"),
        };
        let user = Target::user(&holder.id, holder.address());
        let (operation, activity, user) = if is_added {
            ("Assign", format!("Add member to {what}"), user.gaining(property, role.display_name))
        } else {
            ("Unassign", format!("Remove member from {what}"), user.losing(property, role.display_name))
        };
        let pim = Actor::App { id: guid("MS-PIM"), name: "MS-PIM" };
        self.log_in_directory(at, vec![AuditEvent::new(&pim, category, operation, &activity, vec![user])]);
    }

    fn log_azure_request(&mut self, actor: Actor, request: &Request) {
        let Triple { principal, role, scope } = &request.order.triple;
        let role = self.azure.role(role).map_or("", |role| &role.id);
        let (first, rest) = request.order.action.name().split_at(1);
        let properties = json!({
            "PrincipalId": principal,
            "RoleDefinitionId": format!("/providers/Microsoft.Authorization/roleDefinitions/{role}"),
            "RequestType": format!("{}{rest}", first.to_uppercase()),
        });
        self.log_in_azure(
            REQUEST_TAKES,
            AzureEvent {
                actor,
                resource: format!(
                    "{scope}/providers/Microsoft.Authorization/roleAssignmentScheduleRequests/{}",
                    request.id
                ),
                scope: scope.clone(),
                operation: "Microsoft.Authorization/roleAssignmentScheduleRequests/write",
                operation_title: "Creates a role assignment schedule request",
                status: "Started",
                request_body: Some(json!({"Properties": properties}).to_string()),
            },
        );
    }
}
