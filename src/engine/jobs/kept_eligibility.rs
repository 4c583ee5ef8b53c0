//! Sees that the grant of an Azure role has left its eligibility alone, which Microsoft does not document.
//!
//! The eligibility is read soon after the grant, and once more when Azure's lists can no longer be lagging.

use std::collections::BTreeMap;

use serde_json::json;

use super::watcher::AZURE_KEYS;
use crate::{
    access::{AZURE_LAG, Length, Request, RequestId, TargetKind, Time},
    config::Topic,
    engine::{commands::Context, error::Result, journal::Notice},
    message::watch,
    store::{AuditEntry, AuditEvent, Store, WATCHED},
};

/// The job runs each minute, and shares Resource Manager's limits with the watcher.
const READS_PER_RUN: usize = 5;
/// After this, a missing eligibility says little about the grant.
const GIVE_UP_AFTER: Length = Length::minutes(30);

struct Check {
    request: Request,
    granted: Time,
    /// `None` once it is settled.
    due: Option<Time>,
    /// When the eligibility runs out by itself, where that is known.
    runs_out: Option<Time>,
}

#[derive(Default)]
pub struct KeptEligibility {
    checks: BTreeMap<RequestId, Check>,
}

impl KeptEligibility {
    pub async fn check(&mut self, cx: &Context, store: &Store) -> Result<()> {
        let now = cx.now();
        // A person's own activation is how an eligibility is meant to be used.
        let is_by_the_app = |it: &Request| it.target().kind() == TargetKind::Azure && !it.action().is_self();
        for request in cx.requests.matching(is_by_the_app) {
            let Some(grant) = request.grant().cloned() else { continue };
            let runs_out = request.terms().filter(|terms| terms.shortened).map(|_| grant.ends);
            let check = Check { request, granted: grant.starts, due: Some(grant.starts), runs_out };
            self.checks.entry(check.request.id().clone()).or_insert(check);
        }
        self.checks.retain(|_, check| now < check.granted + GIVE_UP_AFTER);

        let mut due: Vec<&mut Check> =
            self.checks.values_mut().filter(|it| it.due.is_some_and(|at| at <= now)).collect();
        due.sort_by_key(|check| check.due);
        due.truncate(READS_PER_RUN);
        let mut outcome = Ok(());
        for check in due {
            // One that fails goes to the back of the queue.
            check.due = Some(now);
            outcome = outcome.and(check.read(cx, store).await);
        }
        outcome
    }
}

impl Check {
    async fn read(&mut self, cx: &Context, store: &Store) -> Result<()> {
        let (request, now, scope) = (&self.request, cx.now(), self.request.scope());
        let eligible_at = request.terms().and_then(|terms| terms.eligible_at.as_ref());
        let Some(scope) = scope.in_azure().filter(|_| self.runs_out.is_none_or(|end| now < end)) else {
            self.due = None;
            return Ok(());
        };
        let mut theirs = cx.facts.tenant().azure().eligibilities(request.person().id, request.target(), scope).await?;
        theirs.retain(|eligibility| eligible_at.is_none_or(|at| eligibility.scope.in_azure() == Some(at)));
        match theirs.iter().map(|eligibility| eligibility.ends.unwrap_or(Time::MAX_UTC)).max() {
            Some(ends) => {
                (self.runs_out, self.due) = (Some(ends), Some(self.granted + AZURE_LAG).filter(|at| now < *at))
            }
            None => {
                self.alert(cx, store).await?;
                self.due = None;
            }
        }
        Ok(())
    }

    /// Once for each grant, across restarts.
    async fn alert(&self, cx: &Context, store: &Store) -> Result<()> {
        let request = &self.request;
        let (person, target, scope) = (request.person().id, request.target().id(), request.scope().to_string());
        let key = format!("{AZURE_KEYS}eligibility/{person}/{target}{scope}");
        if store.get(&WATCHED, &key).await? == Some(self.granted) {
            return Ok(());
        }
        let mut batch = cx.journal.begin();
        batch.put(&WATCHED, &key, &self.granted);
        let eligible_at = request.terms().and_then(|terms| terms.eligible_at.as_ref());
        let detail = json!({ "eligible_at": eligible_at });
        batch.audit(AuditEntry::new(batch.now, AuditEvent::EligibilityGone, detail).about(request));
        let data =
            json!({ "request": request.id(), "principal": request.principal(), "target_id": target, "scope": scope });
        let message = watch::eligibility_gone(request);
        cx.journal
            .notify(&mut batch, Notice { topic: Topic::OutsideChange, role: Some(request.role()), message, data });
        cx.journal.commit(batch).await
    }
}
