//! What follows from a request's fields.

use crate::access::{
    Action, ApprovalSettings, Assignment, Catalog, EndCause, EntraRequest, Event, Grant, Kind, Length, Mismatch,
    ObjectId, Outcome, Person, Place, Request, RequestId, Role, RoleName, SHORTEST_RETENTION, ScheduleId, Scope,
    Scoped, State, Terms, Time,
};

/// A request that cannot be sent within this time of being ready fails.
pub const SEND_WITHIN: Length = Length::minutes(15);

impl Request {
    /// Whose assignment it is about.
    pub fn principal(&self) -> &Person {
        match &self.kind {
            Kind::Admin(directive) => &directive.subject,
            _ => &self.person,
        }
    }

    pub fn action(&self) -> Action {
        match &self.kind {
            Kind::Admin(directive) => directive.action,
            Kind::SelfExtend => Action::SelfExtend,
            Kind::SelfRenew => Action::SelfRenew,
            Kind::SelfDeactivate { .. } => Action::SelfDeactivate,
            _ if self.native => Action::SelfActivate,
            _ => Action::AdminAssign,
        }
    }

    /// Whether it stays live for as long as its grant does.
    pub fn follows_its_grant(&self) -> bool {
        !matches!(self.kind, Kind::Admin(_) | Kind::SelfExtend | Kind::SelfRenew | Kind::SelfDeactivate { .. })
    }

    pub fn place(&self) -> Option<&Place> {
        self.terms.as_ref().map(|terms| &terms.place).or(self.ask.scope.as_ref())
    }

    pub fn scope(&self) -> Scope {
        self.place().map_or_else(Scope::tenant, |place| place.scope.clone())
    }

    /// Whether this eligibility or assignment has power where the request applies.
    pub fn is_covered_by(&self, row: &impl Scoped) -> bool {
        row.covers(&self.scope(), self.terms.as_ref().is_some_and(|terms| terms.isolated))
    }

    /// Who holds its grant in Entra, and where. After a mismatch that is not what was asked for.
    pub fn held_as(&self) -> (ObjectId, Scope) {
        let Mismatch { principal, scope, .. } = self.mismatch.clone().unwrap_or_default();
        (principal.unwrap_or(self.principal().id), scope.unwrap_or_else(|| self.scope()))
    }

    /// What tells one write of this request from any other write. It is made of what has been stored before the write is
    /// sent, so it is the same for a resend, and can be worked out again after a crash or a restore.
    pub fn write_key(&self, action: Action) -> String {
        let attempt = match action {
            Action::AdminRemove => self.ending_since.map_or(0, |since| since.timestamp_micros()).to_string(),
            _ => format!("{}/{}/{}", self.set_aside.len(), self.hand_over_tries, self.challenge.is_some()),
        };
        format!("{}/{}/{action:?}/{attempt}", self.id, self.created.timestamp_micros())
    }

    pub fn is_emergency(&self) -> bool {
        self.kind == Kind::Emergency
    }

    /// Entra will start it by itself.
    pub fn is_scheduled(&self) -> bool {
        matches!(self.state, State::Scheduled { .. })
    }

    /// Entra has it for a later start, or had it until an emergency came.
    pub fn is_booking(&self) -> bool {
        self.is_scheduled() || !self.set_aside.is_empty()
    }

    /// It is for later, and is booked or before the approvers. An emergency neither replaces nor ends it.
    pub fn outlasts_an_emergency(&self) -> bool {
        self.is_booking() || (self.is_waiting() && self.ask.start.is_some() && self.panel.is_some())
    }

    /// Whether its next step takes access away, and so goes ahead of other work.
    pub fn is_removing(&self) -> bool {
        matches!(self.state, State::Ending { .. }) || self.withdrawing.is_some() || self.action() == Action::AdminRemove
    }

