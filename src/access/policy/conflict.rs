//! One live grant for a person, role and scope, and a limit on the requests that wait.

use crate::access::{
    Assignment, EndCause, Facts, Hold, Kind, Length, Outcome, Request, RequestId, Scope, Scoped, State, Time, Unmet,
};

/// The most requests that one person may have waiting. Emergencies have a count of their own, and removals none.
pub const MOST_WAITING: usize = 20;

/// What is in the way of the request, if anything is. The grant that an extension follows is not.
pub(super) fn conflict(request: &Request, facts: &Facts, scope: &Scope, max_total: Length, now: Time) -> Option<Unmet> {
    let followed = match (request.kind(), request.state()) {
        (_, State::Scheduled { .. }) => return None,
        (Kind::Extension { after, .. }, _) if facts.own.extended.as_ref().is_some_and(runs_to_its_end) => {
            Some(&after.schedule)
        }
        (Kind::Extension { of: None, after, .. }, _)
            if after.ends <= now || facts.assignments.iter().any(|held| held.is_of(&after.schedule)) =>
        {
            Some(&after.schedule)
        }
        (Kind::Extension { .. }, _) => return Some(Unmet::NothingToExtend),
        _ => None,
    };
    let is_rival = |other: &&Request| {
        // Ignore requests that are still being checked. Checks for one person and role run one at a time, so theirs will
        // see this one.
        (other.grant().is_some() || (other.will_grant() && (other.follows_its_grant() || !other.is_waiting())))
            && *other.state() != State::Checking
            && !request.extends(other.id())
            && !(request.is_emergency() && (other.is_waiting() || can_set_aside(other)))
    };
    let is_isolated = facts.isolation(scope).is_some();
    let overlaps = |other: &&Request| {
        other.scope().is(scope) || (other.grant().is_some() && other.scope().covers(scope, is_isolated))
    };
    let extendable = |used: Option<Length>| {
        used.map(|used| max_total.less(used)).filter(|left| *left >= Length::ENTRA_MINIMUM).map(Hold::Extendable)
    };
    let ours = facts.own.others.iter().filter(is_rival).filter(overlaps);
    let ours = ours.map(|other| in_the_way(other, extendable(used_by_grant(other, facts, scope))));
    // What has a condition gives less than the role, and is in the way only at the very scope.
    let gives_the_role_here = |held: &&Assignment| {
        held.covers(scope, is_isolated) && (held.azure.condition.is_none() || held.is_directly_at(scope))
    };
    let listed = facts.assignments.iter().filter(|held| followed.is_none() || held.schedule.as_ref() != followed);
    let listed = listed.filter(gives_the_role_here).map(|held| {
        let used = used_by_assignment(held, facts, scope, now);
        Unmet::AlreadyHeld {
            ends: held.ends,
            hold: if held.direct { extendable(used) } else { Some(Hold::ThroughGroup) },
        }
    });
    ours.chain(listed).next()
}

/// How much of the role's total the bot's own grant has used, if it is one that `/extend` would follow at this scope.
fn used_by_grant(present: &Request, facts: &Facts, scope: &Scope) -> Option<Length> {
    let is_extended = facts.own.others.iter().any(|other| other.extends(present.id()));
    present.chain_length().filter(|_| present.follows_its_grant() && present.scope().is(scope) && !is_extended)
}

/// The same for an assignment from outside the bot. An administrator's has no total, and takes a sign-in to extend.
fn used_by_assignment(held: &Assignment, facts: &Facts, scope: &Scope, now: Time) -> Option<Length> {
    let ends =
        held.ends.filter(|_| held.scope.is(scope) && facts.own.others.iter().all(|other| !other.will_grant()))?;
    if held.activated {
        return Some(Length::between(held.starts?, ends));
    }
    let can_ask = facts.own.can_sign_in && held.target.kind().can_be_prolonged_on_request();
    (can_ask && held.changeable_from(now).is_none()).then_some(Length::ZERO)
}

/// The bookings that an emergency must take out of Entra, which accepts no other request at their scope.
pub(super) fn bookings_in_the_way(request: &Request, facts: &Facts, scope: &Scope) -> Vec<RequestId> {
    let in_the_way = |other: &&Request| request.is_emergency() && can_set_aside(other) && other.scope().is(scope);
    facts.own.others.iter().filter(in_the_way).map(|booking| booking.id().clone()).collect()
}

/// Whether all that keeps a request for later out of Entra is its maker's own emergency.
pub(super) fn waits_for_emergency(request: &Request, facts: &Facts, unmet: &[Unmet]) -> bool {
    let is_in_the_way =
        |other: &Request| other.is_emergency() && !other.is_waiting() && other.scope().is(&request.scope());
    *request.state() == State::Checking
        && request.outlasts_an_emergency()
        && matches!(unmet, [Unmet::AlreadyHeld { .. } | Unmet::AlreadyRequested(_)])
        && facts.own.others.iter().any(is_in_the_way)
}

fn can_set_aside(other: &Request) -> bool {
    other.is_scheduled() && !other.removal_refused()
}

/// The bot's own grant or request at this scope. What Entra lists as an administrator's assignment may be
/// that very write, whose answer was lost.
pub(super) fn own_at(facts: &Facts, scope: &Scope) -> Option<Unmet> {
    let is_own = |other: &&Request| other.grant().is_some() || (other.follows_its_grant() && other.will_grant());
    facts.own.others.iter().filter(|other| other.scope().is(scope)).find(is_own).map(|other| in_the_way(other, None))
}

fn in_the_way(other: &Request, hold: Option<Hold>) -> Unmet {
    match other.grant() {
        Some(grant) => Unmet::AlreadyHeld { ends: Some(grant.ends), hold },
        None => Unmet::AlreadyRequested(other.id().clone()),
    }
}

fn runs_to_its_end(request: &Request) -> bool {
    match request.state() {
        State::Active(_) => true,
        State::Ending { cause, .. } | State::Closed(Outcome::Ended { cause, .. }) => *cause == EndCause::Expired,
        _ => false,
    }
}

/// Whether one command's `new` requests would take the person past [`MOST_WAITING`]. `live` are those that they have.
pub fn exceeds_waiting_limit(new: &[Request], live: &[Request]) -> bool {
    let counts = |request: &&Request| request.is_waiting() && !request.action().removes();
    new.iter().find(counts).is_some_and(|first| {
        let alike = live.iter().filter(counts).filter(|other| other.is_emergency() == first.is_emergency());
        alike.count() + new.len() > MOST_WAITING
    })
}
