//! Ends an Azure grant whose holder is disabled or deleted, or is no longer eligible.

use std::collections::{BTreeMap, BTreeSet};

use futures::{StreamExt, stream};

use super::{ELIGIBILITIES_PER_MINUTE, share};
use crate::{
    access::{AZURE_LAG, ObjectId, Request, RequestId, Time, Unmet, is_still_eligible},
    engine::{
        commands::Context,
        error::Result,
        jobs::watcher::{
            holders::{HOLDERS_AT_ONCE, HOLDERS_PER_LOOK, account_problem, can_be_ended, disqualify},
            rotation::Rotation,
        },
    },
};

#[derive(Default)]
pub struct HolderCheck {
    accounts: Rotation<ObjectId>,
    eligibilities: Rotation<RequestId>,
    /// Since when every answer has lacked a grant's eligibility. One that was just renewed can be missing for as long as
    /// Azure's lists lag.
    unlisted_since: BTreeMap<RequestId, Time>,
}

impl HolderCheck {
    /// A read that fails leaves only its own holder unchecked.
    pub async fn check_next(&mut self, cx: &Context, ours: &[Request]) -> Result<()> {
        let grants: Vec<&Request> = ours.iter().filter(|request| can_be_ended(request)).collect();
        let holders = self.accounts.next_turn(grants.iter().map(|it| it.person().id).collect(), HOLDERS_PER_LOOK);
        let checks: Vec<_> = holders.into_iter().map(|holder| check_account(cx, holder, &grants)).collect();
        let mut checked: Vec<Result<()>> = stream::iter(checks).buffer_unordered(HOLDERS_AT_ONCE).collect().await;

        let ids: BTreeSet<RequestId> = grants.iter().map(|request| request.id().clone()).collect();
        self.unlisted_since.retain(|id, _| ids.contains(id));
        let turn = self.eligibilities.next_turn(ids, share(cx, ELIGIBILITIES_PER_MINUTE));
        for request in grants {
            if turn.contains(request.id()) {
                checked.push(self.check_eligibility(cx, request).await);
            }
        }
        checked.into_iter().collect()
    }

    async fn check_eligibility(&mut self, cx: &Context, request: &Request) -> Result<()> {
        let (scope, asked) = (request.scope(), cx.now());
        let Some(scope) = scope.in_azure() else { return Ok(()) };
        let theirs = cx.facts.tenant().azure().eligibilities(request.person().id, request.target(), scope).await?;
        if is_still_eligible(request, &theirs, cx.now()) {
            self.unlisted_since.remove(request.id());
        } else if *self.unlisted_since.entry(request.id().clone()).or_insert(cx.now()) + AZURE_LAG <= asked {
            disqualify(cx, request, Unmet::NotEligible).await?;
        }
        Ok(())
    }
}

async fn check_account(cx: &Context, holder: ObjectId, grants: &[&Request]) -> Result<()> {
    let Some(why) = account_problem(cx, holder).await? else { return Ok(()) };
    let _hold = cx.journal.sign_outs().hold(holder);
    for request in grants {
        if request.person().id == holder {
            disqualify(cx, request, why.clone()).await?;
        }
    }
    Ok(())
}
