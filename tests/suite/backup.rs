//! `pimento backup` and `pimento restore`.

use pimento::internal::{
    backup::{self, restore},
    sim::{Calls, Fault},
    store::{Backend, Change, CopyOnWrite, DirectSnapshot, Row, SIGN_INS, Scan, Snapshot, Store, StoreError, position},
};
use tempfile::TempDir;

use crate::{
    backup_sample::sample,
    conversations::{ACTIVATE, approvals::ask_for_global_admin},
    desk::{Desk, Ran, new_sled},
    process::Service,
    sandbox::{Breakage, Disk, Plain, Sandbox, Surface, noon},
    wait::wait_for,
};

pub async fn back_up<S: Surface + ?Sized>(chat: &Sandbox<S>) -> String {
    let mut file = Vec::new();
    backup::write(&DirectSnapshot(chat.disk.clone()), &mut file, chat.clock.now()).await.unwrap();
    String::from_utf8(file).unwrap()
}

pub async fn restore_to(chat: &mut Sandbox<Plain>, file: &str) -> TempDir {
    let (folder, sled) = new_sled();
    restore::load(file.as_bytes(), &*sled, chat.clock.now()).await.unwrap();
    chat.move_to(sled).await.heard_by_at_most(&[("#ops", 3), ("#security", 1), ("engineer", 1)]);
    folder
}

#[tokio::test]
async fn a_request_granted_since_the_backup_is_adopted_and_one_that_was_not_is_closed() {
    let mut chat = Sandbox::start().await;
    ask_for_global_admin(&mut chat, "engineer").await.heard_by(&[("#ops", 1)]);
    chat.approves("lead").await.heard_by(&[("#ops", 1), ("lead", 1)]);
    chat.tenant.inject(Calls::Writes, 1, Fault::Status(503));
    chat.says("oncall", ACTIVATE).await.heard_by(&[("#ops", 1)]);
    let file = back_up(&chat).await;
    chat.approves("security")
        .await
        .posted("engineer has GlobalAdmin")
        .posted("approved: you have GlobalAdmin")
        .told("security", "You approved request");
    assert_eq!(chat.sent().len(), 2);

    let _folder = restore_to(&mut chat, &file).await;
    chat.clicks("security", "Approve").await.heard_by(&[("security", 1)]);
    chat.wait("6m")
        .await
        .posted("restored from a backup, and Entra doesn't have this request")
        .posted("@oncall, your request for AttrAdmin failed");
    assert_eq!((chat.sent().len(), chat.grants_to("engineer"), chat.grants_to("oncall")), (2, 1, 0));
    chat.says("engineer", "/deactivate").await.posted("it was deactivated");
    assert!(!chat.holds("engineer", "GlobalAdmin"));
    chat.says("oncall", ACTIVATE).await.posted("oncall has AttrAdmin");
}

#[tokio::test]
async fn a_grant_made_and_given_back_since_the_backup_does_not_return() {
    let mut chat = Sandbox::start().await;
    chat.tenant.inject(Calls::Reads, usize::MAX, Fault::Status(503));
    chat.says("engineer", ACTIVATE).await.heard_by(&[("engineer", 1)]);
    let file = back_up(&chat).await;
    chat.tenant.clear_faults();
    chat.wait("6m").await.posted("has AttrAdmin");
    chat.says("engineer", "/deactivate").await.heard_by(&[("#ops", 1)]);
    let _folder = restore_to(&mut chat, &file).await;
    assert_eq!(chat.audited_events().await.last().unwrap(), "ended");
    chat.wait("6h").await;
    assert_eq!(chat.actions(), ["adminAssign", "adminRemove"]);
}

#[tokio::test]
async fn a_backup_holds_no_sign_in_link_even_one_that_is_still_to_be_delivered() {
    let mut chat = Sandbox::start().await;
    chat.surface.set_broken("engineer", Some(Breakage::Down));
    chat.says("engineer", "/activate role:UserAdmin reason:x").await;
    let (secret, _) = chat.store.scan(&SIGN_INS, &Scan::forwards("", 1)).await.unwrap().remove(0);
    assert!(chat.disk.scan("outbox", &Scan::forwards("", 1)).await.unwrap()[0].json.contains(&secret));
    assert!(!back_up(&chat).await.contains(&secret));
}

