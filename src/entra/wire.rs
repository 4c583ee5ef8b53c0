//! PIM's JSON. Directory roles and groups differ only in how they name the target.

use serde::{Deserialize, Serialize};

use crate::access::{
    Action, Assignment, AzureDetails, Eligibility, EntraRequest, EntraRequestId, Expiry, Length, ObjectId, OrderBody,
    Progress, ScheduleId, Scope, Target, Time,
};

#[derive(Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Subject {
    #[serde(skip_serializing_if = "Option::is_none")]
    role_definition_id: Option<ObjectId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    directory_scope_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    app_scope_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    group_id: Option<ObjectId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    access_id: Option<String>,
    #[serde(skip_serializing)]
    role_definition: Option<Definition>,
}

/// A listing gives a custom role a `roleDefinitionId` of PIM's own, which its policy and the portal do
/// not know. The template id is the one that they share.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Definition {
    template_id: Option<String>,
}

impl Subject {
    /// `None` for what is Resource Manager's.
    fn new(target: Target, scope: Scope) -> Option<Self> {
        let group = |id, access: &str| Self { group_id: Some(id), access_id: Some(access.into()), ..Self::default() };
        Some(match (target, scope) {
            (Target::Azure(_), _) | (_, Scope::Azure(_)) => return None,
            (Target::Member(id), _) => group(id, "member"),
            (Target::Owner(id), _) => group(id, "owner"),
            (Target::Role(id), Scope::Directory(path)) => {
                Self { role_definition_id: Some(id), directory_scope_id: Some(path), ..Self::default() }
            }
            (Target::Role(id), Scope::App(app)) => {
                Self { role_definition_id: Some(id), app_scope_id: Some(app), ..Self::default() }
            }
        })
    }

    /// A row that names no scope is never read as the whole tenant.
    fn read(&self) -> Option<(Target, Scope)> {
        if let Some(group) = self.group_id {
            return match self.access_id.as_deref()?.to_ascii_lowercase().as_str() {
                "member" => Some((Target::Member(group), Scope::tenant())),
                "owner" => Some((Target::Owner(group), Scope::tenant())),
                _ => None,
            };
        }
        let app = self.app_scope_id.clone().filter(|id| !id.is_empty()).map(Scope::App);
        let scope = app.or(self.directory_scope_id.clone().map(Scope::Directory))?;
        Some((Target::Role(self.template_id()?), scope))
    }

