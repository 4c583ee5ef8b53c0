use super::ACTIVATE;
use crate::{
    sandbox::{Breakage, Sandbox, Surface},
    wait::wait_for,
};

#[tokio::test]
async fn a_broken_channel_holds_up_neither_the_grant_nor_another_channel() {
    let mut chat = Sandbox::start().await;
    chat.set(&[("roles.AttrAdmin.announce", "['#grants']")]).await;
    chat.surface.set_broken("#ops", Some(Breakage::Down));
    chat.says("engineer", "/activate AttrAdmin 10m ticket:T-1").await.only_told("#grants", "has AttrAdmin");
    assert!(chat.holds("engineer", "AttrAdmin"));
    chat.wait("20m").await.only_told("#grants", "expired");
    chat.surface.set_broken("#ops", None);
    let heard = chat.restart().await.heard_by(&[("#ops", 2)]);
    let order: Vec<_> = heard.to("#ops").iter().map(|seen| (seen.edit, seen.text.contains("expired"))).collect();
    assert_eq!(order, [(false, false), (true, true)]);
    chat.restart().await.nothing();
}

#[tokio::test]
async fn a_card_that_cannot_be_posted_is_audited_and_goes_to_its_owner() {
    let mut chat = Sandbox::start().await;
    chat.surface.set_broken("#ops", Some(Breakage::Forbidden));
    chat.says("engineer", ACTIVATE)
        .await
        .only_told("engineer", "has AttrAdmin")
        .told("engineer", "I can't post in the channel");
    assert_eq!(chat.audited_events().await.last().unwrap(), "undeliverable");
}

#[tokio::test]
async fn a_message_is_not_retried_for_ever() {
    let mut chat = Sandbox::start().await;
    chat.surface.set_broken("outsider", Some(Breakage::Down));
    chat.says("outsider", ACTIVATE).await.nothing();
    chat.down_for("25h").await;
    assert_eq!(chat.audited_events().await.last().unwrap(), "undeliverable");
    chat.surface.set_broken("outsider", None);
    chat.wait("5m").await.nothing();
}

#[tokio::test]
async fn a_deleted_card_is_posted_again() {
    let mut chat = Sandbox::start().await;
    chat.says("engineer", ACTIVATE).await.heard_by(&[("#ops", 1)]);
    chat.surface.set_broken("#ops", Some(Breakage::MessagesDeleted));
    assert!(!chat.down_for("5h").await.posted("expired").to("#ops")[0].edit);
}

#[tokio::test]
async fn whichever_commit_meets_a_full_disk_the_answer_fits_what_follows_the_restart() {
    let mut saved = 0;
    for commits in 0..4 {
        let mut chat = Sandbox::start().await;
        chat.disk.fail_after(commits);
        chat.says("engineer", ACTIVATE).await.heard_by_at_most(&[("#ops", 1), ("engineer", 1)]);
        let answer = chat.surface.seen().into_iter().find(|seen| seen.text.contains("My store has failed"));
        chat.restart().await.heard_by_at_most(&[("#ops", 1)]);
        chat.wait("2m").await;
        let Some(answer) = answer else { continue };
        let is_granted = chat.grants_to("engineer") == 1;
        let words =
            if is_granted { "is saved. It may have gone through, or may when I'm back" } else { "can't tell whether" };
        assert!(answer.text.contains(words), "after {commits} commits: {}", answer.text);
        saved += usize::from(is_granted);
    }
    assert!(saved > 0);
}

#[tokio::test]
async fn with_a_full_disk_nothing_is_sent_and_the_person_is_told() {
    let mut chat = Sandbox::start().await;
    chat.disk.fail_after(0);
    chat.says("engineer", ACTIVATE).await.only_told("engineer", "My store has failed");
    chat.assert_nothing_sent();
    let stopped = wait_for("the engine to stop", chat.engine.run(Default::default())).await;
    assert_eq!(stopped.unwrap_err().to_string(), "the store failed: no space left on device");
}
