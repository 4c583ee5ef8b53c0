//! Where and when a grant applies: what was asked for, within what the eligibility and a change window allow.

use super::azure;
use crate::access::{
    Duty, Eligibility, Expiry, Facts, Kind, Length, Needs, Place, Request, Role, Scope, State, TargetKind, Terms,
    TicketState, Time, Unmet,
};

/// A length counts from the moment that Entra takes the write, which is up to this much later.
const WRITE_DELAY: Length = Length::minutes(2);

/// An extension is sent a moment after the start that its approvers saw, and keeps its length.
const HAND_OVER_DELAY: Length = Length::seconds(10);

impl Terms {
    pub(super) fn new(facts: &Facts, scope: &Scope, start: Option<Time>, expiry: Expiry) -> Self {
        Self {
            place: facts.place(scope),
            start,
            expiry,
            shortened: false,
            ticket: None,
            duty: Duty::Off,
            replaces: None,
            isolated: facts.isolation(scope).is_some(),
            basis: None,
            eligible_at: None,
            condition: None,
        }
    }
}

/// Adds each rule that fails to `unmet`. There are no terms without an eligibility.
pub(super) fn terms(
    request: &Request,
    role: &Role,
    needs: &Needs,
    facts: &Facts,
    now: Time,
    unmet: &mut Vec<Unmet>,
) -> Option<Terms> {
    let (begins, expiry) = window(request, role, needs, now);
    let wanted_end = expiry.end(begins);
    let eligible = eligible_terms(request, role, facts, now, expiry).map_err(|rule| unmet.push(rule)).ok();
    if let Some(latest) = request
        .latest_end()
        .filter(|latest| !request.is_scheduled() && *latest + HAND_OVER_DELAY < begins + Length::ENTRA_MINIMUM)
    {
        unmet.push(Unmet::WindowPassed(latest));
        return None;
    }
    unmet.extend(length_rule(request, role, needs, Length::between(begins, wanted_end)));
    let (terms, limit) = eligible?;
    let (expiry, wanted_end) = match request.latest_end() {
        Some(latest) if !request.is_scheduled() && latest + HAND_OVER_DELAY < wanted_end => {
            (Expiry::At(latest), latest)
        }
        _ => (expiry, wanted_end),
    };
    let expiry = within_approved_length(request, begins, expiry);
    let wanted_end = wanted_end.min(expiry.end(begins));

    let (limit, too_soon) = match facts.ticket.as_ref().map(|lookup| &lookup.answer) {
        Some(Ok(TicketState::Planned { opens, .. })) if begins < *opens => {
            unmet.push(Unmet::ChangeWindowOpens(*opens));
            return None;
        }
        Some(Ok(TicketState::Planned { closes, .. })) if *closes < limit => {
            (*closes, Unmet::ChangeWindowCloses(*closes))
        }
        _ => (limit, Unmet::EligibilityEnding(limit)),
    };
    let (expiry, shortened) = if wanted_end + WRITE_DELAY <= limit {
        (expiry, false)
    } else if limit < begins + Length::ENTRA_MINIMUM || (request.is_scheduled() && limit < wanted_end) {
        unmet.push(too_soon);
        return None;
    } else {
        (Expiry::At(wanted_end.min(limit)), limit < wanted_end)
    };
    Some(Terms { shortened, start: (begins > now).then_some(begins), expiry, ..terms })
}

/// Cuts the grant to the shortest time that an approver approved. A booking that is in Entra was cut before it was sent.
fn within_approved_length(request: &Request, begins: Time, expiry: Expiry) -> Expiry {
    let Some(most) = request.approved_length().map(|approved| approved.length) else { return expiry };
    match expiry {
        _ if request.is_scheduled() || expiry.end(begins) <= begins + most => expiry,
        // Counted from the write, a length could pass the end that was asked for.
        Expiry::At(end) if end < begins + most + WRITE_DELAY => Expiry::At(begins + most),
        _ => Expiry::After(most),
    }
}

