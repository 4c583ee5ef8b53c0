//! The policy decision. Entra applies none of a role's activation rules to an app, so every one of
//! them is applied here.

use std::sync::Arc;

use super::{
    Account, AdminFacts, Assignment, Duty, Eligibility, EmergencyFacts, Fault, Kind, Length, Needs, Order, Panel,
    PathForm, Person, Place, Policy, Proof, Request, RequestId, Role, Scope, SignInNeed, State, StepUp, Terms,
    TicketLookup, Time, Unit, Units, Unmet, admin,
    conflict::{bookings_in_the_way, conflict},
    emergency::emergency_rule,
    own_assignment,
    paperwork::paperwork,
    terms::terms,
};

/// Everything that a decision rests on.
#[derive(Clone, Debug)]
pub struct Facts {
    /// `None` when the tenant has no such account.
    pub account: Option<Account>,
    pub policy: Policy,
    pub eligibilities: Vec<Eligibility>,
    pub assignments: Vec<Assignment>,
    /// The person's other live requests for the role. Entra's lists lag, and these do not.
    pub others: Vec<Request>,
    /// The chat account that asked still belongs to the person.
    pub linked: bool,
    pub can_sign_in: bool,
    /// The person's own token is at hand for this request.
    pub has_token: bool,
    pub paused: bool,
    /// `None` unless the request is an administrator's.
    pub admin: Option<AdminFacts>,
    /// False only for the ownership of a group that would then have no other lasting owner.
    pub has_another_owner: bool,
    pub duty: Duty,
    pub emergency: EmergencyFacts,
    /// `None` when the ticket fits no system.
    pub ticket: Option<TicketLookup>,
    /// The newest proof of MFA from that chat account.
    pub proof: Option<Proof>,
    /// When that chat account last signed in, for a proof or for its link.
    pub last_sign_in: Option<Time>,
    /// Enabled approvers, each once, and those whose approval outlasts their own role.
    pub approvers: Vec<Person>,
    /// For an extension, the request that it follows.
    pub extended: Option<Request>,
    /// The tenant's units, if they could be read. They may be some minutes old.
    pub units: Arc<Units>,
    /// What Entra says now of the unit that the request's scope may name. `Ok(None)` is that there is none.
    pub asked_unit: Result<Option<Unit>, Fault>,
    pub asked_scope: Scope,
}

impl Facts {
    pub(super) fn place(&self, scope: &Scope) -> Place {
        Place { scope: scope.clone(), name: self.unit(scope).ok().flatten().map(|unit| unit.name.clone()) }
    }

    fn unit(&self, scope: &Scope) -> Result<Option<&Unit>, Fault> {
        let Some(id) = scope.possible_unit() else { return Ok(None) };
        if self.asked_scope.possible_unit() == Some(id) {
            return self.asked_unit.as_ref().map(Option::as_ref).map_err(Fault::clone);
        }
        Ok(self.units.get(&id))
    }

    /// `/ID` becomes `/administrativeUnits/ID` if that is a unit.
    pub(super) fn usual_spelling(&self, scope: &Scope) -> Scope {
        match (scope.form(), self.unit(scope)) {
            (Some(PathForm::Object(id)), Ok(Some(_))) => Scope::unit(id),
            _ => scope.clone(),
        }
    }

    /// Why a tenant-wide role cannot be taken to reach this scope, if it cannot.
    pub(super) fn isolation(&self, scope: &Scope) -> Option<Unmet> {
        match self.unit(scope) {
            Ok(Some(unit)) => unit.restricted.then(|| Unmet::RestrictedUnit(self.place(scope))),
            Ok(None) => matches!(scope.form(), Some(PathForm::Unit(_))).then_some(Unmet::NoSuchUnit),
            Err(fault) => Some(Unmet::UnitUnread(fault)),
        }
    }

    /// The person's sessions have been revoked since their chat account last signed in.
    pub fn must_sign_in_again(&self) -> bool {
        self.account.as_ref().zip(self.last_sign_in).is_some_and(|(account, last)| account.has_voided(last))
    }
}

