use chrono::Duration;
use insta::assert_snapshot;
use pimento::internal::sim::InheritedRows;
use serde_json::json;

use super::ACTIVATE;
use crate::sandbox::{Sandbox, noon_plus, on_every_platform};

on_every_platform!(
    only_an_enabled_eligible_account_is_granted,
    entras_rules_bind_although_it_would_not_apply_them,
    the_settings_tighten_and_never_loosen,
    a_role_already_held_is_refused,
    a_grant_never_outlasts_its_eligibility,
    an_unknown_rule_that_is_on_refuses,
    a_role_can_be_kept_to_its_channels,
);

async fn only_an_enabled_eligible_account_is_granted(mut chat: Sandbox) {
    chat.says("outsider", ACTIVATE).await.only_told("outsider", "You aren't eligible for AttrAdmin");
    chat.tenant.set_enabled("engineer", false).unwrap();
    chat.says("engineer", ACTIVATE).await.only_told("engineer", "disabled");
    chat.assert_nothing_sent();
    assert_eq!(chat.audited_events().await, ["received", "refused", "received", "refused"]);
}

async fn entras_rules_bind_although_it_would_not_apply_them(mut chat: Sandbox) {
    for (options, why) in
        [("for:9h ticket:T-1", "at most 8h"), ("for:4m ticket:T-1", "5 minutes"), ("reason:x", "needs a ticket")]
    {
        chat.says("engineer", &format!("/activate role:AttrAdmin {options}")).await.only_told("engineer", why);
    }
    chat.tenant
        .edit_policy("AttrAdmin", |policy| (policy.ticket, policy.admin_max) = (false, Some(Duration::hours(3))))
        .unwrap();
    chat.wait("1m").await;
    chat.says("engineer", "/activate role:AttrAdmin for:4h")
        .await
        .told("engineer", "needs a reason")
        .told("engineer", "at most 3h");
    chat.assert_nothing_sent();
    chat.says("engineer", "/activate role:AttrAdmin ticket:T-1").await.posted("has AttrAdmin");
}

async fn the_settings_tighten_and_never_loosen(mut chat: Sandbox) {
    chat.set(&[("roles.AttrAdmin.max", "24h"), ("roles.AttrAdmin.require_ticket", "false")]).await;
    chat.says("engineer", "/activate role:AttrAdmin for:9h")
        .await
        .told("engineer", "at most 8h")
        .told("engineer", "a ticket");
    chat.tenant.edit_policy("AttrAdmin", |policy| policy.ticket = false).unwrap();
    let tighter = [
        ("roles.AttrAdmin.max", "2h"),
        ("roles.AttrAdmin.require_ticket", "true"),
        ("roles.AttrAdmin.require_reason", "true"),
        ("roles.AttrAdmin.ticket_pattern", "OPS-[0-9]+|INC[0-9]+"),
    ];
    chat.set(&tighter).await;
    for (options, why) in [
        ("for:3h ticket:OPS-1 reason:x", "at most 2h"),
        ("reason:x", "needs a ticket"),
        ("ticket:OPS-1", "needs a reason"),
        ("ticket:OPS-1x reason:x", "doesn't fit the pattern"),
        ("ticket:xINC1 reason:x", "doesn't fit the pattern"),
    ] {
        chat.says("engineer", &format!("/activate role:AttrAdmin {options}")).await.only_told("engineer", why);
    }
    chat.assert_nothing_sent();
    chat.says("engineer", "/activate role:AttrAdmin for:2h ticket:INC7 reason:x").await.posted("has AttrAdmin");
}

async fn a_role_already_held_is_refused(mut chat: Sandbox) {
    chat.says("admin", ACTIVATE).await.only_told("admin", "You already have AttrAdmin permanently");
    chat.tenant.edit_quirks(|quirks| quirks.list_lag = Duration::seconds(20));
    chat.says("engineer", ACTIVATE).await.heard_by(&[("#ops", 1)]);
    chat.says("engineer", ACTIVATE).await.only_told("engineer", "You already have AttrAdmin until 17:00");
    assert_eq!(chat.sent().len(), 1);
}

