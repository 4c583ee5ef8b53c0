//! PIM's records as Graph shows them.

use serde_json::{Value, json};

use super::format::{duration, merged, precise, trimmed};
use crate::sim::{
    CLIENT_ID, InheritedRows,
    model::{Eligibility, Expiry, Request, Role, Schedule, Time, Triple, World, opaque_id},
};

/// What the rows of every collection share.
pub struct Row<'a> {
    pub world: &'a World,
    pub role: &'a Role,
    triple: &'a Triple,
    /// The principal whose list this is, when the record belongs to one of its groups.
    heir: Option<&'a str>,
}

impl<'a> Row<'a> {
    pub fn new(world: &'a World, triple: &'a Triple, listed_for: Option<&'a str>) -> Option<Self> {
        let role = world.directory.role(triple.role)?;
        Some(Self { world, role, triple, heir: listed_for.filter(|principal| *principal != triple.principal) })
    }

    pub fn principal(&self) -> &str {
        self.heir
            .filter(|_| self.world.quirks.inherited_rows == InheritedRows::WithUserId)
            .unwrap_or(&self.triple.principal)
    }

    /// The row's `roleDefinitionId` or `groupId`.
    pub fn role_id(&self) -> String {
        match self.role.access {
            Some(_) => self.role.id.clone(),
            None => super::directory::role_id(self.world, self.role, "PIM"),
        }
    }

    fn with_triple(&self, fields: Value) -> Value {
        let app_scope = self.triple.scope.strip_prefix("app:");
        let triple = match self.role.access {
            Some(access) => {
                json!({"principalId": self.principal(), "groupId": self.role.id, "accessId": access.name()})
            }
            None => json!({
                "principalId": self.principal(),
                "roleDefinitionId": self.role_id(),
                "directoryScopeId": app_scope.is_none().then_some(&self.triple.scope),
                "appScopeId": app_scope,
            }),
        };
        merged(fields, triple)
    }

    /// PIM for Groups spells in lower case what PIM for roles capitalises.
    fn word(&self, word: &str) -> String {
        if self.role.access.is_some() { word.to_lowercase() } else { word.to_owned() }
    }

    fn member_type(&self) -> String {
        self.word(if self.heir.is_some() { "Group" } else { "Direct" })
    }

    fn assignment_type(&self, schedule: &Schedule) -> String {
        self.word(if schedule.activated { "Activated" } else { "Assigned" })
    }

    pub fn request(&self, request: &Request, at: Time) -> Value {
        let order = &request.order;
        let status = request.status_at(at);
        let starts = request.starts.filter(|_| matches!(status, "Granted" | "Provisioned" | "Canceled"));
        let actor = |id: &str| json!({"displayName": null, "id": id});
        let by_person = order.action.is_self();
        self.with_triple(json!({
            "id": request.id,
            "status": status,
            "createdDateTime": precise(request.created),
            "completedDateTime": starts.map(precise),
            "approvalId": (status == "PendingApproval").then_some(&request.id),
            "customData": order.custom_data.as_ref().filter(|_| self.world.quirks.echo_custom_data),
            "action": order.action.name(),
            "isValidationOnly": false,
            "targetScheduleId": request.schedule_id,
            "justification": order.justification,
            "createdBy": {
                "application": (!by_person).then(|| actor(CLIENT_ID)),
                "device": null,
                "user": by_person.then(|| actor(&order.triple.principal)),
            },
            "scheduleInfo": (!order.action.removes()).then(|| schedule_info(starts.or(order.start).map(precise), order.expiry)),
            "ticketInfo": {"ticketNumber": order.ticket_number, "ticketSystem": order.ticket_system},
        }))
    }

    pub fn schedule(&self, schedule: &Schedule, at: Time) -> Value {
        self.with_triple(json!({
            "id": schedule.id,
            "createdUsing": schedule.request,
            "createdDateTime": schedule.request.as_ref().map(|_| trimmed(schedule.created)),
            "modifiedDateTime": null,
            "status": if at < schedule.start { "Granted" } else { "Provisioned" },
            "assignmentType": self.assignment_type(schedule),
            "memberType": self.member_type(),
            "scheduleInfo": schedule_info(Some(trimmed(schedule.start)), schedule.end.map_or(Expiry::Never, Expiry::At)),
        }))
    }

    pub fn instance(&self, schedule: &Schedule) -> Value {
        let through_pim = schedule.request.is_some();
        let id = if through_pim { opaque_id(&schedule.id) } else { schedule.id.clone() };
        let link = match self.role.access {
            Some(_) => json!({"assignmentScheduleId": schedule.id}),
            None => json!({"roleAssignmentOriginId": id, "roleAssignmentScheduleId": schedule.id}),
        };
        let fields = json!({
            "id": id,
            "startDateTime": (through_pim || schedule.end.is_some()).then(|| trimmed(schedule.start)),
            "endDateTime": schedule.end.map(trimmed),
            "assignmentType": self.assignment_type(schedule),
            "memberType": self.member_type(),
        });
        self.with_triple(merged(fields, link))
    }

    pub fn eligibility(&self, eligibility: &Eligibility) -> Value {
        let link = if self.role.access.is_some() { "eligibilityScheduleId" } else { "roleEligibilityScheduleId" };
        self.with_triple(json!({
            "id": format!("{}-e", opaque_id(&eligibility.id)),
            "startDateTime": trimmed(eligibility.start),
            "endDateTime": eligibility.end.map(trimmed),
            "memberType": self.member_type(),
            link: eligibility.id,
        }))
    }
}

fn schedule_info(start: Option<String>, expiry: Expiry) -> Value {
    let (kind, end, length) = match expiry {
        Expiry::Never => ("noExpiration", None, None),
        Expiry::At(end) => ("afterDateTime", Some(trimmed(end)), None),
        Expiry::After(length) => ("afterDuration", None, Some(duration(length))),
    };
    json!({
        "startDateTime": start,
        "recurrence": null,
        "expiration": {"type": kind, "endDateTime": end, "duration": length},
    })
}
