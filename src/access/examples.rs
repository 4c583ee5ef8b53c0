//! Ordinary values for the tables of cases to start from.

use super::*;

pub const ENGINEER: ObjectId = ObjectId::from_u128(1);
pub const LEAD: ObjectId = ObjectId::from_u128(2);
pub const UNIT: ObjectId = ObjectId::from_u128(3);
pub const GROUP: ObjectId = ObjectId::from_u128(4);
pub const TARGET: Target = Target::Role(ObjectId::from_u128(5));

/// This many minutes after noon.
pub fn at(minutes: i64) -> Time {
    "2026-03-02T12:00:00Z".parse::<Time>().unwrap() + chrono::Duration::minutes(minutes)
}

pub fn person(id: ObjectId) -> Person {
    Person { id, name: id.to_string() }
}

pub fn chat_user(id: ObjectId) -> ChatUser {
    ChatUser { platform: Platform::Terminal, id: id.to_string(), name: String::new() }
}

pub fn account(id: ObjectId) -> Account {
    Account { id, name: id.to_string(), sign_in_name: None, mail: None, enabled: true, sessions_valid_from: None }
}

/// A role whose settings add nothing to its policy.
pub fn role() -> Role {
    Role {
        name: RoleName("Role".into()),
        target: TARGET,
        scopes: Vec::new(),
        native: false,
        default_for: Length::hours(1),
        max: None,
        max_total: None,
        remind_before: Length::ZERO,
        require_ticket: false,
        ticket_pattern: None,
        require_open_ticket: false,
        allow_unverified_ticket: false,
        on_call: Vec::new(),
        on_call_skips_approval: false,
        sign_out_on_revoke: false,
        emergency: None,
        require_reason: false,
        min_reason: 0,
        require_mfa: false,
        auth_context: None,
        mfa_within: Length::hours(1),
        approval: ApprovalSettings {
            required: false,
            approvers: Vec::new(),
            quorum: 1,
            within: Length::hours(1),
            approver_step_up: Some(StepUp::default()),
        },
        approve_in: Vec::new(),
        notify_approvers: Default::default(),
        channels: Vec::new(),
        announce: Vec::new(),
    }
}

/// At most 8 hours, and no other rule.
pub fn policy() -> Policy {
    Policy {
        max: Length::hours(8),
        justification: false,
        ticket: false,
        mfa: false,
        auth_context: None,
        approval: None,
        unknown_rules: Vec::new(),
        admin_max: None,
        admin_mfa: false,
    }
}

/// The engineer's, made at noon.
pub fn request(role: &Role, kind: Kind, ask: Ask) -> Request {
    let channel = Channel::new(Platform::Terminal, "ops");
    let from = Recipient { user: chat_user(ENGINEER), channel, delivery: DeliveryId(String::new()) };
    Request::new(RequestId::from_random([0; 6]), person(ENGINEER), from, role, kind, ask, at(0))
}

/// The same, after these events.
pub fn request_after(kind: Kind, events: &[Event]) -> Request {
    let mut request = request(&role(), kind, Ask::default());
    events.iter().for_each(|event| request.apply(event, at(0)).unwrap());
    request
}

/// Tenant-wide, for an hour from now.
pub fn terms() -> Terms {
    Terms {
        place: Place { scope: Scope::tenant(), name: None },
        start: None,
        expiry: Expiry::After(Length::hours(1)),
        shortened: false,
        ticket: None,
        duty: Duty::Off,
        replaces: None,
        isolated: false,
        basis: None,
        eligible_at: None,
        condition: None,
    }
}

/// For an hour.
pub fn grant(starts: i64) -> Grant {
    Grant { schedule: ScheduleId("schedule".into()), starts: at(starts), ends: at(starts + 60) }
}

/// The events that leave a request scheduled for two o'clock.
pub fn scheduling() -> Vec<Event> {
    vec![Event::Submitting(terms()), Event::Scheduled { id: EntraRequestId("id".into()), grant: grant(120) }]
}

pub fn vote(id: ObjectId) -> Vote {
    Vote {
        person: person(id),
        sign_in_name: None,
        chat_user: chat_user(id),
        note: None,
        at: at(0),
        rests_on: None,
        length: None,
    }
}

pub fn panel(quorum: usize) -> Panel {
    Panel { approvers: vec![person(LEAD)], quorum, wants_reason: false, lapses: at(60) }
}

/// The engineer's, tenant-wide and permanent.
pub fn assignment(target: Target) -> Assignment {
    Assignment {
        principal: ENGINEER,
        principal_name: None,
        azure: Default::default(),
        target,
        scope: Scope::tenant(),
        schedule: Some(ScheduleId("other".into())),
        direct: true,
        activated: false,
        starts: None,
        ends: None,
    }
}
