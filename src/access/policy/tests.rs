//! The policy, as tables of cases.

use crate::access::{examples::*, *};

/// An enabled, linked person who is eligible tenant-wide asks for a role that has no rules.
struct Case {
    role: Role,
    kind: Kind,
    ask: Ask,
    /// What has happened to the request so far.
    events: Vec<Event>,
    facts: Facts,
}

impl Case {
    fn new() -> Self {
        let eligibility = Eligibility {
            azure: Default::default(),
            target: TARGET,
            scope: Scope::tenant(),
            direct: true,
            group: None,
            starts: None,
            ends: None,
        };
        let mut facts = Facts::new(Some(account(ENGINEER)), policy(), vec![eligibility], Vec::new());
        facts.own = OwnRecords { linked: true, can_sign_in: true, ..OwnRecords::default() };
        Self { role: role(), kind: Kind::Activation, ask: Ask::default(), events: Vec::new(), facts }
    }

    /// The verdict in a few words: the unmet rules' names, or the grant's length in minutes.
    fn verdict(&self) -> String {
        let mut request = request(&self.role, self.kind.clone(), self.ask.clone());
        self.events.iter().for_each(|event| request.apply(event, at(0)).unwrap());
        let name = |text: String| text.split(|c: char| !c.is_alphabetic()).next().unwrap().to_owned();
        match decide(&request, &self.role, &self.facts, at(0)).verdict {
            Verdict::Refuse(unmet) => unmet.iter().map(|rule| name(format!("{rule:?}"))).collect::<Vec<_>>().join(" "),
            Verdict::Send(terms, _) => format!("Send {}", (terms.expiry.end(at(0)) - at(0)).num_minutes()),
            verdict => name(format!("{verdict:?}")),
        }
    }

    fn in_unit(&mut self, unit: Result<Option<bool>, Fault>) {
        self.ask.scope = Some(Place { scope: Scope::unit(UNIT), name: None });
        self.facts.asked_scope = Scope::unit(UNIT);
        self.facts.asked_unit = unit.map(|found| found.map(|restricted| Unit { name: "Unit".into(), restricted }));
    }

    fn with_proof(&mut self, minutes: i64, reuse: Reuse) {
        self.facts.own.sign_ins.proof = Some(Proof { person: ENGINEER, at: at(minutes), contexts: Vec::new(), reuse });
    }

    fn needing_approval(&mut self) {
        self.facts.policy.approval = Some(ApprovalRule::default());
        self.facts.approvers = vec![person(LEAD)];
    }

    fn approved(&mut self, shown: Terms) {
        self.needing_approval();
        self.events = vec![Event::ApprovalNeeded(shown, panel(1)), Event::Approved(vote(LEAD))];
    }

    fn in_emergency(&mut self) {
        self.needing_approval();
        let (groups, reviewers) = Default::default();
        self.role.emergency = Some(EmergencySettings {
            on_call: true,
            groups,
            max: Length::minutes(30),
            per_day: 1,
            waive_mfa: true,
            page: false,
            reviewers,
        });
        (self.kind, self.ask.reason, self.facts.duty) = (Kind::Emergency, Some("down".into()), Duty::OnCall);
    }

    /// A confirmed `/admin assign` to the lead, with a fresh proof.
    fn by_admin(&mut self) -> &mut AdminFacts {
        self.kind = Kind::Admin(Directive {
            action: Action::AdminAssign,
            subject: person(LEAD),
            is_group: false,
            permanent: false,
        });
        self.ask.reason = Some("project".into());
        self.events = vec![Event::ConfirmationNeeded(terms()), Event::Confirmed];
        self.with_proof(0, Reuse::Admin);
        self.facts.admin.insert(AdminFacts {
            settings: AdminSettings {
                enabled: true,
                allow_permanent: false,
                mfa_within: Length::minutes(10),
                auth_context: None,
            },
            basis: Some(Basis { schedules: Vec::new(), may_end: None }),
            basis_revoked: false,
            caller_is_in_subject: false,
            subject_can_hold: true,
        })
    }
}

/// Each row is a change to the plain case, and the verdict that it must give.
macro_rules! verdicts {
    (|$case:ident| $($change:expr => $verdict:literal,)*) => {$({
        let mut case = Case::new();
        let change = |$case: &mut Case| { $change; };
        change(&mut case);
        assert_eq!(case.verdict(), $verdict, "{}", stringify!($change));
    })*};
}

#[test]
fn the_account_the_length_and_the_paperwork() {
    verdicts! { |c|
        c.ask.length = None => "Send 60",
        c.facts.own.linked = false => "Unlinked",
        c.facts.account = None => "NoAccount",
        c.facts.account = Some(Account { enabled: false, ..account(ENGINEER) }) => "Disabled",
        c.facts.own.paused = true => "Paused",
        c.role.channels = vec![Channel::new(Platform::Terminal, "elsewhere")] => "WrongChannel",
        c.facts.policy.unknown_rules = vec!["new".into()] => "UnknownRule",
        c.ask.length = Some(Length::hours(8)) => "Send 480",
        c.ask.length = Some(Length::minutes(481)) => "TooLong",
        c.ask.length = Some(Length::minutes(4)) => "TooShort",
        c.role.max = Some(Length::minutes(30)) => "Send 30",
        c.facts.policy.admin_max = Some(Length::minutes(20)) => "Send 20",
        c.facts.policy.justification = true => "ReasonMissing",
        (c.facts.policy.justification, c.ask.ticket) = (true, Some("T-1".into())) => "Send 60",
        (c.role.require_reason, c.facts.policy.ticket) = (true, true) => "TicketMissing ReasonMissing",
        (c.role.require_open_ticket, c.ask.ticket) = (true, Some("T-1".into())) => "TicketFitsNoSystem",
        c.facts.has_another_owner = false => "LastOwner",
    }
}

