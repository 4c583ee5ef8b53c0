//! Azure grants through lost answers, lists that lag, and locks.

use std::collections::HashSet;

use chrono::Duration;
use pimento::internal::sim::{Calls, Fault, LockEffect, LockLevel};

use super::azure_grants::{ask, held};
use crate::sandbox::Sandbox;

async fn lagging(lists: i64, reads_by_id: i64) -> Sandbox {
    let chat = Sandbox::on_plain().await;
    chat.tenant.edit_quirks(|quirks| {
        (quirks.azure.list_lag, quirks.azure.read_lag) = (Duration::minutes(lists), Duration::minutes(reads_by_id));
    });
    chat
}

fn guids(chat: &Sandbox) -> usize {
    chat.tenant.writes().into_iter().map(|write| write.path).collect::<HashSet<_>>().len()
}

#[tokio::test]
async fn a_lost_answer_or_a_lost_write_leads_to_one_grant_under_one_guid() {
    for fault in [Fault::LoseReply, Fault::ApplyThenStatus(504), Fault::Status(503), Fault::Garbage] {
        for (read_lag, status) in [(0, 409), (2, 409), (2, 400)] {
            let mut chat = lagging(9, read_lag).await;
            chat.tenant.edit_quirks(|quirks| quirks.azure.repeated_guid_status = status);
            chat.tenant.inject(Calls::AzureWrites, 1, fault.clone());
            ask(&mut chat, "engineer", "Staging").await.heard_by(&[("#ops", 1)]);
            chat.restart().await.heard_by_at_most(&[("#ops", 2)]);
            chat.wait("5m").await.heard_by_at_most(&[("#ops", 2)]);
            chat.says("engineer", "/status").await.only_told("engineer", "has Contributor");
            assert_eq!((chat.grants_to("engineer"), guids(&chat)), (1, 1), "{fault:?}");
        }
    }
}

#[tokio::test]
async fn a_grant_is_removed_once_and_called_ended_only_when_it_is_gone() {
    for (lists, reads_by_id) in [(0, 0), (9, 0), (4, 4), (9, 9)] {
        for loses_the_answer in [false, true] {
            let mut chat = lagging(lists, reads_by_id).await;
            ask(&mut chat, "engineer", "Staging").await.posted("engineer has Contributor");
            chat.tenant.inject(Calls::AzureWrites, usize::from(loses_the_answer), Fault::LoseReply);
            chat.says("engineer", "/deactivate").await.heard_by(&[("#ops", 1), ("engineer", 1)]);
            let mut has_ended = false;
            for _ in 0..25 {
                let heard = chat.wait("1m").await.heard_by_at_most(&[("#ops", 3), ("#security", 1)]);
                has_ended |= heard.to("#ops").iter().any(|seen| seen.text.contains("it was deactivated"));
                assert!(!has_ended || held(&chat, "engineer").is_empty(), "{heard}");
            }
            assert!(has_ended, "{lists} {reads_by_id}");
            // Only a removal that neither an answer nor a read has shown is sent again, under a GUID that Azure then refuses.
            let writes = chat.tenant.writes();
            assert_eq!((guids(&chat), writes.iter().filter(|write| write.status == 201).count()), (2, 2));
            assert!(writes.len() == 2 || (loses_the_answer && reads_by_id > 0), "{lists} {reads_by_id}");
        }
    }
}

#[tokio::test]
async fn a_list_that_still_shows_an_ended_grant_blocks_no_new_one_and_raises_no_alarm() {
    let mut chat = lagging(9, 0).await;
    ask(&mut chat, "engineer", "Staging").await.posted("engineer has Contributor");
    chat.wait("20m").await.nothing();
    chat.says("engineer", "/deactivate").await.heard_by_at_most(&[("#ops", 2)]).posted("it was deactivated");
    ask(&mut chat, "engineer", "Staging").await.posted("engineer has Contributor");
    chat.wait("90m").await.heard_by(&[("#ops", 1), ("engineer", 1)]).posted("it expired");
}

#[tokio::test]
async fn a_grant_at_one_scope_is_not_taken_for_gone_by_a_listing_of_another() {
    let mut chat = lagging(0, 0).await;
    ask(&mut chat, "engineer", "Staging/rg-web").await.posted("engineer has Contributor");
    chat.wait("15m").await.nothing();
    ask(&mut chat, "engineer", "Staging/rg-data").await.posted("engineer has Contributor");
    chat.tenant.unassign("engineer", "Contributor").unwrap();
    ask(&mut chat, "engineer", "Staging/rg-web")
        .await
        .posted("removed outside this bot")
        .posted("engineer has Contributor")
        .told("#security", "ended");
}

#[tokio::test]
async fn an_extension_follows_its_grant_in_spite_of_the_lists() {
    let mut chat = lagging(9, 0).await;
    ask(&mut chat, "engineer", "Staging").await.posted("engineer has Contributor");
    chat.says("engineer", "/extend for:1h").await.heard_by(&[("#ops", 1)]);
    chat.wait("80m").await.heard_by_at_most(&[("#ops", 3)]).posted("until 14:00");
    assert_eq!((held(&chat, "engineer").len(), guids(&chat)), (1, 2));
}

#[tokio::test]
async fn a_lock_fails_a_grant_or_raises_the_alarm_for_one_that_stays() {
    let mut chat = lagging(0, 0).await;
    chat.tenant.add_lock("keep", "Staging", LockLevel::CanNotDelete).unwrap();
    chat.tenant.edit_quirks(|quirks| quirks.azure.locks = LockEffect::RefuseGrants);
    ask(&mut chat, "oncall", "Staging").await.posted("FailedAsResourceIsLocked");

    chat.tenant.edit_quirks(|quirks| quirks.azure.locks = LockEffect::KeepAssignments);
    ask(&mut chat, "engineer", "Staging").await.posted("engineer has Contributor");
    chat.wait("70m").await.heard_by(&[("#ops", 1), ("engineer", 1)]).never_said("it expired");
    chat.wait("4m").await.only_told("#security", "A resource lock can cause that");
    chat.tenant.remove_lock("keep");
    chat.wait("3m").await.heard_by_at_most(&[("#ops", 1), ("#security", 1)]).posted("it expired");
}
