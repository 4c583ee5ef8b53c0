//! What PIM does with a schedule request.

use chrono::Duration;

use super::{Action, Caller, Ending, Expiry, GraphError, Order, Policy, Request, Schedule, World};
use crate::sim::Distortion;

/// The shortest assignment, and how long a new one can be neither changed nor removed.
const MINIMUM: Duration = Duration::minutes(5);
const EXTENSION_WINDOW: Duration = Duration::days(14);
const RENEWAL_WINDOW: Duration = Duration::days(30);
const APPROVAL_TIMEOUT: Duration = Duration::hours(24);

impl World {
    pub fn submit(&mut self, caller: &Caller, order: Order) -> Result<Request, GraphError> {
        let role = self.directory.role(order.triple.role).ok_or_else(GraphError::invalid_request)?;
        check_caller(caller, &order)?;
        self.check_nothing_pending(&order)?;
        self.check_against_assignments(&order)?;
        if !order.action.removes() {
            self.check_rules(caller, &order, &role.policy)?;
        }
        let needs_approval = order.action == Action::SelfActivate && role.policy.approval;

        let order = self.distorted(order);
        let mut request = self.open_request(order);
        let action = request.order.action;
        self.carry_out(&mut request, needs_approval);
        self.ledger.put_request(request.clone());
        if action == Action::AdminRemove && self.quirks.removal_answers_does_not_exist {
            return Err(GraphError::does_not_exist());
        }
        Ok(request)
    }

    pub(super) fn check_nothing_pending(&self, order: &Order) -> Result<(), GraphError> {
        let mut earlier = self.ledger.requests_of(&order.triple.principal);
        if earlier.any(|request| request.order.triple == order.triple && request.is_open_at(self.now)) {
            return Err(GraphError::pending());
        }
        Ok(())
    }

    /// Does what an accepted request asks, or leaves it waiting for a decision.
    pub(super) fn carry_out(&mut self, request: &mut Request, needs_approval: bool) {
        let action = request.order.action;
        if action.removes() {
            self.clear_triple(request);
            request.set_status(self.now, "Revoked");
            self.log_request(request);
        } else if let Some(status) = self.quirks.next_status.take() {
            request.set_status(self.now, &status);
        } else if action.asks_an_administrator() {
            request.set_status(self.now, "PendingAdminDecision");
        } else if needs_approval {
            request.set_status(self.now, "PendingApproval");
            request.set_status(self.now + APPROVAL_TIMEOUT, "Denied");
        } else {
            self.provision(request);
        }
    }

    pub(super) fn distorted(&mut self, mut order: Order) -> Order {
        match self.quirks.next_grant.take_if(|_| !order.action.removes()) {
            None => {}
            Some(Distortion::NoExpiration) => order.expiry = Expiry::Never,
            Some(Distortion::Longer) => {
                order.expiry = order.span(self.now).1.map_or(Expiry::Never, |end| Expiry::At(end + Duration::days(1)))
            }
            Some(Distortion::Scope(scope)) => {
                order.triple.scope = self.azure.find(&scope).map_or(scope, |found| found.path.clone())
            }
            Some(Distortion::Principal(name)) => order.triple.principal = self.directory.id_of(&name).unwrap_or(name),
        }
        order
    }

    pub fn cancel(&mut self, request: &Request) -> Result<(), GraphError> {
        if !request.is_open_at(self.now) {
            return Err(GraphError::invalid_request());
        }
        let its_own = |schedule: &Schedule| schedule.request.as_ref() == Some(&request.id);
        self.ledger.end_schedules(&request.order.triple.principal, self.now, &Ending::Cancelled, its_own);
        self.ledger.set_status(&request.id, self.now, "Canceled");
        Ok(())
    }

    pub(super) fn open_request(&mut self, order: Order) -> Request {
        let mut request = Request::new(self.ledger.next_id(), order, self.now);
        if !request.order.action.removes() {
            let role = self.directory.role(request.order.triple.role);
            request.schedule_id = Some(match role.and_then(|role| Some((&role.id, role.access?))) {
                Some((group, access)) => format!("{group}_{}_{}", access.name(), request.id),
                None => request.id.clone(),
            });
        }
        request
    }

