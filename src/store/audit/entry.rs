//! One entry of the audit log, and the entry that each step of a request gets.

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::{Value, json};

use super::AuditEvent;
use crate::access::{
    Action, Condition, Event, Kind, Outcome, Person, Request, RequestId, RoleName, State, Terms, Time, VoidCause, Vote,
};

/// One thing that happened, as the audit log records it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(remote = "Self")]
pub struct AuditEntry {
    /// From 1, without gaps. The store sets it.
    pub seq: u64,
    pub at: Time,
    pub event: AuditEvent,
    pub request: Option<RequestId>,
    /// Whom it concerns.
    pub person: Option<Person>,
    /// That person's sign-in name, where Entra has been asked for it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sign_in_name: Option<String>,
    pub role: Option<RoleName>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub asked: Option<Asked>,
    pub detail: Value,
}

// `remote = "Self"` turns the derived code into plain functions, so that reading can add a step.
impl<'de> Deserialize<'de> for AuditEntry {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut entry = Self::deserialize(deserializer)?;
        if entry.event == AuditEvent::SignedIn && entry.request.is_none() {
            entry.event = AuditEvent::SignInCompleted;
        }
        Ok(entry)
    }
}

impl Serialize for AuditEntry {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Self::serialize(self, serializer)
    }
}

/// What a request is for. Each of its entries repeats this, so that any one can be read alone.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Asked {
    pub kind: String,
    pub action: Action,
    /// Whose assignment it is, where that is not the person who asked.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub principal: Option<Person>,
    pub scope: String,
    /// What an Azure scope was called at the time, such as `Production/rg-web`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scope_name: Option<String>,
    /// What narrows an Azure grant, from when the policy has chosen its eligibility.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub condition: Option<Condition>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ticket: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
}

impl Asked {
    fn of(request: &Request) -> Self {
        let kind = match request.kind() {
            Kind::Activation => "activation",
            Kind::Emergency => "emergency",
            Kind::Extension { .. } | Kind::SelfExtend => "extension",
            Kind::SelfRenew => "renewal",
            Kind::SelfDeactivate { .. } => "deactivation",
            Kind::Admin(_) => "admin",
        };
        Self {
            kind: kind.into(),
            action: request.action(),
            principal: Some(request.principal().clone()).filter(|principal| principal.id != request.person().id),
            scope: request.scope().to_string(),
            scope_name: request.place().filter(|place| place.scope.in_azure().is_some()).and_then(|it| it.name.clone()),
            condition: request.terms().and_then(|terms| terms.condition.clone()),
            ticket: request.ask().ticket.clone(),
            reason: request.ask().reason.clone(),
        }
    }
}

impl AuditEntry {
    pub fn new(at: Time, event: AuditEvent, detail: Value) -> Self {
        Self { seq: 0, at, event, request: None, person: None, sign_in_name: None, role: None, asked: None, detail }
    }

    /// The entry for a step of a request. Call it after `request` has taken `event`.
    pub fn of_event(at: Time, request: &Request, event: &Event) -> Self {
        let (name, detail) = name_and_detail(request, event);
        Self::new(at, name, detail).about(request)
    }

    pub fn of_voided_approval(at: Time, request: &Request, vote: &Vote, cause: VoidCause) -> Self {
        let detail = json!({
            "voter": vote.person,
            "sign_in_name": vote.sign_in_name,
            "chat_user": vote.chat_user,
            "cause": cause,
        });
        Self::new(at, AuditEvent::ApprovalVoided, detail).about(request)
    }

    pub fn about_person(self, person: &Person) -> Self {
        Self { person: Some(person.clone()), ..self }
    }

    pub fn about(self, request: &Request) -> Self {
        Self {
            request: Some(request.id().clone()),
            person: Some(request.person().clone()),
            sign_in_name: request.sign_in_name().map(Into::into),
            role: Some(request.role().clone()),
            asked: Some(Asked::of(request)),
            ..self
        }
    }
}

/// The `detail` of `submitting`.
#[derive(Serialize)]
struct Write<'a> {
    #[serde(flatten)]
    terms: &'a Terms,
    /// Those whose approvals counted.
    approvers: Vec<&'a Person>,
}

