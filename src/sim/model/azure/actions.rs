//! What PIM does with a schedule request for an Azure role, where that differs from a directory role.

use crate::sim::{
    ChosenEligibility, GrantedCondition, LockEffect, NarrowingPolicy,
    model::{Action, Caller, Eligibility, GraphError, Order, Request, Schedule, SignIn, Triple, World},
};

/// An order that PIM would accept.
pub struct Accepted {
    order: Order,
    needs_approval: bool,
}

impl World {
    /// Checks an order and changes nothing. `target` is the name of the schedule that the request says it is for.
    pub fn check_azure_order(
        &self,
        caller: &Caller,
        mut order: Order,
        target: Option<&str>,
    ) -> Result<Accepted, GraphError> {
        self.check_nothing_pending(&order)?;
        self.check_against_assignments(&order)?;
        let needs_approval = match caller {
            _ if order.action.removes() => {
                self.check_removal_target(&order.triple, target)?;
                false
            }
            Caller::Application => {
                let policy = self.azure.policy(order.triple.role, &order.triple.scope);
                policy.check_assignment(
                    &order,
                    self.checked_length(&order)?,
                    self.quirks.azure.admin_mfa_blocks_app,
                )?;
                false
            }
            Caller::Person(_) if order.action.asks_an_administrator() => false,
            Caller::Person(person) => self.check_azure_activation(person, &mut order)?,
        };
        Ok(Accepted { order, needs_approval })
    }

    fn check_removal_target(&self, triple: &Triple, target: Option<&str>) -> Result<(), GraphError> {
        let is_current = |name: &str| {
            let mut schedules = self.ledger.schedules_at(triple);
            schedules.any(|schedule| schedule.in_force_at(self.now) && schedule.id.eq_ignore_ascii_case(name))
        };
        if self.quirks.azure.removal_honours_target && !target.is_none_or(is_current) {
            return Err(GraphError::does_not_exist());
        }
        Ok(())
    }

    /// Links the order to an eligibility, whose condition it takes. Returns whether it needs approval.
    fn check_azure_activation(&self, person: &SignIn, order: &mut Order) -> Result<bool, GraphError> {
        let length = self.checked_length(order)?;
        let eligibility = self.eligibility_for(order);
        let target = order.triple.scope.as_str();
        let source = eligibility.map_or(target, |eligibility| eligibility.triple.scope.as_str());
        let scopes = match self.quirks.azure.narrowing_policy {
            NarrowingPolicy::Target => vec![target],
            NarrowingPolicy::Eligibility => vec![source],
            NarrowingPolicy::Both => vec![source, target],
        };
        let mut needs_approval = false;
        for scope in scopes {
            let policy = self.azure.policy(order.triple.role, scope);
            policy.check_activation(order, length, person, eligibility.is_some())?;
            needs_approval |= policy.approval;
        }
        if let Some(eligibility) = eligibility {
            order.linked_eligibility = Some(eligibility.id.clone());
            order.condition = eligibility.condition.clone().or(order.condition.take());
        }
        Ok(needs_approval)
    }

    fn eligibility_for(&self, order: &Order) -> Option<&Eligibility> {
        let Triple { principal, role, scope } = &order.triple;
        let mut holders = vec![principal.clone()];
        holders.extend(self.groups_of(principal));
        let covering = holders.iter().flat_map(|holder| self.ledger.eligibilities_of(holder)).filter(|eligibility| {
            eligibility.triple.role == *role
                && eligibility.in_force_at(self.now)
                && self.azure.covers(&eligibility.triple.scope, scope)
                && order.linked_eligibility.as_ref().is_none_or(|id| id.eq_ignore_ascii_case(&eligibility.id))
        });
        let depth = |eligibility: &&Eligibility| self.azure.lineage(&eligibility.triple.scope).count();
        match self.quirks.azure.chosen_eligibility {
            ChosenEligibility::Nearest => covering.max_by_key(depth),
            ChosenEligibility::Farthest => covering.min_by_key(depth),
        }
    }

    /// The request as a dry run shows it.
    pub fn preview_in_azure(&self, name: &str, accepted: Accepted) -> Request {
        let status = match accepted.order.action.removes() {
            true => "Revoked",
            false if accepted.needs_approval => "PendingApproval",
            false => "Granted",
        };
        let mut request = Request::new(name.to_owned(), accepted.order, self.now);
        request.set_status(self.now, status);
        request
    }

    pub fn submit_to_azure(&mut self, name: &str, accepted: Accepted) -> Request {
        let sent_to = accepted.order.triple.scope.clone();
        let mut order = self.distorted(accepted.order);
        let grants = !order.action.removes();
        match &self.quirks.azure.granted_condition {
            GrantedCondition::Kept => {}
            GrantedCondition::Dropped => order.condition = None,
            GrantedCondition::Replaced(other) => order.condition = grants.then(|| other.clone()),
        }
        let triple = order.triple.clone();
        let mut request = Request::new(name.to_owned(), order, self.now);
        request.sent_to = sent_to;
        request.schedule_id = grants.then(|| name.to_owned());
        if grants
            && self.quirks.azure.locks == LockEffect::RefuseGrants
            && self.azure.is_locked_since(&triple.scope, self.now)
        {
            request.set_status(self.now, "FailedAsResourceIsLocked");
        } else {
            self.carry_out(&mut request, accepted.needs_approval);
        }
        let assigned = request.order.action == Action::AdminAssign && request.starts.is_some();
        if assigned && self.quirks.azure.grant_removes_eligibility {
            let azure = &self.azure;
            self.ledger.remove_eligibilities(&triple.principal, self.now, |eligible| {
                eligible.role == triple.role && azure.covers(&eligible.scope, &triple.scope)
            });
        }
        self.ledger.put_request(request.clone());
        request
    }

    /// Whether the schedule has ended while a lock keeps its role assignment, and so the access, in place.
    pub fn is_kept_by_lock(&self, schedule: &Schedule) -> bool {
        self.quirks.azure.locks == LockEffect::KeepAssignments
            && schedule.ended.as_ref().is_some_and(|(ended, _)| {
                schedule.start <= *ended && self.azure.is_locked_since(&schedule.triple.scope, *ended)
            })
    }
}
