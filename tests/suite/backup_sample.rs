//! The samples of each format, which every later version must still open.

mod receipts;

use std::{collections::BTreeSet, path::Path, sync::Arc};

use pimento::internal::{
    backup::{self, restore},
    sim::{Calls, Fault},
    store::{
        Backend, CLOSED, Chain, Change, FORMAT, LINK_OFFERS, LINKS, LIVE, META, PAUSE, REFUSED_CREDENTIALS, Scan, Sled,
        TABLES, TEAMS,
    },
};
use serde_json::Value;

use crate::{
    backup::{back_up, restore_to},
    conversations::{ACTIVATE, admin::admin_command, approvals::ask_for_global_admin, emergency::break_glass},
    desk::{Desk, copy_sled, new_sled},
    sandbox::{Breakage, Plain, Sandbox, noon, noon_plus},
};

const STATES: &str = "active awaiting_approval awaiting_confirmation awaiting_sign_in checking closed ending pending \
                      queued scheduled set_aside submitting verifying";
const SAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/samples");

/// The backup of format 1.
pub fn sample() -> &'static str {
    sample_of(1)
}

pub fn sample_of(format: u32) -> &'static str {
    std::fs::read_to_string(Path::new(SAMPLES).join(format!("format-{format}/backup.jsonl"))).unwrap().leak()
}

pub fn rows(file: &str) -> impl Iterator<Item = Value> {
    file.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()).filter(|line| line["table"].is_string())
}

fn states(file: &str) -> String {
    let requests = rows(file).filter(|line| line["table"] == "live" || line["table"] == "closed");
    let name = |state: &Value| {
        state.as_str().map_or_else(|| state.as_object().unwrap().keys().next().unwrap().clone(), String::from)
    };
    Vec::from_iter(requests.map(|line| name(&line["row"]["state"])).collect::<BTreeSet<_>>()).join(" ")
}

#[test]
fn the_newest_sample_has_every_table_and_every_state() {
    let present: BTreeSet<String> = rows(sample_of(FORMAT))
        .chain(rows(&receipts::sample()))
        .map(|line| line["table"].as_str().unwrap().into())
        .collect();
    let missing: Vec<_> = TABLES.iter().map(|table| table.name).filter(|name| !present.contains(*name)).collect();
    assert_eq!(
        missing,
        ["link_offers", "proofs", "sign_ins", "buttons", "views"],
        "write the samples again: see docs/backup.md"
    );
    assert_eq!(states(sample_of(FORMAT)), STATES);
}

async fn every_live_request_reaches_an_outcome(chat: &mut Sandbox<Plain>, sample: &str) {
    chat.wait("30h").await.heard_by_at_most(&[
        ("#ops", 18),
        ("#security", 6),
        ("admin", 9),
        ("lead", 4),
        ("security", 8),
        ("engineer", 2),
        ("oncall", 3),
    ]);
    for request in rows(sample).filter(|line| line["table"] == "live") {
        assert!(chat.store.get(&CLOSED, request["key"].as_str().unwrap()).await.unwrap().is_some(), "{request}");
    }
    assert!(chat.store.scan(&LIVE, &Scan::forwards("", 1)).await.unwrap().is_empty());
    let head = restore::verify(sample.as_bytes()).unwrap().log.unwrap();
    assert!(head.seq > 50);
    let mut chain = Chain::through(vec![head]);
    chat.store.follow_audit(&mut chain, drop).await.unwrap();
    chain.verdict().unwrap();
    assert_eq!(chat.store.get(&META, "format").await.unwrap(), Some(FORMAT));
}

#[tokio::test]
async fn each_restored_sample_goes_on_and_sends_nothing_even_when_it_is_not_paused() {
    for (format, in_doubt) in [(1, 6), (2, 7)] {
        let (mut chat, sample) = (Sandbox::start().await, sample_of(format));
        chat.clock.advance_to(noon_plus("15m"));
        let (_folder, sled) = new_sled();
        assert_eq!(restore::load(sample.as_bytes(), &*sled, chat.clock.now()).await.unwrap(), in_doubt);
        sled.commit(vec![Change::put(PAUSE.name, "", "null")]).await.unwrap();
        chat.move_to(sled).await.heard_by(&[("#ops", 3), ("#security", 1), ("engineer", 1)]);
        every_live_request_reaches_an_outcome(&mut chat, sample).await;
        chat.assert_nothing_sent();
    }
}