#[tokio::test]
async fn a_snapshot_shows_nothing_of_what_is_committed_while_it_is_read() {
    let (_folder, sled) = new_sled();
    let backend = CopyOnWrite::new(sled);
    let row = |number: u64, json: &str| Change::put("closed", position(number), json);
    backend.commit((0..1200).map(|number| row(number * 2, "old")).collect()).await.unwrap();
    let before = backend.scan("closed", &Scan::forwards("", 9999)).await.unwrap();
    let snapshot = backend.snapshot().await;
    let mut read: Vec<Row> = Vec::new();
    while let page @ [_, ..] = &snapshot.page("closed", read.last().map(|row| row.key.clone())).await.unwrap()[..] {
        assert!(read.len() < 100_000, "the pages of the snapshot never ended");
        read.extend_from_slice(page);
        let deleted = (1500..2400).map(|number| Change::delete("closed", position(number)));
        backend.commit((0..4000).map(|number| row(number, "new")).chain(deleted).collect()).await.unwrap();
    }
    assert_eq!(read, before);
}

#[tokio::test]
async fn a_restore_that_is_cut_off_leaves_a_store_that_only_another_restore_accepts() {
    let (_folder, sled) = new_sled();
    let disk = Disk::new(sled.clone());
    disk.fail_after(1);
    restore::load(sample().as_bytes(), &*disk, noon()).await.unwrap_err();
    sled.commit(vec![Change::put("zones", "left over", "\"UTC\"")]).await.unwrap();
    assert!(matches!(Store::open(sled.clone()).await, Err(StoreError::HalfRestored)));
    restore::load(sample().as_bytes(), &*sled, noon()).await.unwrap();
    assert_eq!(sled.get("zones", "left over").await.unwrap(), None);
    Store::open(sled).await.unwrap();
}

#[test]
fn a_damaged_or_newer_file_is_refused_before_a_store_is_made() {
    let (desk, lines) = (Desk::new(), sample().lines().collect::<Vec<_>>());
    for (file, cause) in [
        (String::new(), "it is empty"),
        ("seq,time\n".into(), "not a pimento backup"),
        (sample().replacen("\"pimento_backup\":1", "\"pimento_backup\":2", 1), "backup format 2"),
        (sample().replacen("\"store_format\":1", "\"store_format\":99", 1), "store format 99"),
        (sample().replacen("engineer", "enginear", 1), "checksum does not match"),
        ([&lines[..3], &lines[4..]].concat().join("\n"), "checksum does not match"),
        (lines[..lines.len() - 1].join("\n"), "cut short"),
        (sample()[..sample().len() - 9].into(), "cut short"),
        (sample().repeat(2), "follows its end"),
        (sample().replacen("\"table\":\"zones\"", "\"table\":\"proofs\"", 1), "no table \"proofs\""),
        (sample().replacen("\"table\":\"zones\"", "\"table\":\"live\"", 1), "is damaged"),
    ] {
        desk.put("bad", file);
        desk.run(&["restore", "bad"]).fails(cause);
    }
    desk.run(&["backup", "out"]).fails("there is no store there");
    desk.run(&["audit", "verify"]).fails("there is no store there");
    assert_eq!(std::fs::read_dir(desk.path()).unwrap().count(), 2);
}

#[test]
fn a_file_that_has_been_through_windows_reads_the_same() {
    let (desk, marked) = (Desk::new(), format!("\u{feff}{}\r\n", sample().replace('\n', "\r\n")));
    let check = |bytes: Vec<u8>| {
        desk.put("file", bytes);
        desk.run(&["restore", "--check", "file"]).says("is whole")
    };
    let clean = check(sample().into());
    assert_eq!(check(marked.encode_utf16().flat_map(u16::to_le_bytes).collect()), clean);
    assert_eq!(check(marked.into()), clean);
}

#[test]
fn nothing_is_overwritten_and_a_restore_says_what_it_undoes() {
    let desk = Desk::new();
    desk.put("in", sample());
    let said = desk.run(&["restore", "in"]).says("Any /unlink, /admin unlink or /admin pause since 2026-03-02 12:");
    assert!(said.contains("UTC, into data."), "{said}");
    desk.run(&["backup", "-"]).fails("name a file");
    desk.run(&["restore", "in"]).fails("the store is not empty");
    desk.run(&["backup", "in"]).fails("give --force");
    assert_eq!(desk.read("in"), sample());
    desk.run(&["backup", "in", "--force"]).says("Its audit log verifies");
    let copy = desk.read("in");
    let kept =
        sample().lines().filter(|line| line.starts_with("{\"table\"") && !line.starts_with("{\"table\":\"live\""));
    kept.for_each(|line| assert!(copy.contains(line), "{line}"));
}

