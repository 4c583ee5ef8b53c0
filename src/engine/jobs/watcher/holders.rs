//! Ends a grant whose holder is disabled or deleted, or is no longer eligible.

use std::collections::{BTreeSet, HashMap, HashSet};

use futures::{StreamExt, stream};

use crate::{
    access::{Eligibility, EndCause, ObjectId, Request, State, Target, Unmet, is_still_eligible},
    engine::{commands::Context, error::Result},
};

/// Each look checks this many holders, in rotation, to stay within Graph's limits.
const HOLDERS_PER_LOOK: usize = 100;
const HOLDERS_AT_ONCE: usize = 4;

/// The users and groups that are eligible for each role whose listing could be read.
type Eligible = HashMap<Target, Vec<(ObjectId, Eligibility)>>;

#[derive(Default)]
pub struct HolderCheck {
    last_checked: Option<ObjectId>,
}

impl HolderCheck {
    /// A read that fails leaves only its own holders unchecked.
    pub async fn check_next(&mut self, cx: &Context, holders: BTreeSet<ObjectId>) -> Result<()> {
        let mut holders = Vec::from_iter(holders);
        let next = holders.partition_point(|holder| Some(*holder) <= self.last_checked);
        holders.rotate_left(next);
        holders.truncate(HOLDERS_PER_LOOK);
        self.last_checked = holders.last().copied();

        let can_be_ended = |request: &Request| {
            matches!(request.state(), State::Active(_)) && request.follows_its_grant() && !request.removal_refused()
        };
        let grants_of = |holder: &ObjectId| cx.requests.made_by(*holder).into_iter().filter(can_be_ended).collect();
        let grants: Vec<Vec<Request>> = holders.iter().map(grants_of).collect();

        let (mut eligible, mut outcome) = (Eligible::new(), Ok(()));
        for target in grants.iter().flatten().map(Request::target).collect::<BTreeSet<_>>() {
            match cx.graph().eligible_for(target).await {
                Ok(rows) => drop(eligible.insert(target, rows)),
                Err(error) => outcome = Err(error.into()),
            }
        }
        let checks: Vec<_> = grants.iter().map(|theirs| check_holder(cx, theirs, &eligible)).collect();
        let checked: Vec<Result<()>> = stream::iter(checks).buffer_unordered(HOLDERS_AT_ONCE).collect().await;
        checked.into_iter().collect::<Result<()>>().and(outcome)
    }
}

/// `grants` are one person's.
async fn check_holder(cx: &Context, grants: &[Request], eligible: &Eligible) -> Result<()> {
    let Some(holder) = grants.first().map(|request| request.person().id) else { return Ok(()) };
    let of_account = match cx.graph().account(holder).await? {
        None => Some(Unmet::NoAccount),
        Some(account) => (!account.enabled).then_some(Unmet::Disabled),
    };
    for request in grants {
        let why = match &of_account {
            Some(why) => why.clone(),
            None if has_lost_eligibility(cx, request, eligible).await? => Unmet::NotEligible,
            None => continue,
        };
        let mut request = cx.requests.lock_first(request).await?;
        if request.grant().is_some_and(|grant| cx.now() < grant.ends) {
            cx.lifecycle.end_early(&mut request, EndCause::Disqualified(vec![why])).await?;
        }
    }
    Ok(())
}

/// The role's listing only raises the doubt. The same read as for a new request settles it.
async fn has_lost_eligibility(cx: &Context, request: &Request, eligible: &Eligible) -> Result<bool> {
    let (holder, Some(rows)) = (request.person().id, eligible.get(&request.target())) else { return Ok(false) };
    let is_eligible_as = |principals: &HashSet<ObjectId>| {
        let theirs = rows.iter().filter(|(principal, _)| principals.contains(principal));
        is_still_eligible(request, theirs.map(|(_, eligibility)| eligibility), cx.now())
    };
    if is_eligible_as(&HashSet::from([holder])) || is_eligible_as(&cx.graph().groups_of(holder).await?) {
        return Ok(false);
    }
    Ok(!is_still_eligible(request, &cx.graph().eligibilities(holder, &[request.target()]).await?, cx.now()))
}
