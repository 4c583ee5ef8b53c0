//! Receipts in the report and the export, and the table of each role's use.

use pimento::internal::{
    access::{
        Action, Change, ChangeResult, Fault, Lasting, Length, Log, Named, ObjectId, Person, Receipt, RoleName, Tally,
        Target, Time,
    },
    sim::Deed,
    store::{Asked, AuditEntry, AuditEvent},
};
use serde_json::{Value, json};

use super::{desk_with, records, seal, text_of};
use crate::{
    backup::back_up,
    conversations::emergency::break_glass,
    desk::Desk,
    sandbox::{Sandbox, noon},
};

const USER_ADMIN: u128 = 0xfe930be7_5e62_47db_91af_98c3a49a38b1;
const EXCHANGE_ADMIN: u128 = 0x29232cdf_9323_42fd_ade2_1d097af3e4de;
const HOSTILE: &str = "\"></td><script>alert(1)</script>\u{202e},=1+1;=2+2";

/// A grant from noon, as the entries that the engine writes for it.
#[derive(Clone)]
struct Held {
    number: usize,
    role: (&'static str, u128),
    kind: &'static str,
    minutes: u32,
    cause: Value,
}

fn held(number: usize) -> Held {
    Held { number, role: ("UserAdmin", USER_ADMIN), kind: "activation", minutes: 240, cause: json!("expired") }
}

fn minute(minutes: u32) -> Time {
    noon() + Length::minutes(minutes)
}

fn person(number: u128, name: &str) -> Person {
    Person { id: ObjectId::from_u128(number), name: name.into() }
}

fn change(at: u32, activity: &str, target: &str) -> Change {
    Change {
        id: format!("Directory_{at}"),
        log: Log::Directory,
        at: minute(at),
        activity: activity.into(),
        targets: vec![Named { id: Some(target.into()), name: Some(target.into()) }],
        result: ChangeResult::Success,
        lasting: None,
        to_self: false,
    }
}

fn edit(at: u32) -> Change {
    change(at, "Update user", "Ada")
}

impl Held {
    fn id(&self) -> String {
        format!("R{:05}", self.number)
    }

    fn entry(&self, at: u32, event: AuditEvent, detail: Value) -> AuditEntry {
        let asked = json!({ "kind": self.kind, "action": Action::AdminAssign, "scope": "/", "reason": "joiners" });
        AuditEntry {
            request: serde_json::from_value(json!(self.id())).unwrap(),
            role: Some(RoleName(self.role.0.into())),
            asked: serde_json::from_value::<Option<Asked>>(asked).unwrap(),
            ..AuditEntry::new(minute(at), event, detail).about_person(&person(1, "engineer"))
        }
    }

    fn life(&self) -> Vec<AuditEntry> {
        let ends = minute(self.minutes);
        let received = json!({ "target": Target::Role(ObjectId::from_u128(self.role.1)) });
        let received = self.entry(0, AuditEvent::Received, received);
        if self.kind == "admin" {
            return vec![received, self.entry(0, AuditEvent::Done, json!({ "ends": ends }))];
        }
        vec![
            received,
            self.entry(0, AuditEvent::Granted, json!({ "starts": noon(), "ends": ends })),
            self.entry(self.minutes, AuditEvent::Ended, json!({ "cause": self.cause, "ends": ends })),
        ]
    }

    /// A read `after` minutes after the end, which `adjust` may spoil.
    fn receipt(&self, after: u32, changes: Vec<Change>, adjust: impl Fn(&mut Tally)) -> AuditEntry {
        let (at, mut receipt) = (self.minutes + after, Receipt::default());
        let mut tally = Tally::new(noon(), Some(minute(self.minutes)), vec![Log::Directory]);
        tally.note_read(&Log::Directory, minute(at), &changes, false);
        adjust(&mut tally);
        receipt.replace(&Log::Directory, changes);
        let detail = json!({ "complete": tally.is_complete(), "tally": tally, "changes": receipt.changes });
        self.entry(at, AuditEvent::Receipt, detail)
    }

