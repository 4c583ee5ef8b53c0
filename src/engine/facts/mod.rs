//! Reads what a decision rests on. Nothing here writes, to Entra or to the store.
//!
//! [`TenantReader`] asks Entra and the other services, and needs no store, so `doctor` uses it alone. [`FactReader`] adds
//! what the bot itself knows.

mod authority;
mod azure;
mod azure_display;
mod azure_listings;
mod display;
mod people;
mod sources;
mod tenant;

use std::sync::Arc;

pub use self::{
    azure_listings::{Deadline, azure_roles},
    tenant::TenantReader,
};
use super::{error::Result, identities::Identities, pause::PauseSwitch, requests::Requests, settings::Settings};
use crate::{
    access::{
        Assignment, Bar, Decision, EMERGENCY_DAY, EmergencyFacts, Facts, Kind, Outcome, OwnRecords, Request, Role,
        State, decide,
    },
    clock::Clock,
    store::{BARS, EMERGENCIES, Scan, Store, person_and_role},
};

pub struct FactReader {
    tenant: TenantReader,
    settings: Settings,
    store: Store,
    clock: Clock,
    identities: Arc<Identities>,
    pause: Arc<PauseSwitch>,
    requests: Arc<Requests>,
}

impl FactReader {
    pub fn new(
        tenant: TenantReader,
        settings: &Settings,
        store: &Store,
        clock: &Clock,
        identities: &Arc<Identities>,
        pause: &Arc<PauseSwitch>,
        requests: &Arc<Requests>,
    ) -> Self {
        Self {
            tenant,
            settings: settings.clone(),
            store: store.clone(),
            clock: clock.clone(),
            identities: identities.clone(),
            pause: pause.clone(),
            requests: requests.clone(),
        }
    }

    /// The same reader, for reads that can wait. See [`TenantReader::yielding`].
    pub fn yielding(&self) -> Self {
        let Self { tenant, settings, store, clock, identities, pause, requests } = self;
        Self::new(tenant.yielding(clock), settings, store, clock, identities, pause, requests)
    }

    pub fn tenant(&self) -> &TenantReader {
        &self.tenant
    }

    /// The policy's decision on the facts as they are now.
    pub async fn decide(&self, request: &Request, role: &Role) -> Result<Decision> {
        Ok(decide(request, role, &self.read(request, role).await?, self.clock.now()))
    }

    /// Everything that a decision on this request rests on.
    pub async fn read(&self, request: &Request, role: &Role) -> Result<Facts> {
        let from_tenant = async { Ok(self.tenant.read(request, role).await?) };
        let (mut facts, admin, emergency) =
            tokio::try_join!(from_tenant, self.admin_facts(request), self.emergency_facts(request, role))?;
        if request.target().is_azure() {
            facts.assignments = self.without_ended_grants(std::mem::take(&mut facts.assignments)).await?;
        }
        facts.approvers.extend(self.former_approvers(request, role, &facts).await?);
        (facts.admin, facts.emergency) = (admin, emergency);
        // Last, so that an unlink or a pause during the slow reads is seen.
        self.add_own_records(request, &mut facts).await?;
        Ok(facts)
    }

    /// Azure may list a grant for minutes after its end was confirmed.
    async fn without_ended_grants(&self, listed: Vec<Assignment>) -> Result<Vec<Assignment>> {
        let mut left = Vec::new();
        for held in listed {
            let made_by = match &held.schedule {
                Some(schedule) => self.requests.that_made(schedule).await?,
                None => None,
            };
            let has_ended = made_by.is_some_and(|maker| matches!(maker.state(), State::Closed(Outcome::Ended { .. })));
            left.extend((!has_ended).then_some(held));
        }
        Ok(left)
    }

    /// Adds what the bot itself knows. It makes no call.
    pub async fn add_own_records(&self, request: &Request, facts: &mut Facts) -> Result<()> {
        let extended = match request.kind() {
            Kind::Extension { of: Some(of), .. } => self.requests.find(of).await?,
            _ => None,
        };
        let chat_user = &request.asked_by().user;
        let sign_ins = self.identities.sign_ins(chat_user).await?;
        facts.cap_at_own_memberships(&self.requests.made_by(request.principal().id));
        facts.own = OwnRecords {
            others: self.requests.others(request),
            extended,
            linked: self.identities.person_of(chat_user) == Some(request.person().id),
            sign_ins,
            can_sign_in: self.settings.current().server.public_url.is_some(),
            has_token: self.identities.has_token(request.id()),
            paused: self.pause.since().is_some(),
        };
        Ok(())
    }

    async fn emergency_facts(&self, request: &Request, role: &Role) -> Result<EmergencyFacts> {
        let Some(settings) = role.emergency.as_ref().filter(|_| request.is_emergency()) else {
            return Ok(EmergencyFacts::default());
        };
        let in_a_group = !settings.groups.is_empty()
            && self
                .tenant
                .graph()
                .groups_of(request.person().id)
                .await?
                .iter()
                .any(|group| settings.groups.contains(group));
        let newest =
            self.store.scan(&EMERGENCIES, &Scan::backwards(person_and_role(request), settings.per_day)).await?;
        let now = self.clock.now();
        let granted = newest.into_iter().rev().map(|(_, began)| began).filter(|began| now < *began + EMERGENCY_DAY);
        // One that has been sent counts before Entra has confirmed it.
        let is_sent = |other: &Request| other.is_emergency() && !other.is_waiting() && other.grant().is_none();
        let sent = self.requests.others(request).into_iter().filter(is_sent).map(|_| now);
        Ok(EmergencyFacts { in_a_group, recent: granted.chain(sent).collect(), bar: self.bar_on(request).await? })
    }

    /// The bar that keeps this request's person from emergencies with its role now, if there is one.
    pub async fn bar_on(&self, request: &Request) -> Result<Option<Bar>> {
        Ok(self.store.get(&BARS, &person_and_role(request)).await?.filter(|bar| self.clock.now() < bar.until))
    }
}