#[test]
fn eligibility_and_scope() {
    verdicts! { |c|
        c.facts.eligibilities.clear() => "NotEligible",
        c.facts.eligibilities[0].starts = Some(at(1)) => "NotEligible",
        c.facts.eligibilities[0].ends = Some(at(20)) => "Send 20",
        c.facts.eligibilities[0].ends = Some(at(4)) => "EligibilityEnding",
        c.in_unit(Ok(Some(false))) => "Send 60",
        c.in_unit(Ok(Some(true))) => "RestrictedUnit",
        c.in_unit(Ok(None)) => "NoSuchUnit",
        c.in_unit(Err(Fault::Unreachable)) => "UnitUnread",
        { c.in_unit(Ok(Some(true))); c.facts.eligibilities[0].scope = Scope::unit(UNIT) } => "Send 60",
        { c.in_unit(Ok(Some(false))); c.facts.eligibilities[0].scope = Scope::unit(GROUP) } => "OutOfScope",
        c.ask.scope = Some(Place { scope: Scope::Directory("/no/such/form".into()), name: None }) => "OutOfScope",
        c.facts.assignments = vec![assignment(TARGET)] => "AlreadyHeld",
        c.facts.own.others = vec![request_after(Kind::Activation, &scheduling())] => "AlreadyRequested",
    }
}

#[test]
fn mfa_and_approval() {
    verdicts! { |c|
        c.facts.policy.mfa = true => "SignIn",
        (c.facts.policy.mfa, c.facts.own.can_sign_in) = (true, false) => "SignInNotSetUp",
        { c.role.require_mfa = true; c.with_proof(-59, Reuse::Roles) } => "Send 60",
        { c.role.require_mfa = true; c.with_proof(-60, Reuse::Roles) } => "SignIn",
        { c.role.require_mfa = true; c.with_proof(0, Reuse::Never) } => "SignIn",
        { c.role.auth_context = Some("c1".into()); c.with_proof(0, Reuse::Roles) } => "SignIn",
        { c.with_proof(-2, Reuse::Roles); c.facts.account.as_mut().unwrap().sessions_valid_from = Some(at(-1)) } => "SignIn",
        c.role.native = true => "SignIn",
        (c.role.native, c.facts.own.has_token) = (true, true) => "Send 60",
        c.needing_approval() => "Approval",
        { c.needing_approval(); c.facts.policy.mfa = true } => "SignIn",
        { c.needing_approval(); c.facts.approvers = vec![person(ENGINEER)] } => "TooFewApprovers",
        { c.needing_approval(); c.facts.duty = Duty::OnCall } => "Approval",
        { c.needing_approval(); (c.role.on_call_skips_approval, c.facts.duty) = (true, Duty::OnCall) } => "Send 60",
        c.approved(terms()) => "Send 60",
        c.approved(Terms { expiry: Expiry::At(at(20)), ..terms() }) => "Send 20",
        c.approved(Terms { expiry: Expiry::At(at(4)), ..terms() }) => "WindowPassed",
        { c.approved(terms()); c.facts.approvers = vec![person(GROUP)] } => "Approval",
    }
}

#[test]
fn bookings_and_emergencies() {
    let bar = |until| Some(Bar { request: RequestId::LOWEST, by: person(LEAD), until: at(until) });
    verdicts! { |c|
        c.events = scheduling() => "Queue",
        (c.events, c.facts.policy.mfa) = (scheduling(), true) => "MfaNowNeeded",
        { c.needing_approval(); c.events = scheduling() } => "ApprovalLost",
        (c.events, c.facts.eligibilities[0].ends) = (scheduling(), Some(at(150))) => "EligibilityEnding",
        c.kind = Kind::Emergency => "NoEmergency",
        c.in_emergency() => "Send 30",
        { c.in_emergency(); c.facts.duty = Duty::Off } => "NotAResponder",
        { c.in_emergency(); c.facts.duty = Duty::Unknown("down".into()) } => "OnCallUnknown",
        { c.in_emergency(); c.facts.eligibilities.clear() } => "NotEligible",
        { c.in_emergency(); c.facts.emergency.recent = vec![at(-100)] } => "EmergencyLimit",
        { c.in_emergency(); c.facts.emergency.bar = bar(1) } => "Barred",
        { c.in_emergency(); c.facts.emergency.bar = bar(0) } => "Send 30",
        { c.in_emergency(); c.facts.own.others = vec![request_after(Kind::Activation, &scheduling())] } => "SetAside",
    }
}

