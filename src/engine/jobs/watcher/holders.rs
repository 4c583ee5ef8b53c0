//! Ends a grant whose holder is disabled or deleted, or is no longer eligible.

use std::collections::{BTreeSet, HashSet};

use futures::{StreamExt, stream};

use super::rotation::Rotation;
use crate::{
    access::{Eligibility, EndCause, ObjectId, Request, State, TargetKind, Unmet, is_still_eligible},
    engine::{commands::Context, error::Result},
    entra::Partial,
};

/// Each look checks this many holders, in rotation, to stay within Graph's limits.
pub(super) const HOLDERS_PER_LOOK: usize = 100;
pub(super) const HOLDERS_AT_ONCE: usize = 4;

/// The users and groups that are eligible for the roles that are held.
type Eligible = Partial<(ObjectId, Eligibility)>;

/// For directory roles and groups.
#[derive(Default)]
pub struct HolderCheck {
    rotation: Rotation<ObjectId>,
}

impl HolderCheck {
    /// A read that fails leaves only its own holders unchecked.
    pub async fn check_next(&mut self, cx: &Context, holders: BTreeSet<ObjectId>) -> Result<()> {
        let holders = self.rotation.next_turn(holders, HOLDERS_PER_LOOK);
        let is_checked = |request: &Request| can_be_ended(request) && request.target().kind() != TargetKind::Azure;
        let grants_of = |holder: &ObjectId| cx.requests.made_by(*holder).into_iter().filter(is_checked).collect();
        let grants: Vec<Vec<Request>> = holders.iter().map(grants_of).collect();

        let held: BTreeSet<_> = grants.iter().flatten().map(Request::target).collect();
        let eligible = cx.graph().eligible_for(&Vec::from_iter(held)).await;
        let checks: Vec<_> = grants.iter().map(|theirs| check_holder(cx, theirs, &eligible)).collect();
        let checked: Vec<Result<()>> = stream::iter(checks).buffer_unordered(HOLDERS_AT_ONCE).collect().await;
        checked.into_iter().collect()
    }
}

/// `grants` are one person's.
async fn check_holder(cx: &Context, grants: &[Request], eligible: &Eligible) -> Result<()> {
    let Some(holder) = grants.first().map(|request| request.person().id) else { return Ok(()) };
    let of_account = account_problem(cx, holder).await?;
    let _hold = cx.journal.sign_outs().hold(holder);
    let mut outcome = Ok(());
    for request in grants {
        let why = match &of_account {
            Some(why) => why.clone(),
            None => match has_lost_eligibility(cx, request, eligible).await {
                Ok(true) => Unmet::NotEligible,
                other => {
                    outcome = outcome.and(other.map(drop));
                    continue;
                }
            },
        };
        disqualify(cx, request, why).await?;
    }
    outcome
}

pub(super) fn can_be_ended(request: &Request) -> bool {
    matches!(request.state(), State::Active(_)) && request.follows_its_grant() && !request.removal_refused()
}

pub(super) async fn account_problem(cx: &Context, holder: ObjectId) -> Result<Option<Unmet>> {
    Ok(match cx.graph().account(holder).await? {
        None => Some(Unmet::NoAccount),
        Some(account) => (!account.enabled).then_some(Unmet::Disabled),
    })
}

pub(super) async fn disqualify(cx: &Context, request: &Request, why: Unmet) -> Result<()> {
    let mut request = cx.requests.lock_first(request).await?;
    if request.grant().is_some_and(|grant| cx.now() < grant.ends) {
        cx.lifecycle.end_early(&mut request, EndCause::Disqualified(vec![why])).await?;
    }
    Ok(())
}

/// The role's listing only raises the doubt. The same read as for a new request settles it.
async fn has_lost_eligibility(cx: &Context, request: &Request, eligible: &Eligible) -> Result<bool> {
    if let Some(error) = eligible.error_for(request.target()) {
        return Err(error.clone().into());
    }
    let holder = request.person().id;
    let is_eligible_as = |principals: &HashSet<ObjectId>| {
        let theirs = eligible.rows.iter().filter(|(principal, _)| principals.contains(principal));
        is_still_eligible(request, theirs.map(|(_, eligibility)| eligibility), cx.now())
    };
    if is_eligible_as(&HashSet::from([holder])) || is_eligible_as(&cx.graph().groups_of(holder).await?) {
        return Ok(false);
    }
    Ok(!is_still_eligible(request, &cx.graph().eligibilities(holder, &[request.target()]).await?, cx.now()))
}
