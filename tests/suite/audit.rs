//! `pimento audit`, and the daily digest.

mod receipts;

use std::collections::HashMap;

use pimento::internal::{
    access::{Action, ObjectId, Person, RoleName},
    sim::TENANT_ID,
    store::{Asked, AuditEntry, AuditEvent, Change, Head, position},
};
use serde_json::{Value, json};

use crate::{
    backup::back_up,
    backup_sample::sample,
    conversations::{ACTIVATE, admin::admin_command, approvals::ask_for_global_admin, emergency::break_glass},
    desk::Desk,
    sandbox::{Plain, Sandbox, Surface, noon, on_every_platform},
};

on_every_platform!(the_digest_comes_daily_with_a_head_to_paste);

/// A log's rows, and the head after each.
fn seal(entries: impl IntoIterator<Item = AuditEntry>) -> (Vec<String>, Vec<String>) {
    let mut head = Head::default();
    entries
        .into_iter()
        .map(|entry| (serde_json::to_string(&head.append(entry).unwrap()).unwrap(), head.to_string()))
        .unzip()
}

fn log_of(events: &str) -> (Vec<String>, Vec<String>) {
    seal(events.split(' ').map(|event| AuditEntry::new(noon(), event.to_owned().into(), Value::Null)))
}

/// An empty row is a gap.
async fn desk_with(rows: &[String]) -> Desk {
    let rows =
        (1..).zip(rows).filter(|(_, row)| !row.is_empty()).map(|(seq, row)| Change::put("audit", position(seq), row));
    Desk::with_rows(rows.chain([Change::put("meta", "format", "1")]).collect()).await
}

fn records(csv: &str) -> Vec<HashMap<String, String>> {
    csv::Reader::from_reader(csv.as_bytes()).deserialize().map(Result::unwrap).collect()
}

#[tokio::test]
async fn verify_names_the_first_entry_that_was_touched() {
    let (rows, _) = log_of("one two three four");
    let [a, b, c, d] = [0, 1, 2, 3].map(|index| rows[index].as_str());
    let rehashed = log_of("one forged").0.remove(1);
    for (log, words) in [
        (vec![a, &b.replace("two", "too"), c, "{"], "entry 2 was changed"),
        (vec![a, &rehashed, c, d], "entry 3 was changed"),
        (vec![a, b, c, "{"], "entry 4 was changed: it cannot be read"),
        (vec![a, "", c, d], "entry 2 was removed"),
        (vec!["", b, c, d], "entry 1 was removed"),
        (vec![a, c, d], "entry 2 was moved or removed: entry 3 is in its place"),
        (vec![a, b, d, c], "entry 3 was moved or removed: entry 4 is in its place"),
    ] {
        let desk = desk_with(&log.into_iter().map(String::from).collect::<Vec<_>>()).await;
        desk.run(&["audit", "verify"]).fails(words);
        assert!(desk.run(&["audit", "report"]).fails(words).contains(words));
        desk.run(&["audit", "export"]).fails(words);
    }
}

#[tokio::test]
async fn a_head_catches_a_log_that_was_rewritten_or_shortened() {
    let (rows, heads) = log_of("one two three four");
    let verify = ["audit", "verify", "--head", &format!(" `{}` ", heads[2].to_uppercase())];
    let whole = desk_with(&rows).await;
    assert!(whole.run(&verify).says(&heads[3]).contains("vouches for entries 1 to 3"));
    whole.run(&["audit", "verify", "--head", &heads[2][..40]]).fails("64 hex digits");
    for (log, words) in [("one forged three four", "rewritten at or before entry 3"), ("one two", "ends at entry 2")] {
        let desk = desk_with(&log_of(log).0).await;
        desk.run(&verify[..2]).says("verifies");
        desk.run(&verify).fails(words);
    }
}