#[test]
fn an_administrators_order() {
    verdicts! { |c|
        c.by_admin() => "Send 60",
        c.by_admin().basis = None => "NotAdministrator",
        c.by_admin().settings.enabled = false => "NotAdministrator",
        c.by_admin().caller_is_in_subject = true => "GrantToOneself",
        c.by_admin().subject_can_hold = false => "SubjectCannotHold",
        { c.by_admin(); c.events.clear() } => "Confirm",
        { c.by_admin(); c.with_proof(0, Reuse::Roles) } => "SignIn",
        { c.by_admin(); c.with_proof(-10, Reuse::Admin) } => "SignIn",
        { c.by_admin(); c.facts.assignments = vec![assignment(TARGET)] } => "SubjectHolds",
        { c.by_admin().basis = None; c.events = scheduling() } => "Queue",
        { c.by_admin().basis_revoked = true; c.events = scheduling() } => "AdministratorRevoked",
    }
}

#[test]
fn who_administers() {
    let traced = |held, made_by, is_revoked| Traced { held, made_by, is_revoked };
    let admin = || assignment(ADMINISTRATORS[0]);
    let cases = [
        (traced(admin(), None, false), Some(None)),
        (traced(Assignment { ends: Some(at(60)), ..admin() }, None, false), Some(Some(at(60)))),
        (traced(admin(), Some(Kind::Activation), false), Some(Some(at(0)))),
        (traced(admin(), Some(Kind::Emergency), false), None),
        (traced(admin(), None, true), None),
        (traced(assignment(TARGET), None, false), None),
        (traced(Assignment { ends: Some(at(0)), ..admin() }, None, false), None),
        (traced(Assignment { scope: Scope::unit(UNIT), ..admin() }, None, false), None),
    ];
    let authority = Authority::for_admin(&[], at(0));
    for (own, may_end) in cases {
        assert_eq!(
            authority.as_administrator(std::slice::from_ref(&own)).map(|basis| basis.may_end),
            may_end,
            "{own:?}"
        );
    }
    let of_group = [traced(Assignment { principal: GROUP, ..admin() }, None, false)];
    let member = |made_by| [traced(assignment(Target::Member(GROUP)), Some(made_by), false)];
    assert!(authority.as_member_of_administrators(&of_group, &member(Kind::Activation)).is_some());
    assert!(authority.as_member_of_administrators(&of_group, &member(Kind::Emergency)).is_none());
}

#[test]
fn who_approves() {
    use Principals::{Administrators, Named};
    let cases = [
        (None, false, vec![], None),
        (None, true, vec![], Some((Administrators, None))),
        (None, true, vec![LEAD], Some((Named(vec![LEAD]), None))),
        (Some(vec![]), false, vec![LEAD], Some((Administrators, Some(Named(vec![LEAD]))))),
        (Some(vec![GROUP]), false, vec![LEAD], Some((Named(vec![GROUP]), Some(Named(vec![LEAD]))))),
    ];
    for (in_entra, required, in_settings, expected) in cases {
        let (mut role, mut policy) = (role(), policy());
        (role.approval.required, role.approval.approvers) = (required, in_settings);
        policy.approval = in_entra.map(|approvers| ApprovalRule { approvers, approver_justification: false });
        assert_eq!(ApproverRule::of(&role, &policy).map(|rule| (rule.approvers, rule.narrowed_to)), expected);
    }
}

#[test]
fn what_follows_a_failed_write() {
    use AfterWrite::*;
    let sent = |kind, times| request_after(kind, &vec![Event::Submitting(terms()); times]);
    let extension = Kind::Extension { of: None, after: grant(-60), used: Length::hours(1) };
    let cases = [
        (sent(Kind::Activation, 1), Fault::Unreachable, true, LookForIt),
        (sent(Kind::Activation, 1), Fault::Throttled, false, Retry),
        (sent(Kind::Activation, 1), Fault::AlreadyAssigned, false, Fail),
        (sent(Kind::Activation, 2), Fault::AlreadyAssigned, false, LookForIt),
        (sent(Kind::Activation, 1), Fault::PolicyRules(vec![PolicyRule::Mfa]), false, Fail),
        (sent(Kind::SelfRenew, 1), Fault::PolicyRules(vec![PolicyRule::Mfa]), false, SignInAgain(String::new())),
        (sent(Kind::SelfRenew, 1), Fault::ClaimsChallenge("c1".into()), false, SignInAgain("c1".into())),
        (sent(Kind::SelfDeactivate { of: None }, 1), Fault::NotAssigned, false, VerifyRemoval),
        (sent(extension, 1), Fault::AlreadyAssigned, false, AwaitHandOver),
        (sent(Kind::Emergency, 1), Fault::RequestPending, false, Fail),
    ];
    for (request, fault, maybe_done, next) in cases {
        assert_eq!(after_failed_write(&request, &fault, maybe_done, false), next, "{fault:?} for {:?}", request.kind());
    }
    assert_eq!(after_failed_write(&sent(Kind::Emergency, 1), &Fault::RequestPending, false, true), Retry);
}
