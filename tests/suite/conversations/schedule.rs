use pimento::internal::sim::{Calls, Fault};
use serde_json::json;

use crate::sandbox::{Sandbox, noon_plus, on_every_platform};

const BOOK: &str = "/activate role:AttrAdmin start:in 2h for:1h ticket:T-1";

on_every_platform!(
    a_later_start_is_scheduled_then_announced,
    times_are_read_in_the_chosen_zone,
    one_who_no_longer_qualifies_is_cancelled_before_the_start,
    a_start_that_the_bot_slept_through_is_checked_afterwards,
    a_scheduled_request_is_cancelled_through_graph,
);

async fn a_later_start_is_scheduled_then_announced(mut chat: Sandbox) {
    let heard = chat.says("engineer", BOOK).await;
    heard.posted("is scheduled from 14:00 UTC until 15:00 UTC").never_said("has AttrAdmin").card_buttons(&["Cancel"]);
    let schedule = json!({ "startDateTime": "2026-03-02T14:00:00Z", "expiration": { "type": "afterDuration", "duration": "PT1H" } });
    assert_eq!(chat.sent()[0]["scheduleInfo"], schedule);
    chat.says("engineer", super::ACTIVATE).await.only_told("engineer", "already have a request");
    chat.down_for("1h").await.nothing();
    chat.wait("59m").await.nothing();
    chat.restart().await.nothing();
    chat.wait("1m").await.posted("@engineer, you have AttrAdmin until 15:00").card_buttons(&["Deactivate", "Extend"]);
    assert_eq!(chat.sent().len(), 1);
}

async fn times_are_read_in_the_chosen_zone(mut chat: Sandbox) {
    chat.says("engineer", "/timezone zone:EST").await.only_told("engineer", "I don't know the time zone");
    chat.says("engineer", "/timezone zone:new york")
        .await
        .only_told("engineer", "America/New_York, where it is 07:00 now");
    chat.restart().await;
    chat.says("engineer", "/activate role:AttrAdmin start:03/04 ticket:T-1").await.only_told("engineer", "ambiguous");
    let heard = chat.says("engineer", "/activate role:AttrAdmin start:10pm until:2:00 ticket:T-1").await;
    heard.posted("from Mon 2 Mar 22:00 until Tue 3 Mar 02:00 (America/New_York)");
    let expiration = json!({ "type": "afterDateTime", "endDateTime": "2026-03-03T07:00:00Z" });
    assert_eq!(
        chat.sent()[0]["scheduleInfo"],
        json!({ "startDateTime": "2026-03-03T03:00:00Z", "expiration": expiration })
    );
    chat.says("oncall", "/activate role:AttrAdmin until:in 9h ticket:T-1")
        .await
        .only_told("oncall", "role:AttrAdmin for:8h ticket");
}

async fn one_who_no_longer_qualifies_is_cancelled_before_the_start(mut chat: Sandbox) {
    chat.says("engineer", BOOK).await.heard_by(&[("#ops", 1)]);
    chat.says("oncall", BOOK).await.heard_by(&[("#ops", 1)]);
    chat.tenant.set_enabled("engineer", false).unwrap();
    chat.tenant.remove_eligibility("oncall", "AttrAdmin").unwrap();
    chat.tenant.make_eligible("oncall", "AttrAdmin", "/", Some(noon_plus("150m"))).unwrap();
    let heard = chat.wait("119m").await.heard_by(&[("#ops", 2), ("engineer", 1), ("oncall", 1)]);
    heard
        .posted("cancelled before its start: they no longer qualify")
        .told("engineer", "disabled")
        .told("oncall", "eligibility");
    chat.wait("30m").await.nothing();
    assert_eq!(chat.actions(), ["adminAssign", "adminAssign", "cancel", "cancel"]);
    assert!(!chat.holds("engineer", "AttrAdmin") && !chat.holds("oncall", "AttrAdmin"));
}

async fn a_start_that_the_bot_slept_through_is_checked_afterwards(mut chat: Sandbox) {
    chat.says("engineer", BOOK).await.heard_by(&[("#ops", 1)]);
    chat.says("oncall", BOOK).await.heard_by(&[("#ops", 1)]);
    chat.tenant.remove_eligibility("oncall", "AttrAdmin").unwrap();
    chat.down_for("122m")
        .await
        .posted("engineer has AttrAdmin")
        .posted("oncall loses AttrAdmin at 14:05 UTC: they no longer qualify")
        .posted("@engineer, you have AttrAdmin")
        .posted("@oncall, you lose AttrAdmin")
        .told("oncall", "You aren't eligible for AttrAdmin");
    chat.wait("3m").await.posted("oncall's AttrAdmin ended at 14:05");
    assert!(chat.holds("engineer", "AttrAdmin") && !chat.holds("oncall", "AttrAdmin"));
}

async fn a_scheduled_request_is_cancelled_through_graph(mut chat: Sandbox) {
    chat.says("engineer", BOOK).await.heard_by(&[("#ops", 1)]);
    chat.clicks("engineer", "Cancel").await.posted("was cancelled").card_buttons(&[]);
    chat.says("engineer", BOOK).await.heard_by(&[("#ops", 1)]);
    chat.tenant.inject(Calls::Writes, 1, Fault::LoseReply);
    chat.says("engineer", "/cancel role:AttrAdmin").await.only_told("engineer", "Entra hasn't confirmed");
    chat.down_for("1m").await.posted("was cancelled");
    chat.wait("150m").await.nothing();
    assert_eq!(chat.actions(), ["adminAssign", "cancel", "adminAssign", "cancel"]);
    assert!(!chat.holds("engineer", "AttrAdmin"));
}

#[tokio::test]
async fn the_settings_give_the_default_zone() {
    let mut chat = Sandbox::start().await;
    chat.set(&[("chat.time_zone", "asia/tokyo")]).await;
    chat.says("engineer", "/activate AttrAdmin until:22:00 ticket:T-1")
        .await
        .posted("until 13:00 UTC (1h)")
        .posted("(Asia/Tokyo)");
}

#[tokio::test]
async fn a_request_in_doubt_can_be_withdrawn_whichever_way_it_went() {
    for (fault, outcome, messages) in
        [(Fault::Status(503), "was cancelled", 1), (Fault::LoseReply, "it was deactivated", 4)]
    {
        let mut chat = Sandbox::start().await;
        chat.tenant.edit_quirks(|quirks| quirks.list_lag = chrono::Duration::seconds(10));
        chat.tenant.inject(Calls::Writes, 1, fault);
        chat.says("engineer", super::ACTIVATE).await.heard_by(&[("#ops", 1)]);
        chat.says("engineer", "/deactivate").await.only_told("engineer", "is being cancelled");
        chat.wait("6m").await.heard_by(&[("#ops", messages)]).posted(outcome);
        assert!(!chat.holds("engineer", "AttrAdmin"));
    }
}
