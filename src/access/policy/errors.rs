//! What follows each kind of error from Entra.

use crate::access::{EndCause, Fault, Grant, Kind, Length, PolicyRule, RECHECK_BEFORE, Request, State, Time, Unmet};

/// A booking that cannot be checked is cancelled this long before its start. Later, Entra would start it, and allow no
/// removal for five minutes.
const LAST_CALL: Length = Length::seconds(10);

/// What follows when a request's own write fails.
#[derive(Debug, PartialEq)]
pub enum AfterWrite {
    /// It is a removal that may have worked, so only a look at the assignments decides.
    VerifyRemoval,
    /// Entra may have it, so it is looked for before anything else is done.
    LookForIt,
    /// Another sign-in, with these claims if there are any, may succeed.
    SignInAgain(String),
    /// It is an extension, and Entra has yet to let go of the grant before it.
    AwaitHandOver,
    Retry,
    Fail,
}

/// `maybe_done` is that the answer was lost. `has_set_aside` is that a booking has just been cancelled for this request.
pub fn after_failed_write(request: &Request, fault: &Fault, maybe_done: bool, has_set_aside: bool) -> AfterWrite {
    let is_resent = matches!(request.state(), State::Submitting { resent: true, .. });
    let may_sign_in_again = request.action().is_self() && request.challenge().is_none();
    match fault {
        _ if request.action().removes() && after_failed_removal(fault, maybe_done) == AfterRemoval::Verify => {
            AfterWrite::VerifyRemoval
        }
        _ if maybe_done => AfterWrite::LookForIt,
        // It may have met its own first write.
        Fault::AlreadyAssigned | Fault::RequestPending | Fault::TooShort if is_resent => AfterWrite::LookForIt,
        Fault::ClaimsChallenge(claims) if may_sign_in_again => AfterWrite::SignInAgain(claims.clone()),
        Fault::PolicyRules(rules) if may_sign_in_again && rules.contains(&PolicyRule::Mfa) => {
            AfterWrite::SignInAgain(String::new())
        }
        Fault::TokenRejected if may_sign_in_again => AfterWrite::SignInAgain(String::new()),
        Fault::AlreadyAssigned if !request.is_native() && matches!(request.kind(), Kind::Extension { .. }) => {
            AfterWrite::AwaitHandOver
        }
        Fault::RequestPending if request.is_emergency() && has_set_aside => AfterWrite::Retry,
        _ if fault.is_transient() => AfterWrite::Retry,
        _ => AfterWrite::Fail,
    }
}

/// What follows when the removal of one of pimento's grants fails.
#[derive(Debug, PartialEq)]
pub enum AfterRemoval {
    /// It may have worked, so a look at the assignments decides.
    Verify,
    Retry,
    GiveUp,
}

pub fn after_failed_removal(fault: &Fault, maybe_done: bool) -> AfterRemoval {
    match fault {
        _ if maybe_done => AfterRemoval::Verify,
        // Graph has answered "does not exist" to removals that worked.
        Fault::NotAssigned => AfterRemoval::Verify,
        // Entra's five minutes end a moment after ours.
        Fault::TooShort => AfterRemoval::Retry,
        _ if fault.is_transient() => AfterRemoval::Retry,
        _ => AfterRemoval::GiveUp,
    }
}

/// Whether a cancellation that Entra refuses is dropped. If the request must not be granted, the intent is kept, and the
/// grant is removed once it starts.
pub fn gives_up_cancelling(request: &Request) -> bool {
    matches!(request.withdrawing(), Some(EndCause::Deactivated | EndCause::SetAside))
}

/// Until when a booking that failed its check is checked again. `None` if it is to be withdrawn now.
pub fn last_try_to_check(booking: &Request, grant: &Grant, unmet: &[Unmet], now: Time) -> Option<Time> {
    let has_just_passed = booking.rechecked().is_some_and(|passed| grant.starts - RECHECK_BEFORE <= passed);
    // Once it has started, nothing can be done about it for five minutes anyway.
    let last_try =
        if has_just_passed || grant.starts <= now { grant.removable_from() } else { grant.starts - LAST_CALL };
    (now < last_try && unmet.iter().all(Unmet::may_pass)).then_some(last_try)
}

impl Fault {
    /// Whether this is how a native-only installation is refused the reading of schedule requests.
    pub fn hides_requests_of(&self, request: &Request) -> bool {
        matches!(self, Self::Permission(_)) && request.action().is_self()
    }
}