#[tokio::test]
async fn a_spreadsheet_runs_and_rounds_nothing() {
    let guarded = [
        "=1+1",
        "  =1+1",
        "\u{a0}@SUM(A1)",
        "+1",
        "-1",
        "＝1",
        "400000000000000001",
        "0042",
        "23E456",
        "DEC-12",
        "3/4",
    ];
    let plain = ["CONTOSO-67890", "4711", "a, \"b\"\nc", "café = 東京", "2 disks"];
    let cases = guarded.iter().map(|text| (*text, format!("'{text}"))).chain(plain.map(|text| (text, text.into())));
    let cases: Vec<_> = cases.chain([("x;=1+1", "x;'=1+1".into()), ("\t=1", "'\t'=1".into())]).collect();
    let entry = |(text, _): &(&str, String)| {
        let (ticket, reason) = (Some((*text).into()), Some((*text).into()));
        let (kind, scope) = ("activation".into(), "/".into());
        let asked = Some(Asked {
            kind,
            action: Action::AdminAssign,
            principal: None,
            scope,
            scope_name: None,
            condition: None,
            ticket,
            reason,
        });
        let detail = json!({ "chat_user": { "platform": "discord", "id": "400000000000000001", "name": text } });
        let person = Person { id: ObjectId::from_u128(1), name: (*text).into() };
        AuditEntry { asked, ..AuditEntry::new(noon(), AuditEvent::Received, detail).about_person(&person) }
    };
    let (rows, _) = seal(cases.iter().map(entry));
    let desk = desk_with(&rows).await;
    let csv = desk
        .run(&["audit", "export", "--format", "csv"])
        .says("hash,sign_in_name,scope_name,condition\r\n1,2026-03-02 12:00:00,received,");
    assert!(csv.starts_with("\u{feff}seq,"));
    assert_eq!(records(&csv).len(), cases.len());
    for (record, (_, shown)) in records(&csv).iter().zip(&cases) {
        assert_eq!([&record["person"], &record["ticket"], &record["reason"]], [shown; 3]);
        assert_eq!(record["chat_account"], "discord:400000000000000001");
    }
    desk.run(&["audit", "export", "-o", "log.jsonl"]).says("");
    assert_eq!(desk.read("log.jsonl"), rows.join("\n") + "\n");
    desk.run(&["audit", "export", "-o", "log.jsonl"]).fails("exists");
}

#[tokio::test]
async fn an_azure_grant_made_elsewhere_shows_its_scopes_name_and_its_condition() {
    let detail = json!({ "scope": "/subscriptions/1", "scope_name": "Staging", "condition": { "text": "(a OR b)" } });
    let holder = Person { id: ObjectId::from_u128(1), name: "outsider".into() };
    let entry = AuditEntry::new(noon(), AuditEvent::OutsideGrant, detail).about_person(&holder);
    let desk = desk_with(&seal([AuditEntry { role: Some(RoleName("Owner".into())), ..entry }]).0).await;
    let row = records(&desk.run(&["audit", "export"]).says("outside_grant")).remove(0);
    assert_eq!(["scope_name", "condition"].map(|column| &row[column]), ["Staging", "(a OR b)"]);
    let report = text_of(&desk.run(&["audit", "report"]).says(""));
    assert!(report.contains("Owner on Staging /subscriptions/1") && report.contains("Condition: (a OR b)"), "{report}");
}

#[test]
fn an_export_is_filtered_by_time_person_and_role() {
    let desk = Desk::holding(sample());
    let run = |filter: &[&str]| desk.run(&[&["audit", "export"], filter].concat());
    let export = |filter: &[&str]| records(&run(filter).says("seq"));
    let events = |filter: &[&str]| export(filter).iter().map(|row| row["event"].clone()).collect::<Vec<_>>().join(" ");
    assert_eq!(events(&["--person", "Security", "--role", "globaladmin"]), "approved");
    let ordered =
        export(&["--person", "outsider", "--role", "GroupsAdmin", "--until", "2026-03-02 12:01"]).pop().unwrap();
    assert_eq!(
        ["event", "action", "person", "principal", "reason", "ends_utc"].map(|column| &ordered[column]),
        ["done", "adminAssign", "admin", "outsider (outsider@contoso.example)", "migration", "2026-03-09 12:00:00"]
    );
    assert_eq!(export(&["--person", &ordered["principal_id"]]), export(&["--person", "outsider@contoso.example"]));
    let window = ["--since", "2026-03-02T13:02+01:00", "--until", "2026-03-02T12:07:00Z"];
    assert_eq!(events(&[&window[..], &["--role", "GlobalAdmin"]].concat()), "approved approvers_reminded");
    assert_eq!(export(&["--since", "2026-03-02", "--until", "2026-03-02"]).len() + 1, export(&[]).len());
    assert_eq!(events(&["--since", "1h"]), "restored");
    run(&["--person", "nobody"]).fails("nobody in the audit log is called");
    run(&["--since", "03-02-26"]).fails("write 2026-03-02");
    run(&["--since", "2026-03-03", "--until", "2026-03-01"]).fails("must be before");
}