#[derive(Debug)]
pub struct Decision {
    pub needs: Needs,
    /// The proof that meets the need for MFA.
    pub proof: Option<Proof>,
    /// Being on call stands in for approval.
    pub skips_approval: bool,
    pub verdict: Verdict,
}

#[derive(Debug)]
pub enum Verdict {
    Refuse(Vec<Unmet>),
    Confirm(Terms),
    SignIn(SignInNeed),
    Approval(Terms, Panel),
    /// Nothing is missing, and nothing is to be sent before its start.
    Queue(Terms),
    Grant(Terms, Order),
    /// An emergency is allowed, once these bookings are out of Entra.
    SetAside(Vec<RequestId>),
    /// An administrator's removal of what has not started.
    Withdraw,
}

/// Every write but the removal of pimento's own grant comes from here.
pub fn decide(request: &Request, role: &Role, facts: &Facts, now: Time) -> Decision {
    let mut needs = Needs::of(role, &facts.policy);
    let mut unmet = standing(request, role, facts);
    if request.kind == Kind::Emergency {
        unmet.extend(emergency_rule(role, facts, now));
        needs = role.emergency.iter().fold(needs, Needs::in_emergency);
    }
    if facts.must_sign_in_again() {
        needs.step_up.get_or_insert_with(StepUp::default);
    }
    let (verdict, proof) = match &request.kind {
        Kind::Admin(directive) => admin::decide(request, directive, role, facts, now, unmet),
        _ if request.follows_its_grant() => activation(request, role, &needs, facts, now, unmet),
        _ => (own_assignment::decide(request, role, facts, now, unmet), None),
    };
    Decision { needs, proof, skips_approval: role.on_call_skips_approval && facts.duty == Duty::OnCall, verdict }
}

/// The rules for every kind of request.
fn standing(request: &Request, role: &Role, facts: &Facts) -> Vec<Unmet> {
    let grants = !request.action().removes();
    let asked_in = request.from.channel.key();
    let right_channel = role.channels.is_empty() || role.channels.iter().any(|channel| channel.key() == asked_in);
    let rules = [
        (
            role.target == request.target && (role.native == request.native || !request.follows_its_grant()),
            Unmet::RoleNotListed,
        ),
        (facts.linked, Unmet::Unlinked),
        (facts.account.is_some(), Unmet::NoAccount),
        (facts.account.as_ref().is_none_or(|account| account.enabled), Unmet::Disabled),
        (!(grants && facts.paused), Unmet::Paused),
        (!grants || right_channel, Unmet::WrongChannel(role.channels.clone())),
    ];
    rules.into_iter().filter_map(|(holds, otherwise)| (!holds).then_some(otherwise)).collect()
}

