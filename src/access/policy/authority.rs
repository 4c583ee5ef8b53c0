//! What makes someone an administrator or an approver when they act.
//!
//! A booking can start days after it was ordered or approved, and such people usually hold their own role for an
//! hour. So their act keeps its [`Basis`]: it stands when that role merely runs out or is given back, and falls when it is
//! taken away.

use crate::access::{ADMINISTRATORS, Assignment, Basis, Kind, ObjectId, Request, Target, Time};

/// An assignment, with what the bot's own records say of it.
#[derive(Clone, Debug)]
pub struct Traced {
    pub held: Assignment,
    /// The kind of request that made it, if one of the bot's did.
    pub made_by: Option<Kind>,
    /// It has been taken away, though Entra may still list it.
    pub is_revoked: bool,
}

/// Says which assignments count for one purpose.
pub struct Authority {
    now: Time,
    /// `None` if emergency grants count. Otherwise the targets of the person's live emergencies: one whose answer was lost
    /// has no schedule to be traced by.
    emergencies: Option<Vec<Target>>,
}

impl Authority {
    /// `/admin` takes no role that was taken in an emergency. `live` are the person's requests.
    pub fn for_admin(live: &[Request], now: Time) -> Self {
        let sent = live
            .iter()
            .filter(|request| request.is_emergency() && !request.is_waiting() && request.scope().is_tenant());
        Self { now, emergencies: Some(sent.map(Request::target).collect()) }
    }

    pub fn for_approving(now: Time) -> Self {
        Self { now, emergencies: None }
    }

    /// The strongest of the person's assignments that makes them an administrator in their own name.
    pub fn as_administrator(&self, own: &[Traced]) -> Option<Basis> {
        let direct = own
            .iter()
            .filter(|it| it.held.direct && self.is_administrators(&it.held) && !self.is_in_emergency(it.held.target));
        Basis::strongest(direct.filter_map(|it| self.basis(it)))
    }

    /// The same through a group. `of_groups` are the assignments of the person's groups, and `memberships` are those of
    /// their memberships that PIM knows.
    pub fn as_member_of_administrators(&self, of_groups: &[Traced], memberships: &[Traced]) -> Option<Basis> {
        let through = |of_group: &Traced| {
            let member = Target::Member(of_group.held.principal);
            let basis = self
                .basis(of_group)
                .filter(|_| self.is_administrators(&of_group.held) && !self.is_in_emergency(member))?;
            match memberships.iter().find(|membership| membership.held.target == member) {
                Some(membership) => Some(basis.and(self.basis(membership)?)),
                None => Some(basis),
            }
        };
        Basis::strongest(of_groups.iter().filter_map(through))
    }

    /// The strongest of the person's memberships of these groups.
    pub fn as_member_of(&self, groups: &[ObjectId], memberships: &[Traced]) -> Option<Basis> {
        let of_those = memberships.iter().filter(|membership| groups.contains(&membership.held.target.id()));
        Basis::strongest(of_those.filter_map(|membership| self.basis(membership)))
    }

    fn is_administrators(&self, held: &Assignment) -> bool {
        ADMINISTRATORS.contains(&held.target) && held.scope.is_tenant() && held.ends.is_none_or(|ends| self.now < ends)
    }

    fn is_in_emergency(&self, target: Target) -> bool {
        self.emergencies.as_ref().is_some_and(|targets| targets.contains(&target))
    }

    /// `None` for an assignment that does not count.
    fn basis(&self, Traced { held, made_by, is_revoked }: &Traced) -> Option<Basis> {
        if *is_revoked || (self.emergencies.is_some() && *made_by == Some(Kind::Emergency)) {
            return None;
        }
        let can_give_back =
            held.activated || matches!(made_by, Some(Kind::Activation | Kind::Emergency | Kind::Extension { .. }));
        let may_end = if can_give_back { Some(self.now) } else { held.ends };
        Some(Basis { schedules: held.schedule.iter().cloned().collect(), may_end })
    }
}
