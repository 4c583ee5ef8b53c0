//! What only one person may see, and what must reach people when the channel is closed to the bot.

use pimento::internal::sim;

use super::workspace::{ACTIVATE, ENGINEER, Workspace};
use crate::{
    fakes::{
        proxy::Proxy,
        slack::{CHANNEL, Fault, Place, Shown},
    },
    sandbox::Sandbox,
};

const LEAD: &str = "U0200000002";
const CLOSED: &str = "C0000000002";

/// `approver` must approve `AttrAdmin`, with MFA. Of the tenant's approvers, only `lead` is on Slack.
async fn with_approver(approver: &str) -> Workspace {
    let proxy = Proxy::bind().await;
    let it = Workspace::serving_in_tenant(|service, tenant| {
        service
            .toml(&format!("[[people]]\nentra_id = '{}'\nslack_id = '{LEAD}'", tenant.id_of("lead").unwrap()))
            .env("PIMENTO_SERVER__PUBLIC_URL", &proxy.url())
            .env("PIMENTO_ROLES__ATTRADMIN__APPROVERS", &format!("['{}']", tenant.id_of(approver).unwrap()))
    })
    .await;
    proxy.lead_to(&it.service).await;
    it.slack.add_channel(CLOSED, &[ENGINEER, LEAD]);
    it
}

#[tokio::test]
async fn the_sign_in_link_after_a_click_is_private_and_leaves_the_card_alone() {
    let it = with_approver("lead").await;
    let lead = it.slack.user(LEAD, "lead");
    it.engineer.command(ACTIVATE);
    let card = it.slack.sees(Place::Channel(CHANNEL.into()), "Waiting for 1 approval").await;
    lead.click(&card, "Approve");
    let prompt = it.slack.sees(Place::Ephemeral(LEAD.into()), "Approving needs your MFA").await;
    assert!(!prompt.unfurled);
    let versions = it.slack.shown().into_iter().filter(|shown| shown.ts == card.ts);
    assert_eq!(versions.map(|shown| shown.text).collect::<Vec<_>>(), [card.text]);

    sim::sign_in(&prompt.link(), "lead", true).await.unwrap();
    it.granted_once().await;
    let with_link = it.slack.shown().into_iter().filter(|shown| shown.body.to_string().contains("/signin/"));
    assert_eq!(with_link.map(|shown| shown.place).collect::<Vec<_>>(), [prompt.place]);
}

/// Where the requester is told depends on how long ago they asked.
async fn told_in_private(it: &Workspace, user: &str, words: &str) -> Shown {
    let private = [Place::Ephemeral(user.into()), Place::Dm(user.into())];
    let fits = |shown: &&Shown| private.contains(&shown.place) && shown.text.contains(words);
    it.slack.until(words, |world| world.shown.iter().find(fits).cloned()).await
}

#[tokio::test]
async fn from_a_closed_channel_the_approver_is_told_and_the_outcome_reaches_the_requester() {
    let it = with_approver("lead").await;
    let lead = it.slack.user(LEAD, "lead");
    it.engineer.in_channel(CLOSED).command(ACTIVATE);
    let card = it.slack.sees(Place::Dm(ENGINEER.into()), "I can't post in the channel where you asked").await;
    lead.click(&it.slack.sees(Place::Dm(LEAD.into()), "Waiting for 1 approval").await, "Approve");
    sim::sign_in(&told_in_private(&it, LEAD, "Approving needs your MFA").await.link(), "lead", true).await.unwrap();
    let granted = it.slack.sees(Place::Dm(ENGINEER.into()), " has AttrAdmin until ").await;
    assert_eq!((granted.edited, &granted.ts), (true, &card.ts));
    assert!(!it.slack.sees(Place::Dm(ENGINEER.into()), "approved: you have AttrAdmin").await.edited);
    assert_eq!(it.tenant.writes().len(), 1);
}

#[tokio::test]
async fn from_a_closed_channel_the_requester_hears_that_no_approver_was_told() {
    let it = with_approver("security").await;
    it.engineer.in_channel(CLOSED).command(ACTIVATE);
    let told = told_in_private(&it, ENGINEER, "I couldn't reach enough approvers").await;
    assert!(told.text.contains("`/pim approve "), "{}", told.text);
}

#[tokio::test]
async fn a_click_is_answered_when_the_store_cannot_say_what_the_button_does() {
    let mut chat = Sandbox::on_slack().await;
    chat.says("engineer", "/roles").await.heard_by(&[("engineer", 1)]);
    chat.disk.fail_next_read();
    chat.clicks("engineer", "Activate AttrAdmin").await.only_told("engineer", "My store has failed");
    chat.assert_nothing_sent();
}

#[tokio::test]
async fn a_deactivated_approver_does_not_count_as_told() {
    let it = with_approver("lead").await;
    it.slack.user(LEAD, "lead").with_profile("deleted", true.into());
    it.engineer.command(ACTIVATE);
    told_in_private(&it, ENGINEER, "I couldn't reach enough approvers").await;
}

#[tokio::test]
async fn a_card_that_can_no_longer_be_edited_is_posted_anew() {
    let it = with_approver("lead").await;
    it.engineer.command(ACTIVATE);
    let card = it.slack.sees(Place::Channel(CHANNEL.into()), "Waiting for 1 approval").await;
    it.slack.inject("chat.update", 1, Fault::Error("edit_window_closed"));
    it.engineer.click(&card, "Cancel");
    assert_ne!(it.slack.sees(Place::Channel(CHANNEL.into()), "was cancelled").await.ts, card.ts);
}
