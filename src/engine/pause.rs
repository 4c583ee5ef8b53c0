//! `/admin pause` and `/admin resume`.

use serde_json::json;

use super::{
    Engine,
    handler::{Answer, Caller, Handled},
    record::Batch,
};
use crate::{
    access::{Proof, RECHECK_BEFORE, State},
    message::{admin, sign_in},
    store::{Address, AuditEntry, AuditEvent, PAUSE, Pause, Purpose},
};

impl Engine {
    /// Pausing only takes away, so it asks for no MFA. Resuming does. `fresh` is a proof made for this.
    pub(super) async fn set_paused(
        &self,
        caller: &Caller,
        paused: bool,
        reason: Option<String>,
        fresh: Option<&Proof>,
    ) -> Handled {
        let account = self.require_administrator(caller).await?;
        let by = account.person();
        let _turn = self.account_turns.take("pause".into()).await;
        if self.pause.lock().is_some() == paused {
            return Ok(admin::already(paused).into());
        }
        if !paused && !self.is_proved(&caller.from, &account, &self.config.admin.proof_need(), fresh).await? {
            return Ok(sign_in::for_resuming(self.new_sign_in_link(&caller.from, Purpose::Resume).await?).into());
        }
        let mut batch = Batch::new(self.now());
        let pause = paused.then(|| Pause { by: by.clone(), since: batch.now });
        batch.transaction.put(&PAUSE, "", &pause);
        let detail = json!({ "chat_user": caller.from.user, "reason": reason });
        batch.transaction.audit(
            AuditEntry::new(batch.now, if paused { AuditEvent::Paused } else { AuditEvent::Resumed }, detail)
                .about_person(&by),
        );
        let notice = admin::pause_notice(&by, paused, reason.as_deref());
        self.tell_security(&mut batch, notice.clone());
        if self.config.notices.security_channels.iter().all(|channel| channel.key() != caller.from.channel.key()) {
            batch.send(Address::Channel(caller.from.channel.clone()), notice.clone());
        }
        self.commit(batch).await?;
        *self.pause.lock() = pause;
        let soon = self.now() + RECHECK_BEFORE;
        let starting = self
            .ledger
            .lock()
            .matching(|request| matches!(&request.state, State::Scheduled { grant, .. } if grant.starts <= soon));
        for request in &starting {
            let (_turn, mut request) = self.hold_first(request).await?;
            self.recheck_now(&mut request).await?;
        }
        Ok(Answer::Receipt(notice))
    }
}