fn activation(
    request: &Request,
    role: &Role,
    needs: &Needs,
    facts: &Facts,
    now: Time,
    mut unmet: Vec<Unmet>,
) -> (Verdict, Option<Proof>) {
    unmet.extend(facts.policy.unknown_rules.iter().filter(|_| !role.native).cloned().map(Unmet::UnknownRule));
    let terms = terms(request, role, needs, facts, now, &mut unmet);
    let scope = terms.as_ref().map_or_else(|| request.scope(), |terms| terms.place.scope.clone());
    unmet.extend(conflict(request, facts, &scope, now));
    unmet.extend((!facts.has_another_owner).then_some(Unmet::LastOwner));
    let ticket = paperwork(request, role, needs, facts, &mut unmet);

    let proof =
        needs.step_up.as_ref().and_then(|need| request.accepted_proof(facts, &role.proof_need(need.clone()), now));
    let step_up = needs.step_up.clone().filter(|_| proof.is_none());
    let panel = if needs.approval { missing_approval(request, role, facts, now) } else { None };
    let duty = if panel.is_some() && role.on_call_skips_approval { facts.duty.clone() } else { Duty::Off };
    let panel = panel.filter(|_| duty != Duty::OnCall);
    let is_booked = matches!(request.state, State::Scheduled { .. });
    if let Some(panel) = &panel {
        unmet.extend(approval_out_of_reach(request, panel, &duty));
    }
    if is_booked && step_up.is_some() {
        unmet.push(if facts.must_sign_in_again() { Unmet::SessionsRevoked } else { Unmet::MfaNowNeeded });
    }
    let terms = terms.map(|terms| Terms { ticket, duty, ..terms });
    let needs_token = role.native && !facts.has_token && !is_booked;
    if !facts.can_sign_in
        && (step_up.is_some() || needs_token || (panel.is_some() && role.approval.approver_step_up.is_some()))
    {
        unmet.push(Unmet::SignInNotSetUp);
    }

    let waits_for_its_grant = !role.native && matches!(request.kind, Kind::Extension { .. });
    let verdict = match (terms.filter(|_| unmet.is_empty()), step_up, panel) {
        (None, ..) => Verdict::Refuse(unmet),
        (Some(_), step_up, None) if needs_token => {
            Verdict::SignIn(SignInNeed::token(request, step_up, needs.entra_step_up.clone()))
        }
        // MFA comes first, so that a stolen chat account cannot even trouble the approvers.
        (Some(_), Some(need), _) => Verdict::SignIn(SignInNeed::proof(need)),
        (Some(terms), None, Some(panel)) => {
            let last_chance = terms.fixed_end().map(|end| end - Length::ENTRA_MINIMUM);
            let lapses = last_chance.map_or(panel.lapses, |last| last.min(panel.lapses));
            Verdict::Approval(terms, Panel { lapses, ..panel })
        }
        (Some(terms), None, None) if is_booked || (waits_for_its_grant && terms.start.is_some()) => {
            Verdict::Queue(terms)
        }
        (Some(terms), None, None) => match bookings_in_the_way(request, facts, &scope) {
            bookings if bookings.is_empty() => Verdict::Grant(terms.clone(), Order::of(request, &terms)),
            bookings => Verdict::SetAside(bookings),
        },
    };
    (verdict, proof)
}

/// Why a request that lacks approval cannot wait for it, if it cannot. A booking that is in Entra never can.
fn approval_out_of_reach(request: &Request, panel: &Panel, duty: &Duty) -> Option<Unmet> {
    let was_on_call = request.terms.as_ref().is_some_and(|terms| terms.duty == Duty::OnCall);
    let is_in_entra = matches!(request.state, State::Scheduled { .. });
    match duty {
        Duty::Unknown(cause) if was_on_call && request.is_booked() => Some(Unmet::OnCallUnknown(cause.clone())),
        _ if is_in_entra && was_on_call => Some(Unmet::NoLongerOnCall),
        _ if is_in_entra => {
            let voters = request.approvals.iter().map(|vote| &vote.person);
            let lost = voters.filter(|voter| panel.approvers.iter().all(|approver| approver.id != voter.id));
            Some(Unmet::ApprovalLost(lost.cloned().collect()))
        }
        _ => {
            let (quorum, available) = (panel.quorum, panel.approvers.len());
            (available < quorum).then_some(Unmet::TooFewApprovers { quorum, available })
        }
    }
}

/// `None` once enough of today's approvers have approved.
fn missing_approval(request: &Request, role: &Role, facts: &Facts, now: Time) -> Option<Panel> {
    let approvers: Vec<Person> =
        facts.approvers.iter().filter(|person| person.id != request.person.id).cloned().collect();
    let approvals = approvers.iter().filter(|person| request.approved_by(person.id)).count();
    let lapses = request
        .panel
        .as_ref()
        .map(|panel| panel.lapses)
        .filter(|lapses| now < *lapses)
        .unwrap_or(now + role.approval.within);
    (approvals < role.approval.quorum).then(|| Panel {
        approvers,
        quorum: role.approval.quorum,
        wants_reason: facts.policy.approval.as_ref().is_some_and(|rule| rule.approver_justification),
        lapses,
    })
}