    fn template_id(&self) -> Option<ObjectId> {
        let template = self.role_definition.as_ref().and_then(|role| role.template_id.as_ref()?.parse().ok());
        template.or(self.role_definition_id)
    }
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct NewRequest {
    action: Action,
    principal_id: ObjectId,
    #[serde(flatten)]
    subject: Subject,
    justification: String,
    custom_data: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    schedule_info: Option<ScheduleInfo>,
    #[serde(skip_serializing_if = "Option::is_none")]
    ticket_info: Option<TicketInfo>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ScheduleInfo {
    /// Left out for "now", so that the two clocks need not agree.
    #[serde(skip_serializing_if = "Option::is_none")]
    start_date_time: Option<Time>,
    expiration: Option<Expiration>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Expiration {
    r#type: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    duration: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    end_date_time: Option<Time>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct TicketInfo {
    ticket_number: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    ticket_system: Option<String>,
}

impl From<Expiry> for Expiration {
    fn from(expiry: Expiry) -> Self {
        let (kind, duration, end_date_time) = match expiry {
            Expiry::Never => ("noExpiration", None, None),
            Expiry::After(length) => ("afterDuration", Some(length.to_iso8601()), None),
            Expiry::At(end) => ("afterDateTime", None, Some(chrono::SubsecRound::trunc_subsecs(end, 0))),
        };
        Self { r#type: Some(kind.into()), duration, end_date_time }
    }
}

impl Expiration {
    fn read(&self) -> Option<Expiry> {
        let has_no_end = self.r#type.as_ref().is_some_and(|kind| kind.eq_ignore_ascii_case("noExpiration"));
        match (self.end_date_time, self.duration.as_deref().map(Length::from_iso8601)) {
            _ if has_no_end => Some(Expiry::Never),
            (Some(end), _) => Some(Expiry::At(end)),
            (None, Some(Some(Length::ZERO)) | None) => None,
            (None, Some(Some(length))) => Some(Expiry::After(length)),
            // Months or years, which pimento never asks for.
            (None, Some(None)) => Some(Expiry::Never),
        }
    }
}

impl ScheduleInfo {
    /// `None` for a removal. `spell` writes the expiration's type, which Graph and Resource Manager spell differently.
    pub fn of(order: &OrderBody, spell: fn(&str) -> String) -> Option<Self> {
        let expiration = Expiration::from(order.expiry?);
        let expiration = Expiration { r#type: expiration.r#type.as_deref().map(spell), ..expiration };
        Some(Self { start_date_time: order.start, expiration: Some(expiration) })
    }

    pub fn starts(&self) -> Option<Time> {
        self.start_date_time
    }

    pub fn expiry(&self) -> Option<Expiry> {
        self.expiration.as_ref().and_then(Expiration::read)
    }
}

impl TicketInfo {
    pub fn of(order: &OrderBody) -> Option<Self> {
        Some(Self { ticket_number: order.ticket.clone()?, ticket_system: order.ticket_system.clone() })
    }
}

impl NewRequest {
    /// `None` for an order that is Resource Manager's.
    pub fn of(order: OrderBody) -> Option<Self> {
        Some(Self {
            schedule_info: ScheduleInfo::of(&order, str::to_owned),
            ticket_info: TicketInfo::of(&order),
            action: order.action,
            principal_id: order.principal,
            subject: Subject::new(order.target, order.scope)?,
            justification: order.justification,
            custom_data: order.request.to_string(),
        })
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ScheduleRequest {
    pub id: EntraRequestId,
    status: Option<String>,
    action: Option<String>,
    pub justification: Option<String>,
    pub created_date_time: Option<Time>,
    principal_id: Option<ObjectId>,
    #[serde(flatten)]
    subject: Subject,
    target_schedule_id: Option<ScheduleId>,
    schedule_info: Option<ScheduleInfo>,
}

impl ScheduleRequest {
    pub fn target(&self) -> Option<Target> {
        self.subject.read().map(|(target, _)| target)
    }

    /// Graph answers in either case.
    pub fn is(&self, action: Action) -> bool {
        self.action.as_ref().is_some_and(|name| name.eq_ignore_ascii_case(&format!("{action:?}")))
    }
}

/// The field is a plain string, so a word that is not known here means only that the request is not finished.
pub fn progress(status: &str) -> Progress {
    match status.to_ascii_lowercase().as_str() {
        "provisioned" => Progress::Provisioned,
        "granted" | "schedulecreated" => Progress::Scheduled,
        "pendingapproval" | "pendingadmindecision" => Progress::AwaitsDecision,
        "canceled"
        | "denied"
        | "admindenied"
        | "failed"
        | "failedasresourceislocked"
        | "invalid"
        | "revoked"
        | "timedout" => Progress::Stopped,
        _ => Progress::Working,
    }
}

impl From<ScheduleRequest> for EntraRequest {
    fn from(request: ScheduleRequest) -> Self {
        let schedule = request.schedule_info.unwrap_or_default();
        Self {
            id: request.id,
            progress: progress(request.status.as_deref().unwrap_or_default()),
            status: request.status.unwrap_or_else(|| "no status".into()),
            schedule: request.target_schedule_id,
            principal: request.principal_id,
            scope: request.subject.read().map(|(_, scope)| scope),
            starts: schedule.starts(),
            expiry: schedule.expiry(),
            condition: None,
        }
    }
}

/// A row of an eligibility or assignment listing.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Instance {
    pub principal_id: ObjectId,
    #[serde(flatten)]
    subject: Subject,
    start_date_time: Option<Time>,
    end_date_time: Option<Time>,
    member_type: Option<String>,
    assignment_type: Option<String>,
    #[serde(alias = "assignmentScheduleId")]
    role_assignment_schedule_id: Option<ScheduleId>,
    principal: Option<Principal>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Principal {
    display_name: Option<String>,
}

impl Instance {
    /// For a directory role: its template id, and the id that a filter must use for it.
    pub fn template_and_row_id(&self) -> Option<(ObjectId, ObjectId)> {
        self.subject.template_id().zip(self.subject.role_definition_id)
    }

    fn is_direct(&self) -> bool {
        let inherited = |kind: &String| ["group", "inherited"].contains(&kind.to_ascii_lowercase().as_str());
        !self.member_type.as_ref().is_some_and(inherited)
    }

    pub fn eligibility(&self, of: ObjectId) -> Option<Eligibility> {
        let (target, scope) = self.subject.read()?;
        let direct = self.is_direct() && self.principal_id == of;
        let group = Some(self.principal_id).filter(|principal| *principal != of);
        Some(Eligibility {
            azure: AzureDetails::default(),
            target,
            scope,
            direct,
            group,
            starts: self.start_date_time,
            ends: self.end_date_time,
        })
    }

    pub fn assignment(self) -> Option<Assignment> {
        let (target, scope) = self.subject.read()?;
        Some(Assignment {
            direct: self.is_direct(),
            activated: self.assignment_type.as_ref().is_some_and(|kind| kind.eq_ignore_ascii_case("activated")),
            principal: self.principal_id,
            principal_name: self.principal.and_then(|principal| principal.display_name),
            target,
            scope,
            schedule: self.role_assignment_schedule_id,
            starts: self.start_date_time,
            ends: self.end_date_time,
            azure: AzureDetails::default(),
        })
    }
}
