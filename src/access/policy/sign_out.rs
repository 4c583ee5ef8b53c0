//! When a holder's sign-ins are ended. That reaches all their apps and devices, so only a finding against them leads to it.

use crate::access::{EndCause, Length, ObjectId, Outcome, Request, Role, SignOut, State, Time, Unmet};

/// A sign-out waits this long for a removal to be confirmed, beyond the time that the lists may lag.
const WAIT_FOR_REMOVAL: Length = Length::minutes(3);

/// Permission to end one person's sign-ins.
#[derive(Debug)]
pub struct SignOutOrder(ObjectId);

impl SignOutOrder {
    pub fn person(&self) -> ObjectId {
        self.0
    }
}

/// `role` is the request's, as the settings have it now.
pub fn decide_sign_out(request: &Request, role: Option<&Role>) -> Option<SignOutOrder> {
    // A crash cut the revocation short before the removal began. The card still offers Revoke.
    let is_untouched = matches!(request.state(), State::Active(_)) && !request.removal_refused();
    let is_allowed = request.sign_out() == Some(&SignOut::Planned) && is_covered(request, role) && !is_untouched;
    is_allowed.then(|| SignOutOrder(request.principal().id))
}

/// Whether revoking this request leads to a sign-out. A second revocation of it does not.
pub fn needs_sign_out(request: &Request, role: Option<&Role>) -> bool {
    matches!(request.sign_out(), None | Some(SignOut::Dropped)) && is_covered(request, role)
}

/// The role has the setting, and Entra has granted it or may have.
fn is_covered(request: &Request, role: Option<&Role>) -> bool {
    role.is_some_and(|role| role.sign_out_on_revoke)
        && (request.was_granted() || !(request.is_closed() || request.is_waiting()))
}

/// Whether its grant is being removed because its holder was found not to qualify.
pub fn is_disqualified(request: &Request) -> bool {
    // Revoked sessions do not count, or one sign-out would lead to the next. A deleted account has none to end.
    let counts =
        |rule: &Unmet| !rule.may_pass() && !matches!(rule, Unmet::Paused | Unmet::SessionsRevoked | Unmet::NoAccount);
    matches!(request.state(), State::Ending { cause: EndCause::Disqualified(unmet), .. } if unmet.iter().any(counts))
}

/// When a sign-out that is planned now stops waiting for the removal. Before the removal, a new sign-in gets the role again.
pub fn sign_out_by(request: &Request, now: Time) -> Time {
    if request.is_closed() {
        return now;
    }
    let removable = request.grant().map_or(now, |grant| now.max(grant.removable_from()));
    removable + request.target().kind().list_lag() + WAIT_FOR_REMOVAL
}

/// The sign-out of another role of its bundle, if that came after this one's end and so serves it too.
pub fn shared_sign_out<'a>(request: &Request, members: &'a [Request]) -> Option<&'a SignOut> {
    let State::Closed(Outcome::Ended { at: ended, .. }) = request.state() else { return None };
    members.iter().filter_map(Request::sign_out).find(|it| matches!(it, SignOut::Done { at, .. } if ended <= at))
}
