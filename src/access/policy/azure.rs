//! The rules that only Azure roles have.
//!
//! A role's policy is set for one scope, and the scopes below do not inherit it. So a grant rests on one eligibility, takes
//! its condition, and meets the policy of its scope together with that of the scope being granted.

use std::cmp::Reverse;

use crate::access::{
    ApprovalRule, AzureScope, Eligibility, Facts, Kind, Length, Place, Policy, Request, Role, Scope, TargetKind, Time,
    Unmet,
};

impl Role {
    /// Whether the paths alone show that the settings allow this scope.
    pub fn lists(&self, scope: &AzureScope) -> bool {
        scope.level().is_some() && self.scopes.iter().any(|listed| listed.covers(scope))
    }

    /// Whether they might. Only Azure can say what is in a management group.
    pub fn may_list(&self, scope: &AzureScope) -> bool {
        self.lists(scope) || (scope.level().is_some() && self.management_groups().next().is_some())
    }

    pub fn management_groups(&self) -> impl Iterator<Item = &AzureScope> {
        self.scopes.iter().filter(|listed| listed.is_management_group())
    }

    fn scope_not_listed(&self) -> Unmet {
        let place = |scope: &AzureScope| Place { scope: Scope::Azure(scope.clone()), name: None };
        Unmet::ScopeNotListed(self.scopes.iter().map(place).collect())
    }
}

/// Why a request for an Azure role is refused whatever Azure says, so that Azure need not be asked.
pub fn refused_unread(request: &Request, role: &Role) -> Option<Unmet> {
    if request.target().kind() != TargetKind::Azure {
        return None;
    }
    match (request.kind(), request.scope().in_azure()) {
        (Kind::Admin(_) | Kind::SelfExtend | Kind::SelfRenew, _) => Some(Unmet::NotForAzure),
        (Kind::SelfDeactivate { .. }, Some(scope)) if scope.level().is_some() => None,
        (_, Some(scope)) if role.may_list(scope) => None,
        // A command leaves the scope out only when the person is eligible in none.
        _ if request.place().is_none() => Some(Unmet::NotEligible),
        _ => Some(role.scope_not_listed()),
    }
}

/// Whether a grant with the request's terms would be no wider than this eligibility.
pub(super) fn carries_condition(request: &Request, eligibility: &Eligibility) -> bool {
    let granted_with = request.terms().and_then(|terms| terms.condition.as_ref());
    eligibility.azure.condition.as_ref().is_none_or(|own| granted_with.is_some_and(|with| with.text == own.text))
}

/// The one eligibility that a request rests on. One that lasts for the time asked comes first, then one without a condition,
/// then the nearest.
pub fn choose_eligibility<'a>(
    request: &Request,
    role: &Role,
    eligibilities: &'a [Eligibility],
    now: Time,
) -> Option<&'a Eligibility> {
    let (ask, mut begins) = (request.ask(), request.ask().start.unwrap_or(now).max(now));
    if let Kind::Extension { after, .. } = request.kind() {
        begins = begins.max(after.ends);
    }
    let wanted_end = ask.until.unwrap_or(begins + ask.length.unwrap_or(role.default_for));
    let rank = |e: &&Eligibility| {
        let lasts_until = e.ends.unwrap_or(Time::MAX_UTC).min(wanted_end);
        let depth = e.scope.in_azure().map(AzureScope::depth);
        (lasts_until, e.azure.condition.is_none(), depth, e.ends.is_none(), e.ends, Reverse(e.scope.to_string()))
    };
    // A booking that is in Azure has its condition already.
    let fits = |e: &&Eligibility| {
        e.target == request.target()
            && e.in_force(now)
            && request.is_covered_by(*e)
            && (!request.is_scheduled() || carries_condition(request, e))
    };
    eligibilities.iter().filter(fits).max_by_key(rank)
}

/// The eligibility for a request at a scope that the settings allow.
pub(super) fn eligibility<'a>(
    request: &Request,
    role: &Role,
    facts: &'a Facts,
    now: Time,
) -> Result<&'a Eligibility, Unmet> {
    if !request.scope().in_azure().is_some_and(|scope| role.lists(scope) || facts.azure.is_in_listed_group) {
        return Err(role.scope_not_listed());
    }
    // The policy in the facts is that of one eligibility's scope, and says nothing of another's.
    choose_eligibility(request, role, &facts.eligibilities, now)
        .filter(|chosen| chosen.scope.in_azure() == facts.azure.policy_of.as_ref())
        .ok_or(Unmet::OutOfScope(Vec::new()))
}

impl Policy {
    /// The shorter time and every requirement of both. `self` is the policy of the scope being granted, whose rules for
    /// administrators are those that the app meets. A conflict counts as a rule that cannot be enforced.
    pub fn and(self, other: Self) -> Self {
        let mut unknown_rules = [self.unknown_rules, other.unknown_rules].concat();
        if self.auth_context.as_ref().zip(other.auth_context.as_ref()).is_some_and(|(a, b)| !a.eq_ignore_ascii_case(b))
        {
            unknown_rules.push("this scope and your eligibility's have different authentication contexts".into());
        }
        let approval = match (self.approval, other.approval) {
            (Some(own), Some(theirs)) => {
                let has_all_of =
                    |a: &ApprovalRule, b: &ApprovalRule| b.approvers.iter().all(|id| a.approvers.contains(id));
                if !(has_all_of(&own, &theirs) && has_all_of(&theirs, &own)) {
                    unknown_rules.push("this scope and your eligibility's have different approvers".into());
                }
                Some(ApprovalRule {
                    approver_justification: own.approver_justification || theirs.approver_justification,
                    ..own
                })
            }
            (own, theirs) => own.or(theirs),
        };
        unknown_rules.sort();
        unknown_rules.dedup();
        Self {
            max: Length::min(self.max, other.max),
            justification: self.justification || other.justification,
            ticket: self.ticket || other.ticket,
            mfa: self.mfa || other.mfa,
            auth_context: self.auth_context.or(other.auth_context),
            approval,
            unknown_rules,
            admin_max: self.admin_max,
            admin_mfa: self.admin_mfa,
        }
    }
}
