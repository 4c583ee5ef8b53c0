//! The policy decision. Entra applies none of a role's activation rules to an app, so every one of
//! them is applied from here.

use super::{activation, admin, azure::refused_unread, emergency::emergency_rule, own_assignment};
use crate::access::{Decision, Duty, Facts, Kind, Needs, Request, Role, StepUp, Time, Unmet, Verdict};

/// Decides a request's next step. Every write but the removal of pimento's own grant comes from here.
pub fn decide(request: &Request, role: &Role, facts: &Facts, now: Time) -> Decision {
    let mut needs = Needs::of(role, &facts.policy);
    let mut unmet = common_rules(request, role, facts);
    if let Some(rule) = refused_unread(request, role) {
        unmet.push(rule);
        return Decision { needs, proof: None, skips_approval: false, verdict: Verdict::Refuse(unmet) };
    }
    if request.is_emergency() {
        unmet.extend(emergency_rule(role, facts, now));
        needs = role.emergency.iter().fold(needs, Needs::in_emergency);
    }
    if facts.must_sign_in_again() {
        needs.step_up.get_or_insert_with(StepUp::default);
    }
    let (verdict, proof) = match request.kind() {
        Kind::Admin(directive) => admin::decide(request, directive, role, facts, now, unmet),
        _ if request.follows_its_grant() => activation::decide(request, role, &needs, facts, now, unmet),
        _ => (own_assignment::decide(request, role, facts, now, unmet), None),
    };
    Decision { needs, proof, skips_approval: role.on_call_skips_approval && facts.duty == Duty::OnCall, verdict }
}

/// The rules for every kind of request.
fn common_rules(request: &Request, role: &Role, facts: &Facts) -> Vec<Unmet> {
    let grants = !request.action().removes();
    let asked_in = request.asked_by().channel.key();
    let right_channel = role.channels.is_empty() || role.channels.iter().any(|channel| channel.key() == asked_in);
    let rules = [
        (
            role.target == request.target() && (role.native == request.is_native() || !request.follows_its_grant()),
            Unmet::RoleNotListed,
        ),
        (facts.own.linked, Unmet::Unlinked),
        (facts.account.is_some(), Unmet::NoAccount),
        (facts.account.as_ref().is_none_or(|account| account.enabled), Unmet::Disabled),
        (!(grants && facts.own.paused), Unmet::Paused),
        (!grants || right_channel, Unmet::WrongChannel(role.channels.clone())),
    ];
    rules.into_iter().filter_map(|(holds, otherwise)| (!holds).then_some(otherwise)).collect()
}
