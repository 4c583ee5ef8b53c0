//! The watcher and Azure roles.

use std::collections::BTreeSet;

use chrono::Duration;
use pimento::internal::{
    access::AzureScope,
    sim::{AzureRights, Bucket, Calls, Fault, Throttle},
};

use super::{ACTIVATE, watcher::watch};
use crate::{
    sandbox::{Sandbox, noon_plus},
    wait::eventually,
};

const LISTING: &str = "roleAssignmentScheduleInstances";

async fn watching() -> Sandbox {
    let mut chat = Sandbox::on_plain().await;
    watch(&mut chat).await;
    chat
}

async fn grant(chat: &mut Sandbox, account: &str) {
    let scope = chat.tenant.azure_scope("Staging/rg-web").unwrap();
    let command = format!("/activate role:Contributor scope:{scope} for:2h reason:deploy");
    chat.says(account, &command).await.heard_by_at_most(&[("#ops", 2)]);
}

/// Lists the management group `contoso` in place of its two subscriptions.
async fn list_the_group(chat: &mut Sandbox) {
    let group = AzureScope::parse(&chat.tenant.azure_scope("contoso").unwrap()).unwrap();
    let heard = chat.reload_edited(|config| {
        config
            .catalog
            .roles
            .iter_mut()
            .filter(|role| !role.scopes.is_empty())
            .for_each(|role| role.scopes = vec![group.clone()]);
    });
    heard.await.heard_by_at_most(&[("#security", 1)]);
}

#[tokio::test]
async fn an_outside_grant_of_any_role_is_announced_once_with_names() {
    let mut chat = Sandbox::on_plain().await;
    chat.tenant.assign("lead", "Owner", "Production", None).unwrap();
    watch(&mut chat).await;
    chat.tenant.assign("outsider", "Owner", "contoso", None).unwrap();
    chat.wait("1m").await.only_told("#security", "outsider has Owner in contoso permanently");
    chat.tenant.activate_in_azure_portal("oncall", "Contributor", "Staging/rg-web", Duration::hours(1)).unwrap();
    chat.wait("1m").await.only_told("#security", "oncall has Contributor in Staging/rg-web until 13:01 UTC, activated");
    // The directory's watcher must not forget these rows for not finding them itself.
    chat.restart().await.nothing();
    chat.wait("5m").await.nothing();
    chat.tenant.assign("lead", "Contributor", "Staging", Some(noon_plus("2h"))).unwrap();
    chat.down_for("10m").await.only_told("#security", "lead has Contributor in Staging until 14:00");
    chat.assert_nothing_sent();
}

#[tokio::test]
async fn a_listing_that_fails_is_judged_alone() {
    let mut chat = watching().await;
    chat.tenant.set_azure_rights("Production", AzureRights::None).unwrap();
    chat.tenant.assign("outsider", "Owner", "Production", None).unwrap();
    chat.tenant.assign("outsider", "Owner", "Staging", None).unwrap();
    chat.wait("1m").await.only_told("#security", "outsider has Owner in Staging");
    chat.wait("5m").await.only_told("#security", "I can't see who holds Azure roles in ");
    chat.tenant.set_azure_rights("Production", AzureRights::Reader).unwrap();
    let heard = chat.wait("1m").await;
    heard.told("#security", "pimento has Reader in Production");
    heard
        .told("#security", "outsider has Owner in Production")
        .told("#security", "I can see who holds Azure roles in ");
}

#[tokio::test]
async fn a_lagging_list_makes_the_bots_grant_neither_gone_nor_an_outside_one() {
    let mut chat = watching().await;
    chat.wait("10m").await.nothing();
    chat.tenant.edit_quirks(|quirks| quirks.azure.list_lag = Duration::minutes(8));
    grant(&mut chat, "engineer").await;
    chat.wait("10m").await.nothing();
    chat.says("engineer", "/deactivate").await.heard_by_at_most(&[("#ops", 2), ("engineer", 1)]);
    chat.wait("10m").await.heard_by_at_most(&[("#ops", 1)]).never_said("outside");
    assert!(!chat.holds("engineer", "Contributor"));
}

#[tokio::test]
async fn a_grant_removed_in_the_portal_closes_its_card() {
    let mut chat = watching().await;
    grant(&mut chat, "engineer").await;
    chat.wait("10m").await.nothing();
    chat.tenant.unassign("engineer", "Contributor").unwrap();
    chat.wait("1m").await.posted("it was removed outside this bot").told("#security", "rg-web ended at 12:11");
}

#[tokio::test]
async fn a_disabled_holder_loses_the_grant() {
    let mut chat = watching().await;
    grant(&mut chat, "engineer").await;
    chat.tenant.set_enabled("engineer", false).unwrap();
    chat.wait("6m")
        .await
        .heard_by(&[("#ops", 2), ("engineer", 1)])
        .posted("ended at 12:05 UTC: they no longer qualify");
    assert!(!chat.holds("engineer", "Contributor"));
}

