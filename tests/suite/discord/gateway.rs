//! Each way in which the gateway can end a connection, and what the bot does next.

use std::time::Duration;

use futures::future::join_all;
use serde_json::json;

use super::{connection::readiness, *};
use crate::fakes::discord::{Call, Fault};

#[derive(Clone, Copy, Debug)]
enum Ending {
    Code(u16),
    /// The connection is reset.
    Reset,
    /// A close frame that has no code.
    NoCode,
    /// Opcode 7.
    Reconnect,
    /// Opcode 9.
    InvalidSession {
        resumable: bool,
    },
}

impl Ending {
    fn cause(self, discord: &FakeDiscord) {
        match self {
            Self::Code(code) => discord.disconnect(Some(code)),
            Self::Reset => discord.disconnect(None),
            Self::NoCode => discord.change_gateway(|gateway| gateway.close_without_code()),
            Self::Reconnect => discord.send_frame(json!({ "op": 7, "d": null }).to_string()),
            Self::InvalidSession { resumable } => discord.send_frame(json!({ "op": 9, "d": resumable }).to_string()),
        }
    }
}

async fn connected() -> Stage {
    let stage = Stage::start().await;
    stage.service.logs("registered the commands").await;
    stage
}

async fn until_resumes(stage: &Stage, count: usize) {
    stage.discord.until("a resume", |world| (world.resumes >= count).then_some(())).await;
}

/// Not ready while the next connection is held up, and then ready and answering. Returns the identifies and resumes.
async fn recovers_from(ending: Ending) -> (usize, usize) {
    let mut stage = connected().await;
    stage.discord.inject(Call::Socket, 1, Fault::Stall);
    ending.cause(&stage.discord);
    stage.discord.until("another dial", |world| (world.dials == 2).then_some(())).await;
    assert_eq!(readiness(&stage).await, 503, "{ending:?}");

    stage.discord.clear_faults();
    stage.discord.until("a handshake", |world| (world.identifies + world.resumes == 2).then_some(())).await;
    assert!(stage.engineer.command("help", &[]).reply().await.text.contains("/activate"), "{ending:?}");
    assert_eq!(readiness(&stage).await, 200, "{ending:?}");
    stage.stop().await;
    assert_eq!(stage.discord.read(|world| world.dials), 2, "{ending:?}");
    stage.discord.read(|world| (world.identifies, world.resumes))
}

#[tokio::test]
async fn these_endings_lead_to_a_resume() {
    // 4999 stands for a code that Discord adds later.
    let codes = [1000, 1001, 4000, 4001, 4002, 4005, 4008, 4999].map(Ending::Code);
    let others = [Ending::Reset, Ending::NoCode, Ending::Reconnect, Ending::InvalidSession { resumable: true }];
    for ending in codes.into_iter().chain(others) {
        assert_eq!(recovers_from(ending).await, (1, 1), "{ending:?}");
    }
}

#[tokio::test]
async fn these_endings_lead_to_a_new_session() {
    let endings = [4003, 4007, 4009].map(Ending::Code).into_iter().chain([Ending::InvalidSession { resumable: false }]);
    // Side by side, since each waits out the pause between sessions.
    join_all(endings.map(async |ending| assert_eq!(recovers_from(ending).await, (2, 0), "{ending:?}"))).await;
}

#[tokio::test]
async fn these_codes_end_the_process_and_name_the_fix() {
    for (code, fix) in [
        (4004, "PIMENTO_DISCORD__TOKEN"),
        (4010, "a bot of its own"),
        (4011, "a bot of its own"),
        (4012, "this version of its gateway. Upgrade pimento"),
        (4013, "intents"),
        (4014, "intents"),
    ] {
        let mut stage = connected().await;
        stage.discord.disconnect(Some(code));
        assert_eq!(stage.service.exit().await.code(), Some(1), "{code}");
        assert!(stage.service.log().lines().last().unwrap().contains(fix), "{code}: {}", stage.service.log());
        assert_eq!(stage.discord.read(|world| world.dials), 1, "{code}");
    }
}

#[tokio::test]
async fn a_refused_resume_leads_to_a_new_session() {
    let mut stage = connected().await;
    stage.discord.change_gateway(|gateway| gateway.forget_session());
    stage.discord.disconnect(Some(4000));
    stage.discord.session(2).await;
    stage.engineer.command("help", &[]).reply().await;
    stage.stop().await;
    assert_eq!(stage.discord.read(|world| (world.dials, world.resumes)), (3, 0));
}

#[tokio::test]
async fn a_resume_replays_only_what_was_missed() {
    let mut stage = connected().await;
    for resumes in 1..=2 {
        stage.engineer.command("help", &[]).reply().await;
        stage.discord.disconnect(Some(4000));
        until_resumes(&stage, resumes).await;
    }
    stage.engineer.command("help", &[]).reply().await;
    stage.stop().await;
    assert_eq!(stage.discord.read(|world| world.statuses(Call::Callback)), [204; 3]);
}

#[tokio::test]
async fn heartbeats_are_sent_and_a_connection_that_ignores_one_is_replaced() {
    let mut stage = Stage::prepare(|service| service).await;
    stage.discord.set_heartbeat_interval(Duration::from_secs(1));
    stage.serve().await;
    stage.discord.until("two heartbeats", |world| (world.heartbeats >= 2).then_some(())).await;
    stage.discord.set_heartbeat_interval(Duration::from_secs(41));
    stage.discord.change_gateway(|gateway| gateway.ignores_heartbeats = true);
    until_resumes(&stage, 1).await;
    stage.service.logs("Discord stopped answering").await;
    stage.engineer.command("help", &[]).reply().await;
    stage.stop().await;
}

#[tokio::test]
async fn a_heartbeat_is_sent_when_discord_asks_for_one() {
    let mut stage = connected().await;
    (0..10).for_each(|_| stage.discord.send_frame(json!({ "op": 1, "d": null }).to_string()));
    stage.discord.until("ten heartbeats", |world| (world.heartbeats >= 10).then_some(())).await;
    stage.stop().await;
}

#[tokio::test]
async fn frames_that_mean_nothing_leave_the_connection_alone() {
    let mut stage = connected().await;
    for frame in ["", "[", "{}", r#"{"op":99}"#, r#"{"op":0}"#, r#"{"op":0,"s":1,"t":"NEW_EVENT","d":7}"#] {
        stage.discord.send_frame(frame.into());
    }
    stage.engineer.command("help", &[]).reply().await;
    stage.stop().await;
    assert_eq!(stage.discord.read(|world| world.dials), 1);
}