    /// Whether its order, or one of its approvals, rests on this assignment.
    pub fn rests_on(&self, schedule: &ScheduleId) -> bool {
        let of_approvers = self.approvals.iter().filter_map(|vote| Some(&vote.rests_on.as_ref()?.basis));
        let of_administrator = self.terms.iter().filter_map(|terms| terms.basis.as_ref());
        of_approvers.chain(of_administrator).any(|basis| basis.schedules.contains(schedule))
    }

    /// When its grant should be gone from Entra: at its end, or as soon as a revocation can take effect.
    pub fn must_end_by(&self) -> Option<Time> {
        match (&self.state, self.ending_since) {
            (State::Ending { grant, cause, .. }, Some(since)) if cause.is_revocation() => {
                Some(grant.ends.min(since.max(grant.removable_from())))
            }
            (State::Ending { grant, .. } | State::Active(grant) | State::Scheduled { grant, .. }, _) => {
                Some(grant.ends)
            }
            _ => None,
        }
    }

    /// The assignment that this event took away from its holder, if it did. The event has been applied.
    pub fn schedule_revoked_by(&self, event: &Event) -> Option<&ScheduleId> {
        match (event, &self.state) {
            // In native mode the holder can give it back in the portal.
            (Event::Ended { cause: EndCause::RemovedElsewhere, .. }, _) if self.native => None,
            (Event::Ending(_), State::Ending { grant, cause, .. })
            | (Event::Ended { .. }, State::Closed(Outcome::Ended { grant, cause, .. })) => {
                cause.is_revocation().then_some(&grant.schedule)
            }
            (Event::Done { .. }, _) if self.action() == Action::AdminRemove => self.terms.as_ref()?.replaces.as_ref(),
            _ => None,
        }
    }

    /// The same request as if it had a card of its own.
    pub fn apart_from_its_bundle(&self) -> Self {
        self.clone().in_bundle(None)
    }

    /// The id that its card goes by.
    pub fn card_id(&self) -> &RequestId {
        self.bundle.as_ref().and_then(|bundle| bundle.members.first()).unwrap_or(&self.id)
    }

    /// Whether `held` is the grant that this request made.
    pub fn made(&self, held: &Assignment) -> bool {
        self.grant().is_some_and(|grant| held.is_of(&grant.schedule))
    }

    /// The length of its grant and of those that it extends. `None` unless it is active and of a kind that can be extended.
    pub fn chain_length(&self) -> Option<Length> {
        match (&self.state, &self.kind) {
            (_, Kind::Emergency) => None,
            (State::Active(grant), Kind::Extension { used, .. }) => Some(used.plus(grant.length())),
            (State::Active(grant), _) => Some(grant.length()),
            _ => None,
        }
    }

    pub fn extends(&self, id: &RequestId) -> bool {
        matches!(&self.kind, Kind::Extension { of: Some(of), .. } if of == id)
    }

    /// Entra has it or may have it, and it has not started.
    pub fn can_withdraw(&self) -> bool {
        matches!(self.withdrawing, None | Some(EndCause::SetAside))
            && !self.action().removes()
            && matches!(self.state, State::Submitting { .. } | State::Pending { .. } | State::Scheduled { .. })
    }

    /// It has passed the policy, and will give the role if nothing stops it.
    pub fn will_grant(&self) -> bool {
        self.terms.is_some() && self.grant().is_none() && !self.is_closed() && !self.action().removes()
    }

    /// Its removal is queued until Entra allows one.
    pub fn awaits_five_minutes(&self) -> bool {
        matches!(&self.state, State::Ending { grant, removal_sent: None, .. } if self.due == Some(grant.removable_from()))
    }

    /// It fails if it has not been sent by then.
    pub fn deadline(&self) -> Time {
        self.ready + SEND_WITHIN
    }

    /// Nothing has been sent to Entra for it.
    pub fn is_waiting(&self) -> bool {
        matches!(
            self.state,
            State::Checking
                | State::AwaitingConfirmation { .. }
                | State::AwaitingSignIn { .. }
                | State::AwaitingApproval
                | State::Queued
                | State::SetAside
        )
    }