#[tokio::test]
async fn a_store_that_the_bot_has_only_started_on_counts_as_empty() {
    let mut chat = Sandbox::start().await;
    chat.set(&[("watcher.enabled", "true")]).await;
    chat.wait("2m").await;
    let watched = chat.disk.scan("watched", &Scan::forwards("row/", 1)).await.unwrap();
    assert_eq!(watched.len(), 1);
    let (_folder, sled) = new_sled();
    for table in backup::tables() {
        let rows = chat.disk.scan(table.name, &Scan::forwards("", 9999)).await.unwrap();
        sled.commit(rows.into_iter().map(|row| Change::put(table.name, row.key, row.json)).collect()).await.unwrap();
    }
    sled.commit(vec![Change::put("watched", "not in the backup", "1")]).await.unwrap();
    restore::load(sample().as_bytes(), &*sled, noon()).await.unwrap();
    assert_eq!(sled.get("watched", "not in the backup").await.unwrap(), None);

    let all_watched = async || sled.scan("watched", &Scan::forwards("", 9999)).await.unwrap();
    let before = all_watched().await;
    restore::load(sample().as_bytes(), &*sled, noon()).await.unwrap_err();
    assert_eq!(all_watched().await, before);
}

#[tokio::test]
async fn a_restore_keeps_a_last_audit_entry_that_cannot_be_read() {
    let defaced = r#"{"entry":{"defaced":true},"hash":"00"}"#;
    let desk =
        Desk::with_rows(vec![Change::put("meta", "format", "1"), Change::put("audit", position(1), defaced)]).await;
    desk.run(&["backup", "out"]).says("Wrote 2 rows from data to out");
    let restored = Desk::holding(desk.read("out"));
    restored.run(&["audit", "verify"]).fails("entry 1 was changed");
    restored.run(&["backup", "out"]).says("Wrote 3 rows");
    assert!(restored.read("out").contains(defaced));
}

#[tokio::test]
async fn a_newer_store_is_neither_read_nor_restored_into() {
    let desk = Desk::with_rows(vec![Change::put("meta", "format", "99")]).await;
    desk.put("in", sample());
    desk.run(&["backup", "out"]).fails("use a newer pimento");
    desk.run(&["restore", "in"]).fails("use a newer pimento");
}

#[cfg(unix)]
#[tokio::test]
async fn they_work_while_it_serves_and_after_it_is_killed_however_long_the_path() {
    use std::os::unix::fs::PermissionsExt;
    let chat = Sandbox::start().await;
    let name = if cfg!(target_os = "linux") { "d".repeat(120) } else { "d".into() };
    let role = chat.tenant.id_of("AttrAdmin").unwrap();
    let mut service =
        Service::new(&chat.tenant).toml(&format!("[store]\npath = '{name}'\n[roles.AttrAdmin]\nid = '{role}'"));
    let run = async |service: &Service, args: &[&str]| {
        let mut command = service.command(args[0]);
        Ran::from(
            wait_for(
                "the command to exit",
                command.args(&args[1..]).env_remove("PIMENTO_ENTRA__CLIENT_SECRET").output(),
            )
            .await
            .unwrap(),
        )
    };
    std::fs::write(service.folder().join("in"), sample()).unwrap();
    run(&service, &["restore", "in"]).await.says("Restored");
    for file in ["first", "second"] {
        service.start();
        service.logs("started").await;
        run(&service, &["backup", file]).await.says("Its audit log verifies");
        run(&service, &["restore", "--check", file]).await.says("is whole");
        run(&service, &["audit", "export"]).await.says("CONTOSO-67890");
        run(&service, &["restore", file]).await.fails("in use");
        let mode = |path: &str| service.folder().join(path).metadata().unwrap().permissions().mode() & 0o777;
        assert_eq!(
            [file, &format!("{name}/control"), &format!("{name}/control/socket")].map(mode),
            [0o600, 0o700, 0o600]
        );
        service.kill().await;
        run(&service, &["audit", "verify"]).await.says("verifies");
    }
}
