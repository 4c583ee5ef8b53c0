//! Resource Manager's JSON for PIM.

use serde::{Deserialize, Serialize};

use super::client::role_id;
use crate::{
    access::{
        Action, Assignment, AzureDetails, AzureScope, Condition, Eligibility, EntraRequest, EntraRequestId, ObjectId,
        OrderBody, ScheduleId, Scope, Target, Time,
    },
    entra::{ScheduleInfo, TicketInfo, progress},
};

/// The envelope of everything that Resource Manager takes and gives.
#[derive(Serialize, Deserialize)]
pub struct Resource<T> {
    pub properties: T,
}

/// An id's last segment. What comes before it, and its letter case, differ from one answer to the next.
pub fn last_segment(id: &str) -> String {
    id.rsplit('/').next().unwrap_or_default().to_ascii_lowercase()
}

fn condition(text: Option<String>, version: Option<String>) -> Option<Condition> {
    text.filter(|text| !text.trim().is_empty()).map(|text| Condition { text, version })
}

fn pascal_case(word: &str) -> String {
    let mut letters = word.chars();
    letters.next().map(|first| first.to_ascii_uppercase()).into_iter().chain(letters).collect()
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct NewRequest {
    request_type: String,
    principal_id: ObjectId,
    role_definition_id: String,
    justification: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    schedule_info: Option<ScheduleInfo>,
    #[serde(skip_serializing_if = "Option::is_none")]
    ticket_info: Option<TicketInfo>,
    #[serde(skip_serializing_if = "Option::is_none")]
    condition: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    condition_version: Option<String>,
}

impl NewRequest {
    pub fn of(order: &OrderBody, scope: &AzureScope) -> Resource<Self> {
        let condition = order.condition.as_ref();
        let properties = Self {
            request_type: format!("{:?}", order.action),
            principal_id: order.principal,
            role_definition_id: role_id(scope, order.target.id()),
            justification: order.justification.clone(),
            schedule_info: ScheduleInfo::of(order, pascal_case),
            ticket_info: TicketInfo::of(order),
            condition: condition.map(|condition| condition.text.clone()),
            // The only version that Azure accepts.
            condition_version: condition.map(|condition| condition.version.clone().unwrap_or_else(|| "2.0".into())),
        };
        Resource { properties }
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ScheduleRequest {
    status: Option<String>,
    request_type: Option<String>,
    justification: Option<String>,
    principal_id: Option<ObjectId>,
    scope: Option<String>,
    target_role_assignment_schedule_id: Option<String>,
    schedule_info: Option<ScheduleInfo>,
    condition: Option<String>,
    condition_version: Option<String>,
}

impl ScheduleRequest {
    /// Whether it is this action of the request that has this marker. A removal's justification need not be kept.
    pub fn is(&self, action: Action, marker: &str) -> bool {
        self.request_type.as_ref().is_some_and(|name| name.eq_ignore_ascii_case(&format!("{action:?}")))
            && (action.removes() || self.justification.as_ref().is_none_or(|text| text.starts_with(marker)))
    }

    pub fn entra_request(self, id: EntraRequestId) -> EntraRequest {
        let schedule = self.schedule_info.unwrap_or_default();
        EntraRequest {
            id,
            progress: progress(self.status.as_deref().unwrap_or_default()),
            status: self.status.unwrap_or_else(|| "no status".into()),
            schedule: self.target_role_assignment_schedule_id.map(|id| ScheduleId(last_segment(&id))),
            principal: self.principal_id,
            scope: self.scope.map(|path| Scope::Azure(AzureScope::as_listed(&path))),
            starts: schedule.starts(),
            expiry: schedule.expiry(),
            condition: condition(self.condition, self.condition_version),
        }
    }
}

/// An eligibility, an assignment or its schedule.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Row {
    pub principal_id: ObjectId,
    scope: String,
    role_definition_id: String,
    start_date_time: Option<Time>,
    end_date_time: Option<Time>,
    member_type: Option<String>,
    assignment_type: Option<String>,
    role_assignment_schedule_id: Option<String>,
    condition: Option<String>,
    condition_version: Option<String>,
    expanded_properties: Option<Expanded>,
}

/// A plain role assignment, which has a part of the same fields.
#[derive(Deserialize)]
pub struct NamedRow {
    pub name: String,
    pub properties: Row,
}

#[derive(Deserialize)]
struct Expanded {
    principal: Option<Named>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Named {
    #[serde(alias = "roleName")]
    pub display_name: Option<String>,
}

impl Row {
    /// `listed_at` is the scope whose listing this row is from.
    fn subject(&self, listed_at: &AzureScope) -> Option<(Target, Scope, AzureDetails)> {
        let scope = AzureScope::as_listed(&self.scope);
        // No management group is below a subscription. In another management group's listing it may be above or below.
        let is_above = scope.is_management_group() && listed_at.subscription_id().is_some();
        let details = AzureDetails {
            condition: condition(self.condition.clone(), self.condition_version.clone()),
            above: is_above.then(|| listed_at.clone()),
        };
        Some((Target::Azure(last_segment(&self.role_definition_id).parse().ok()?), Scope::Azure(scope), details))
    }

    /// As its own principal has it. `memberType` is believed only where that allows less.
    pub fn eligibility(&self, listed_at: &AzureScope) -> Option<Eligibility> {
        let (target, scope, azure) = self.subject(listed_at)?;
        let direct = !self.member_type.as_ref().is_some_and(|kind| kind.eq_ignore_ascii_case("group"));
        let (starts, ends) = (self.start_date_time, self.end_date_time);
        Some(Eligibility { target, scope, direct, group: None, starts, ends, azure })
    }

    /// As its own principal has it. `memberType` says `Group` of a person's own activation, so it is not read.
    pub fn assignment(self, listed_at: &AzureScope) -> Option<Assignment> {
        let (target, scope, azure) = self.subject(listed_at)?;
        Some(Assignment {
            principal: self.principal_id,
            principal_name: self.expanded_properties.and_then(|expanded| expanded.principal?.display_name),
            target,
            scope,
            schedule: self.role_assignment_schedule_id.map(|id| ScheduleId(last_segment(&id))),
            direct: true,
            activated: self.assignment_type.is_some_and(|kind| kind.eq_ignore_ascii_case("activated")),
            starts: self.start_date_time,
            ends: self.end_date_time,
            azure,
        })
    }
}
