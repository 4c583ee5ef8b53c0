use insta::assert_snapshot;
use pimento::internal::{
    command::Input,
    sim::{Calls, Fault},
};
use serde_json::json;

use super::ACTIVATE;
use crate::sandbox::{Plain, Sandbox, Surface, on_every_platform};

on_every_platform!(
    a_length_typed_into_the_role_stays_in_the_correction,
    a_request_is_granted_posted_and_audited,
    the_length_defaults_within_the_cap,
    a_mistake_is_private_and_sends_nothing,
    twenty_requests_at_once_make_one_grant,
    a_restart_keeps_the_card_and_its_timer,
    the_longest_reason_fits_graphs_limit,
    one_person_flooding_slows_nobody_else
);

async fn a_request_is_granted_posted_and_audited(mut chat: Sandbox) {
    let heard = chat.says("engineer", ACTIVATE).await;
    heard
        .posted("engineer has AttrAdmin until 17:00 UTC (5h).")
        .posted("Ticket: CONTOSO-67890")
        .card_buttons(&["Deactivate", "Extend"]);
    let id = heard.request_id();
    let body = json!({
        "action": "adminAssign",
        "principalId": "071cc716-8147-4397-a5ba-b2105951cc0b",
        "roleDefinitionId": "8424c6f0-a189-499e-bbd0-26c1753c96d4",
        "directoryScopeId": "/",
        "justification": format!("{id} (pimento) engineer: ticket CONTOSO-67890"),
        "customData": id,
        "scheduleInfo": { "expiration": { "type": "afterDuration", "duration": "PT5H" } },
        "ticketInfo": { "ticketNumber": "CONTOSO-67890" },
    });
    assert_eq!(chat.sent(), [body]);
    assert_eq!(chat.audited_events().await, ["received", "submitting", "granted"]);
}

async fn the_length_defaults_within_the_cap(mut chat: Sandbox) {
    chat.says("engineer", "/activate role:AttrAdmin ticket:T-1").await.posted("(1h)");
    chat.tenant.edit_policy("AttrAdmin", |policy| policy.max = chrono::Duration::hours(2)).unwrap();
    chat.set(&[("roles.AttrAdmin.default_for", "3h")]).await;
    chat.says("oncall", "/activate role:AttrAdmin ticket:T-1").await.posted("(2h)");
}

async fn a_mistake_is_private_and_sends_nothing(mut chat: Sandbox) {
    let heard = chat.says("engineer", "/activate role:AtrAdmin for:5h ticket:T-1").await;
    heard.only_told("engineer", "Did you mean AttrAdmin? Try `/activate role:AttrAdmin for:5h ticket:T-1`");
    chat.says("engineer", "/activate role:AttrAdmin for:90 ticket:T-1").await.only_told("engineer", "needs a unit");
    let long_reason = format!("{ACTIVATE} reason:{}", "x".repeat(401));
    chat.says("engineer", &long_reason).await.only_told("engineer", "the limit is 400 characters");
    let long_command = format!("{ACTIVATE} reason:{}", "x".repeat(4000));
    chat.says("engineer", &long_command).await.only_told("engineer", "4,000 characters");
    chat.assert_nothing_sent();
}

async fn twenty_requests_at_once_make_one_grant(mut chat: Sandbox) {
    futures::future::join_all((0..20).map(|_| chat.surface.say("engineer", "ops", ACTIVATE))).await;
    let heard = chat.settle().await.heard_by(&[("#ops", 1), ("engineer", 19)]);
    assert_eq!((heard.to("#ops").len(), heard.to("engineer").len(), chat.sent().len()), (1, 19, 1), "{heard}");
}

