//! The sample of format 2 that has receipts still to be read, and a sign-out still to be made.

use std::path::{Path, PathBuf};

use pimento::internal::{
    backup::restore,
    store::{CLOSED, LOG_READS, RECEIPTS, SIGN_OUTS, Scan},
};

use super::{SAMPLES, rows};
use crate::{
    backup::back_up,
    conversations::{
        emergency::break_glass,
        receipts::{ADD_SECRET, UPDATE_USER, does, security_notices, take, turn_on},
    },
    desk::new_sled,
    sandbox::{Sandbox, noon_plus},
};

fn path() -> PathBuf {
    Path::new(SAMPLES).join("format-2/receipts.jsonl")
}

pub fn sample() -> String {
    std::fs::read_to_string(path()).unwrap()
}

async fn sandbox() -> Sandbox {
    let mut chat = Sandbox::on_plain().await;
    chat.tenant.edit_quirks(|quirks| quirks.extra_permissions.push("User.RevokeSessions.All".into()));
    turn_on(&mut chat, &[("roles.GlobalAdmin.sign_out_on_revoke", "true")]).await;
    chat
}

#[tokio::test]
async fn its_receipts_become_complete_and_keep_what_the_log_has_forgotten() {
    let (mut chat, sample, (_folder, sled)) = (sandbox().await, sample(), new_sled());
    chat.clock.advance_to(noon_plus("62m"));
    restore::load(sample.as_bytes(), &*sled, chat.clock.now()).await.unwrap();
    chat.move_to(sled).await.transcript();
    let said = chat.wait("25h").await.transcript();
    assert!(said.contains("oncall was signed out") && !said.contains("made 1 lasting change"), "{said}");

    let id = rows(&sample).find(|line| line["table"] == "receipts").unwrap()["key"].as_str().unwrap().to_owned();
    let request = chat.store.get(&CLOSED, &id).await.unwrap().unwrap();
    let tally = request.tally().unwrap();
    assert_eq!((tally.is_complete(), tally.while_held().changes, tally.while_held().lasting), (true, 2, 1));
    assert_eq!(chat.store.get(&RECEIPTS, &id).await.unwrap().unwrap().changes.len(), 2);
    assert!(chat.store.scan(&LOG_READS, &Scan::forwards("", 1)).await.unwrap().is_empty());
    assert!(chat.store.scan(&SIGN_OUTS, &Scan::forwards("", 1)).await.unwrap().is_empty());
}

/// Writes nothing unless `PIMENTO_WRITE_SAMPLES` is set.
#[tokio::test]
#[ignore = "writes tests/samples"]
async fn write_the_sample_with_receipts() {
    let mut chat = sandbox().await;
    take(&mut chat, "AttrAdmin").await;
    does(&chat, "engineer", &[UPDATE_USER, ADD_SECRET]);
    assert_eq!(security_notices(&mut chat, "61m").await.len(), 1);
    break_glass(&mut chat).await.transcript();
    chat.clicks("security", "Revoke").await.transcript();
    let file = back_up(&chat).await;
    assert!(rows(&file).any(|line| line["table"] == "sign_outs"));
    if std::env::var_os("PIMENTO_WRITE_SAMPLES").is_some() {
        std::fs::write(path(), file).unwrap();
    }
}
