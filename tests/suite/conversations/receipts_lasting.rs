//! Who hears of a lasting change, and what it does to a review.

use std::collections::HashMap;

use chrono::Duration;
use insta::assert_snapshot;
use pimento::internal::{
    sim::Deed,
    store::{Backend, Scan, TABLES},
};

use super::{
    emergency::break_glass,
    receipts::{
        ADD_SECRET, UPDATE_USER, assert_card_says, does, edit_logs, security_notices, take, turn_on, wait_quietly,
        with_receipts,
    },
};
use crate::{
    fakes::webhook::Receiver,
    sandbox::{Heard, Sandbox, on_every_platform},
};

on_every_platform!(a_review_shows_the_receipt_and_opens_again_for_a_late_lasting_change);

/// The most that an emergency's end and its open review send in one step.
const ABOUT_A_REVIEW: [(&str, usize); 6] =
    [("#ops", 5), ("#security", 9), ("oncall", 2), ("admin", 6), ("lead", 6), ("security", 6)];

async fn with_route_and_webhook(siem: &Receiver) -> Sandbox {
    let mut chat = Sandbox::on_plain().await;
    let mut settings: Vec<_> =
        siem.settings().into_iter().map(|(name, value)| (name.trim_start_matches("PIMENTO_"), value)).collect();
    settings.push(("notices.routes", "[{ events = ['lasting_change'], channels = ['#grants'], webhook = true }]"));
    turn_on(&mut chat, &settings).await;
    chat
}

