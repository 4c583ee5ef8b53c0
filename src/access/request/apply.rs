//! The state machine: where each event leads.

use crate::access::{ApprovedLength, EndCause, Event, Expiry, Length, Outcome, Request, SIGN_IN_WITHIN, State, Time};

/// A scheduled grant is checked again this long before its start, and at its start.
pub const RECHECK_BEFORE: Length = Length::minutes(2);

#[derive(Debug, thiserror::Error)]
#[error("a request that is {state} cannot take the event {event}")]
pub struct IllegalEvent {
    state: String,
    event: String,
}

impl Request {
    /// Moves to the state that `event` leads to, and sets when it is next due. An illegal event changes nothing.
    pub fn apply(&mut self, event: &Event, now: Time) -> Result<(), IllegalEvent> {
        let next = self
            .state_after(event, now)
            .ok_or_else(|| IllegalEvent { state: format!("{:?}", self.state), event: format!("{event:?}") })?;
        self.remember(event, now);
        self.enter(&next, event, now);
        self.due = self.due_in(&next, now);
        self.state = next;
        Ok(())
    }

    /// Keeps what the event says that later steps need.
    fn remember(&mut self, event: &Event, now: Time) {
        match event {
            Event::Submitting(terms) | Event::Queued(terms) | Event::ConfirmationNeeded(terms) => {
                self.terms = Some(terms.clone())
            }
            Event::Confirmed => self.confirmed = true,
            Event::SignedIn(proof) => self.proof = proof.clone().or(self.proof.take()),
            Event::Challenged(claims) => self.challenge = Some(claims.clone()),
            Event::ApprovalNeeded(terms, panel) => {
                // What the approvers see is what they approve, whatever defaults change meanwhile.
                self.ask.scope = Some(terms.place.clone());
                if let (None, Expiry::After(length)) = (self.ask.until, terms.expiry) {
                    self.ask.length = Some(length);
                }
                self.latest_end = terms.fixed_end().or(self.latest_end);
                (self.terms, self.panel, self.calls_to_approvers) = (Some(terms.clone()), Some(panel.clone()), 0);
            }
            Event::Approved(vote) => {
                let is_shortest = |length: &Length| self.approved_length().is_none_or(|so_far| *length < so_far.length);
                if let Some(length) = vote.length.filter(is_shortest) {
                    self.approved_length = Some(Box::new(ApprovedLength { length, by: vote.person.clone() }));
                }
                self.approvals.push(vote.clone());
            }
            Event::Mismatched { mismatch, .. } => {
                (self.mismatch, self.withdrawing) = (Some(mismatch.clone()), Some(EndCause::Mismatched));
            }
            // A person waits for the start as they would for any grant.
            Event::Scheduled { grant, .. } => (self.ready, self.retries) = (grant.starts, 0),
            Event::Rechecked => self.rechecked = Some(now),
            Event::Withdrawing(cause) => (self.withdrawing, self.retries) = (Some(cause.clone()), 0),
            Event::SetAside => self.remember_booking(),
            Event::Pending { .. } | Event::Granted(_) | Event::Ending(_) | Event::NotRemoved(_) => {
                (self.retries, self.delay_told) = (0, false);
            }
            Event::Reminded => self.remind_at = None,
            Event::Delayed(_) => self.delay_told = true,
            Event::Overstayed(_) => self.overstay_told = true,
            _ => {}
        }
    }

    /// Pins a booking that leaves Entra to its place and its end, however late it is put back.
    fn remember_booking(&mut self) {
        let State::Scheduled { id, grant } = &self.state else { return };
        self.set_aside.push(id.clone());
        (self.ask.start, self.ask.until, self.latest_end) = (Some(grant.starts), grant.end(), grant.end());
        self.ask.scope = self.place().cloned();
        (self.withdrawing, self.rechecked) = (None, None);
    }

    /// Updates what depends on both the state that it leaves and the one that it enters.
    fn enter(&mut self, next: &State, event: &Event, now: Time) {
        let ends_a_wait = *next == State::Checking && self.state != State::Checking && self.is_waiting();
        if ends_a_wait {
            // The time to send counts from now, or from the start that it was queued for.
            let queued_for = self.terms.as_ref().and_then(|terms| terms.start).filter(|_| self.state == State::Queued);
            (self.ready, self.retries, self.delay_told) = (queued_for.unwrap_or(now), 0, false);
        }
        if matches!(next, State::Ending { .. }) && !matches!(self.state, State::Ending { .. }) {
            (self.ending_since, self.overstay_told, self.removal_answered) = (Some(now), false, false);
        }
        if let Event::NotRemoved(_) = event {
            self.removal_refused |= matches!(next, State::Active(_)) || self.withdrawing == Some(EndCause::SetAside);
            self.withdrawing = None;
        }
        if matches!(next, State::Closed(_) | State::Active(_) | State::Ending { .. }) {
            self.withdrawing = None;
        }
    }

    fn due_in(&self, next: &State, now: Time) -> Option<Time> {
        match next {
            State::Closed(_) => None,
            State::AwaitingSignIn { until, .. } | State::AwaitingConfirmation { until } => Some(*until),
            State::AwaitingApproval if self.state == *next => self.due,
            State::Scheduled { .. } if self.withdrawing.is_some() => Some(now),
            State::Scheduled { grant, .. } if now < grant.starts - RECHECK_BEFORE => {
                Some(grant.starts - RECHECK_BEFORE)
            }
            State::Scheduled { grant, .. } => Some(grant.starts),
            State::Active(grant) => self.remind_at.or(Some(grant.ends)),
            State::Ending { grant, .. } => Some(now.max(grant.removable_from().min(grant.ends))),
            _ => Some(now),
        }
    }

    /// Whether pimento had to remove the grant after `end`, because Entra did not.
    fn removed_after(&self, end: Time) -> bool {
        matches!(self.state, State::Ending { removal_sent: Some(sent), .. } if end <= sent)
    }

    /// `None` if the event cannot happen in this state.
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
            (Checking, Event::SetAside) if self.outlasts_an_emergency() => SetAside,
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
            (Submitting { .. } | Pending { .. }, Event::Pending { id, status, awaits_decision }) => {
                Pending { id: id.clone(), status: status.clone(), awaits_decision: *awaits_decision }
            }
            (Submitting { .. } | Pending { .. }, Event::Mismatched { id, status, .. }) => {
                Pending { id: id.clone(), status: status.clone(), awaits_decision: false }
            }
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