/// The name and the `detail` under which a request's step is logged. Both are a released format.
fn name_and_detail(request: &Request, event: &Event) -> (AuditEvent, Value) {
    match event {
        Event::Received => {
            let detail = json!({
                "chat_user": request.asked_by().user,
                "channel": request.asked_by().channel,
                "target": request.target(),
                "kind": request.kind(),
                "ask": request.ask(),
            });
            (AuditEvent::Received, detail)
        }
        Event::Refused(unmet) => (AuditEvent::Refused, json!(unmet)),
        Event::ConfirmationNeeded(terms) => (AuditEvent::ConfirmationNeeded, json!(terms)),
        Event::Confirmed => (AuditEvent::Confirmed, Value::Null),
        Event::SignInNeeded(need) => (AuditEvent::SignInNeeded, json!(need)),
        Event::SignedIn(proof) => (AuditEvent::SignedIn, json!(proof)),
        Event::Challenged(claims) => (AuditEvent::Challenged, json!(claims)),
        Event::ApprovalNeeded(terms, panel) => (AuditEvent::ApprovalNeeded, json!([terms, panel])),
        Event::ApproversReminded => (AuditEvent::ApproversReminded, Value::Null),
        Event::Approved(vote) => (AuditEvent::Approved, json!(vote)),
        Event::Denied(vote) => (AuditEvent::Denied, json!(vote)),
        Event::Lapsed => (AuditEvent::Lapsed, Value::Null),
        Event::Replaced => (AuditEvent::Replaced, Value::Null),
        Event::Cancelled => (AuditEvent::Cancelled, Value::Null),
        Event::Delayed(fault) => (AuditEvent::Delayed, json!(fault)),
        Event::Queued(terms) => (AuditEvent::Queued, json!(terms)),
        Event::HandOver => (AuditEvent::HandOver, Value::Null),
        Event::Submitting(terms) => {
            let approvers = request.approvals().iter().map(|vote| &vote.person).collect();
            (AuditEvent::Submitting, json!(Write { terms, approvers }))
        }
        Event::NotSent(fault) => (AuditEvent::NotSent, json!(fault)),
        Event::Unanswered => (AuditEvent::Unanswered, Value::Null),
        Event::Pending { id, status, .. } => (AuditEvent::Pending, json!({ "id": id, "status": status })),
        Event::Mismatched { id, status, mismatch } => {
            (AuditEvent::Mismatched, json!({ "id": id, "status": status, "mismatch": mismatch }))
        }
        Event::Scheduled { id, grant } => (AuditEvent::Scheduled, json!({ "id": id, "grant": grant })),
        Event::Rechecked => (AuditEvent::Rechecked, Value::Null),
        Event::Withdrawing(cause) => (AuditEvent::Withdrawing, json!(cause)),
        Event::Withdrawn => (AuditEvent::Withdrawn, Value::Null),
        Event::SetAside => (AuditEvent::SetAside, Value::Null),
        Event::Granted(grant) => (AuditEvent::Granted, json!(grant)),
        Event::Done { schedule, ends } => (AuditEvent::Done, json!({ "schedule": schedule, "ends": ends })),
        Event::Failed(failure) => (AuditEvent::Failed, json!(failure)),
        Event::Reminded => (AuditEvent::Reminded, Value::Null),
        Event::Ending(cause) => (AuditEvent::Ending, json!(cause)),
        Event::Removing => (AuditEvent::Removing, Value::Null),
        Event::RemovalSent => (AuditEvent::RemovalSent, Value::Null),
        Event::Overstayed(fault) => (AuditEvent::Overstayed, json!(fault)),
        Event::NotRemoved(obstacle) => (AuditEvent::NotRemoved, json!(obstacle)),
        Event::Ended { cause, still_held } => {
            let detail = match request.state() {
                // A grant that was already ending keeps its first cause, so the outcome counts and not the event.
                State::Closed(Outcome::Ended { cause, at, still_held, .. }) => {
                    json!({ "cause": cause, "ends": at, "still_held": still_held })
                }
                _ => json!({ "cause": cause, "still_held": still_held }),
            };
            (AuditEvent::Ended, detail)
        }
    }
}
