//! Threads, closed channels, and approvers who are elsewhere.

use pimento::internal::Clock;

use super::{GRANTED, HERE, ONCALL, Stage, activate};
use crate::fakes::{
    discord::{Answer, CHANNEL, Call, Fault, Place, Speaker},
    teams::{self, FakeTeams},
};

const THREAD: u64 = CHANNEL + 1;
const NO_ACCESS: Fault = Fault::Error(403, 50001);

fn in_private_thread(speaker: &Speaker) -> Speaker {
    speaker.in_thread(THREAD, CHANNEL).with("/channel/type", 12.into())
}

/// Not yet served. `approver` must approve `AttrAdmin`.
async fn with_approver(approver: &str) -> Stage {
    let mut stage = Stage::prepare(|service| service).await;
    let approvers = format!("['{}']", stage.tenant.id_of(approver).unwrap());
    stage.service = stage
        .service
        .env("PIMENTO_SERVER__PUBLIC_URL", "https://pimento.example")
        .env("PIMENTO_ROLES__ATTRADMIN__APPROVERS", &approvers);
    stage
}

#[tokio::test]
async fn a_thread_never_stands_in_for_a_configured_channel() {
    let here = format!("['discord:{CHANNEL}']");
    let route = format!("[[notices.routes]]\nevents = ['granted']\nchannels = {here}");
    for is_announced in [true, false] {
        let mut stage = Stage::prepare(|service| {
            if is_announced { service.env("PIMENTO_ROLES__ATTRADMIN__ANNOUNCE", &here) } else { service }.toml(&route)
        })
        .await;
        stage.serve().await;
        activate(&in_private_thread(&stage.engineer));
        stage.discord.sees(Place::Channel(THREAD), GRANTED).await;
        stage.stop().await;
        stage.assert_one_grant_and_one_announcement();
    }
}

#[tokio::test]
async fn a_card_that_its_thread_refuses_goes_to_the_channel_and_is_edited_there() {
    let mut stage = with_approver("oncall").await;
    stage.serve().await;
    stage.discord.inject(Call::Post, 1, NO_ACCESS);
    activate(&in_private_thread(&stage.engineer));
    let card = stage.discord.sees(HERE, "Waiting for 1 approval").await;
    let Answer::Modal(modal) = stage.oncall.click(&card, "Deny").answered().await else {
        panic!("Deny asked for no reason")
    };
    stage.oncall.submit(&card, &modal, "");
    let edited = stage.discord.sees(HERE, "was denied").await;
    assert!(edited.is_edit && edited.id == card.id && edited.buttons.is_empty(), "{edited:?}");
    stage.stop().await;
}

#[tokio::test]
async fn from_a_private_thread_or_a_closed_channel_the_approver_hears_in_private() {
    for is_closed in [false, true] {
        let mut stage = with_approver("oncall").await;
        stage.serve().await;
        if is_closed {
            stage.discord.inject(Call::Post, 99, NO_ACCESS);
            activate(&stage.engineer);
        } else {
            activate(&in_private_thread(&stage.engineer));
        }
        stage.discord.sees(Place::Dm(ONCALL), "Waiting for 1 approval").await;
        stage.stop().await;
    }
}

#[tokio::test]
async fn an_approver_who_is_only_on_teams_hears_there() {
    let mut stage = with_approver("lead").await;
    let teams = FakeTeams::start(&stage.tenant, Clock::system()).await;
    stage.service = teams.environment().iter().fold(stage.service, |service, (name, value)| service.env(name, value));
    stage.serve().await;
    // The bot learns where Teams is from the first activity.
    let url = stage.service.url().await;
    teams.change(|world| world.bot = url);
    teams.user("outsider").says("help").await;
    activate(&stage.engineer);
    teams.sees(&teams::Place::Personal("lead".into()), "Waiting for 1 approval").await;
    stage.stop().await;
}

#[tokio::test]
async fn an_approver_who_may_not_view_the_channel_hears_in_private() {
    let mut stage = with_approver("oncall").await;
    let hidden = serde_json::json!({ "id": ONCALL.to_string(), "type": 1, "allow": "0", "deny": "1024" });
    stage.discord.add_channel(CHANNEL, serde_json::json!({ "permission_overwrites": [hidden] }));
    stage.serve().await;
    activate(&stage.engineer);
    stage.discord.sees(Place::Dm(ONCALL), "Waiting for 1 approval").await;
    stage.stop().await;
}
