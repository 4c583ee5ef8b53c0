use chrono::Duration;
use pimento::internal::sim::{Calls, Fault};

use super::ACTIVATE;
use crate::sandbox::{Sandbox, noon_plus, on_every_platform};

on_every_platform!(
    a_grant_made_elsewhere_is_announced_once,
    a_grant_removed_elsewhere_closes_its_card,
    a_disabled_holder_loses_only_the_bots_grant,
    a_failed_partial_or_lagging_listing_is_not_read_as_a_change,
    a_flood_becomes_one_summary,
    a_grant_that_outlives_its_end_is_reported_once,
    an_administrators_grant_through_the_bot_is_no_outside_change,
    without_the_watcher_a_removal_is_still_seen_before_it_matters
);

pub(super) async fn watch(chat: &mut Sandbox) {
    // Teams can be posted to only once it has sent something.
    chat.says("lead", "/help").await.heard_by(&[("lead", 1)]);
    chat.set(&[("watcher.enabled", "true")]).await.nothing();
}

async fn a_grant_made_elsewhere_is_announced_once(mut chat: Sandbox) {
    watch(&mut chat).await;
    chat.says("engineer", ACTIVATE).await.heard_by(&[("#ops", 1)]);
    chat.tenant.assign("outsider", "PrivilegedRoleAdmin", "/", None).unwrap();
    chat.tenant.activate_in_portal("oncall", "ProdDb", Duration::hours(1)).unwrap();
    let heard = chat.wait("1m").await;
    heard.told("#security", "Permanent grant: outsider has Privileged Role Administrator permanently");
    assert_eq!(
        heard.only_told("#security", "oncall has ProdDb until 13:00 UTC, activated outside this bot").all().len(),
        2
    );
    chat.restart().await.nothing();
    chat.wait("5m").await.nothing();
    chat.tenant.assign("lead", "UserAdmin", "/", Some(noon_plus("2h"))).unwrap();
    chat.down_for("10m").await.only_told("#security", "lead has UserAdmin until 14:00");
    assert_eq!(chat.actions(), ["adminAssign"]);
}

async fn a_grant_removed_elsewhere_closes_its_card(mut chat: Sandbox) {
    watch(&mut chat).await;
    chat.says("engineer", ACTIVATE).await.heard_by(&[("#ops", 1)]);
    chat.says("engineer", "/extend").await.heard_by(&[("#ops", 1)]);
    chat.wait("10m").await;
    chat.tenant.unassign("engineer", "AttrAdmin").unwrap();
    chat.wait("1m")
        .await
        .posted("ended at 12:11 UTC: it was removed outside this bot")
        .posted("extension of AttrAdmin was cancelled")
        .told("#security", "engineer's AttrAdmin ended");
}

async fn a_disabled_holder_loses_only_the_bots_grant(mut chat: Sandbox) {
    chat.tenant.assign("engineer", "GroupsAdmin", "/", None).unwrap();
    watch(&mut chat).await;
    chat.says("engineer", ACTIVATE).await.heard_by(&[("#ops", 1)]);
    chat.tenant.set_enabled("engineer", false).unwrap();
    chat.wait("6m")
        .await
        .posted("ended at 12:05 UTC: they no longer qualify")
        .posted("engineer loses AttrAdmin")
        .told("engineer", "I'm ending your AttrAdmin");
    assert!(!chat.holds("engineer", "AttrAdmin") && chat.holds("engineer", "GroupsAdmin"));
}

async fn a_failed_partial_or_lagging_listing_is_not_read_as_a_change(mut chat: Sandbox) {
    watch(&mut chat).await;
    chat.tenant.edit_quirks(|quirks| (quirks.page_size, quirks.list_lag) = (1, Duration::seconds(100)));
    chat.tenant.inject(Calls::Writes, 1, Fault::LoseReply);
    chat.says("engineer", ACTIVATE).await.heard_by(&[("#ops", 1)]);
    chat.says("oncall", ACTIVATE).await.heard_by(&[("#ops", 1)]);
    chat.wait("5m").await.heard_by(&[("#ops", 2)]).never_said("outside").never_said("ended");
    let gone = Fault::Error { status: 404, code: "UnknownError".into(), message: String::new() };
    for (calls, fault) in [(Calls::PathContains("skiptoken".into()), gone), (Calls::Reads, Fault::Garbage)] {
        chat.tenant.inject(calls, usize::MAX, fault);
        chat.wait("5m").await.only_told("#security", "I can't see who holds directory roles");
        chat.tenant.clear_faults();
        chat.wait("2m").await.only_told("#security", "I can see who holds directory roles");
    }
}

async fn a_flood_becomes_one_summary(mut chat: Sandbox) {
    watch(&mut chat).await;
    for number in 0..30 {
        let name = format!("user{number}");
        chat.tenant.add_account(&name);
        chat.tenant.assign(&name, "UserAdmin", "/", (number != 29).then(|| noon_plus("1h"))).unwrap();
    }
    let heard = chat.wait("1m").await;
    heard.told("#security", "30 grants were made outside this bot, 1 of them permanent.\nuser29");
    assert_eq!(chat.audit().await.len(), 30);
}

async fn a_grant_that_outlives_its_end_is_reported_once(mut chat: Sandbox) {
    watch(&mut chat).await;
    chat.tenant.edit_quirks(|quirks| quirks.never_expire = true);
    chat.says("engineer", "/activate AttrAdmin for:5m ticket:T-1").await.heard_by(&[("#ops", 1)]);
    let heard = chat.wait("30m").await.heard_by(&[("#ops", 1), ("#security", 1)]);
    assert_eq!(heard.told("#security", "still has AttrAdmin, past its end at 12:05").to("#security").len(), 1);
}

async fn an_administrators_grant_through_the_bot_is_no_outside_change(mut chat: Sandbox) {
    watch(&mut chat).await;
    super::admin::admin_command(
        &mut chat,
        "assign user:outsider@contoso.example role:GroupsAdmin permanent:true reason:x",
    )
    .await
    .heard_by(&[("#ops", 1), ("#security", 1)]);
    chat.wait("3m").await.nothing();
}

async fn without_the_watcher_a_removal_is_still_seen_before_it_matters(mut chat: Sandbox) {
    for account in ["engineer", "oncall"] {
        chat.says(account, "/activate AttrAdmin for:15m ticket:T-1").await.heard_by(&[("#ops", 1)]);
    }
    chat.says("engineer", "/extend").await.heard_by(&[("#ops", 1)]);
    chat.wait("6m").await;
    for account in ["engineer", "oncall"] {
        chat.tenant.unassign(account, "AttrAdmin").unwrap();
    }
    chat.says("oncall", ACTIVATE)
        .await
        .posted("removed outside this bot")
        .posted("oncall has AttrAdmin")
        .told("#security", "oncall's AttrAdmin ended");
    chat.wait("10m")
        .await
        .posted("extension of AttrAdmin was cancelled")
        .posted("engineer's AttrAdmin ended")
        .told("#security", "engineer's AttrAdmin ended");
    assert!(!chat.holds("engineer", "AttrAdmin"));
}
