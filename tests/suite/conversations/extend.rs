use pimento::internal::sim::{Calls, Fault};

use super::approvals::ask_for_global_admin;
use crate::sandbox::{Sandbox, noon_plus, on_every_platform};

const TAKE: &str = "/activate role:AttrAdmin for:1h ticket:T-1 reason:sync";

on_every_platform!(
    an_extension_follows_its_grant_without_a_gap,
    the_chain_is_capped,
    deactivating_drops_the_extension,
    the_rules_are_met_again_at_the_hand_over,
    a_hand_over_that_the_bot_slept_through_is_not_granted_late,
    a_reminder_offers_extend_and_an_ended_card_offers_again,
    a_hand_over_tries_each_second_while_entra_holds_the_old_grant,
    an_extension_needs_its_own_approvals,
    a_grant_of_ours_in_doubt_is_not_taken_for_an_administrators
);

async fn an_extension_follows_its_grant_without_a_gap(mut chat: Sandbox) {
    chat.says("engineer", "/extend").await.only_told("engineer", "no such active role");
    chat.tenant.edit_quirks(|quirks| quirks.list_lag = chrono::Duration::seconds(10));
    chat.says("engineer", TAKE).await.heard_by(&[("#ops", 1)]);
    chat.says("engineer", "/extend role:AttrAdmin for:2h")
        .await
        .posted("queued: AttrAdmin from 13:00 UTC for 2h")
        .posted("Reason: sync");
    chat.says("engineer", "/extend role:AttrAdmin for:1h").await.only_told("engineer", "already have a request");
    chat.down_for("30m").await.nothing();
    chat.wait("31m")
        .await
        .posted("engineer has AttrAdmin until 15:00")
        .never_said("ends at")
        .posted("@engineer, you have AttrAdmin")
        .posted("engineer's AttrAdmin ended");
    assert_eq!(chat.actions(), ["adminAssign", "adminAssign"]);
    assert_eq!(
        (chat.tenant.writes()[1].at, &chat.sent()[1]["ticketInfo"]["ticketNumber"]),
        (noon_plus("1h"), &"T-1".into())
    );
    assert!(chat.tenant.is_eligible("engineer", "AttrAdmin"));
}

async fn the_chain_is_capped(mut chat: Sandbox) {
    chat.set(&[("roles.AttrAdmin.max", "1h")]).await;
    chat.says("engineer", TAKE).await.heard_by(&[("#ops", 1)]);
    chat.says("engineer", "/extend for:40m").await.heard_by(&[("#ops", 1)]);
    chat.wait("61m").await.heard_by(&[("#ops", 3)]);
    let heard = chat.says("engineer", "/extend for:30m").await;
    heard.only_told("engineer", "at most 2h in total").told("engineer", "`/extend role:AttrAdmin for:20m");
    chat.says("engineer", "/extend").await.posted("for 20m");
    chat.wait("40m").await.heard_by(&[("#ops", 3)]);
    chat.says("engineer", "/extend").await.only_told("engineer", "that is used up. Ask with `/activate`");
}

async fn deactivating_drops_the_extension(mut chat: Sandbox) {
    chat.says("engineer", TAKE).await.heard_by(&[("#ops", 1)]);
    chat.says("engineer", "/extend").await.heard_by(&[("#ops", 1)]);
    chat.wait("10m").await;
    chat.says("engineer", "/deactivate")
        .await
        .posted("extension of AttrAdmin was cancelled")
        .posted("it was deactivated");
    chat.wait("1h").await.nothing();
    assert_eq!(chat.actions(), ["adminAssign", "adminRemove"]);
}

async fn the_rules_are_met_again_at_the_hand_over(mut chat: Sandbox) {
    chat.says("engineer", TAKE).await.heard_by(&[("#ops", 1)]);
    chat.says("engineer", "/extend").await.heard_by(&[("#ops", 1)]);
    chat.tenant.remove_eligibility("engineer", "AttrAdmin").unwrap();
    chat.wait("1h")
        .await
        .told("engineer", "aren't eligible")
        .posted("extension of AttrAdmin was refused")
        .posted("engineer's AttrAdmin ended")
        .posted("@engineer, your extension of AttrAdmin was refused");
    assert_eq!(chat.sent().len(), 1);
}