fn text_of(page: &str) -> String {
    let text = regex::Regex::new("</(td|b|small)>|<small").unwrap().replace_all(page, " $0");
    regex::Regex::new("<[^>]*>").unwrap().replace_all(&text, "").split_whitespace().collect::<Vec<_>>().join(" ")
}

#[tokio::test]
async fn the_report_tells_who_held_what_and_keeps_text_as_text() {
    const HOSTILE: &str = "</td><script>alert(1)</script><img src=x onerror=alert(1)>";
    let mut chat = Sandbox::start().await;
    let id = break_glass(&mut chat).await.heard_by(&[("#ops", 1), ("#security", 2)]).request_id();
    chat.says("engineer", &format!("/activate role:ProdDb reason:{HOSTILE}")).await.heard_by(&[("#ops", 1)]);
    admin_command(&mut chat, "assign user:outsider@contoso.example role:GroupsAdmin permanent:true reason:move")
        .await
        .heard_by(&[("#ops", 1), ("#security", 1)]);
    chat.wait("20m").await;
    chat.says("engineer", "/deactivate").await.heard_by(&[("#ops", 1)]);
    chat.says("lead", &format!("/review request:{id} verdict:unjustified note:no incident")).await.heard_by(&[
        ("#ops", 2),
        ("#security", 4),
        ("lead", 1),
    ]);
    chat.wait("10m").await;
    admin_command(&mut chat, "remove user:outsider@contoso.example role:GroupsAdmin reason:done")
        .await
        .heard_by(&[("#ops", 1), ("#security", 1)]);
    let desk = Desk::holding(back_up(&chat).await);
    let page = desk.run(&["audit", "report"]).says("&lt;script&gt;alert(1)");
    assert!(!page.contains("<script") && !page.contains("<img") && !page.contains("http:") && !page.contains("https:"));
    let id_of = |name| chat.tenant.id_of(name).unwrap();
    for words in [
        &format!("Tenant {TENANT_ID}"),
        "engineer engineer@contoso.example",
        "The audit log verifies",
        "3 Grants",
        &format!("ProdDb {} 2026-03-02 12:00 20m, deactivated", id_of("prod-db")),
        &format!("GlobalAdmin {} 2026-03-02 12:00 20m, removed by lead", id_of("GlobalAdmin")),
        &format!("GroupsAdmin {} 2026-03-02 12:00 30m, removed by admin move Ordered by admin", id_of("GroupsAdmin")),
        "Not justified : no incident lead, 2026-03-02 12:20",
    ] {
        assert!(text_of(&page).contains(words), "no {words:?} in {}", text_of(&page));
    }
    let later = text_of(&desk.run(&["audit", "report", "--since", "2026-03-02T12:25"]).says("GroupsAdmin"));
    assert!(later.contains("1 Grants"), "{later}");

    let sample = text_of(&Desk::holding(sample()).run(&["audit", "report"]).says("Granted outside the bot"));
    assert!(sample.contains("GlobalAdmin 1 7m 7m 7m 0 0") && sample.contains("1 Not reviewed"), "{sample}");
}