#[tokio::test]
async fn a_lost_eligibility_ends_the_grant_but_a_gap_or_a_failure_does_not() {
    let mut chat = watching().await;
    grant(&mut chat, "engineer").await;
    chat.wait("10m").await.nothing();
    chat.tenant.remove_eligibility("engineer", "Contributor").unwrap();
    chat.wait("8m").await.nothing();
    chat.tenant.make_eligible("engineer", "Contributor", "Staging", None).unwrap();
    chat.wait("5m").await.nothing();

    chat.tenant.inject(Calls::PathContains("roleEligibilityScheduleInstances".into()), usize::MAX, Fault::Garbage);
    chat.wait("10m").await.only_told("#security", "whether the holders of my Azure grants still qualify");
    chat.wait("5m").await.nothing();
    chat.tenant.clear_faults();
    chat.tenant.remove_eligibility("engineer", "Contributor").unwrap();
    chat.wait("10m").await.only_told("#security", "I can see whether");
    assert!(chat.holds("engineer", "Contributor"));
    chat.wait("2m").await.heard_by_at_most(&[("#ops", 2), ("engineer", 1)]).told("engineer", "I'm ending your");
    assert!(!chat.holds("engineer", "Contributor"));
}

#[tokio::test]
async fn a_grant_that_takes_the_eligibility_with_it_is_reported_without_the_watcher() {
    for (lag, quiet, wait) in [(0, "30s", "1m"), (4, "9m", "2m")] {
        let mut chat = Sandbox::on_plain().await;
        chat.tenant.edit_quirks(|quirks| {
            (quirks.azure.grant_removes_eligibility, quirks.azure.eligibility_lag) = (true, Duration::minutes(lag));
        });
        grant(&mut chat, "engineer").await;
        chat.wait(quiet).await.nothing();
        chat.wait(wait)
            .await
            .only_told("#security", "Azure no longer lists the eligibility behind engineer's new grant");
        chat.restart().await.nothing();
        chat.wait("10m").await.nothing();
    }
}

#[tokio::test]
async fn a_stalled_resource_manager_delays_no_look_at_directory_roles() {
    let mut chat = watching().await;
    grant(&mut chat, "engineer").await;
    chat.says("engineer", ACTIVATE).await.heard_by(&[("#ops", 1)]);
    chat.wait("10m").await.nothing();
    chat.wait("1m").await.nothing();
    chat.tenant.inject(Calls::Azure, usize::MAX, Fault::Stall);
    chat.tenant.assign("outsider", "UserAdmin", "/", None).unwrap();
    chat.tenant.remove_eligibility("engineer", "AttrAdmin").unwrap();
    chat.clock.advance_to(noon_plus("12m"));
    let meanwhile = async {
        chat.until_stalled(1).await;
        eventually("the directory role's removal", async || !chat.holds("engineer", "AttrAdmin")).await;
        assert!(chat.audited_events().await.contains(&"outside_grant".to_owned()));
        // No call to Azure has given up and made way for another.
        assert_eq!(chat.tenant.stalled(), 1);
        chat.tenant.clear_faults();
    };
    tokio::join!(chat.engine.settle(), meanwhile);
    chat.settle().await.heard_by_at_most(&[("#ops", 2), ("engineer", 1), ("#security", 1)]);
}

#[tokio::test]
async fn two_hundred_subscriptions_are_read_in_turn_within_the_throttle() {
    let mut chat = watching().await;
    for number in 0..198 {
        chat.tenant.add_subscription(&format!("team{number}"), "contoso").unwrap();
    }
    let reads = Bucket { burst: 4, refill: Duration::seconds(30) };
    chat.tenant.edit_quirks(|quirks| quirks.azure.throttle = Some(Throttle { reads, ..Throttle::DOCUMENTED }));
    list_the_group(&mut chat).await;
    let azure_calls = |chat: &Sandbox| -> Vec<String> {
        chat.tenant.calls().into_iter().filter(|call| call.is_azure()).map(|call| call.path_and_query).collect()
    };
    let mut listed = BTreeSet::new();
    for _ in 0..4 {
        let before = azure_calls(&chat).len();
        chat.wait("1m").await.nothing();
        let calls = azure_calls(&chat).split_off(before);
        assert!(calls.len() <= 100, "{} calls in a minute", calls.len());
        listed.extend(calls.into_iter().filter(|path| path.contains(LISTING)));
    }
    assert_eq!(listed.len(), 201);
    chat.tenant.assign("outsider", "Owner", "contoso", None).unwrap();
    chat.tenant.assign("lead", "Owner", "team77", None).unwrap();
    chat.wait("4m")
        .await
        .told("#security", "outsider has Owner in contoso")
        .told("#security", "lead has Owner in team77");
    assert_eq!(chat.tenant.azure_throttled(), 0);

    // After a 429, only the listings that were under way with it are sent until `Retry-After` has passed.
    let before = azure_calls(&chat).len();
    chat.tenant.inject(
        Calls::PathContains(format!("Microsoft.Authorization/{LISTING}")),
        1,
        Fault::Throttle { retry_after: Some(90) },
    );
    chat.wait("2m").await.nothing();
    assert!(azure_calls(&chat).split_off(before).iter().filter(|path| path.contains(LISTING)).count() <= 3);
    chat.tenant.assign("oncall", "Owner", "team5", None).unwrap();
    chat.wait("5m").await.only_told("#security", "oncall has Owner in team5");
}
