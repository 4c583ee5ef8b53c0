//! What can happen to a request.

use serde::Serialize;

use crate::access::{
    EndCause, EntraRequestId, Failure, Fault, Grant, Mismatch, Panel, Proof, ScheduleId, SignInNeed, Terms, Time,
    Unmet, Vote,
};

/// Something that happens to a request. Each is an entry in the audit log.
#[derive(Clone, Debug)]
pub enum Event {
    Received,
    Refused(Vec<Unmet>),
    ConfirmationNeeded(Terms),
    Confirmed,
    SignInNeeded(SignInNeed),
    /// With the proof of MFA, where pimento is the one to check it.
    SignedIn(Option<Proof>),
    /// Entra wants a stronger sign-in, with these claims.
    Challenged(String),
    RemovalSent,
    Done {
        schedule: Option<ScheduleId>,
        ends: Option<Time>,
    },
    ApprovalNeeded(Terms, Panel),
    ApproversReminded,
    Approved(Vote),
    Denied(Vote),
    /// Nobody signed in or approved in time.
    Lapsed,
    Replaced,
    /// Nothing changed, and the wait is long enough to mention.
    Delayed(Option<Fault>),
    /// The intent, stored before the write.
    Submitting(Terms),
    /// The write certainly did nothing, and may be tried again.
    NotSent(Fault),
    /// The write ended with no usable answer.
    Unanswered,
    Pending {
        id: EntraRequestId,
        status: String,
        awaits_decision: bool,
    },
    /// Entra's answer goes beyond the request, so whatever it made is cancelled or removed.
    Mismatched {
        id: EntraRequestId,
        status: String,
        mismatch: Mismatch,
    },
    Queued(Terms),
    /// What it was queued for has come.
    HandOver,
    Scheduled {
        id: EntraRequestId,
        grant: Grant,
    },
    Rechecked,
    /// The intent, stored before the cancellation.
    Withdrawing(EndCause),
    Withdrawn,
    /// The booking is out of Entra until an emergency is over.
    SetAside,
    Granted(Grant),
    Reminded,
    Failed(Failure),
    Cancelled,
    Ending(EndCause),
    /// The intent, stored before the removal.
    Removing,
    /// Well past its end, Entra still lists it, or cannot be asked because of this fault.
    Overstayed(Option<Fault>),
    /// The grant stays until it expires.
    NotRemoved(Obstacle),
    /// `cause` counts for a grant that was not already ending.
    Ended {
        cause: EndCause,
        still_held: bool,
    },
}

impl Event {
    /// The schedule that Entra has made for the request, if this event says so.
    pub fn schedule_made(&self) -> Option<&ScheduleId> {
        match self {
            Self::Granted(grant) | Self::Scheduled { grant, .. } => Some(&grant.schedule),
            Self::Done { schedule, .. } => schedule.as_ref(),
            _ => None,
        }
    }
}

/// Why a grant cannot be ended early.
#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Obstacle {
    /// A removal would also take an assignment that pimento did not make.
    OtherAssignment,
    Entra(Fault),
}
