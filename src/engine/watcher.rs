//! Compares the tenant's active assignments with the bot's own grants, and ends those whose holder no longer qualifies.

use std::collections::{HashMap, HashSet};

use futures::{StreamExt, stream};

use super::{Engine, Result, outside::Known};
use crate::access::{
    Eligibility, EndCause, ObjectId, Request, RequestId, ScheduleId, State, Target, Unmet, is_still_eligible,
};

/// Each look reads this many holders' accounts, taking turns, to stay within Graph's limits.
const ACCOUNTS_PER_LOOK: usize = 100;

#[derive(Default)]
pub struct Watcher {
    known: Known,
    last_account: Option<ObjectId>,
}

/// The users and groups that are eligible for each role whose listing could be read.
type Eligible = HashMap<Target, Vec<(ObjectId, Eligibility)>>;

/// An active grant of the bot's.
struct Ours {
    request: RequestId,
    holder: ObjectId,
    schedule: ScheduleId,
}

impl Engine {
    pub(super) async fn watch(&self) -> Result<()> {
        let mut watcher = self.watcher.lock().await;
        let groups: Vec<Target> =
            self.config.catalog.targets(None).into_iter().filter(|target| target.is_group()).collect();
        let ours = self.ledger.lock().map(|request| match &request.state {
            State::Active(grant) => {
                Some(Ours { request: request.id.clone(), holder: request.person.id, schedule: grant.schedule.clone() })
            }
            _ => None,
        });
        let compared = async {
            let (mut listed, of_groups) = tokio::try_join!(self.graph.all_role_holders(), self.graph.holders(&groups))?;
            listed.extend(of_groups);
            listed.retain(|held| held.direct);
            self.announce_new(&mut watcher.known, &listed, &groups).await?;
            let schedules: HashSet<&ScheduleId> = listed.iter().filter_map(|held| held.schedule.as_ref()).collect();
            for missing in ours.iter().filter(|grant| !schedules.contains(&grant.schedule)) {
                self.close_if_gone(&missing.request).await?;
            }
            Ok(())
        };
        let compared: Result<()> = compared.await;
        self.end_disqualified(&mut watcher, &ours).await.and(compared)
    }

    /// The big listing only raises the doubt. A read of that person's own assignments settles it.
    pub(super) async fn close_if_gone(&self, id: &RequestId) -> Result<()> {
        let Some(request) = self.find_request(id).await? else { return Ok(()) };
        let (_turn, request) = self.hold(&request).await?;
        let listed = self.graph.assignments_of(request.principal().id, &[request.target]).await?;
        self.close_vanished(vec![request], &listed).await
    }

    /// A read that fails leaves only its own holders unchecked.
    async fn end_disqualified(&self, watcher: &mut Watcher, ours: &[Ours]) -> Result<()> {
        let mut holders: Vec<ObjectId> = ours.iter().map(|grant| grant.holder).collect();
        holders.sort();
        holders.dedup();
        let next = holders.partition_point(|holder| Some(*holder) <= watcher.last_account);
        holders.rotate_left(next);
        holders.truncate(ACCOUNTS_PER_LOOK);
        watcher.last_account = holders.last().copied();
        let is_active = |request: &Request| {
            matches!(request.state, State::Active(_)) && request.follows_its_grant() && !request.removal_refused
        };
        let active_of =
            |holder: &ObjectId| self.ledger.lock().of_person(*holder).into_iter().filter(is_active).collect();
        let grants: Vec<Vec<Request>> = holders.iter().map(active_of).collect();

        let (mut eligible, mut outcome) = (Eligible::new(), Ok(()));
        let mut targets: Vec<Target> = grants.iter().flatten().map(|request| request.target).collect();
        targets.sort();
        targets.dedup();
        for target in targets {
            match self.graph.eligible_for(target).await {
                Ok(rows) => drop(eligible.insert(target, rows)),
                Err(error) => outcome = Err(error.into()),
            }
        }
        let checks: Vec<_> = grants.iter().map(|theirs| self.check_holder(theirs, &eligible)).collect();
        let checked: Vec<Result<()>> = stream::iter(checks).buffer_unordered(4).collect().await;
        checked.into_iter().collect::<Result<()>>().and(outcome)
    }

    /// `grants` are one person's.
    async fn check_holder(&self, grants: &[Request], eligible: &Eligible) -> Result<()> {
        let Some(holder) = grants.first().map(|request| request.person.id) else { return Ok(()) };
        let of_account = match self.graph.account(holder).await? {
            None => Some(Unmet::NoAccount),
            Some(account) => (!account.enabled).then_some(Unmet::Disabled),
        };
        for request in grants {
            let why = match &of_account {
                Some(why) => why.clone(),
                None if self.has_lost_eligibility(request, eligible).await? => Unmet::NotEligible,
                None => continue,
            };
            let (_turn, mut request) = self.hold_first(request).await?;
            if request.grant().is_some_and(|grant| self.now() < grant.ends) {
                self.end_early(&mut request, EndCause::Disqualified(vec![why])).await?;
            }
        }
        Ok(())
    }

    /// The role's listing only raises the doubt. The same read as for a new request settles it.
    async fn has_lost_eligibility(&self, request: &Request, eligible: &Eligible) -> Result<bool> {
        let (holder, Some(rows)) = (request.person.id, eligible.get(&request.target)) else { return Ok(false) };
        let is_eligible_as = |principals: &HashSet<ObjectId>| {
            let theirs = rows.iter().filter(|(principal, _)| principals.contains(principal));
            is_still_eligible(request, theirs.map(|(_, eligibility)| eligibility), self.now())
        };
        if is_eligible_as(&HashSet::from([holder])) || is_eligible_as(&self.graph.groups_of(holder).await?) {
            return Ok(false);
        }
        Ok(!is_still_eligible(request, &self.graph.eligibilities(holder, &[request.target]).await?, self.now()))
    }
}
