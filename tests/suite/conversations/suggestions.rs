//! What a refusal offers is pressed, and must lead on.

use crate::sandbox::{Heard, Sandbox, noon_plus};

fn labels(heard: &Heard) -> Vec<String> {
    heard.all().iter().flat_map(|seen| &seen.buttons).map(|button| button.label.clone()).collect()
}

const HOLD: &str = "/activate AttrAdmin for:1h ticket:T-0";
const HOLD_ANOTHER: &str = "/activate ProdDb for:1h reason:first";

/// Who speaks, what they said before, the refused command, its button, what its form asks for, and words of the result.
type Case = (&'static str, &'static [&'static str], &'static str, &'static str, Answers, &'static [&'static str]);
type Answers = &'static [(&'static str, &'static str)];

#[rustfmt::skip]
const CASES: &[Case] = &[
    ("engineer", &[], "/activate AttrAdmin for:9h ticket:T-1 scope:Europe reason:fix sync", "Activate for 8h", &[], &["in Europe until 20:00", "T-1", "fix sync"]),
    ("engineer", &[], "/activate AttrAdmin for:1m ticket:T-1", "Activate for 5m", &[], &["until 12:05"]),
    ("engineer", &[], "/activate AttrAdmin start:13:00 until:23:00 ticket:T-1", "Activate for 8h", &[], &["13:00", "21:00"]),
    ("engineer", &[], "/activate AttrAdmin for:9h reason:fix sync", "Activate", &[("ticket", "T-1")], &["until 20:00", "fix sync"]),
    ("engineer", &[], "/activate ProdDb for:2h", "Activate", &[("reason", "restore")], &["until 14:00", "restore"]),
    ("engineer", &[], "/activate ProdDb scope:Europe reason:restore", "Activate", &[], &["has ProdDb"]),
    ("oncall", &[], "/activate HelpdeskAdmin for:2h ticket:OPS-2", "Activate", &[("ticket", "OPS-1")], &["until 14:00"]),
    ("oncall", &[], "/activate HelpdeskAdmin ticket:X-1", "Activate", &[("ticket", "OPS-1")], &["has HelpdeskAdmin"]),
    ("oncall", &[], "/activate HelpdeskAdmin ticket:OPS-99", "Activate", &[("ticket", "OPS-1")], &["has HelpdeskAdmin"]),
    ("outsider", &[], "/activate AttrAdmin for:9h ticket:T-1", "Activate in Asia", &[], &["in Asia until 20:00"]),
    ("outsider", &[], "/activate AttrAdmin scope:/ ticket:T-1", "Activate in Europe", &[], &["in Europe"]),
    ("outsider", &[], "/activate AttrAdmin", "Activate", &[("ticket", "T-1"), ("scope", "Asia")], &["in Asia"]),
    ("outsider", &[], "/activate ProdDb reason:x", "My roles", &[], &["AttrAdmin: up to 8h"]),
    ("engineer", &[HOLD], "/activate AttrAdmin for:2h ticket:T-1", "Add 2h", &[], &["from 13:00 UTC for 2h", "T-1"]),
    ("engineer", &[HOLD], "/activate AttrAdmin for:9h ticket:T-1", "Add 8h", &[], &["from 13:00 UTC for 8h"]),
    ("engineer", &[HOLD], "/extend for:9h reason:not done", "Add 8h", &[], &["for 8h", "not done"]),
    ("engineer", &[HOLD, HOLD_ANOTHER], "/extend for:2h", "ProdDb", &[], &["ProdDb from 13:00 UTC for 2h"]),
    ("engineer", &[HOLD, HOLD_ANOTHER], "/deactivate", "ProdDb", &[], &["ProdDb"]),
    ("engineer", &[HOLD, "/extend"], "/extend", "My status", &[], &["queued"]),
    ("engineer", &[], "/extend ProdDb for:2h reason:restore", "Take a role", &[], &["until 14:00", "restore"]),
    ("engineer", &[], "/emergency ProdDb for:2h reason:restore", "Ask the usual way", &[], &["until 14:00", "restore"]),
    ("engineer", &[], "/emergency GlobalAdmin reason:outage", "Ask the usual way", &[], &["needs MFA"]),
    ("oncall", &[], "/emergency GlobalAdmin for:2h reason:outage", "Take it now for 1h", &[], &["MFA"]),
    ("engineer", &[], "/explain AttrAdmin for:9h ticket:T-1", "Activate for 8h", &[], &["until 20:00"]),
    ("engineer", &[], "/explain AttrAdmin for:2h ticket:T-1", "Activate AttrAdmin", &[], &["until 14:00"]),
];

#[tokio::test]
async fn each_suggestion_leads_on_and_keeps_what_was_typed() {
    for (account, before, refused, label, answers, expected) in CASES {
        let mut chat = Sandbox::start().await;
        for unit in ["Europe", "Asia"] {
            let scope = format!("/administrativeUnits/{}", chat.tenant.id_of(unit).unwrap());
            chat.tenant.make_eligible("outsider", "AttrAdmin", &scope, None).unwrap();
        }
        for command in *before {
            chat.says(account, command).await.heard_by(&[("#ops", 1)]);
        }
        chat.says(account, refused).await.heard_by(&[(account, 1)]);
        let heard = if answers.is_empty() {
            chat.clicks(account, label).await
        } else {
            let form = chat.button(account, label).1.form();
            let asked: Vec<&str> = form.inputs.iter().map(|input| input.option.as_str()).collect();
            assert_eq!(asked, answers.iter().map(|(option, _)| *option).collect::<Vec<_>>(), "{refused}");
            chat.fills(account, label, answers).await
        };
        let result = heard.transcript();
        assert!(
            expected.iter().all(|words| result.contains(words)) && !result.contains("Try `"),
            "{refused}: {result}"
        );
    }
}

#[tokio::test]
async fn a_request_in_the_way_can_be_withdrawn() {
    let mut chat = Sandbox::start().await;
    chat.says("engineer", HOLD).await.heard_by(&[("#ops", 1)]);
    let id = chat.says("engineer", "/extend").await.heard_by(&[("#ops", 1)]).request_id();
    chat.says("engineer", "/extend").await.only_told("engineer", "already have a request");
    chat.clicks("engineer", &format!("Withdraw {id}")).await.posted("was cancelled");
}

#[tokio::test]
async fn nothing_is_offered_that_would_be_refused_in_turn() {
    let mut chat = Sandbox::start().await;
    chat.set(&[("roles.ProdDb.channels", "['#grants']"), ("roles.AttrAdmin.max_total", "90m")]).await;
    let heard = chat.says("engineer", "/activate ProdDb for:9h").await;
    assert!(labels(heard.only_told("engineer", "Ask in #grants").never_said("Try")).is_empty());

    chat.says("engineer", HOLD).await.heard_by(&[("#ops", 1)]);
    chat.says("engineer", HOLD).await.only_told("engineer", "`/extend` adds time");
    // The older of the grant and its extension is named as what is in the way.
    chat.wait("1m").await;
    chat.clicks("engineer", "Add 30m").await.posted("for 30m");
    let heard = chat.says("engineer", HOLD).await;
    assert!(labels(heard.only_told("engineer", "You already have").never_said("/extend")).is_empty());
}

#[tokio::test]
async fn a_role_held_through_a_group_is_not_sent_from_one_command_to_the_other() {
    let mut chat = Sandbox::start().await;
    chat.tenant.assign("user-admins", "AttrAdmin", "/", Some(noon_plus("2h"))).unwrap();
    for command in [HOLD, "/extend AttrAdmin"] {
        let heard = chat.says("engineer", command).await;
        heard.only_told("engineer", "until 14:00 UTC through a group").never_said("/extend").never_said("/activate");
    }
    chat.says("admin", "/extend AttrAdmin").await.only_told("admin", "permanently").never_said("/activate");
}

#[tokio::test]
async fn a_reason_can_be_held_to_a_length() {
    let mut chat = Sandbox::start().await;
    chat.says("oncall", "/activate ProdDb reason:.").await.posted("oncall has ProdDb");
    chat.set(&[("roles.ProdDb.min_reason", "8"), ("roles.GlobalAdmin.min_reason", "8")]).await;
    for command in ["/emergency GlobalAdmin reason:down", "/extend ProdDb"] {
        chat.says("oncall", command).await.only_told("oncall", "at least 8 letters or digits");
    }
    chat.says("engineer", "/activate ProdDb reason:fix sync ....").await.only_told("engineer", "at least 8 letters");
    assert_eq!(chat.button("engineer", "Activate").1.form().inputs[0].value, "fix sync ....");
    chat.fills("engineer", "Activate", &[("reason", "fix sync 2")]).await.posted("engineer has ProdDb");
}
