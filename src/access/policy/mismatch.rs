//! Compares what Entra granted with what was asked of it.

use crate::access::{EntraRequest, Kind, Mismatch, Request, TIME_TOLERANCE, Time};

/// `None` if the answer is within the request's terms. A shorter grant is no mismatch: its card shows Entra's end.
pub fn find_mismatch(request: &Request, answer: &EntraRequest, now: Time) -> Option<Mismatch> {
    let terms = request.terms()?;
    let starts = answer.starts.or(terms.start).unwrap_or(now);
    // In native mode the start moves while Entra's own approvers decide.
    let asked_end = terms.expiry.end(terms.start.filter(|_| !request.action().is_self()).unwrap_or(starts));
    let administrator_sets_the_end = matches!(request.kind(), Kind::SelfExtend | Kind::SelfRenew);
    let found = Mismatch {
        principal: answer.principal.filter(|principal| *principal != request.principal().id),
        scope: answer.scope.clone().filter(|scope| !scope.is(&terms.place.scope)),
        starts_earlier: terms.start.is_some_and(|asked| starts + TIME_TOLERANCE < asked),
        ends_later: !administrator_sets_the_end
            && answer.expiry.is_some_and(|expiry| asked_end + TIME_TOLERANCE < expiry.end(starts)),
        // In native mode Azure applies the eligibility's condition by itself.
        other_condition: !request.action().is_self()
            && terms
                .condition
                .as_ref()
                .is_some_and(|sent| answer.condition.as_ref().is_none_or(|got| got.text != sent.text)),
        ..Mismatch::default()
    };
    (found != Mismatch::default()).then_some(found)
}
