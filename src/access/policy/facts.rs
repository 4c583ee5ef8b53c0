//! Everything that a decision rests on. The engine reads it, and the policy only looks at it.

use std::sync::Arc;

use crate::access::{
    Account, AdminSettings, Assignment, AzureScope, Bar, Basis, Duty, Eligibility, Fault, PathForm, Person, Place,
    Policy, Request, Rota, Scope, SignInRecord, Target, TicketLookup, Time, Unit, Units, Unmet,
};

/// What was true of a request's person and role a moment ago.
#[derive(Clone, Debug)]
pub struct Facts {
    /// `None` when the tenant has no such account.
    pub account: Option<Account>,
    pub policy: Policy,
    pub eligibilities: Vec<Eligibility>,
    pub assignments: Vec<Assignment>,
    /// Enabled approvers, each once, and those whose approval outlasts their own role.
    pub approvers: Vec<Person>,
    /// False only for the ownership of a group that would then have no other lasting owner.
    pub has_another_owner: bool,
    /// The tenant's units, if they could be read. They may be some minutes old.
    pub units: Arc<Units>,
    pub asked_scope: Scope,
    /// The name that an Azure scope was given when it was asked for.
    pub asked_name: Option<String>,
    /// What Entra says now of the unit that `asked_scope` may name. `Ok(None)` is that there is none.
    pub asked_unit: Result<Option<Unit>, Fault>,
    pub duty: Duty,
    /// `None` when the ticket fits no system.
    pub ticket: Option<TicketLookup>,
    /// `None` unless the request is an administrator's.
    pub admin: Option<AdminFacts>,
    pub emergency: EmergencyFacts,
    pub azure: AzureFacts,
    pub own: OwnRecords,
}

/// What is read only for an Azure role. The default allows nothing.
#[derive(Clone, Debug, Default)]
pub struct AzureFacts {
    /// The scope is in one of the management groups that the settings list for the role.
    pub is_in_listed_group: bool,
    /// The scope of the eligibility whose policy is a part of [`Facts::policy`].
    pub policy_of: Option<AzureScope>,
}

/// What the bot itself knows. The default allows nothing.
#[derive(Clone, Debug, Default)]
pub struct OwnRecords {
    /// The person's other live requests for the role. Entra's lists lag, and these do not.
    pub others: Vec<Request>,
    /// For an extension, the request that it follows.
    pub extended: Option<Request>,
    /// The chat account that asked still belongs to the person.
    pub linked: bool,
    /// That chat account's sign-ins.
    pub sign_ins: SignInRecord,
    pub can_sign_in: bool,
    /// The person's own token is at hand for this request.
    pub has_token: bool,
    pub paused: bool,
}

#[derive(Clone, Debug)]
pub struct AdminFacts {
    pub settings: AdminSettings,
    /// What makes the caller a Privileged Role or Global Administrator now, if anything does.
    pub basis: Option<Basis>,
    /// What made them one when the request was sent has since been revoked through pimento.
    pub basis_revoked: bool,
    pub caller_is_in_subject: bool,
    /// An enabled user, or a group that can hold the role.
    pub subject_can_hold: bool,
}

#[derive(Clone, Debug, Default)]
pub struct EmergencyFacts {
    pub in_a_group: bool,
    /// When each of the person's emergencies with this role in the last day began, oldest first.
    pub recent: Vec<Time>,
    pub bar: Option<Bar>,
}

impl Facts {
    /// The rest are at their strictest, but for `has_another_owner`, which only [`Target::Owner`] has to read.
    pub fn new(
        account: Option<Account>,
        policy: Policy,
        eligibilities: Vec<Eligibility>,
        assignments: Vec<Assignment>,
    ) -> Self {
        Self {
            account,
            policy,
            eligibilities,
            assignments,
            approvers: Vec::new(),
            has_another_owner: true,
            units: Arc::default(),
            asked_scope: Scope::tenant(),
            asked_name: None,
            asked_unit: Ok(None),
            duty: Duty::Off,
            ticket: None,
            admin: None,
            emergency: EmergencyFacts::default(),
            azure: AzureFacts::default(),
            own: OwnRecords::default(),
        }
    }

    /// Caps each eligibility at the bot's own grant of the membership behind it. Entra's list of memberships may lag, or
    /// be closed to the app. `live` are the person's requests.
    pub fn cap_at_own_memberships(&mut self, live: &[Request]) {
        for eligibility in &mut self.eligibilities {
            let membership = eligibility.group.map(Target::Member);
            let grants = live.iter().filter(|request| Some(request.target()) == membership).filter_map(Request::grant);
            eligibility.cap_at(grants.map(|grant| grant.ends).max());
        }
    }

    pub(super) fn place(&self, scope: &Scope) -> Place {
        if scope.in_azure().is_some() {
            return Place {
                scope: scope.clone(),
                name: self.asked_name.clone().filter(|_| scope.is(&self.asked_scope)),
            };
        }
        let name = self.unit(scope).ok().flatten().zip(scope.possible_unit());
        Place { scope: scope.clone(), name: name.map(|(unit, id)| unit.name_among(id, &self.units)) }
    }

    fn unit(&self, scope: &Scope) -> Result<Option<&Unit>, Fault> {
        let Some(id) = scope.possible_unit() else { return Ok(None) };
        if self.asked_scope.possible_unit() == Some(id) {
            return self.asked_unit.as_ref().map(Option::as_ref).map_err(Fault::clone);
        }
        Ok(self.units.get(&id))
    }

    /// `/ID` becomes `/administrativeUnits/ID` if that is a unit.
    pub(super) fn usual_spelling(&self, scope: &Scope) -> Scope {
        match (scope.form(), self.unit(scope)) {
            (Some(PathForm::Object(id)), Ok(Some(_))) => Scope::unit(id),
            _ => scope.clone(),
        }
    }

    /// Why a tenant-wide role cannot be taken to reach this scope, if it cannot.
    pub(super) fn isolation(&self, scope: &Scope) -> Option<Unmet> {
        match self.unit(scope) {
            Ok(Some(unit)) => unit.restricted.then(|| Unmet::RestrictedUnit(self.place(scope))),
            Ok(None) => matches!(scope.form(), Some(PathForm::Unit(_))).then_some(Unmet::NoSuchUnit),
            Err(fault) => Some(Unmet::UnitUnread(fault)),
        }
    }

    /// The person's sessions have been revoked since their chat account last signed in.
    pub(super) fn must_sign_in_again(&self) -> bool {
        self.account.as_ref().is_some_and(|account| self.own.sign_ins.is_voided_by(account))
    }
}

/// Whether the rota has this account on call.
pub fn duty_of(account: Option<&Account>, rota: &Rota) -> Duty {
    let mut shifts = rota.iter().filter_map(|(_, shifts)| shifts.as_ref().ok()).flatten();
    if account.is_some_and(|account| shifts.any(|shift| shift.is_of(account))) {
        return Duty::OnCall;
    }
    let failure = rota.iter().find_map(|(name, shifts)| Some(format!("{name}: {}", shifts.as_ref().err()?)));
    failure.map_or(Duty::Off, Duty::Unknown)
}
