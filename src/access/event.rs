//! The state machine: what can happen to a request, and where each event leads.

use serde::Serialize;

use super::{
    EndCause, EntraRequestId, Expiry, Failure, Fault, Grant, Length, Mismatch, Outcome, Panel, Proof, Request,
    SIGN_IN_WITHIN, ScheduleId, SignInNeed, State, Terms, Time, Unmet, Vote,
};

/// A scheduled grant is checked again this long before its start, and at its start.
pub const RECHECK_BEFORE: Length = Length::minutes(2);

/// A step of a request. Each one becomes an audit entry.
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

/// Why a grant cannot be ended early.
#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Obstacle {
    /// A removal would also take an assignment that pimento did not make.
    OtherAssignment,
    Entra(Fault),
}

#[derive(Debug, thiserror::Error)]
#[error("a request that is {state} cannot take the event {event}")]
pub struct IllegalEvent {
    state: String,
    event: String,
}

impl Request {
    /// Moves to the state that `event` leads to, and sets when it is next due.
    pub fn apply(&mut self, event: &Event, now: Time) -> Result<(), IllegalEvent> {
        let next = self
            .state_after(event, now)
            .ok_or_else(|| IllegalEvent { state: format!("{:?}", self.state), event: format!("{event:?}") })?;
        match event {
            Event::Submitting(terms) | Event::Queued(terms) | Event::ConfirmationNeeded(terms) => {
                self.terms = Some(terms.clone())
            }
            Event::Delayed(_) => self.delay_told = true,
            Event::Overstayed(_) => self.overstay_told = true,
            Event::Rechecked => self.rechecked = Some(now),
            Event::Mismatched { mismatch, .. } => {
                (self.mismatch, self.withdrawing) = (Some(mismatch.clone()), Some(EndCause::Mismatched));
            }
            Event::SetAside => {
                if let State::Scheduled { id, grant } = &self.state {
                    self.set_aside.push(id.clone());
                    // It keeps its end, however late it is put back.
                    (self.ask.start, self.ask.until, self.latest_end) = (Some(grant.starts), grant.end(), grant.end());
                    self.ask.scope = self.place().cloned();
                    (self.withdrawing, self.rechecked) = (None, None);
                }
            }
            Event::SignedIn(proof) => self.proof = proof.clone().or(self.proof.take()),
            Event::Challenged(claims) => self.challenge = Some(claims.clone()),
            Event::Confirmed => self.confirmed = true,
            Event::ApprovalNeeded(terms, panel) => {
                // An approval from someone who is no longer an approver does not count.
                self.approvals.retain(|vote| panel.approvers.iter().any(|approver| approver.id == vote.person.id));
                // What the approvers see is what they approve, whatever defaults change meanwhile.
                self.ask.scope = Some(terms.place.clone());
                if let (None, Expiry::After(length)) = (self.ask.until, terms.expiry) {
                    self.ask.length = Some(length);
                }
                self.latest_end = terms.fixed_end().or(self.latest_end);
                (self.terms, self.panel, self.tries) = (Some(terms.clone()), Some(panel.clone()), 0);
            }
            Event::Approved(vote) => {
                // A request that was stored in format 1 has no latest end yet.
                self.latest_end = self.latest_end.or(self.terms.as_ref().and_then(Terms::fixed_end));
                self.approvals.push(vote.clone());
            }
            Event::Reminded => self.remind_at = None,
            Event::Withdrawing(cause) => (self.withdrawing, self.tries) = (Some(cause.clone()), 0),
            // A person waits for the start as they would for any grant.
            Event::Scheduled { grant, .. } => (self.ready, self.tries) = (grant.starts, 0),
            Event::Pending { .. } | Event::Granted(_) | Event::Ending(_) | Event::NotRemoved(_) => {
                (self.tries, self.delay_told) = (0, false);
            }
            _ => {}
        }
        // The time to send counts from the end of any wait for a person.
        if next == State::Checking && self.is_waiting() && self.state != State::Checking {
            (self.ready, self.tries, self.delay_told) = (now, 0, false);
        }
        let was_in_the_way = self.withdrawing == Some(EndCause::SetAside);
        self.removal_refused |=
            matches!(event, Event::NotRemoved(_)) && (was_in_the_way || matches!(next, State::Active(_)));
        if matches!(next, State::Ending { .. }) && !matches!(self.state, State::Ending { .. }) {
            (self.ending_since, self.overstay_told) = (Some(now), false);
        }
        if let (Event::HandOver, State::Queued) = (event, &self.state) {
            self.ready = self.terms.as_ref().and_then(|terms| terms.start).unwrap_or(now);
        }
        if matches!(next, State::Closed(_) | State::Active(_) | State::Ending { .. })
            || matches!(event, Event::NotRemoved(_))
        {
            self.withdrawing = None;
        }
        self.due = match &next {
            State::Closed(_) => None,
            State::AwaitingSignIn { until, .. } | State::AwaitingConfirmation { until } => Some(*until),
            State::AwaitingApproval if self.state == next => self.due,
            State::Queued => Some(now),
            State::Scheduled { .. } if self.withdrawing.is_some() => Some(now),
            State::Scheduled { grant, .. } if now < grant.starts - RECHECK_BEFORE => {
                Some(grant.starts - RECHECK_BEFORE)
            }
            State::Scheduled { grant, .. } => Some(grant.starts),
            State::Active(grant) => self.remind_at.or(Some(grant.ends)),
            State::Ending { grant, .. } => Some(now.max(grant.removable_from().min(grant.ends))),
            _ => Some(now),
        };
        self.state = next;
        Ok(())
    }

