//! The decisions to remove a grant and to cancel a request. Graph's removal names a person, a role and a scope, not a
//! grant, so it would take a permanent assignment just as well.

use crate::access::{
    AZURE_LAG, Assignment, EntraRequest, EntraRequestId, Grant, Length, Order, Request, Scope, State, Target,
    TargetKind, Time,
};

impl TargetKind {
    /// How late its lists may show a new grant, or the end of one.
    pub fn list_lag(self) -> Length {
        match self {
            Self::DirectoryRole | Self::Group => Length::minutes(2),
            Self::Azure => AZURE_LAG,
        }
    }
}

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
        return Removal::Gone { still_held: listed.iter().any(|row| request.is_covered_by(row)) };
    }
    if listed.iter().any(|row| row.is_directly_at(&scope) && !is_ours(row)) {
        return Removal::Entangled;
    }
    Removal::Allowed(Order::removal(request))
}

/// Whether an Azure grant is over, once a read by its id no longer finds it. That alone could be lag, and so could the list.
pub fn is_over_in_azure(grant: &Grant, is_listed: bool, removal: Option<&EntraRequest>, now: Time) -> bool {
    removal.is_some_and(EntraRequest::is_revoked)
        || grant.ends <= now
        || (!is_listed && grant.starts + AZURE_LAG <= now)
}

/// Permission to cancel a schedule request that pimento itself made.
#[derive(Debug)]
pub struct Withdrawal {
    target: Target,
    scope: Scope,
    id: EntraRequestId,
}

impl Withdrawal {
    pub fn target(&self) -> Target {
        self.target
    }

    pub fn into_parts(self) -> (Target, Scope, EntraRequestId) {
        (self.target, self.scope, self.id)
    }
}

/// `answer` is what Entra says now of the request's own schedule request.
pub fn decide_withdrawal(request: &Request, answer: &EntraRequest) -> Option<Withdrawal> {
    let (State::Pending { id, .. } | State::Scheduled { id, .. }) = request.state() else { return None };
    let allowed = request.withdrawing().is_some() && *id == answer.id && answer.progress.is_open();
    allowed.then(|| Withdrawal { target: request.target(), scope: request.scope(), id: id.clone() })
}

/// Whether someone else has removed an active grant before its end. `listed` is what Entra lists for its person and role.
pub fn has_vanished(request: &Request, listed: &[Assignment], now: Time) -> bool {
    let (State::Active(grant), (holder, scope)) = (request.state(), request.held_as()) else { return false };
    let is_newer =
        |held: &Assignment| held.is_directly_at(&scope) && held.starts.is_none_or(|starts| starts >= grant.starts);
    holder == request.principal().id
        && now < grant.ends
        && !listed.iter().any(|held| held.is_of(&grant.schedule))
        && (listed.iter().any(is_newer) || now >= grant.starts + request.target().kind().list_lag())
}
