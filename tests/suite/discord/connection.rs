//! Starting, reconnecting and stopping, and what the log may hold.

use pimento::internal::sim::CLIENT_SECRET;
use serde_json::json;

use super::*;
use crate::fakes::discord::{Call, Fault, INTERACTION_TOKEN};

pub async fn readiness(stage: &Stage) -> u16 {
    let client = crate::http::client_builder().build().unwrap();
    client.get(format!("{}/readyz", stage.service.url().await)).send().await.unwrap().status().as_u16()
}

#[tokio::test]
async fn a_broken_connection_is_resumed_and_what_was_missed_arrives() {
    let mut stage = Stage::start().await;
    for code in [Some(4000), None] {
        stage.discord.disconnect(code);
        assert!(stage.engineer.command("help", &[]).reply().await.text.contains("/activate"));
    }
    assert_eq!(stage.discord.read(|world| (world.identifies, world.resumes)), (1, 2));
    stage.stop().await;
}

#[tokio::test]
async fn a_session_that_cannot_be_resumed_is_replaced_once() {
    let mut stage = Stage::start().await;
    stage.discord.inject(Call::Gateway, 1, Fault::Stall);
    stage.discord.disconnect(Some(4009));
    stage.service.logs("starting another").await;
    assert_eq!(readiness(&stage).await, 503);
    stage.discord.clear_faults();

    stage.discord.session(2).await;
    activate(&stage.engineer);
    stage.discord.sees(HERE, GRANTED).await;
    stage.stop().await;
    assert_eq!(stage.discord.read(|world| (world.identifies, world.statuses(Call::Register))), (2, vec![200]));
}

#[tokio::test]
async fn it_comes_back_after_the_gateway_was_unreachable() {
    let mut stage = Stage::start().await;
    stage.discord.inject(Call::Socket, usize::MAX, Fault::Status(502));
    stage.discord.disconnect(None);
    stage.service.logs("cannot reach Discord's gateway").await;
    assert_eq!(readiness(&stage).await, 503);
    stage.discord.clear_faults();

    stage.discord.session(2).await;
    assert!(stage.engineer.command("help", &[]).reply().await.text.contains("/activate"));
    stage.stop().await;
    // That would mean that the dead socket went unnoticed until the next heartbeat.
    assert!(!stage.service.log().contains("heartbeat"));
}

#[tokio::test]
async fn without_an_address_from_the_proxy_it_waits_and_dials_nothing() {
    let mut stage = Stage::prepare(|service| service).await;
    stage.discord.inject(Call::Gateway, usize::MAX, Fault::Status(502));
    stage.service.start();
    stage.discord.until("a second attempt", |world| (world.statuses(Call::Gateway).len() >= 2).then_some(())).await;
    assert_eq!(readiness(&stage).await, 503);
    // A dial is always preceded by a call for the session limit.
    assert!(stage.discord.requests().iter().all(|request| request.call == Call::Gateway));

    stage.discord.clear_faults();
    stage.service.logs("registered the commands").await;
    assert_eq!(readiness(&stage).await, 200);
    stage.stop().await;
    let log = stage.service.log();
    let complaints: Vec<&str> = log.lines().filter(|line| line.contains("cannot reach")).collect();
    assert!(!complaints.is_empty() && complaints.iter().all(|line| line.contains("502")), "{log}");
}

#[tokio::test]
async fn sigterm_exits_cleanly_while_discord_is_down() {
    let mut stage = Stage::prepare(|service| service).await;
    stage.discord.inject(Call::Gateway, usize::MAX, Fault::Status(503));
    stage.service.start();
    stage.service.logs("cannot reach Discord's gateway").await;
    stage.stop().await;
}

#[tokio::test]
async fn registration_is_retried() {
    let mut stage = Stage::prepare(|service| service).await;
    stage.discord.inject(Call::Register, 1, Fault::Status(500));
    stage.serve().await;
    assert_eq!(stage.discord.read(|world| world.statuses(Call::Register)), [500, 200]);
}

#[tokio::test]
async fn what_no_retry_mends_ends_the_process_and_names_the_fix() {
    for (variable, value, fix) in [
        ("PIMENTO_DISCORD__TOKEN", "a.revoked.token", "PIMENTO_DISCORD__TOKEN"),
        ("PIMENTO_DISCORD__GUILD_ID", "200000000000000002", "add the bot to that server"),
    ] {
        let mut stage = Stage::prepare(|service| service.env(variable, value)).await;
        stage.service.start();
        assert_eq!(stage.service.exit().await.code(), Some(1));
        let log = stage.service.log();
        assert!(log.lines().last().unwrap().contains(fix) && !log.contains("a.revoked.token"), "{log}");
    }
}

#[tokio::test]
async fn no_secret_reaches_the_log_at_any_level() {
    let mut stage = Stage::prepare(|service| service.env("RUST_LOG", "trace")).await;
    stage.serve().await;
    let sent = activate(&stage.engineer);
    sent.reply().await;
    stage.discord.inject(Call::EditOriginal, 1, Fault::Status(502));
    stage.engineer.command("status", &[]).reply().await;
    stage.discord.inject(Call::Callback, 1, Fault::Status(502));
    stage.engineer.command("status", &[]);
    stage.service.logs("could not be answered").await;
    activate(&stage.engineer.with("/locale", 7.into()));
    stage.service.logs("could not be read").await;
    // With no sequence number, this is not an event.
    stage.discord.send_frame(json!({ "op": 0, "t": "INTERACTION_CREATE", "d": sent.payload }).to_string());
    stage.discord.disconnect(Some(4000));
    stage.service.logs("resumed the session").await;
    stage.stop().await;

    let log = stage.service.log();
    for secret in [BOT_TOKEN, INTERACTION_TOKEN, CLIENT_SECRET, "client%2Bsecret", "Bearer "] {
        assert_eq!(log.lines().find(|line| line.contains(secret)), None);
    }
}