#[tokio::test]
async fn a_voided_approval_is_an_entry_and_the_write_names_those_that_counted() {
    for cause in ["unlinked", "not_approver"] {
        let mut chat = Sandbox::start().await;
        ask_for_global_admin(&mut chat, "engineer").await.heard_by(&[("#ops", 1)]);
        chat.approves("security").await.heard_by(&[("#ops", 1), ("security", 1)]);
        if cause == "unlinked" {
            chat.says("security", "/unlink").await.heard_by(&[("#ops", 1), ("#security", 1), ("security", 1)]);
        } else {
            chat.tenant.set_enabled("security", false).unwrap();
        }
        chat.approves("lead").await.heard_by_at_most(&[("#ops", 3), ("lead", 1)]);
        chat.approves("admin").await.heard_by(&[("#ops", 2), ("admin", 1)]);

        let log = chat.audit().await;
        let detail = |event| &log.iter().find(|entry| entry.event == event).unwrap().detail;
        let (voided, write) = (detail(AuditEvent::ApprovalVoided), detail(AuditEvent::Submitting));
        assert_eq!(json!([voided["voter"]["name"], voided["cause"]]), json!(["security", cause]));
        let counted: Vec<_> = write["approvers"].as_array().unwrap().iter().map(|person| &person["name"]).collect();
        assert_eq!(counted, ["lead", "admin"]);
        let report = text_of(&Desk::holding(back_up(&chat).await).run(&["audit", "report"]).says(""));
        assert!(report.contains("Approved by lead (lead@contoso.example) Approved by admin (admin@"), "{report}");
        assert!(!report.contains("Approved by security"), "{report}");
    }
}

#[tokio::test]
async fn a_sign_in_name_finds_who_asked_and_who_approved() {
    let mut chat = Sandbox::start().await;
    chat.says("engineer", "/activate HelpdeskAdmin ticket:OPS-1").await.heard_by(&[("#ops", 1)]);
    chat.approves("lead").await.heard_by(&[("#ops", 2), ("lead", 1)]);
    let desk = Desk::holding(back_up(&chat).await);
    let last = |who| records(&desk.run(&["audit", "export", "--person", who]).says("seq")).pop().unwrap();
    let granted = last("Engineer@contoso.example");
    assert_eq!([&granted["event"], &granted["sign_in_name"]], ["granted", "engineer@contoso.example"]);
    assert_eq!(last("lead@contoso.example")["event"], "approved");
}

fn digests<S: Surface + ?Sized>(chat: &Sandbox<S>) -> Vec<String> {
    let seen = chat.surface.seen().into_iter();
    seen.filter(|seen| seen.to == "#security" && seen.text.contains("Daily digest")).map(|seen| seen.text).collect()
}

async fn the_digest_comes_daily_with_a_head_to_paste(mut chat: Sandbox) {
    chat.says("engineer", ACTIVATE).await.heard_by(&[("#ops", 1)]);
    chat.says("outsider", ACTIVATE).await.heard_by(&[("outsider", 1)]);
    chat.wait("12h").await.heard_by(&[("#ops", 1), ("engineer", 1)]);
    chat.down_for("11h59m").await;
    assert_eq!(digests(&chat).len(), 0);
    chat.wait("5m").await;
    chat.restart().await;
    let head = chat.store.audit_head().await.unwrap();
    let [first] = &digests(&chat)[..] else { panic!("{:?}", digests(&chat)) };
    for words in [&format!("`pimento audit verify --head {head}`"), "Grants: 1", "Refused or denied: 1"] {
        assert!(first.contains(words), "{first}");
    }
    chat.down_for("3d").await;
    chat.restart().await;
    assert_eq!(digests(&chat).len(), 2);
    assert!(digests(&chat)[1].contains("0 audit entries since"));
    chat.down_for("23h56m").await;
    assert_eq!(digests(&chat).len(), 3);
}

#[tokio::test]
async fn the_digest_says_when_the_days_entries_do_not_verify() {
    let mut chat: Sandbox<Plain> = Sandbox::start().await;
    chat.says("engineer", ACTIVATE).await.heard_by(&[("#ops", 1)]);
    crate::store::remove_audit_row(&*chat.disk, 2).await;
    chat.wait("24h").await.heard_by(&[("#ops", 1), ("engineer", 1)]);
    assert!(digests(&chat)[0].contains("does not verify: entry 2 was removed"));
}
