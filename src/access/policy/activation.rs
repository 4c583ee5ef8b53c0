//! The rules for taking a role: by `/activate`, in an emergency, or as an extension.

use super::{
    conflict::{bookings_in_the_way, conflict, waits_for_emergency},
    extent::terms,
    proofs::{accepted_proof, sign_in_for_token},
    ticket_and_reason::ticket_and_reason,
};
use crate::access::{
    Duty, Facts, Kind, Length, Needs, Order, Panel, Person, Proof, Request, Role, SignInNeed, Terms, Time, Unmet,
    Verdict,
};

/// `unmet` are the rules that have failed so far. It also returns the proof of MFA that it accepted.
pub(super) fn decide(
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
    unmet.extend(conflict(request, facts, &scope, needs.max_total(role), now));
    unmet.extend((!facts.has_another_owner).then_some(Unmet::LastOwner));
    let ticket = ticket_and_reason(request, role, needs, facts, &mut unmet);

    let proof =
        needs.step_up.as_ref().and_then(|need| accepted_proof(request, facts, &role.proof_need(need.clone()), now));
    let step_up = needs.step_up.clone().filter(|_| proof.is_none());
    let panel = if needs.approval { missing_approval(request, role, facts, now) } else { None };
    let duty = if panel.is_some() && role.on_call_skips_approval { facts.duty.clone() } else { Duty::Off };
    let panel = panel.filter(|_| duty != Duty::OnCall);
    if let Some(panel) = &panel {
        unmet.extend(approval_out_of_reach(request, panel, &duty));
    }
    if request.is_scheduled() && step_up.is_some() {
        unmet.push(if facts.must_sign_in_again() { Unmet::SessionsRevoked } else { Unmet::MfaNowNeeded });
    }
    let terms = terms.map(|terms| Terms { ticket, duty, ..terms });
    let needs_token = role.native && !facts.own.has_token && !request.is_scheduled();
    if !facts.own.can_sign_in
        && (step_up.is_some() || needs_token || (panel.is_some() && role.approval.approver_step_up.is_some()))
    {
        unmet.push(Unmet::SignInNotSetUp);
    }

    let waits_for_its_grant = !role.native && matches!(request.kind(), Kind::Extension { .. });
    let verdict = match (terms.filter(|_| unmet.is_empty()), step_up, panel) {
        (None, ..) if waits_for_emergency(request, facts, &unmet) => Verdict::AfterEmergency,
        (None, ..) => Verdict::Refuse(unmet),
        (Some(_), step_up, None) if needs_token => {
            Verdict::SignIn(sign_in_for_token(request, step_up, needs.entra_step_up.clone()))
        }
        // MFA comes first, so that a stolen chat account cannot even trouble the approvers.
        (Some(_), Some(need), _) => Verdict::SignIn(SignInNeed::proof(need)),
        (Some(terms), None, Some(panel)) => {
            let last_chance = terms.fixed_end().map(|end| end - Length::ENTRA_MINIMUM);
            let lapses = last_chance.map_or(panel.lapses, |last| last.min(panel.lapses));
            Verdict::Approval(terms, Panel { lapses, ..panel })
        }
        (Some(terms), None, None) if request.is_scheduled() || (waits_for_its_grant && terms.start.is_some()) => {
            Verdict::Queue(terms)
        }
        (Some(terms), None, None) => match bookings_in_the_way(request, facts, &scope) {
            bookings if bookings.is_empty() => Verdict::Send(terms.clone(), Order::of(request, &terms)),
            bookings => Verdict::SetAside(bookings),
        },
    };
    (verdict, proof)
}

/// Why a request that lacks approval cannot wait for it, if it cannot. A booking that is in Entra never can.
fn approval_out_of_reach(request: &Request, panel: &Panel, duty: &Duty) -> Option<Unmet> {
    let was_on_call = request.terms().is_some_and(|terms| terms.duty == Duty::OnCall);
    match duty {
        Duty::Unknown(cause) if was_on_call && request.is_booking() => Some(Unmet::OnCallUnknown(cause.clone())),
        _ if request.is_scheduled() && was_on_call => Some(Unmet::NoLongerOnCall),
        _ if request.is_scheduled() => {
            let voters = request.approvals().iter().map(|vote| &vote.person);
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
        facts.approvers.iter().filter(|person| person.id != request.person().id).cloned().collect();
    let approvals = approvers.iter().filter(|person| request.approved_by(person.id)).count();
    let lapses =
        request.panel().map(|panel| panel.lapses).filter(|lapses| now < *lapses).unwrap_or(now + role.approval.within);
    (approvals < role.approval.quorum).then(|| Panel {
        approvers,
        quorum: role.approval.quorum,
        wants_reason: facts.policy.approval.as_ref().is_some_and(|rule| rule.approver_justification),
        lapses,
    })
}