#[tokio::test]
async fn a_link_of_format_1_gets_its_date_from_the_audit_log() {
    let mut chat = Sandbox::start().await;
    chat.clock.advance_to(noon_plus("15m"));
    let _folder = restore_to(&mut chat, sample()).await;
    assert_eq!(chat.store.get(&LINKS, "discord:newcomer").await.unwrap().unwrap().signed_in, Some(noon()));
}

#[tokio::test]
async fn a_restored_pause_still_holds() {
    let mut chat = Sandbox::start().await;
    chat.clock.advance_to(noon_plus("15m"));
    let _folder = restore_to(&mut chat, sample()).await;
    chat.says("oncall", "/activate role:UserAdmin reason:x").await.told("oncall", "paused");
}

#[tokio::test]
async fn each_sample_sled_folder_holds_the_same_rows_and_goes_on() {
    for format in 1..=FORMAT {
        let (mut chat, desk) = (Sandbox::start().await, Desk::new());
        let folder = desk.path().join("data");
        copy_sled(&Path::new(SAMPLES).join(format!("format-{format}/sled")), &folder);
        desk.run(&["backup", "out"]).says("Its audit log verifies");
        assert!(rows(&desk.read("out")).eq(rows(sample_of(format))));
        assert!(desk.read("out").contains(&format!("\"store_format\":{format},")));
        chat.clock.advance_to(noon_plus("15m"));
        chat.move_to(Arc::new(Sled::open(&folder).unwrap())).await.heard_by(&[
            ("#ops", 6),
            ("#security", 1),
            ("engineer", 2),
            ("newcomer", 1),
            ("admin", 1),
            ("security", 1),
        ]);
        every_live_request_reaches_an_outcome(&mut chat, sample_of(format)).await;
    }
}

/// Writes nothing unless `PIMENTO_WRITE_SAMPLES` is set, so that `--ignored` alone changes no file.
#[tokio::test]
#[ignore = "writes tests/samples"]
async fn write_the_samples() {
    let chat = busy_day().await;
    let file = back_up(&chat).await;
    assert_eq!(states(&file), STATES);
    if std::env::var_os("PIMENTO_WRITE_SAMPLES").is_none() {
        return;
    }
    let ((scratch, sled), mut changes) = (new_sled(), Vec::new());
    for table in backup::tables() {
        let stored = chat.disk.scan(table.name, &Scan::forwards("", 9999)).await.unwrap();
        changes.extend(stored.into_iter().map(|row| Change::put(table.name, row.key, row.json)));
    }
    sled.commit(changes).await.unwrap();
    let folder = Path::new(SAMPLES).join(format!("format-{FORMAT}"));
    std::fs::remove_dir_all(folder.join("sled")).ok();
    copy_sled(scratch.path(), &folder.join("sled"));
    std::fs::write(folder.join("backup.jsonl"), file).unwrap();
}

