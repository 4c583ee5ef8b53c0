//! A request: who asked for what, and all that has been learnt about it since.

use serde::{Deserialize, Serialize};

use super::{
    Action, Assignment, Directive, EndCause, EntraRequestId, Finding, Grant, Length, Mismatch, ObjectId, Panel, Person,
    Place, Proof, Recipient, RequestId, Role, RoleName, ScheduleId, Scope, State, Target, Terms, Time, Vote,
};

/// A request that cannot be sent within this time of being ready fails.
pub const SEND_WITHIN: Length = Length::minutes(15);

/// The most requests that one person may have waiting. Emergencies have a count of their own, and removals none.
pub const MOST_WAITING: usize = 20;

/// What the person typed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Ask {
    pub length: Option<Length>,
    pub start: Option<Time>,
    pub until: Option<Time>,
    /// The zone in which those two were read.
    pub zone: Option<chrono_tz::Tz>,
    pub scope: Option<Place>,
    pub ticket: Option<String>,
    pub system: Option<String>,
    pub reason: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Activation,
    Emergency,
    /// It starts when the grant `after` ends. `used` is the length of the chain up to then.
    /// `of` is the request behind that grant, unless it was made in the portal.
    Extension {
        of: Option<RequestId>,
        after: Grant,
        used: Length,
    },
    /// Asks Entra's administrators to prolong an assignment that one of them made.
    SelfExtend,
    SelfRenew,
    /// Ends an activation. `of` is the request behind it, unless it was made in the portal.
    SelfDeactivate {
        of: Option<RequestId>,
    },
    Admin(Directive),
}

/// Requests made by one command, which share a card and a sign-in.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Bundle {
    pub name: RoleName,
    pub members: Vec<RequestId>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Request {
    pub id: RequestId,
    pub created: Time,
    pub person: Person,
    pub from: Recipient,
    pub role: RoleName,
    pub target: Target,
    pub kind: Kind,
    /// The role's mode when it was asked for.
    pub native: bool,
    pub bundle: Option<Bundle>,
    pub ask: Ask,
    pub state: State,
    /// What the policy allowed, once it has.
    pub terms: Option<Terms>,
    /// The MFA that was accepted for it. It stays good for this request, however long that waits.
    pub proof: Option<Proof>,
    pub panel: Option<Panel>,
    pub approvals: Vec<Vote>,
    /// An administrator has confirmed what it will do.
    pub confirmed: bool,
    /// How the review of an emergency was closed.
    pub finding: Option<Finding>,
    /// An early removal has failed, so the watcher does not try it each minute.
    pub removal_refused: bool,
    /// Set once Entra has asked for a stronger sign-in: the claims that it named, if any.
    pub challenge: Option<String>,
    /// When nothing but Entra stood in its way any more.
    pub ready: Time,
    /// When the engine next looks at it.
    pub due: Option<Time>,
    pub remind_at: Option<Time>,
    /// It is to be cancelled in Entra, or removed if it starts first.
    pub withdrawing: Option<EndCause>,
    /// Fruitless looks since the state last changed.
    pub tries: u32,
    /// The person has been told that the present state is taking long.
    pub delay_told: bool,
    pub has_card: bool,
    /// It came from a backup that did not know its result. It may have been sent since, so it is never sent.
    #[serde(default)]
    pub restored: bool,
    /// The end that its approvers saw, or that was booked. The grant never goes past it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub latest_end: Option<Time>,
    /// How Entra's answer went beyond the request.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mismatch: Option<Mismatch>,
    /// Its earlier bookings in Entra, each cancelled for an emergency.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub set_aside: Vec<EntraRequestId>,
    /// When the booking last passed its checks.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rechecked: Option<Time>,
    /// When its removal was decided.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ending_since: Option<Time>,
    /// The alarm for an end that is not confirmed has been raised.
    #[serde(default)]
    pub overstay_told: bool,
}

impl Request {
    pub fn new(id: RequestId, person: Person, from: Recipient, role: &Role, ask: Ask, now: Time) -> Self {
        Self {
            id,
            created: now,
            person,
            from,
            role: role.name.clone(),
            target: role.target,
            ask,
            state: State::Checking,
            terms: None,
            proof: None,
            panel: None,
            approvals: Vec::new(),
            ready: now,
            due: Some(now),
            remind_at: None,
            withdrawing: None,
            kind: Kind::Activation,
            native: role.native,
            confirmed: false,
            finding: None,
            removal_refused: false,
            challenge: None,
            bundle: None,
            tries: 0,
            delay_told: false,
            has_card: false,
            restored: false,
            latest_end: None,
            mismatch: None,
            set_aside: Vec::new(),
            rechecked: None,
            ending_since: None,
            overstay_told: false,
        }
    }

    /// For a request read from a backup: unless Entra was known to have it, whether it was sent is in doubt.
    /// Returns whether it is.
    pub fn restore(&mut self, now: Time) -> bool {
        let in_doubt = self.is_waiting() || matches!(self.state, State::Submitting { .. });
        if in_doubt {
            self.state = State::Submitting { sent: now, resent: true };
            (self.restored, self.due, self.tries) = (true, Some(now), 0);
        }
        in_doubt
    }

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

    /// Whether a role at `scope` has power where this request applies.
    pub fn is_covered_by(&self, scope: &Scope) -> bool {
        scope.covers(&self.scope(), self.terms.as_ref().is_some_and(|terms| terms.isolated))
    }

    /// Who holds its grant in Entra, and where. After a mismatch that is not what was asked for.
    pub fn held_as(&self) -> (ObjectId, Scope) {
        let Mismatch { principal, scope, .. } = self.mismatch.clone().unwrap_or_default();
        (principal.unwrap_or(self.principal().id), scope.unwrap_or_else(|| self.scope()))
    }

    /// Entra has it for a later start, or had it until an emergency came.
    pub fn is_booked(&self) -> bool {
        matches!(self.state, State::Scheduled { .. }) || !self.set_aside.is_empty()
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

    /// The id that its card goes by.
    pub fn card_id(&self) -> &RequestId {
        self.bundle.as_ref().and_then(|bundle| bundle.members.first()).unwrap_or(&self.id)
    }

    /// Whether `held` is the grant that this request made.
    pub fn made(&self, held: &Assignment) -> bool {
        self.grant().is_some_and(|grant| held.is_of(&grant.schedule))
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
    pub fn is_coming(&self) -> bool {
        self.terms.is_some() && self.grant().is_none() && !self.is_closed() && !self.action().removes()
    }

    /// Its removal is queued until Entra allows one.
    pub fn awaits_five_minutes(&self) -> bool {
        matches!(&self.state, State::Ending { grant, removal_sent: None, .. } if self.due == Some(grant.removable_from()))
    }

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

    /// How many of the person's `live` requests count against [`MOST_WAITING`] for this one.
    pub fn waiting_beside(&self, live: &[Self]) -> usize {
        let is_limited = |request: &Self| request.is_waiting() && !request.action().removes();
        let is_emergency = |request: &Self| request.kind == Kind::Emergency;
        live.iter()
            .filter(|other| is_limited(self) && is_limited(other) && is_emergency(other) == is_emergency(self))
            .count()
    }

    pub fn is_closed(&self) -> bool {
        matches!(self.state, State::Closed(_))
    }

    /// The grant that Entra confirmed and has not yet confirmed as gone.
    pub fn grant(&self) -> Option<&Grant> {
        match &self.state {
            State::Active(grant) | State::Ending { grant, .. } => Some(grant),
            _ => None,
        }
    }
}
