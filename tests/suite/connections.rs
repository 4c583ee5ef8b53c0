//! The real process under a low limit on open files, with more callers than that limit.

#![cfg(target_os = "linux")]

use futures::future::join_all;
use pimento::internal::Clock;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};

use crate::{
    discord::{GRANTED, HERE, Stage, activate},
    fakes::teams::FakeTeams,
    observability::{METRICS, get, sample, scrape},
    wait::wait_for,
};

const FILES: usize = 128;
const CAP: usize = FILES / 4;

async fn limited(mut stage: Stage) -> Stage {
    stage.service.start_limited(&format!("-n {FILES}"));
    stage.discord.session(1).await;
    stage
}

/// Every other one sends half a request, and the rest send nothing.
async fn idle_connections(url: &str, count: usize) -> Vec<TcpStream> {
    let mut streams = Vec::new();
    for number in 0..count {
        let mut stream = TcpStream::connect(url.trim_start_matches("http://")).await.unwrap();
        if number % 2 == 1 {
            stream.write_all(b"GET /healthz HTTP/1.1\r\n").await.ok();
        }
        streams.push(stream);
    }
    streams
}

fn open_files(stage: &Stage) -> usize {
    std::fs::read_dir(format!("/proc/{}/fd", stage.service.pid())).unwrap().count()
}

#[tokio::test]
async fn idle_connections_neither_use_up_the_files_nor_lock_callers_out() {
    let stage = Stage::prepare(|service| service.env(METRICS, "127.0.0.1:0")).await;
    let mut stage = limited(stage).await;
    let url = stage.service.url().await;
    let metrics = stage.service.logs("serving metrics").await;
    let before = open_files(&stage);
    let _idle =
        tokio::join!(idle_connections(&url, 2 * FILES), idle_connections(metrics.rsplit('=').next().unwrap(), 40));

    activate(&stage.engineer);
    stage.discord.sees(HERE, GRANTED).await;
    assert_eq!(get(&format!("{url}/healthz")).await, (200, "ok\n".into()));
    assert_eq!(sample(&scrape(&stage.service).await, "pimento_leader"), 1.0);
    // The two caps, and room for the calls to Graph and Discord.
    assert!(open_files(&stage) <= before + CAP + CAP / 8 + 16, "{before}, then {}", open_files(&stage));
    stage.stop().await;
    let log = stage.service.log();
    assert!(log.contains(&format!("to make room cap={CAP}")) && !log.contains("open files"), "{log}");
    stage.assert_one_grant_and_one_announcement();
}

#[tokio::test]
async fn a_request_from_teams_that_is_being_read_keeps_its_place() {
    let mut stage = Stage::prepare(|service| service).await;
    let teams = FakeTeams::start(&stage.tenant, Clock::system()).await;
    stage.service = teams.environment().iter().fold(stage.service, |service, (name, value)| service.env(name, value));
    let stage = limited(stage).await;
    let url = stage.service.url().await;
    let mut slow = idle_connections(&url, 1).await.remove(0);
    let head = format!(
        "POST /api/messages HTTP/1.1\r\nHost: bot\r\nConnection: close\r\nAuthorization: {}\r\nContent-Length: 2\r\n\r\n[",
        teams.token().header()
    );
    slow.write_all(head.as_bytes()).await.unwrap();

    let _idle = idle_connections(&url, 2 * CAP).await;
    assert_eq!(get(&format!("{url}/healthz")).await.0, 200);
    slow.write_all(b"]").await.unwrap();
    let mut answer = String::new();
    wait_for("the slow request's answer", slow.read_to_string(&mut answer)).await.unwrap();
    assert!(answer.starts_with("HTTP/1.1 400"), "{answer}");
}

#[tokio::test]
async fn callers_that_never_stop_asking_take_turns() {
    let stage = limited(Stage::prepare(|service| service).await).await;
    let url = stage.service.url().await;
    let keep_asking = async || {
        let mut stream = idle_connections(&url, 1).await.remove(0);
        while stream.write_all(b"GET /healthz HTTP/1.1\r\nHost: bot\r\n\r\n").await.is_ok()
            && stream.read(&mut [0; 1024]).await.is_ok_and(|read| read > 0)
        {}
    };
    let crowd = join_all((0..CAP + 8).map(|_| keep_asking()));
    let check = async {
        stage.service.logs("to make room").await;
        get(&format!("{url}/healthz")).await
    };
    let crowd = async {
        crowd.await;
        std::future::pending::<()>().await;
    };
    tokio::select! {
        answer = wait_for("an answer among the crowd", check) => assert_eq!(answer.0, 200),
        () = crowd => {}
    }
}

#[tokio::test]
async fn a_low_soft_limit_is_raised() {
    let mut stage = Stage::prepare(|service| service).await;
    stage.service.start_limited("-S -n 64 && ulimit -H -n 1000");
    let line = stage.service.logs("limits").await;
    assert!(line.ends_with("files=1000 connections=250"), "{line}");
    let limits = std::fs::read_to_string(format!("/proc/{}/limits", stage.service.pid())).unwrap();
    let files = limits.lines().find(|line| line.starts_with("Max open files")).unwrap();
    assert_eq!(files.matches("1000").count(), 2, "{files}");
}