async fn busy_day() -> Sandbox<Plain> {
    let mut chat = Sandbox::start().await;
    chat.set(&[("watcher.enabled", "true")]).await;
    chat.engine.record_settings().await.unwrap();
    chat.tenant.assign("security", "UserAdmin", "/", None).unwrap();
    chat.says("admin", "/admin pause reason:drill").await.heard_by(&[("#ops", 1), ("#security", 1)]);
    let pause = chat.store.get(&PAUSE, "").await.unwrap().unwrap();
    chat.says("admin", "/admin resume").await.heard_by(&[("admin", 1)]);
    chat.signs_in("admin").await.heard_by(&[("#ops", 1), ("#security", 1)]);
    chat.says("newcomer", "/link").await.heard_by(&[("newcomer", 1)]);
    chat.signs_in("newcomer").await;
    let offers = chat.store.scan(&LINK_OFFERS, &Scan::forwards("", 1)).await.unwrap();
    chat.says("newcomer", &format!("/link code:{}", offers[0].1.code))
        .await
        .heard_by(&[("#security", 1), ("newcomer", 1)])
        .told("newcomer", "now linked");
    chat.says("engineer", "/timezone zone:Europe/Lisbon").await.heard_by(&[("engineer", 1)]);
    chat.says("outsider", ACTIVATE).await.heard_by(&[("outsider", 1)]);
    chat.says("oncall", "/activate role:GlobalAdmin start:5h reason:change window").await.heard_by(&[("oncall", 1)]);
    chat.signs_in("oncall").await.heard_by(&[("#ops", 1)]);
    chat.approves("lead").await.heard_by(&[("#ops", 1), ("lead", 1)]);
    chat.approves("security").await.heard_by(&[("#ops", 2), ("security", 1)]);
    break_glass(&mut chat).await.heard_by(&[("#ops", 2), ("#security", 2)]);
    chat.says("engineer", ACTIVATE).await.heard_by(&[("#ops", 1)]);
    admin_command(&mut chat, "assign user:outsider@contoso.example role:GroupsAdmin for:7d reason:migration")
        .await
        .heard_by(&[("#ops", 1), ("#security", 1)]);
    ask_for_global_admin(&mut chat, "engineer").await.heard_by(&[("#ops", 1)]);
    chat.wait("2m").await.heard_by(&[("#security", 1)]);
    chat.approves("lead").await.heard_by(&[("#ops", 1), ("lead", 1)]);
    chat.wait("5m").await.heard_by(&[("#ops", 1), ("admin", 1), ("security", 1)]);
    chat.approves("security").await.heard_by(&[("#ops", 2), ("admin", 1), ("security", 2)]);

    chat.tenant.inject(Calls::Writes, 1, Fault::Status(400));
    chat.clicks("lead", "Revoke").await.heard_by(&[("#ops", 1), ("#security", 3), ("lead", 1), ("oncall", 1)]);
    chat.says("engineer", "/extend role:AttrAdmin for:1h").await.heard_by(&[("#ops", 1)]);
    chat.says("oncall", "/activate role:AttrAdmin start:2h for:1h ticket:INC-2").await.heard_by(&[("#ops", 1)]);
    chat.says("oncall", "/activate role:ProdDb reason:slow query").await.heard_by(&[("#ops", 1)]);
    chat.says("oncall", "/deactivate role:ProdDb").await.heard_by(&[("#ops", 1), ("oncall", 1)]);
    ask_for_global_admin(&mut chat, "lead").await.heard_by(&[("#ops", 1)]);
    chat.says("engineer", "/activate role:ExchangeAdmin reason:mail flow").await.heard_by(&[("engineer", 1)]);
    chat.tenant.edit_quirks(|quirks| quirks.next_status = Some("PendingProvisioning".into()));
    chat.says("engineer", "/activate role:ProdDb reason:slow query").await.heard_by(&[("#ops", 1)]);
    chat.tenant.inject(Calls::Writes, 2, Fault::Status(503));
    admin_command(&mut chat, "remove user:outsider@contoso.example role:GroupsAdmin reason:done")
        .await
        .heard_by(&[("#ops", 1), ("#security", 1)]);
    chat.says("newcomer", ACTIVATE).await.heard_by(&[("#ops", 1)]);
    chat.says("admin", "/admin assign user:lead@contoso.example role:GroupsAdmin for:1d reason:cover")
        .await
        .heard_by(&[("admin", 1)]);
    chat.tenant.inject(Calls::Reads, usize::MAX, Fault::Status(503));
    chat.surface.set_broken("engineer", Some(Breakage::Down));
    chat.says("engineer", "/activate role:UserAdmin reason:new starter").await;

    // A real pause would have closed the waiting requests, and this sandbox has no Teams.
    chat.store.put(&REFUSED_CREDENTIALS, "teams", &chat.clock.now()).await.unwrap();
    chat.store.put(&PAUSE, "", &pause).await.unwrap();
    let mut teams = Sandbox::on_teams().await;
    teams.says("engineer", "/whoami").await.heard_by(&[("engineer", 1)]);
    for (key, row) in teams.store.scan(&TEAMS, &Scan::forwards("", 99)).await.unwrap() {
        chat.store.put(&TEAMS, &key, &row).await.unwrap();
    }
    chat
}
