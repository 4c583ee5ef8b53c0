//! The states that a request passes through, and how it can end.

use serde::{Deserialize, Serialize};

use crate::access::{EntraRequestId, Fault, Grant, ObjectId, Person, Scope, SignInNeed, Time, Unmet, Vote};

/// Where a request stands. `docs/architecture.md` has the diagram.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum State {
    Checking,
    AwaitingConfirmation {
        until: Time,
    },
    AwaitingSignIn {
        need: SignInNeed,
        until: Time,
    },
    AwaitingApproval,
    /// It has met its rules, and waits for the grant before it to end, or for Entra's five minutes.
    Queued,
    /// A booking that was cancelled in Entra to make way for an emergency. It is sent again afterwards.
    SetAside,
    /// A write may have reached Entra, and its result is not known.
    Submitting {
        sent: Time,
        resent: bool,
    },
    /// Entra has the request and has not finished with it.
    Pending {
        id: EntraRequestId,
        status: String,
        /// A person in the portal has to approve it.
        #[serde(default)]
        awaits_decision: bool,
    },
    /// Entra will start it by itself.
    Scheduled {
        id: EntraRequestId,
        grant: Grant,
    },
    Active(Grant),
    Ending {
        grant: Grant,
        cause: EndCause,
        removal_sent: Option<Time>,
    },
    /// A removal has been sent, and the assignment has not yet been seen to be gone.
    Verifying {
        sent: Time,
    },
    Closed(Outcome),
}

/// Why a grant ends, or why a request is withdrawn before its start.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum EndCause {
    Expired,
    Deactivated,
    Disqualified(Vec<Unmet>),
    RemovedBy(Person),
    /// An administrator changed it into an assignment of theirs.
    ReplacedBy(Person),
    /// Entra stopped listing it before its end.
    RemovedElsewhere,
    /// Entra granted something other than what was asked.
    Mismatched,
    /// A booking makes way for an emergency.
    SetAside,
}

impl EndCause {
    /// Whether the grant was taken away, rather than running out or being given back.
    pub fn is_revocation(&self) -> bool {
        matches!(self, Self::Disqualified(_) | Self::RemovedBy(_) | Self::RemovedElsewhere | Self::Mismatched)
    }
}

/// How a closed request ended.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    Refused(Vec<Unmet>),
    Failed(Failure),
    Cancelled,
    /// Cancelled in Entra by the bot, and not at the person's wish.
    Withdrawn(EndCause),
    Denied(Vote),
    /// The person asked anew, or turned it into an emergency.
    Replaced,
    /// A request that is over once Entra has carried it out.
    Done {
        ends: Option<Time>,
    },
    Lapsed,
    Ended {
        grant: Grant,
        cause: EndCause,
        at: Time,
        still_held: bool,
    },
}

/// Why a request that was allowed came to nothing.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Failure {
    /// It could not be sent within [`crate::access::SEND_WITHIN`].
    TooLate,
    Entra(Fault),
    /// Entra took the request, then stopped it with this status.
    Stopped(String),
    /// Entra never showed the result that was asked for.
    Unconfirmed,
    /// It came from a backup, and Entra does not have it.
    Restored,
}

/// The ways in which a grant goes beyond its request.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Mismatch {
    /// Who got it, if that is someone else.
    pub principal: Option<ObjectId>,
    /// Where it applies, if that is elsewhere.
    pub scope: Option<Scope>,
    pub starts_earlier: bool,
    pub ends_later: bool,
    /// It lacks the condition that was sent, or has another.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub other_condition: bool,
    /// The name of `principal`, if Entra gave one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub principal_name: Option<String>,
    /// The name of the unit that `scope` is, if Entra gave one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scope_name: Option<String>,
}
