//! The decisions to remove a grant and to cancel a request. Graph's removal names a person, a role and a scope, not a
//! grant, so it would take a permanent assignment just as well.

use crate::access::{Assignment, EntraRequestId, Grant, Length, Order, Receipt, Request, State, Target, Time};

/// A new grant may be missing from the lists this long.
const MAY_LAG: Length = Length::minutes(2);

#[derive(Debug)]
pub enum Removal {
    /// Entra no longer lists the grant. `still_held` means that something else gives the role.
    Gone {
        still_held: bool,
    },
    /// It is listed beside another assignment that a removal would also take.
    Entangled,
    Allowed(Order),
}

/// `listed` is what Entra lists now for the request's person and role.
pub fn decide_removal(request: &Request, grant: &Grant, listed: &[Assignment]) -> Removal {
    let (_, scope) = request.held_as();
    let is_ours = |row: &Assignment| row.is_of(&grant.schedule);
    if !listed.iter().any(is_ours) {
        return Removal::Gone { still_held: listed.iter().any(|row| request.is_covered_by(&row.scope)) };
    }
    if listed.iter().any(|row| row.is_directly_at(&scope) && !is_ours(row)) {
        return Removal::Entangled;
    }
    Removal::Allowed(Order::removal(request))
}

/// Permission to cancel a schedule request that pimento itself made.
#[derive(Debug)]
pub struct Withdrawal {
    target: Target,
    id: EntraRequestId,
}

impl Withdrawal {
    pub fn into_parts(self) -> (Target, EntraRequestId) {
        (self.target, self.id)
    }
}

/// `receipt` is what Entra says now of the request's own schedule request.
pub fn decide_withdrawal(request: &Request, receipt: &Receipt) -> Option<Withdrawal> {
    let (State::Pending { id, .. } | State::Scheduled { id, .. }) = request.state() else { return None };
    let allowed = request.withdrawing().is_some() && *id == receipt.id && receipt.progress.is_open();
    allowed.then(|| Withdrawal { target: request.target(), id: id.clone() })
}

/// Whether someone else has removed an active grant before its end. `listed` is what Entra lists for its person and role.
pub fn has_vanished(request: &Request, listed: &[Assignment], now: Time) -> bool {
    let (State::Active(grant), (holder, scope)) = (request.state(), request.held_as()) else { return false };
    let is_newer =
        |held: &Assignment| held.is_directly_at(&scope) && held.starts.is_none_or(|starts| starts >= grant.starts);
    holder == request.principal().id
        && now < grant.ends
        && !listed.iter().any(|held| held.is_of(&grant.schedule))
        && (listed.iter().any(is_newer) || now >= grant.starts + MAY_LAG)
}