    /// Whether pimento had to remove the grant after `end`, because Entra did not.
    fn removed_after(&self, end: Time) -> bool {
        matches!(self.state, State::Ending { removal_sent: Some(sent), .. } if end <= sent)
    }

    fn state_after(&self, event: &Event, now: Time) -> Option<State> {
        use State::{
            Active, AwaitingApproval, AwaitingConfirmation, AwaitingSignIn, Checking, Closed, Ending, Pending, Queued,
            Scheduled, SetAside, Submitting, Verifying,
        };
        Some(match (&self.state, event) {
            (Closed(_), _) => return None,
            (Checking, Event::Received) | (_, Event::Delayed(_)) => self.state.clone(),
            (Checking | Submitting { .. }, Event::SignInNeeded(need)) => {
                AwaitingSignIn { need: need.clone(), until: now + SIGN_IN_WITHIN }
            }
            (Checking, Event::ConfirmationNeeded(_)) => AwaitingConfirmation { until: now + SIGN_IN_WITHIN },
            (AwaitingSignIn { .. }, Event::SignedIn(_)) | (AwaitingConfirmation { .. }, Event::Confirmed) => Checking,
            (Submitting { .. }, Event::Challenged(_)) if self.challenge.is_none() => Checking,
            (Submitting { .. }, Event::RemovalSent) => Verifying { sent: now },
            (
                Checking | Submitting { .. } | Pending { .. } | Scheduled { .. } | Verifying { .. },
                Event::Done { ends, .. },
            ) => Closed(Outcome::Done { ends: *ends }),
            (_, Event::Replaced) if self.is_waiting() => Closed(Outcome::Replaced),
            (Scheduled { .. }, Event::Rechecked | Event::Mismatched { .. })
            | (Scheduled { .. } | Ending { .. }, Event::Overstayed(_)) => self.state.clone(),
            (Scheduled { .. }, Event::SetAside) if self.withdrawing == Some(EndCause::SetAside) => SetAside,
            (Checking | Submitting { .. }, Event::ApprovalNeeded(..))
            | (AwaitingApproval, Event::ApproversReminded) => AwaitingApproval,
            (AwaitingApproval, Event::Approved(_)) if self.approvals.len() + 1 < self.panel.as_ref()?.quorum => {
                AwaitingApproval
            }
            (AwaitingApproval, Event::Approved(_)) => Checking,
            (AwaitingApproval, Event::Denied(vote)) => Closed(Outcome::Denied(vote.clone())),
            (AwaitingConfirmation { .. } | AwaitingSignIn { .. } | AwaitingApproval, Event::Lapsed) => {
                Closed(Outcome::Lapsed)
            }
            (Checking | AwaitingSignIn { .. } | Submitting { .. }, Event::Refused(unmet)) => {
                Closed(Outcome::Refused(unmet.clone()))
            }
            (Checking, Event::Submitting(_)) => Submitting { sent: now, resent: false },
            (Submitting { .. }, Event::Submitting(_)) => Submitting { sent: now, resent: true },
            (Submitting { resent: false, .. }, Event::NotSent(_)) => Checking,
            // An earlier write may still turn up, so the doubt remains.
            (Submitting { resent, .. }, Event::NotSent(_) | Event::Unanswered) => {
                Submitting { sent: now, resent: *resent }
            }
            (
                Submitting { .. } | Pending { .. },
                Event::Pending { id, status } | Event::Mismatched { id, status, .. },
            ) => Pending { id: id.clone(), status: status.clone() },
            (Checking, Event::Queued(_)) => Queued,
            (Queued | SetAside, Event::HandOver) => Checking,
            (Submitting { .. } | Pending { .. }, Event::Scheduled { id, grant }) => {
                Scheduled { id: id.clone(), grant: grant.clone() }
            }
            (_, Event::Withdrawing(_)) if self.can_withdraw() => self.state.clone(),
            (Pending { .. } | Scheduled { .. }, Event::NotRemoved(_)) | (Active(_), Event::Reminded) => {
                self.state.clone()
            }
            (_, Event::Withdrawn) => match self.withdrawing.clone()? {
                EndCause::Deactivated => Closed(Outcome::Cancelled),
                cause => Closed(Outcome::Withdrawn(cause)),
            },
            (Submitting { .. } | Pending { .. } | Scheduled { .. }, Event::Granted(grant)) => {
                match self.withdrawing.clone() {
                    // A booking that has started gives what the emergency asked for.
                    None | Some(EndCause::SetAside) => Active(grant.clone()),
                    Some(cause) => Ending { grant: grant.clone(), cause, removal_sent: None },
                }
            }
            (
                Checking
                | AwaitingSignIn { .. }
                | Submitting { .. }
                | Pending { .. }
                | Scheduled { .. }
                | Verifying { .. },
                Event::Failed(failure),
            ) => Closed(Outcome::Failed(failure.clone())),
            (_, Event::Cancelled) if self.is_waiting() => Closed(Outcome::Cancelled),
            (Active(grant), Event::Ending(cause)) => {
                Ending { grant: grant.clone(), cause: cause.clone(), removal_sent: None }
            }
            (Ending { grant, cause, .. }, Event::Removing) => {
                Ending { grant: grant.clone(), cause: cause.clone(), removal_sent: Some(now) }
            }
            (Ending { grant, cause, .. }, Event::NotSent(_)) => {
                Ending { grant: grant.clone(), cause: cause.clone(), removal_sent: None }
            }
            (Ending { grant, .. }, Event::NotRemoved(_)) => Active(grant.clone()),
            (Ending { grant, cause, .. }, Event::Ended { still_held, .. })
            | (Active(grant), Event::Ended { cause, still_held }) => Closed(Outcome::Ended {
                grant: grant.clone(),
                cause: cause.clone(),
                at: if self.removed_after(grant.ends) { now } else { now.min(grant.ends) },
                still_held: *still_held,
            }),
            _ => return None,
        })
    }
}
