//! Commits one read of a log: the receipt, its audit entry, the cards that show it, and the next read.

use serde_json::json;

use super::{Receipts, pass::Found};
use crate::{
    access::{Change, Fault, Lasting, Length, Log, Request, SHORTEST_RETENTION, Tally, Time, fold_events, log_text},
    engine::{error::Result, journal::Batch, sync::back_off},
    message::receipt,
    store::{AuditEntry, AuditEvent, LogRead, RECEIPTS},
};

/// The most logs of one receipt. A management group can have hundreds of subscriptions.
const MOST_LOGS: usize = 27;
/// The most recipients of Azure roles whose names are looked up in one read.
const MOST_LOOK_UPS: usize = 10;
/// A passing fault is shown once it has lasted this many tries, which take about half a minute.
const QUIET_FAILURES: u32 = 5;
/// A fault that needs an admin is not tried again sooner.
const RETRY_REFUSAL_AFTER: Length = Length::minutes(15);

impl Receipts {
    /// `outcome` is why the read failed, or else the logs that it leads to.
    pub(super) async fn commit_read(
        &self,
        log: &Log,
        began: Time,
        found: Found,
        outcome: &Result<Vec<Log>, Fault>,
    ) -> Result<()> {
        let mut changes = fold_events(found.events);
        changes.retain(|change| found.window.contains(change.at));
        if outcome.is_ok() {
            self.name_recipients(&mut changes).await;
        }
        let mut request = self.requests.lock_first(&found.request).await?;
        let Some(mut tally) = self.journal.tally_for(&request) else { return Ok(()) };
        let (before, earlier) = (request.clone(), self.of(request.id()).await?);
        let (mut receipt, mut batch, mut lasting) = (earlier.clone(), self.journal.begin(), Vec::new());
        let last_read = tally.of_log(log).and_then(|part| part.read);
        match outcome {
            // Someone's `/activity` has overtaken this read.
            _ if last_read > Some(began) => plan_next_read(&mut batch, &request, &tally, log),
            Ok(further) => {
                let changes = receipt.with_earlier(log, changes);
                let is_all_added = add_logs(&mut batch, &request, &mut tally, further);
                tally.note_read(log, began, &changes, found.is_cut || !is_all_added);
                lasting = receipt.replace(log, changes);
                plan_next_read(&mut batch, &request, &tally, log);
                self.reader(log, |reader| reader.is_failure_told = false);
            }
            Err(fault) => self.stage_failure(&mut batch, &request, &mut tally, log, fault),
        }
        request.set_tally(tally);

        let is_shown_differently = receipt::summary(&before) != receipt::summary(&request);
        if receipt != earlier {
            batch.put(&RECEIPTS, request.id(), &receipt);
        }
        if receipt != earlier || is_shown_differently {
            let complete = request.tally().is_some_and(Tally::is_complete);
            let detail = json!({ "complete": complete, "tally": request.tally(), "changes": receipt.changes });
            batch.audit(AuditEntry::new(batch.now, AuditEvent::Receipt, detail).about(&request));
        }
        batch.set_urgent(request.is_emergency());
        if is_shown_differently {
            self.journal.update_review(&mut batch, &request);
        }
        let _announcing = if lasting.is_empty() { None } else { Some(self.announcing.lock(request.held_as().0).await) };
        self.announce(&mut batch, &mut request, &lasting).await?;
        if request.is_closed() && is_shown_differently || before.finding() != request.finding() {
            self.journal.commit_with_card(batch, &mut request).await
        } else {
            self.journal.commit_with(batch, &request).await
        }
    }

    /// Tries again for as long as the log is sure to have the events.
    fn stage_failure(&self, batch: &mut Batch, request: &Request, tally: &mut Tally, log: &Log, fault: &Fault) {
        let failures = self.journal.log_reads().get(request.id(), log).map_or(0, |read| read.failures);
        let is_shown = !fault.is_transient() || failures >= QUIET_FAILURES;
        if is_shown {
            tally.note_fault(log, fault.clone());
            if !self.reader(log, |reader| std::mem::replace(&mut reader.is_failure_told, true)) {
                self.journal.tell_security(batch, &receipt::log_unreadable(log, fault));
            }
        }
        let least = if fault.is_transient() { Length::ZERO } else { RETRY_REFUSAL_AFTER };
        let due = batch.now + back_off(failures, Length::hours(1)).max(least);
        // For a grant that is still held, its end plans the next read.
        if tally.until.map_or(!is_shown, |until| due < until + SHORTEST_RETENTION) {
            batch.plan_log_read(LogRead { failures: failures + 1, ..LogRead::of(request, tally, log, due) });
        } else {
            batch.end_log_reads(request.id(), log);
        }
    }

    /// Azure's events give only the id of whoever got a role. One that Entra cannot name keeps that.
    async fn name_recipients(&self, changes: &mut [Change]) {
        let is_assignment =
            |change: &&mut Change| matches!(change.log, Log::Azure(_)) && change.lasting == Some(Lasting::Role);
        let recipients: Vec<_> =
            changes.iter_mut().filter(is_assignment).filter_map(|it| it.targets.first_mut()).collect();
        for recipient in recipients.into_iter().take(MOST_LOOK_UPS) {
            if let Some(id) = recipient.id.as_ref().and_then(|id| id.parse().ok())
                && let Ok(Some(account)) = self.pim.graph.account(id).await
            {
                recipient.name = log_text(&account.sign_in_name.unwrap_or(account.name));
            }
        }
    }
}

fn plan_next_read(batch: &mut Batch, request: &Request, tally: &Tally, log: &Log) {
    match tally.next_read(tally.of_log(log).and_then(|part| part.read)) {
        Some(due) => batch.plan_log_read(LogRead::of(request, tally, log, due)),
        None => batch.end_log_reads(request.id(), log),
    }
}

/// Returns whether the receipt had room for all of them.
fn add_logs(batch: &mut Batch, request: &Request, tally: &mut Tally, logs: &[Log]) -> bool {
    for log in logs {
        if tally.logs.len() < MOST_LOGS && tally.add_log(log.clone()) {
            batch.plan_log_read(LogRead::of(request, tally, log, batch.now));
        }
    }
    logs.iter().all(|log| tally.of_log(log).is_some())
}
