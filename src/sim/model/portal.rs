//! What people do and see outside the bot, as in the Entra portal.

use chrono::{Duration, SubsecRound};

use super::{Action, Eligibility, Ending, Expiry, Order, RoleKey, Schedule, Time, Triple, World, guid, opaque_id};
use crate::sim::SimError;

/// An assignment's whole life.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct AssignmentRecord {
    /// The name of the account or group that holds it.
    pub account: String,
    pub role: String,
    pub scope: String,
    /// What narrows an Azure role.
    pub condition: Option<String>,
    pub schedule_id: String,
    pub starts: Time,
    /// The planned end.
    pub ends: Option<Time>,
    /// The id of the request that made it. None for an assignment made outside PIM.
    pub made_by: Option<String>,
    /// That request's justification.
    pub justification: Option<String>,
    /// When and why it stopped, if it has.
    pub ended: Option<(Time, Ending)>,
}

impl World {
    /// The principal's id and the role's key.
    fn pair(&self, principal: &str, role: &str) -> Result<(String, RoleKey), SimError> {
        let principal = self.directory.principal(principal)?.id.clone();
        match self.azure.role(role) {
            Some(role) => Ok((principal, role.key)),
            None => Ok((principal, self.directory.known_role(role)?.key)),
        }
    }

    fn triple(&self, principal: &str, role: &str, scope: &str) -> Result<Triple, SimError> {
        let (principal, role) = self.pair(principal, role)?;
        let scope = if self.azure.role(role).is_some() { self.azure.find(scope)?.path.as_str() } else { scope };
        Ok(Triple { principal, role, scope: scope.to_owned() })
    }

    pub fn make_eligible(
        &mut self,
        principal: &str,
        role: &str,
        scope: &str,
        ends: Option<Time>,
        condition: Option<&str>,
    ) -> Result<(), SimError> {
        let triple = self.triple(principal, role, scope)?;
        let id = match self.azure.role(triple.role) {
            Some(_) => guid(&format!("{triple:?} from {} if {condition:?}", self.now)),
            None => self.ledger.next_id(),
        };
        let (end, condition) = (ends.map(|end| end.trunc_subsecs(3)), condition.map(str::to_owned));
        self.ledger.add_eligibility(Eligibility { id, triple, start: self.now, end, condition });
        Ok(())
    }

    pub fn remove_eligibility(&mut self, principal: &str, role: &str) -> Result<(), SimError> {
        let (principal, role) = self.pair(principal, role)?;
        self.ledger.remove_eligibilities(&principal, self.now, |triple| triple.role == role);
        Ok(())
    }

    pub fn remove_eligibility_at(&mut self, principal: &str, role: &str, scope: &str) -> Result<(), SimError> {
        let triple = self.triple(principal, role, scope)?;
        self.ledger.remove_eligibilities(&triple.principal, self.now, |other| *other == triple);
        Ok(())
    }

    pub fn is_eligible(&self, account: &str, role: &str) -> bool {
        self.pair(account, role).is_ok_and(|(user, role)| !self.eligible_scopes(&user, role).is_empty())
    }

    pub fn assign(&mut self, principal: &str, role: &str, scope: &str, ends: Option<Time>) -> Result<(), SimError> {
        let triple = self.triple(principal, role, scope)?;
        self.vacate(&triple);
        let id = self.ledger.next_id();
        let id = if self.azure.role(role).is_some() { id } else { opaque_id(&id) };
        self.ledger.add_schedule(Schedule {
            id,
            triple,
            created: self.now,
            start: self.now,
            end: ends.map(|end| end.trunc_subsecs(3)),
            activated: false,
            condition: None,
            request: None,
            ended: None,
        });
        Ok(())
    }

    pub fn unassign(&mut self, principal: &str, role: &str) -> Result<(), SimError> {
        let (principal, role) = self.pair(principal, role)?;
        self.ledger.end_schedules(&principal, self.now, &Ending::Portal, |schedule| schedule.triple.role == role);
        Ok(())
    }

    pub fn activate(&mut self, account: &str, role: &str, scope: &str, length: Duration) -> Result<(), SimError> {
        self.directory.account(account)?;
        let triple = self.triple(account, role, scope)?;
        self.vacate(&triple);
        let mut request = self.open_request(Order {
            action: Action::SelfActivate,
            triple,
            start: None,
            expiry: Expiry::After(length),
            justification: Some("Activated in the portal".to_owned()),
            ticket_number: None,
            ticket_system: None,
            custom_data: None,
            condition: None,
            linked_eligibility: None,
        });
        self.provision(&mut request);
        self.ledger.put_request(request);
        Ok(())
    }

    fn vacate(&mut self, triple: &Triple) {
        self.ledger.end_schedules(&triple.principal, self.now, &Ending::Portal, |schedule| schedule.triple == *triple);
    }

    pub fn decide_pending(&mut self, account: &str, role: &str, approve: bool) -> Result<(), SimError> {
        let (principal, key) = self.pair(account, role)?;
        let pending = self.ledger.requests_of(&principal).find(|request| {
            request.order.triple.role == key && request.starts.is_none() && request.is_open_at(self.now)
        });
        let mut request = pending
            .cloned()
            .ok_or_else(|| SimError::NothingPending { account: account.to_owned(), role: role.to_owned() })?;
        let (start, end) = request.order.span(self.now);
        let displaced = !request.order.action.replaces() && self.overlaps(&request.order);
        if !approve {
            request.set_status(self.now, "Denied");
        } else if displaced || end.is_some_and(|end| end <= start) {
            request.set_status(self.now, "Failed");
        } else {
            self.provision(&mut request);
        }
        self.ledger.put_request(request);
        Ok(())
    }

    pub fn assignments(&self) -> Vec<AssignmentRecord> {
        let in_force = self.ledger.schedules().filter(|it| it.in_force_at(self.now) || self.is_kept_by_lock(it));
        in_force.map(|schedule| self.record(schedule)).collect()
    }

    pub fn history(&self) -> Vec<AssignmentRecord> {
        self.ledger.schedules().map(|schedule| self.record(schedule)).collect()
    }

    fn record(&self, schedule: &Schedule) -> AssignmentRecord {
        let Triple { principal, role, scope } = &schedule.triple;
        let request = schedule.request.as_deref().and_then(|id| self.ledger.request(id));
        AssignmentRecord {
            account: self.directory.object(principal).map_or(principal, |holder| &holder.name).clone(),
            role: (*role).to_owned(),
            scope: scope.clone(),
            condition: schedule.condition.clone(),
            schedule_id: schedule.id.clone(),
            starts: schedule.start,
            ends: schedule.end,
            made_by: schedule.request.clone(),
            justification: request.and_then(|request| request.order.justification.clone()),
            ended: schedule.ended.clone(),
        }
    }
}