async fn a_hand_over_that_the_bot_slept_through_is_not_granted_late(mut chat: Sandbox) {
    chat.says("engineer", TAKE).await.heard_by(&[("#ops", 1)]);
    chat.says("engineer", "/extend").await.heard_by(&[("#ops", 1)]);
    chat.down_for("70m")
        .await
        .posted("engineer has AttrAdmin until 14:10")
        .posted("engineer's AttrAdmin ended")
        .posted("@engineer, you have AttrAdmin");
    chat.says("engineer", "/extend").await.heard_by(&[("#ops", 1)]);
    chat.down_for("76m")
        .await
        .posted("extension of AttrAdmin failed")
        .posted("engineer's AttrAdmin ended")
        .posted("@engineer, your extension of AttrAdmin failed");
    assert_eq!(chat.sent().len(), 2);
}

async fn a_reminder_offers_extend_and_an_ended_card_offers_again(mut chat: Sandbox) {
    chat.says("engineer", TAKE).await.heard_by(&[("#ops", 1)]);
    chat.says("oncall", "/activate role:AttrAdmin for:20m ticket:T-2").await.heard_by(&[("#ops", 1)]);
    assert!(chat.wait("49m").await.card_buttons(&["Again"]).to("oncall").is_empty());
    chat.down_for("1m").await.only_told("engineer", "Your AttrAdmin ends at 13:00");
    chat.restart().await.nothing();
    chat.clicks("engineer", "Extend").await.posted("queued: AttrAdmin from 13:00 UTC for 1h");
    chat.clicks("engineer", "Again").await.only_told("engineer", "Only oncall");
    chat.clicks("oncall", "Again").await.posted("oncall has AttrAdmin until 13:10").posted("T-2");
}

async fn a_hand_over_tries_each_second_while_entra_holds_the_old_grant(mut chat: Sandbox) {
    chat.says("engineer", TAKE).await.heard_by(&[("#ops", 1)]);
    chat.says("engineer", "/extend").await.heard_by(&[("#ops", 1)]);
    chat.tenant.inject(
        Calls::Writes,
        3,
        Fault::Error { status: 400, code: "RoleAssignmentExists".into(), message: String::new() },
    );
    chat.wait("61m")
        .await
        .posted("has AttrAdmin")
        .never_said("failed")
        .posted("engineer's AttrAdmin ended")
        .posted("@engineer, you have AttrAdmin");
    assert_eq!(chat.tenant.writes().last().unwrap().at, noon_plus("1h3s"));
}

async fn an_extension_needs_its_own_approvals(mut chat: Sandbox) {
    ask_for_global_admin(&mut chat, "engineer").await.heard_by(&[("#ops", 1)]);
    chat.approves("lead").await.heard_by(&[("#ops", 1), ("lead", 1)]);
    chat.approves("admin").await.heard_by(&[("#ops", 2), ("admin", 1)]);
    chat.says("engineer", "/extend for:2h").await.posted("asks to extend GlobalAdmin from 13:00 UTC for 2h");
    chat.approves("lead").await.heard_by(&[("#ops", 1), ("lead", 1)]);
    chat.approves("admin")
        .await
        .posted("is queued")
        .posted("approved: your extension is queued")
        .told("admin", "You approved request");
    chat.wait("1h")
        .await
        .posted("has GlobalAdmin until 15:00")
        .never_said("needs MFA")
        .posted("approved: you have GlobalAdmin")
        .posted("engineer's GlobalAdmin ended");
}

async fn a_grant_of_ours_in_doubt_is_not_taken_for_an_administrators(mut chat: Sandbox) {
    chat.tenant.inject(Calls::Writes, 1, Fault::LoseReply);
    chat.tenant.inject(Calls::PathContains("ScheduleRequests?".into()), usize::MAX, Fault::Garbage);
    chat.says("engineer", TAKE).await.heard_by(&[("#ops", 1)]);
    chat.wait("6m").await;
    chat.says("engineer", "/extend").await.only_told("engineer", "already have a request");
}