    /// Makes the request's schedule.
    pub(super) fn provision(&mut self, request: &mut Request) {
        let Order { action, triple, .. } = request.order.clone();
        if action.replaces() {
            self.clear_triple(request);
        }
        let removes_eligibility =
            self.azure.role(triple.role).is_none() || self.quirks.azure.update_removes_eligibility;
        if removes_eligibility && matches!(action, Action::AdminUpdate | Action::AdminExtend) {
            // Entra does this silently, and logs no request for it.
            self.ledger.remove_eligibilities(&triple.principal, self.now, |eligible| *eligible == triple);
        }
        let (start, end) = request.order.span(self.now);
        self.ledger.add_schedule(Schedule {
            id: request.schedule_id.clone().unwrap_or_default(),
            triple,
            created: self.now,
            start,
            end,
            activated: action == Action::SelfActivate,
            condition: request.order.condition.clone(),
            request: Some(request.id.clone()),
            ended: None,
        });
        request.starts = Some(start);
        request.set_status(self.now, "Granted");
        request.set_status(start, "Provisioned");
        self.log_request(request);
    }

    fn clear_triple(&mut self, request: &Request) {
        let triple = &request.order.triple;
        let ending = Ending::Request(request.id.clone());
        self.ledger.end_schedules(&triple.principal, self.now, &ending, |schedule| schedule.triple == *triple);
    }

    /// Whether the order would overlap an assignment that the principal holds directly.
    pub(super) fn overlaps(&self, order: &Order) -> bool {
        let (start, _) = order.span(self.now);
        // One that has outlived its end time has no known end.
        let reaches_start = |schedule: &Schedule| schedule.end.is_none_or(|end| start < end || end <= self.now);
        self.ledger.schedules_at(&order.triple).any(|schedule| schedule.ended.is_none() && reaches_start(schedule))
    }

    pub(super) fn check_against_assignments(&self, order: &Order) -> Result<(), GraphError> {
        let mut schedules = self.ledger.schedules_at(&order.triple);
        if order.action.removes() || order.action.replaces() {
            let current = schedules.find(|schedule| schedule.in_force_at(self.now));
            return self.check_change(order.action, current.ok_or_else(GraphError::does_not_exist)?);
        }
        if self.overlaps(order) {
            return Err(GraphError::exists());
        }
        let renewable = |schedule: &Schedule| {
            !schedule.activated
                && matches!(schedule.ended, Some((at, Ending::Expired)) if self.now - at <= RENEWAL_WINDOW)
        };
        if matches!(order.action, Action::AdminRenew | Action::SelfRenew) && !schedules.any(renewable) {
            return Err(GraphError::does_not_exist());
        }
        Ok(())
    }

    fn check_change(&self, action: Action, current: &Schedule) -> Result<(), GraphError> {
        let ends_soon = current.end.is_some_and(|end| end - self.now <= EXTENSION_WINDOW);
        match action {
            Action::SelfDeactivate if !current.activated => Err(GraphError::does_not_exist()),
            Action::SelfExtend if current.activated => Err(GraphError::does_not_exist()),
            Action::SelfExtend | Action::AdminExtend if !ends_soon => Err(GraphError::invalid_request()),
            _ if self.now - current.start < MINIMUM => Err(GraphError::too_short()),
            _ if action.removes() && self.is_last_owner(current, self.now) => Err(GraphError::last_admin()),
            _ => Ok(()),
        }
    }

    /// How long the assignment would last, unless that is too short. None if it has no end.
    pub(super) fn checked_length(&self, order: &Order) -> Result<Option<Duration>, GraphError> {
        let (start, end) = order.span(self.now);
        let length = end.map(|end| end - start);
        if length.is_some_and(|length| length < MINIMUM) {
            return Err(GraphError::too_short());
        }
        Ok(length)
    }

    fn check_rules(&self, caller: &Caller, order: &Order, policy: &Policy) -> Result<(), GraphError> {
        let length = self.checked_length(order)?;
        match caller {
            Caller::Application => policy.check_assignment(order, length, self.quirks.admin_mfa_blocks_app),
            // The administrator who decides it is the check.
            Caller::Person(_) if order.action.asks_an_administrator() => Ok(()),
            Caller::Person(person) => {
                let scopes = self.eligible_scopes(&person.user, order.triple.role);
                policy.check_activation(order, length, person, scopes.contains(&order.triple.scope.as_str()))
            }
        }
    }
}

fn check_caller(caller: &Caller, order: &Order) -> Result<(), GraphError> {
    let entitled = match caller {
        Caller::Application => !order.action.is_self(),
        Caller::Person(person) => order.action.is_self() && person.user == order.triple.principal,
    };
    if entitled { Ok(()) } else { Err(GraphError::unauthorized()) }
}