async fn a_restart_keeps_the_card_and_its_timer(mut chat: Sandbox) {
    let card = chat.says("engineer", ACTIVATE).await.heard_by(&[("#ops", 1)]).all()[0].clone();
    chat.restart().await.nothing();
    let heard = chat.down_for("6h").await;
    heard.posted("engineer's AttrAdmin ended at 17:00 UTC: it expired.");
    assert!(heard.to("#ops").iter().all(|seen| seen.edit && seen.address == card.address));
    assert_eq!(chat.actions(), ["adminAssign"]);
}

#[tokio::test]
async fn the_card_reads_well() {
    let mut chat = Sandbox::start().await;
    let heard = chat.says("engineer", "activate AttrAdmin 90m ticket:T-1 system:MS Project reason:fix sync").await;
    assert_snapshot!(heard.transcript(), @"
    #ops: engineer has AttrAdmin until 13:30 UTC (1h30m).
        Some apps need a new sign-in before they see it.
        Ticket: T-1 (MS Project)
        Reason: fix sync
        Request: ID [Deactivate] [Extend]
    ");
}

async fn the_longest_reason_fits_graphs_limit(mut chat: Sandbox) {
    let reason = "😀".repeat(200);
    chat.says("engineer", &format!("{ACTIVATE} reason:{reason}")).await.posted(&reason);
    let justification = chat.sent()[0]["justification"].as_str().unwrap().to_owned();
    assert!(justification.ends_with(&reason) && justification.encode_utf16().count() <= 500);
}

#[tokio::test]
async fn a_redelivery_does_nothing_even_after_a_restart() {
    let mut chat = Sandbox::start().await;
    let (origin, input) = (Plain::origin("engineer", "ops"), Input::Text("/activate AttrAdmin 5m ticket:T-1".into()));
    let twice = tokio::join!(
        chat.engine.handle(origin.clone(), input.clone()),
        chat.engine.handle(origin.clone(), input.clone())
    );
    assert!(twice.0.is_some() && twice.1.is_none());
    chat.settle().await.heard_by(&[("#ops", 1)]);
    chat.down_for("10m").await.posted("expired");
    assert!(chat.engine.handle(origin, input).await.is_none());
    chat.settle().await.nothing();
    assert_eq!(chat.sent().len(), 1);
}

async fn one_person_flooding_slows_nobody_else(mut chat: Sandbox) {
    for _ in 0..120 {
        chat.says("outsider", "/help").await.told("outsider", "/activate");
    }
    chat.says("outsider", "/help").await.only_told("outsider", "too many commands");
    chat.says("engineer", ACTIVATE).await.posted("has AttrAdmin");
    chat.wait("2s").await;
    chat.says("outsider", "/help").await.told("outsider", "/activate");
}

#[tokio::test]
async fn a_grant_reads_side_by_side_and_reuses_the_token_and_policy() {
    let mut chat = Sandbox::start().await;
    let count = |chat: &Sandbox<Plain>, part: &str| {
        chat.tenant.calls().iter().filter(|c| c.path_and_query.contains(part)).count()
    };
    chat.tenant.inject(Calls::Reads, 4, Fault::Stall);
    chat.surface.say("engineer", "ops", ACTIVATE).await;
    chat.until_stalled(4).await;
    chat.tenant.clear_faults();
    chat.settle().await.posted("engineer has AttrAdmin");
    chat.says("oncall", ACTIVATE).await.posted("oncall has AttrAdmin");
    assert_eq!((count(&chat, "/token"), count(&chat, "PolicyAssignments")), (1, 1));
    chat.wait("55m").await;
    chat.says("engineer", ACTIVATE).await.heard_by(&[("engineer", 1)]);
    assert_eq!((count(&chat, "/token"), count(&chat, "PolicyAssignments")), (2, 2));
}

async fn a_length_typed_into_the_role_stays_in_the_correction(mut chat: Sandbox) {
    chat.says("engineer", "/activate role:AttrAdmin 5h ticket:T-1")
        .await
        .only_told("engineer", "Try `/activate role:AttrAdmin for:5h ticket:T-1`");
    chat.assert_nothing_sent();
}