#[tokio::test]
async fn lasting_changes_go_once_to_security_the_routes_and_the_webhook() {
    let siem = Receiver::start().await;
    let mut chat = with_route_and_webhook(&siem).await;
    let id = take(&mut chat, "UserAdmin").await;
    let make_admin = |account| Deed::AddAdmin { account, role: "GlobalAdmin" };
    for deed in [UPDATE_USER, ADD_SECRET, make_admin("outsider"), make_admin("engineer")] {
        does(&chat, "engineer", &[deed]);
        wait_quietly(&mut chat, "1m").await;
    }
    let heard = chat.wait("1h").await.heard_by(&[("#ops", 2), ("engineer", 1), ("#security", 1), ("#grants", 1)]);
    assert_eq!(heard.to("#security")[0].text, heard.to("#grants")[0].text);
    assert_snapshot!(heard.to("#security")[0].text.replace(&id, "ID"), @r#"
    engineer made 3 lasting changes while holding UserAdmin:
    12:01 UTC, succeeded, lasting (a credential): "Update application – Certificates and secrets management" on "Payroll Sync"
    12:02 UTC, succeeded, lasting (a role): "Add member to role" on "outsider@contoso.example" and "Global Administrator"
    12:03 UTC, succeeded, lasting (a role, given to themselves): "Add member to role" on "engineer@contoso.example" and "Global Administrator"
    Such changes stay after the grant, and I undo nothing. Check that they were meant.
    Request: ID
    "#);
    chat.restart().await.nothing();
    wait_quietly(&mut chat, "2d").await;

    let [event] = &siem.events()[..] else { panic!("one event") };
    assert_eq!((&event.body["type"], &event.body["data"]["request"]), (&"lasting_change".into(), &id.into()));
    let changes = event.body["data"]["changes"].as_array().unwrap();
    assert_eq!(changes.iter().map(|change| change["to_self"] == true).collect::<Vec<_>>(), [false, false, true]);
    assert_eq!(chat.actions(), ["adminAssign"]);
}

#[tokio::test]
async fn a_change_on_several_receipts_is_announced_once() {
    let siem = Receiver::start().await;
    let mut chat = with_route_and_webhook(&siem).await;
    take(&mut chat, "Incident").await;
    // The logs of these two are read side by side.
    take(&mut chat, "Contributor scope:Staging/rg-web").await;
    take(&mut chat, "Contributor scope:Staging").await;
    let owner = Deed::AssignAzureRole { account: "engineer", role: "Owner", scope: "Staging/rg-web" };
    does(&chat, "engineer", &[ADD_SECRET, owner]);
    let heard = chat.wait("4h").await;
    let heard = heard.heard_by_at_most(&[("#ops", 30), ("engineer", 5), ("#security", 2), ("#grants", 2)]);
    heard.told("#security", "lasting (a credential)").told("#security", "given to themselves");
    heard.told("#security", "\"engineer@contoso.example\", \"Owner\" and \"rg-web\"");
    assert_eq!(siem.events().len(), 2);
}

#[tokio::test]
async fn a_lasting_change_after_the_end_is_told_as_such() {
    let mut chat = with_receipts().await;
    let id = take(&mut chat, "UserAdmin").await;
    wait_quietly(&mut chat, "70m").await;
    does(&chat, "engineer", &[ADD_SECRET]);
    let notices = security_notices(&mut chat, "10m").await;
    assert!(matches!(&notices[..], [only] if only.contains("after their UserAdmin ended")), "{notices:?}");
    assert_card_says(&chat, &id, &["none logged. 1 change in the 1h30m after the end, and it is lasting."]);
}

/// An emergency in which a secret is added, up to a minute after its end. Returns its id.
async fn emergency_with_a_secret(chat: &mut Sandbox) -> String {
    let id = break_glass(chat).await.heard_by(&[("#ops", 1), ("#security", 2)]).request_id();
    does(chat, "oncall", &[UPDATE_USER, ADD_SECRET]);
    chat.wait("61m").await.heard_by_at_most(&ABOUT_A_REVIEW).told("#security", "oncall made 1 lasting change");
    id
}

async fn justify(chat: &mut Sandbox, id: &str) -> Heard {
    let heard = chat.says("lead", &format!("/review request:{id} verdict:justified note:as in the incident")).await;
    let heard = heard.heard_by_at_most(&ABOUT_A_REVIEW);
    heard.told("#security", "is closed");
    heard
}

async fn a_review_shows_the_receipt_and_opens_again_for_a_late_lasting_change(mut chat: Sandbox) {
    turn_on(&mut chat, &[]).await;
    let id = emergency_with_a_secret(&mut chat).await;
    let counts = "2 changes while held, 1 of them lasting.";
    assert_card_says(&chat, &id, &["oncall's GlobalAdmin ended", counts]);
    // The first call, the reminder and each reviewer's own copy, as they stand.
    let calls = chat.surface.seen().into_iter().filter(|seen| seen.text.starts_with("A review is"));
    let calls: HashMap<_, _> = calls.map(|seen| ((seen.to.clone(), seen.address.clone()), seen)).collect();
    assert_eq!(calls.len(), 5, "{calls:#?}");
    for call in calls.values() {
        assert!(call.text.contains(counts) && call.text.contains("incomplete"), "{call:#?}");
        assert!(call.buttons.iter().any(|button| button.label == "Activity"));
    }
    chat.says("lead", "/pending").await.only_told("lead", counts);
    justify(&mut chat, &id).await.told("#security", "opens the review again");

    does(&chat, "oncall", &[Deed::AddAdmin { account: "oncall", role: "GlobalAdmin" }]);
    let heard = chat.down_for("5m").await.heard_by_at_most(&ABOUT_A_REVIEW);
    heard.told("#security", "given to themselves").told("#security", "is open again");
    heard.told("#security", "A review is needed from @admin");
    chat.says("lead", "/pending").await.only_told("lead", "1 change in the 1h30m after the end");
    justify(&mut chat, &id).await;
    wait_quietly(&mut chat, "2d").await;
    let events = chat.audited_events().await;
    assert_eq!(events.iter().filter(|event| *event == "review_reopened").count(), 1);
}

#[tokio::test]
async fn a_review_stays_closed_for_what_was_shown_and_for_what_does_not_last() {
    let mut chat = with_receipts().await;
    edit_logs(&chat, |logs| logs.entra_lag = Duration::minutes(70));
    let id = break_glass(&mut chat).await.heard_by(&[("#ops", 1), ("#security", 2)]).request_id();
    does(&chat, "oncall", &[UPDATE_USER]);
    edit_logs(&chat, |logs| logs.entra_lag = Duration::minutes(2));
    does(&chat, "oncall", &[ADD_SECRET]);
    chat.wait("61m").await.heard_by_at_most(&ABOUT_A_REVIEW).told("#security", "oncall made 1 lasting change");
    justify(&mut chat, &id).await;
    wait_quietly(&mut chat, "2d").await;
    assert_card_says(&chat, &id, &["2 changes while held, 1 of them lasting."]);
    chat.says("lead", "/pending").await.only_told("lead", "Nothing is waiting");
}

#[tokio::test]
async fn a_review_closed_during_the_grant_opens_again_at_its_end() {
    let mut chat = with_receipts().await;
    let heard = break_glass(&mut chat).await.heard_by(&[("#ops", 1), ("#security", 2)]);
    let id = heard.told("#security", "not read yet").request_id();
    justify(&mut chat, &id).await;
    does(&chat, "oncall", &[ADD_SECRET]);
    chat.wait("61m").await.heard_by_at_most(&ABOUT_A_REVIEW).told("#security", "is open again");
    chat.says("lead", "/pending").await.only_told("lead", "and it is lasting");
}

#[tokio::test]
async fn the_store_and_the_audit_log_keep_names_and_no_values() {
    let mut chat = with_receipts().await;
    take(&mut chat, "Contributor scope:Staging").await;
    does(&chat, "engineer", &[UPDATE_USER, ADD_SECRET, Deed::Deploy { name: "new-site", scope: "Staging" }]);
    assert_eq!(security_notices(&mut chat, "181m").await.len(), 1);
    let receipt = chat.audit().await.into_iter().rfind(|entry| entry.event.to_string() == "receipt").unwrap();
    let receipt = serde_json::to_string(&receipt).unwrap();
    for kept in ["outsider@contoso.example", "Payroll Sync", "new-site", "\"complete\":true"] {
        assert!(receipt.contains(kept), "{kept} is not in {receipt}");
    }
    for table in TABLES {
        let rows = chat.disk.scan(table.name, &Scan::forwards("", 10_000)).await.unwrap();
        assert!(!rows.is_empty() || !["receipts", "log_reads", "announced"].contains(&table.name), "{}", table.name);
        for row in rows {
            // As a restore checks it.
            (table.check)(&row.json).unwrap();
            for value in ["555 01", "KeyIdentifier", "hunter2", "192.0.2.10"] {
                assert!(!row.json.contains(value), "{value} is in {}: {}", table.name, row.json);
            }
        }
    }
}