async fn a_grant_never_outlasts_its_eligibility(mut chat: Sandbox) {
    chat.tenant.make_eligible("outsider", "AttrAdmin", "/", Some(noon_plus("2h"))).unwrap();
    chat.says("outsider", ACTIVATE).await.posted("until 14:00 UTC (2h)").posted("when the eligibility does");
    let expiration = json!({ "type": "afterDateTime", "endDateTime": "2026-03-02T14:00:00Z" });
    assert_eq!(chat.sent()[0]["scheduleInfo"]["expiration"], expiration);
    chat.tenant.make_eligible("lead", "AttrAdmin", "/", Some(noon_plus("4m"))).unwrap();
    chat.says("lead", ACTIVATE).await.only_told("lead", "under 5 minutes");
    chat.says("lead", &format!("{ACTIVATE} start:1h"))
        .await
        .only_told("lead", "ends at 12:04 UTC, too soon for that start");
}

async fn an_unknown_rule_that_is_on_refuses(mut chat: Sandbox) {
    let rule = |on: bool| json!({ "id": "CustomExtension_EndUser_Assignment", "isEnabled": on, "target": { "caller": "EndUser" } });
    chat.tenant.edit_policy("AttrAdmin", |policy| policy.extra_rules = vec![rule(true)]).unwrap();
    chat.says("engineer", ACTIVATE).await.only_told("engineer", "can't enforce (CustomExtension_EndUser_Assignment)");
    chat.tenant
        .edit_policy("AttrAdmin", |p| {
            (p.extra_rules, p.extra_enabled_rules) = (vec![rule(false)], vec!["Retina".into()])
        })
        .unwrap();
    chat.wait("1m").await;
    chat.says("engineer", ACTIVATE).await.only_told("engineer", "can't enforce (Retina)").never_said("CustomExtension");
    chat.assert_nothing_sent();
}

async fn a_role_can_be_kept_to_its_channels(mut chat: Sandbox) {
    chat.set(&[
        ("roles.AttrAdmin.channels", "['#security']"),
        ("roles.AttrAdmin.announce", "['#grants', '#security']"),
    ])
    .await;
    chat.says("engineer", ACTIVATE).await.only_told("engineer", "Ask in #security");
    // On Teams a command is in a thread, which gets a card of its own.
    let cards = if chat.surface.channel_setting("security").starts_with("teams:") { 2 } else { 1 };
    let heard = chat.says_in("security", "engineer", ACTIVATE).await.heard_by(&[("#grants", 1), ("#security", cards)]);
    heard.told("#security", "has AttrAdmin").told("#grants", "has AttrAdmin");
}

#[tokio::test]
async fn eligibility_through_a_group_grants_the_person_however_graph_lists_it() {
    for rows in [InheritedRows::WithUserId, InheritedRows::WithGroupId, InheritedRows::Absent] {
        let mut chat = Sandbox::start().await;
        chat.tenant.edit_quirks(|quirks| (quirks.inherited_rows, quirks.page_size) = (rows, 1));
        chat.tenant.make_eligible("helpdesk", "AttrAdmin", "/", None).unwrap();
        chat.says("security", ACTIVATE).await.only_told("security", "aren't eligible");
        chat.says("outsider", ACTIVATE).await.posted("outsider has AttrAdmin");
        assert_eq!(chat.sent()[0]["principalId"], chat.tenant.id_of("outsider").unwrap());
    }
}

#[tokio::test]
async fn every_unmet_rule_is_named_with_one_correction() {
    let mut chat = Sandbox::start().await;
    assert_snapshot!(chat.says("engineer", "/activate role:AttrAdmin for:9h reason:fix sync").await.transcript(), @"
    engineer: AttrAdmin allows at most 8h.
        AttrAdmin needs a ticket. Try `/activate role:AttrAdmin for:8h ticket:… reason:fix sync`. [Activate]
    ");
    chat.says("engineer", "/activate role:AttrAdmin for:8h ticket:… reason:fix sync")
        .await
        .only_told("engineer", "needs a ticket");
}
