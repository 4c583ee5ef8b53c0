//! The states that a request passes through, and how it can end.

use serde::{Deserialize, Serialize};

use super::{EntraRequestId, Fault, Length, Person, ScheduleId, SignInNeed, Time, Unmet, Vote};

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

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Grant {
    pub schedule: ScheduleId,
    pub starts: Time,
    /// [`Time::MAX_UTC`] if it has no end.
    pub ends: Time,
}

impl Grant {
    /// `None` is never.
    pub fn end(&self) -> Option<Time> {
        Some(self.ends).filter(|ends| *ends < Time::MAX_UTC)
    }

    /// To the minute: Entra's start and end are a moment apart from what was asked for.
    pub fn length(&self) -> Length {
        Length::between(self.starts, self.ends + Length::seconds(30)).whole_minutes()
    }

    /// Entra refuses a removal before this.
    pub fn removable_from(&self) -> Time {
        self.starts + Length::ENTRA_MINIMUM
    }
}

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

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Failure {
    /// It could not be sent within [`super::SEND_WITHIN`].
    TooLate,
    Entra(Fault),
    /// Entra took the request, then stopped it with this status.
    Stopped(String),
    /// Entra never showed the result that was asked for.
    Unconfirmed,
    /// It came from a backup, and Entra does not have it.
    Restored,
}
