//! `doctor --post`.

use pimento::internal::Clock;
use serde_json::json;

use super::{doctor, tenant, with_discord, with_roles};
use crate::fakes::{
    discord::{self, CHANNEL, FakeDiscord},
    teams::{self, FakeTeams, channel_id},
};

#[tokio::test]
async fn each_discord_channel_gets_a_card_even_after_one_refuses() {
    let (tenant, discord) = (tenant().await, FakeDiscord::start().await);
    discord.add_channel(1, json!({}));
    let service = with_discord(with_roles(&tenant, &["AttrAdmin"]), &discord, &[1, CHANNEL, CHANNEL]);
    discord.inject(discord::Call::Post, 1, discord::Fault::Error(403, 50013));
    let printed = doctor(&service, &["--post"]).await;
    printed.has("FAILED", "test card to discord:1: Discord answered 403");
    printed.has("ok", &format!("test card to discord:{CHANNEL}: posted"));
    discord.sees(discord::Place::Channel(CHANNEL), "This is a test").await;
    assert_eq!(discord.shown().len(), 1);

    doctor(&service, &["--post"]).await.passed();
    assert_eq!(discord.shown().len(), 3);
    assert!(!service.folder().join("data").exists());
}

#[tokio::test]
async fn a_teams_channel_that_refuses_only_posts_is_found_beside_a_running_bot() {
    let tenant = tenant().await;
    let teams = FakeTeams::start(&tenant, Clock::system()).await;
    let channels = format!("[notices]\nsecurity_channels = {:?}", [channel_id("moderated"), channel_id("ops")]);
    let service = with_roles(&tenant, &["AttrAdmin"]).toml(&channels);
    let mut service = teams.environment().iter().fold(service, |service, (name, value)| service.env(name, value));
    service.start();
    service.logs("started").await;
    teams.change(|world| world.faults.push((teams::Call::Send, 403, None)));
    let printed = doctor(&service, &["--post", "--teams-service", &teams.service_url()]).await;
    printed.has("ok", &format!("{}: the bot is in it", channel_id("moderated")));
    printed.has("FAILED", &format!("test card to teams:{}: Teams answered 403", channel_id("moderated")));
    assert!(printed.report.contains("If it is moderated"));
    teams.sees(&teams::Place::Channel("ops".into()), "This is a test").await;

    // The same fake under a name that is not listed must not get the bot's token.
    let unlisted = teams.service_url().replace("127.0.0.1", "localhost");
    doctor(&service, &["--post", "--teams-service", &unlisted]).await.has("FAILED", "not in teams.service_hosts");
    assert_eq!(teams.calls(teams::Call::Send).len(), 2);
}
