//! The decision to remove a grant. Graph's removal names a person, a role and a scope, not a
//! grant, so it would take a permanent assignment just as well.

use super::{Assignment, EntraRequestId, Grant, Order, Progress, Receipt, Request, State, Target};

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

/// Leave to cancel a schedule request that pimento itself made.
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
    let (State::Pending { id, .. } | State::Scheduled { id, .. }) = &request.state else { return None };
    let allowed = request.withdrawing.is_some() && *id == receipt.id && receipt.progress() == Progress::Pending;
    allowed.then(|| Withdrawal { target: request.target, id: id.clone() })
}
