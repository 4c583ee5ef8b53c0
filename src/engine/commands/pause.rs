//! `/admin pause` and `/admin resume`, and `pimento resume` on the host, for when nobody can send the latter.

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::{
    admin::require_administrator,
    context::Context,
    handler::{Answer, Caller, Handled},
};
use crate::{
    access::{Proof, RECHECK_BEFORE, State, Time},
    engine::error::Result,
    message::{admin, host, sign_in},
    store::{AuditEntry, AuditEvent, Pause, Purpose},
};

/// Pausing only takes away, so it asks for no MFA. Resuming does, and `fresh` is a proof that was made for it.
pub async fn set_paused(
    cx: &Context,
    caller: &Caller,
    paused: bool,
    reason: Option<String>,
    fresh: Option<&Proof>,
) -> Handled {
    let account = require_administrator(cx, caller).await?;
    let _guard = cx.pause.lock().await;
    if cx.pause.since().is_some() == paused {
        return Ok(admin::already(paused).into());
    }
    let sign_ins = cx.identities.sign_ins(&caller.from.user).await?;
    if !paused && !sign_ins.proves(&cx.config.admin.proof_need(), &account, fresh, cx.now()) {
        return Ok(sign_in::for_resuming(cx.sign_in_link(&caller.from, Purpose::Resume).await?).into());
    }

    let (by, mut batch) = (account.person(), cx.journal.begin());
    let event = if paused { AuditEvent::Paused } else { AuditEvent::Resumed };
    let notice = admin::pause_notice(&by, paused, reason.as_deref());
    batch.set_pause(paused.then(|| Pause { by: by.clone(), since: batch.now }));
    batch.audit(
        AuditEntry::new(batch.now, event, json!({ "chat_user": caller.from.user, "reason": reason })).about_person(&by),
    );
    cx.journal.tell_security(&mut batch, &notice);
    if cx.config.notices.security_channels.iter().all(|channel| channel.key() != caller.from.channel.key()) {
        batch.post([&caller.from.channel], &notice);
    }
    cx.journal.commit(batch).await?;

    // These have had their check before the start, and would begin in spite of the pause.
    let soon = cx.now() + RECHECK_BEFORE;
    for booking in cx
        .requests
        .matching(|request| matches!(request.state(), State::Scheduled { grant, .. } if grant.starts <= soon))
    {
        cx.lifecycle.wake_for_recheck(booking.id()).await?;
    }
    Ok(Answer::Summary(notice))
}

/// An order from the host to end one pause.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct HostResume {
    /// When that pause began, so that an order left behind cannot end a later one.
    pub paused_since: Time,
    pub os_user: String,
    /// What `SUDO_USER` said, which nothing verifies.
    pub sudo_user: Option<String>,
    pub reason: Option<String>,
}

impl HostResume {
    /// Returns whether it ended the pause.
    pub(in crate::engine) async fn apply(&self, cx: &Context) -> Result<bool> {
        let Self { paused_since, os_user, sudo_user, reason } = self;
        let _guard = cx.pause.lock().await;
        if cx.pause.since() != Some(*paused_since) {
            return Ok(false);
        }
        let mut batch = cx.journal.begin();
        let detail = json!({ "from": "host", "os_user": os_user, "sudo_user": sudo_user, "reason": reason });
        let notice = host::resumed(os_user, sudo_user.as_deref(), batch.now, reason.as_deref());
        batch.set_pause(None);
        batch.audit(AuditEntry::new(batch.now, AuditEvent::Resumed, detail));
        cx.journal.tell_security(&mut batch, &notice);
        cx.journal.commit(batch).await?;
        tracing::info!(os_user, "grants were resumed from the host");
        Ok(true)
    }
}