    pub fn is_closed(&self) -> bool {
        matches!(self.state, State::Closed(_))
    }

    /// Whether it has given the role, now or earlier.
    pub fn was_granted(&self) -> bool {
        self.grant().is_some() || matches!(self.state, State::Closed(Outcome::Ended { .. }))
    }

    /// From when its principal has held the role, and until when if that is known. `None` if it has no receipt: it gave
    /// nothing, or it is an administrator's assignment to a group, or one that may outlast Entra's log.
    pub fn time_held(&self) -> Option<(Time, Option<Time>)> {
        match (&self.state, &self.kind) {
            (State::Active(grant) | State::Ending { grant, .. }, _) => Some((grant.starts, None)),
            (State::Closed(Outcome::Ended { grant, at, .. }), _) => Some((grant.starts, Some(*at))),
            (State::Closed(Outcome::Done { ends: Some(end) }), Kind::Admin(order)) if !order.is_group => {
                let start = self.terms.as_ref().and_then(|terms| terms.start).unwrap_or(self.ready);
                // The order's own time may pass between `ready` and the start that Entra gives it.
                (*end <= start + SHORTEST_RETENTION + SEND_WITHIN).then_some((start, Some(*end)))
            }
            _ => None,
        }
    }

    /// The grant that Entra confirmed and has not yet confirmed as gone.
    pub fn grant(&self) -> Option<&Grant> {
        match &self.state {
            State::Active(grant) | State::Ending { grant, .. } => Some(grant),
            _ => None,
        }
    }
}

impl Catalog {
    /// The request's role, unless the settings no longer list it. It is found by what it grants, since its name can change.
    pub fn role_of(&self, request: &Request) -> Option<&Role> {
        self.by_target(request.target)
    }

    /// The name that the request's role has today, by which the routes know it, or else the one that it had.
    pub fn name_of<'a>(&'a self, request: &'a Request) -> &'a RoleName {
        self.role_of(request).map_or(&request.role, |role| &role.name)
    }
}

impl EntraRequest {
    /// The grant that it stands for, with Entra's own times where it gives them, and else those that were asked for.
    pub fn grant(&self, asked: Option<&Terms>, now: Time) -> Grant {
        let starts = self.starts.or(asked.and_then(|terms| terms.start)).unwrap_or(now);
        Grant {
            schedule: self.schedule.clone().unwrap_or(ScheduleId(self.id.0.clone())),
            starts,
            ends: self.expiry.or(asked.map(|terms| terms.expiry)).map_or(starts, |expiry| expiry.end(starts)),
        }
    }
}

impl Role {
    /// Stands in for a request's role once the settings no longer list it, so that its grant can still be ended. It is in no
    /// catalog, so nothing is granted under it.
    pub fn unlisted(request: &Request) -> Self {
        let approval = ApprovalSettings {
            required: false,
            approvers: Vec::new(),
            quorum: 1,
            within: Length::ZERO,
            approver_step_up: None,
        };
        Self {
            name: request.role.clone(),
            target: request.target,
            scopes: Vec::new(),
            native: request.native,
            default_for: Length::ZERO,
            max: Some(Length::ZERO),
            max_total: None,
            remind_before: Length::ZERO,
            require_ticket: false,
            ticket_pattern: None,
            require_open_ticket: false,
            allow_unverified_ticket: false,
            on_call: Vec::new(),
            on_call_skips_approval: false,
            sign_out_on_revoke: false,
            emergency: None,
            require_reason: false,
            min_reason: 0,
            require_mfa: false,
            auth_context: None,
            mfa_within: Length::ZERO,
            approval,
            approve_in: Vec::new(),
            notify_approvers: Default::default(),
            channels: Vec::new(),
            announce: Vec::new(),
        }
    }
}
