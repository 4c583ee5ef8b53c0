//! The rules of `/admin`. The caller's administrator role stands in for eligibility.

use super::{proofs::accepted_proof, ticket_and_reason::short_reason};
use crate::access::{
    Action, Directive, Expiry, Facts, Length, Order, Proof, Request, Role, SignInNeed, State, Terms, Time, Unmet,
    Verdict,
};

/// The facts' eligibilities and assignments are the subject's.
pub(super) fn decide(
    request: &Request,
    directive: &Directive,
    role: &Role,
    facts: &Facts,
    now: Time,
    mut unmet: Vec<Unmet>,
) -> (Verdict, Option<Proof>) {
    let (action, scope) = (directive.action, request.scope());
    let Some(admin) = &facts.admin else { return (Verdict::Refuse(vec![Unmet::NotAdministrator]), None) };
    let basis = if request.is_booking() {
        let earlier = request.terms().and_then(|terms| terms.basis.clone());
        let is_gone = admin.basis.is_none() && earlier.as_ref().is_some_and(|basis| !basis.may_have_run_out(now));
        unmet.extend((admin.basis_revoked || is_gone).then_some(Unmet::AdministratorRevoked));
        unmet.extend(facts.must_sign_in_again().then_some(Unmet::SessionsRevoked));
        earlier
    } else if admin.settings.enabled && admin.basis.is_some() {
        admin.basis.clone()
    } else {
        return (Verdict::Refuse(vec![Unmet::NotAdministrator]), None);
    };
    if let (State::Scheduled { .. }, Some(terms)) = (request.state(), request.terms()) {
        unmet.extend((!admin.subject_can_hold).then_some(Unmet::SubjectCannotHold));
        unmet.extend((!directive.permanent && !facts.has_another_owner).then_some(Unmet::LastOwner));
        return (if unmet.is_empty() { Verdict::Queue(terms.clone()) } else { Verdict::Refuse(unmet) }, None);
    }
    let present = facts.assignments.iter().find(|held| held.is_directly_at(&scope));
    let changes_present = matches!(action, Action::AdminUpdate | Action::AdminExtend | Action::AdminRemove);
    let changeable_from = present.and_then(|held| held.changeable_from(now));
    let is_unstarted = |other: &Request| other.will_grant() && other.scope().is(&scope);
    // Once confirmed, what it was to withdraw may be gone because it has been withdrawn.
    let was_to_withdraw = request.terms().is_some_and(|shown| shown.replaces.is_none());
    let only_withdraws = action == Action::AdminRemove
        && present.is_none()
        && (was_to_withdraw || facts.own.others.iter().any(is_unstarted));
    let start = request.ask().start.filter(|start| *start > now);
    let expiry = match (action, request.ask().until) {
        (Action::AdminRemove, _) => present.and_then(|held| held.ends).map_or(Expiry::Never, Expiry::At),
        _ if directive.permanent => Expiry::Never,
        (_, Some(until)) => Expiry::At(until),
        (_, None) => Expiry::After(request.ask().length.unwrap_or(role.default_for)),
    };

    unmet.extend(short_reason(request, role));
    let mut require = |holds: bool, otherwise: Unmet| unmet.extend((!holds).then_some(otherwise));
    require(request.ask().reason.is_some(), Unmet::ReasonMissing);
    require(scope.is_tenant() || request.target().kind().has_scopes(), Unmet::GroupHasNoScope);
    require(scope.in_azure().is_none(), Unmet::NoSuchUnit);
    match present {
        Some(held) => require(changes_present, Unmet::SubjectHolds { ends: held.ends }),
        None => require(!changes_present || only_withdraws, Unmet::NothingHeld),
    }
    let replaces = present.and_then(|held| held.schedule.clone());
    let as_shown = request.terms().is_none_or(|shown| replaces.is_none() || shown.replaces == replaces);
    require(as_shown || !changes_present, Unmet::ChangedSincePreview);
    if action != Action::AdminRemove {
        let begins = start.unwrap_or(now);
        let (end, max) = (expiry.end(begins), facts.policy.admin_max);
        require(directive.subject.id != request.person().id && !admin.caller_is_in_subject, Unmet::GrantToOneself);
        require(admin.subject_can_hold, Unmet::SubjectCannotHold);
        require(directive.permanent || facts.has_another_owner, Unmet::LastOwner);
        require(end >= begins + Length::ENTRA_MINIMUM, Unmet::TooShort);
        match (expiry, max) {
            (Expiry::Never, _) => {
                require(admin.settings.allow_permanent && max.is_none(), Unmet::NotPermanent { entra_max: max })
            }
            (_, Some(max)) => require(end <= begins + max, Unmet::TooLong { max }),
            (_, None) => {}
        }
        if let Some(held) = present.filter(|_| changes_present) {
            require(!facts.eligibilities.iter().any(|eligibility| eligibility.direct), Unmet::WouldDeleteEligibility);
            require(
                action != Action::AdminExtend || held.ends.is_some_and(|ends| ends < end),
                Unmet::NotLonger { ends: held.ends },
            );
            unmet.extend(changeable_from.map(Unmet::TooSoon));
        }
    }
    unmet.extend((!facts.own.can_sign_in).then_some(Unmet::SignInNotSetUp));
    if !unmet.is_empty() {
        return (Verdict::Refuse(unmet), None);
    }

    let terms = Terms { replaces, basis, ..Terms::new(facts, &scope, start.or(changeable_from), expiry) };
    if !request.is_confirmed() {
        return (Verdict::Confirm(terms), None);
    }
    let need = admin.settings.proof_need();
    let proof = accepted_proof(request, facts, &need, now);
    let verdict = match (&proof, changeable_from) {
        (None, _) => Verdict::SignIn(SignInNeed::proof(need.step_up)),
        (Some(_), _) if only_withdraws => Verdict::Withdraw,
        (Some(_), Some(_)) => Verdict::Queue(terms),
        (Some(_), None) => Verdict::Send(terms.clone(), Order::of(request, &terms)),
    };
    (verdict, proof)
}