/// A start that has passed, during a wait for a person, becomes now. A scheduled window keeps its end.
fn window(request: &Request, role: &Role, needs: &Needs, now: Time) -> (Time, Expiry) {
    if let State::Scheduled { grant, .. } = request.state() {
        return (grant.starts, Expiry::At(grant.ends));
    }
    let (start, most) = match request.kind() {
        Kind::Extension { after, used, .. } => (Some(after.ends), needs.max.min(needs.max_total(role).less(*used))),
        _ => (request.ask().start, needs.max),
    };
    let usual = if request.is_emergency() { most } else { role.default_for };
    let length = request.ask().length.unwrap_or(usual.min(most.max(Length::ENTRA_MINIMUM)));
    let fixed_end =
        request.ask().until.or(request.ask().start.filter(|start| *start < now).map(|start| start + length));
    (start.unwrap_or(now).max(now), fixed_end.map_or(Expiry::After(length), Expiry::At))
}

fn length_rule(request: &Request, role: &Role, needs: &Needs, length: Length) -> Option<Unmet> {
    if let Kind::Extension { used, .. } = request.kind() {
        let max_total = needs.max_total(role);
        let left = max_total.less(*used);
        if length > left && left <= needs.max {
            return Some(Unmet::ChainTooLong { max_total, left });
        }
    }
    if length < Length::ENTRA_MINIMUM {
        return Some(Unmet::TooShort);
    }
    (length > needs.max).then_some(Unmet::TooLong { max: needs.max })
}

/// The terms that follow from the eligibility, and when that ends.
fn eligible_terms(
    request: &Request,
    role: &Role,
    facts: &Facts,
    now: Time,
    expiry: Expiry,
) -> Result<(Terms, Time), Unmet> {
    if request.target().kind() != TargetKind::Azure {
        return eligible_place(request, facts, now)
            .map(|(scope, ends)| (Terms::new(facts, &scope, None, expiry), ends));
    }
    let chosen = azure::eligibility(request, role, facts, now)?;
    let terms = Terms {
        eligible_at: chosen.scope.in_azure().cloned(),
        condition: chosen.azure.condition.clone(),
        ..Terms::new(facts, &request.scope(), None, expiry)
    };
    Ok((terms, chosen.ends.unwrap_or(Time::MAX_UTC)))
}

/// The scope, and when the longest eligibility that covers it ends.
fn eligible_place(request: &Request, facts: &Facts, now: Time) -> Result<(Scope, Time), Unmet> {
    let held: Vec<&Eligibility> =
        facts.eligibilities.iter().filter(|e| e.target == request.target() && e.in_force(now)).collect();
    let mut places: Vec<Place> = Vec::new();
    for eligibility in &held {
        if !places.iter().any(|place| place.scope.is(&eligibility.scope)) {
            places.push(facts.place(&eligibility.scope));
        }
    }
    let scope = match (&request.ask().scope, places.as_slice()) {
        (_, []) => return Err(Unmet::NotEligible),
        (Some(asked), _) if !request.target().kind().has_scopes() && !asked.scope.is_tenant() => {
            return Err(Unmet::GroupHasNoScope);
        }
        (Some(asked), _) => {
            let usual = facts.usual_spelling(&asked.scope);
            // Entra's own spelling, where it has one.
            let listed = places.iter().find(|place| place.scope.is(&asked.scope) || place.scope.is(&usual));
            listed.map_or(usual, |place| place.scope.clone())
        }
        (None, [only]) => only.scope.clone(),
        (None, _) => return Err(Unmet::WhichScope(places)),
    };
    let isolation = facts.isolation(&scope);
    let covering = held.iter().filter(|e| e.scope.covers(&scope, isolation.is_some()));
    match covering.map(|e| e.ends.unwrap_or(Time::MAX_UTC)).max() {
        Some(limit) => Ok((scope, limit)),
        None => {
            Err(isolation.filter(|_| held.iter().any(|e| e.scope.is_tenant())).unwrap_or(Unmet::OutOfScope(places)))
        }
    }
}

/// Whether any of these still carries the request's grant.
pub fn is_still_eligible<'a>(
    request: &Request,
    eligibilities: impl IntoIterator<Item = &'a Eligibility>,
    now: Time,
) -> bool {
    eligibilities.into_iter().any(|e| {
        e.target == request.target()
            && e.in_force(now)
            && request.is_covered_by(e)
            && azure::carries_condition(request, e)
    })
}
