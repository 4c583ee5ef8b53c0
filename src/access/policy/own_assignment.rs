//! What a person asks of Entra, in their own name, about an assignment that they have or had. Entra
//! or one of its administrators is the judge, so these rules only spare a pointless sign-in.

use super::{conflict::own_at, proofs::sign_in_for_token, ticket_and_reason::short_reason};
use crate::access::{Action, Expiry, Facts, Length, Order, Request, Role, Terms, Time, Unmet, Verdict};

pub(super) fn decide(request: &Request, role: &Role, facts: &Facts, now: Time, mut unmet: Vec<Unmet>) -> Verdict {
    let (action, scope) = (request.action(), request.scope());
    let present = facts.assignments.iter().find(|held| held.is_directly_at(&scope));
    let length = request.ask().length.unwrap_or(role.default_for);
    // A grant of ours may be too new to be listed.
    let ours = facts.own.others.iter().filter(|other| other.scope().is(&scope)).find_map(Request::grant);
    let wait_until = ours
        .map(|grant| grant.removable_from())
        .filter(|from| now < *from)
        .or(present.and_then(|held| held.changeable_from(now)));
    unmet.extend(own_at(facts, &scope).filter(|_| action == Action::SelfExtend));
    let expiry = match (action, present) {
        (Action::SelfRenew, None) => Ok(Expiry::After(length)),
        (Action::SelfRenew, Some(held)) => Err(Unmet::AlreadyHeld { ends: held.ends, hold: None }),
        (Action::SelfExtend, Some(held)) => {
            held.ends.map(|ends| Expiry::At(ends + length)).ok_or(Unmet::AlreadyHeld { ends: None, hold: None })
        }
        (Action::SelfDeactivate, _) if ours.is_some() || present.is_some_and(|held| held.activated) => {
            Ok(Expiry::At(now))
        }
        _ => Err(Unmet::NothingHeld),
    };
    let expiry = expiry.map_err(|rule| unmet.push(rule)).ok();
    if action != Action::SelfDeactivate {
        unmet.extend(short_reason(request, role));
        unmet.extend(wait_until.filter(|_| action == Action::SelfExtend).map(Unmet::TooSoon));
        unmet.extend((!request.target().kind().can_be_prolonged_on_request()).then_some(Unmet::NotForGroups));
        unmet.extend((length < Length::ENTRA_MINIMUM).then_some(Unmet::TooShort));
    }
    unmet.extend((!facts.own.can_sign_in).then_some(Unmet::SignInNotSetUp));
    let Some(expiry) = expiry.filter(|_| unmet.is_empty()) else { return Verdict::Refuse(unmet) };

    let start = wait_until.filter(|_| action == Action::SelfDeactivate);
    let terms = Terms::new(facts, &scope, start, expiry);
    match (start, facts.own.has_token) {
        (Some(_), _) => Verdict::Queue(terms),
        (None, false) => Verdict::SignIn(sign_in_for_token(request, None, None)),
        (None, true) => Verdict::Send(terms.clone(), Order::of(request, &terms)),
    }
}