    /// Its life, an empty first receipt, and a complete one.
    fn with(&self, changes: Vec<Change>) -> Vec<AuditEntry> {
        [self.life(), vec![self.receipt(0, Vec::new(), |_| ()), self.receipt(120, changes, |_| ())]].concat()
    }
}

async fn desk(entries: Vec<AuditEntry>, default_for: &str) -> Desk {
    let desk = desk_with(&seal(entries).0).await;
    let roles = [("UserAdmin", USER_ADMIN), ("ExchangeAdmin", EXCHANGE_ADMIN)].map(|(name, id)| {
        format!("\n[roles.{name}]\nid = '{}'\ndefault_for = '{default_for}'", ObjectId::from_u128(id))
    });
    desk.put("pimento.toml", desk.read("pimento.toml") + &roles.concat());
    desk
}

fn report(desk: &Desk, filter: &[&str]) -> String {
    let page = desk.run(&[&["audit", "report"], filter].concat()).says("verifies");
    let body = page.split_once("<body>").unwrap().1;
    text_of(&body.replace("</th>", " ").replace("</p>", " ").replace("</li>", " "))
}

#[track_caller]
fn assert_has(text: &str, all: &[&str]) {
    for words in all {
        assert!(text.contains(words), "no {words:?} in {text}");
    }
}

/// An emergency that was found justified before its lasting change arrived.
fn reopened_emergency() -> (Held, Vec<AuditEntry>) {
    let grant = Held { kind: "emergency", minutes: 60, ..held(900) };
    let finding = json!({ "reviewer": person(2, "lead"), "justified": true, "note": "real outage" });
    let changes = vec![
        change(5, HOSTILE, HOSTILE),
        Change { lasting: Some(Lasting::Role), to_self: true, ..change(10, "Add member to role", "engineer") },
        Change { result: ChangeResult::Failure, ..change(20, "Delete user", "Grace") },
        edit(70),
    ];
    let later = vec![
        grant.receipt(0, vec![edit(1)], |_| ()),
        grant.entry(65, AuditEvent::Reviewed, finding.clone()),
        grant.receipt(120, changes, |_| ()),
        grant.entry(180, AuditEvent::ReviewReopened, json!({ "finding": finding })),
    ];
    (grant.clone(), [grant.life(), later].concat())
}

#[tokio::test]
async fn the_report_shows_the_last_receipt_and_a_reopened_review_whatever_the_period() {
    let (grant, mut entries) = reopened_emergency();
    let open = desk(entries.clone(), "4h").await;
    for filter in [&[][..], &["--until", "2026-03-02T12:30"], &["--person", "lead"], &["--role", "useradmin"]] {
        let text = report(&open, filter);
        assert_has(
            &text,
            &[
                "1 Not reviewed 1 With lasting changes logged",
                "Open again Opened again on 2026-03-02 15:00",
                "lead had found it justified on 2026-03-02 13:05: real outage",
                "2 changes while held, 1 of them lasting. 1 attempt failed. 1 change in the 1h30m after the end.",
                "This receipt is complete.",
                "12:10:00 Add member to role engineer succeeded, lasting (a role, given to themselves)",
                "Delete user Grace failed After the end Activity Target Result 2026-03-02 13:10:00 Update user Ada",
            ],
        );
        assert!(!text.contains("12:01:00") && text.matches("Delete user").count() == 1, "{text}");
    }
    for filter in [["--role", "Other"], ["--since", "2026-03-02T13:30"]] {
        let text = report(&open, &filter);
        assert!(text.contains("0 With lasting") && !text.contains("while held"), "{text}");
    }
    let page = open.run(&["audit", "report"]).says("&lt;script&gt;");
    assert!(!page.contains("<script") && !page.contains("title=\"\">"));
    assert!(!page.contains('\u{202e}'));

    let finding = json!({ "reviewer": person(3, "security"), "justified": false, "note": "kept a role" });
    entries.push(grant.entry(200, AuditEvent::Reviewed, finding));
    let closed = report(&desk(entries, "4h").await, &[]);
    assert_has(
        &closed,
        &["1 Emergencies 0 Not reviewed", "Not justified : kept a role", "lead had found it justified"],
    );
}

/// Grants whose receipts are in each state but the usual one, with what the report says of each.
fn unusual_receipts() -> Vec<(Vec<AuditEntry>, &'static str)> {
    let read = |number, after, changes, adjust: fn(&mut Tally)| {
        [held(number).life(), vec![held(number).receipt(after, changes, adjust)]].concat()
    };
    let refused = |tally: &mut Tally| (tally.logs[0].read, tally.logs[0].fault) = (None, Some(Fault::Unreachable));
    let unknown = held(808).entry(999, AuditEvent::Receipt, json!({ "tally": "of a later release" }));
    vec![
        (held(800).life()[..2].to_vec(), "Changes while held: not read yet."),
        (held(801).life(), "No receipt: the logs have not been read"),
        (held(802).with(Vec::new()), "Changes while held: none logged. This receipt is complete."),
        (read(803, 5, Vec::new(), |_| ()), "incomplete: it has what had arrived by 2026-03-02 16:05."),
        (read(804, 5, Vec::new(), refused), "could not be read. This receipt is incomplete. Entra's audit log could"),
        (
            read(805, 120, vec![edit(1)], |tally| tally.logs[0].is_cut = true),
            "At least 1 change while held. This receipt is incomplete: it was cut",
        ),
        (held(806).with((0..203).map(edit).collect()), "The list was cut to 200, lasting ones first. 3 more"),
        (Held { role: ("ExchangeAdmin", EXCHANGE_ADMIN), ..held(807) }.with(Vec::new()), "Work in Exchange is logged"),
        ([held(808).with(vec![edit(1)]), vec![unknown]].concat(), "This release cannot read its receipt."),
        (Held { kind: "admin", ..held(809) }.with(vec![edit(1), edit(2)]), "2 changes while held."),
    ]
}

#[tokio::test]
async fn each_state_of_a_receipt_has_its_own_words() {
    let cases = unusual_receipts();
    let text = report(&desk(cases.iter().flat_map(|(entries, _)| entries.clone()).collect(), "4h").await, &[]);
    for (entries, words) in cases {
        let id = entries[0].request.as_ref().unwrap().to_string();
        let row = text.split(&id).nth(1).unwrap().split(" R00").next().unwrap();
        assert_has(row, &[words]);
        assert!(!row.contains("none logged") || ["R00802", "R00803", "R00807"].contains(&id.as_str()), "{row}");
    }
    assert_has(&text, &["UserAdmin 9 1 7 1 0 4h – – None. It takes 20 receipts"]);

    let without = report(&desk(held(1).life(), "4h").await, &[]);
    assert!(["eceipt", "while held", "Less privilege", "lasting"].iter().all(|it| !without.contains(it)), "{without}");
}

/// Activations like `model`, with their last changes 1, 2, 3… minutes after the start.
fn short_jobs(count: u32, model: &Held) -> Vec<AuditEntry> {
    (1..=count).flat_map(|n| Held { number: model.number + n as usize, ..model.clone() }.with(vec![edit(n)])).collect()
}

#[tokio::test]
async fn a_shorter_default_is_suggested_only_where_the_receipts_support_it() {
    let more = |count, entries: &dyn Fn(Held) -> Vec<AuditEntry>| {
        short_jobs(20, &held(0))
            .into_iter()
            .chain((100..).take(count).flat_map(|n| entries(held(n))))
            .collect::<Vec<_>>()
    };
    let extension = |of: Held| {
        let detail = json!({ "kind": { "extension": { "of": of.id() } } });
        let next = Held { number: of.number + 100, kind: "extension", ..of.clone() };
        [vec![next.entry(200, AuditEvent::Received, detail)], of.with(vec![edit(1)])].concat()
    };
    let no_evidence = |grant: Held| {
        let grant = match grant.number % 4 {
            0 => Held { kind: "emergency", ..grant },
            1 => Held { kind: "extension", ..grant },
            2 => Held { kind: "admin", ..grant },
            _ => Held { cause: json!("removed_elsewhere"), ..grant },
        };
        grant.with(vec![edit(230)])
    };
    let cut =
        |grant: Held| [grant.life(), vec![grant.receipt(120, vec![edit(1)], |it| it.logs[0].is_cut = true)]].concat();
    let exchange = Held { role: ("ExchangeAdmin", EXCHANGE_ADMIN), ..held(0) };
    for (entries, default_for, words) in [
        (short_jobs(20, &held(0)), "4h", "UserAdmin 20 0 0 0 20 4h 10m 19m Try default_for = &quot;30m&quot; It is 4h"),
        (short_jobs(22, &held(0)), "4h", "11m 21m Try default_for = &quot;1h&quot;"),
        (more(8, &no_evidence), "4h", "UserAdmin 28 8 0 0 20 4h 10m 19m Try default_for = &quot;30m"),
        (short_jobs(19, &held(0)), "4h", "None. It takes 20 receipts"),
        (short_jobs(22, &held(0)), "1h", "None. The receipts support no shorter"),
        (short_jobs(20, &Held { minutes: 30, ..held(0) }), "4h", "None. The receipts support no shorter"),
        (short_jobs(20, &exchange), "4h", "None. Work in Exchange is logged elsewhere."),
        (short_jobs(20, &Held { role: ("Gone", 7), ..held(0) }), "4h", "could not be read from the settings"),
        (more(21, &|grant| grant.with(Vec::new())), "4h", "41 0 0 21 20 4h 10m 19m None. Most grants have no logged"),
        (more(2, &|grant| grant.with(vec![edit(250)])), "4h", "Try default_for"),
        (more(3, &|grant| grant.with(vec![edit(250)])), "4h", "None. 3 of 23 had changes after the end"),
        (more(3, &extension), "4h", "None. 3 of 23 had changes after the end, or an extension"),
        (more(3, &cut), "4h", "23 0 3 0 20 4h 10m 19m None. 3 receipts were cut"),
    ] {
        assert_has(&report(&desk(entries, default_for).await, &[]), &[words, "What the logs cannot show."]);
    }
    let desk = desk(short_jobs(20, &held(0)), "4h").await;
    assert_has(&report(&desk, &["--person", "engineer"]), &["None. This report has only one person"]);
}

#[tokio::test]
async fn a_long_log_keeps_the_lists_that_the_page_shows_and_counts_every_grant() {
    let once = |grant: Held| [grant.life(), vec![grant.receipt(120, vec![edit(7)], |_| ())]].concat();
    let entries = [reopened_emergency().1, (1000..5100).map(held).flat_map(once).collect()].concat();
    let text = report(&desk(entries, "4h").await, &[]);
    assert!(text.contains("given to themselves") && text.contains("UserAdmin 4101 1 0 0 4100 4h 7m 7m"));
    // The emergency is the newest row of the timeline, since it is closed last.
    assert_eq!(text.matches("12:07:00 Update user").count(), 1999);
}

#[tokio::test]
async fn a_page_that_is_full_lists_the_emergency_first() {
    let busy = |grant: Held| [grant.life(), vec![grant.receipt(120, (0..200).map(edit).collect(), |_| ())]].concat();
    let entries = [reopened_emergency().1, (0..100).map(held).flat_map(busy).collect()].concat();
    let text = report(&desk(entries, "4h").await, &[]);
    assert!(text.contains("given to themselves"));
    assert_eq!(["no room for this list", "200 changes while held"].map(|it| text.matches(it).count()), [1, 100]);
}

#[tokio::test]
async fn an_exported_receipt_fits_a_cell_and_starts_no_formula() {
    let mut changes: Vec<Change> = (0..200).map(|at| change(at, HOSTILE, HOSTILE)).collect();
    changes[199].lasting = Some(Lasting::Credential);
    let desk = desk(held(1).with(changes), "4h").await;
    let rows = records(&desk.run(&["audit", "export"]).says("receipt"));
    let cell = &rows[4]["detail"];
    assert!(cell.len() < 32_767 && cell.contains(";'=2+2") && !cell.contains(";=2+2"));
    let detail: Value = serde_json::from_str(cell).unwrap();
    let listed = detail["changes"].as_array().unwrap();
    assert_eq!(json!([listed[0]["lasting"], 200 - listed.len()]), json!(["credential", detail["changes_left_out"]]));
    assert!(!rows[3]["detail"].contains("changes_left_out"));
    assert_eq!(desk.run(&["audit", "export", "--format", "jsonl"]).says("").matches("Directory_").count(), 200);

    let until = |time| desk.run(&["audit", "export", "--until", time]).err;
    assert_has(&until("2026-03-02T17:00"), &["after --until, the last at 2026-03-02 18:00:00"]);
    assert_eq!(until("2026-03-03"), "");
}

#[tokio::test]
async fn what_was_done_in_the_tenant_reaches_the_report() {
    let anyone =
        [("#ops", 20), ("#security", 20), ("admin", 9), ("lead", 9), ("security", 9), ("oncall", 3), ("engineer", 3)];
    let mut chat = Sandbox::start().await;
    chat.tenant.consent("AuditLog.Read.All");
    chat.set(&[("activity.enabled", "true")]).await.nothing();
    let id = break_glass(&mut chat).await.heard_by_at_most(&anyone).request_id();
    chat.says("engineer", "/activate role:ProdDb for:1h reason:index").await.heard_by_at_most(&anyone);
    chat.wait("10m").await.heard_by_at_most(&anyone);
    chat.tenant.perform("engineer", Deed::UpdateUser { address: "outsider@contoso.example" }).unwrap();
    chat.tenant.perform("oncall", Deed::Other { activity: "Delete user", target: HOSTILE, succeeded: false }).unwrap();
    chat.tenant.perform("oncall", Deed::AddAdmin { account: "oncall", role: "UserAdmin" }).unwrap();
    let verdict = format!("/review request:{id} verdict:justified note:real outage");
    chat.says("lead", &verdict).await.heard_by_at_most(&anyone);
    chat.wait("5h").await.heard_by_at_most(&anyone);

    let text = report(&Desk::holding(back_up(&chat).await), &["--until", "2026-03-02T12:30"]);
    assert_has(
        &text,
        &[
            "1 Not reviewed 1 With lasting changes logged",
            "lead had found it justified on 2026-03-02 12:10: real outage",
            "1 change while held, and it is lasting. 1 attempt failed. This receipt is complete.",
            "Work in Exchange, SharePoint, Teams, Intune and Azure is logged elsewhere.",
            "Delete user &quot;&gt;&lt;/td&gt;&lt;script&gt;",
            "succeeded, lasting (a role, given to themselves)",
            "ProdDb 1 0 0 0 1 1h 10m 10m None. What the group allows outside Entra is logged elsewhere.",
        ],
    );
}
