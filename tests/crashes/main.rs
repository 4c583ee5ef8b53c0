//! Kills the real `pimento serve` at random moments under load, and checks what the tenant and Discord saw.
//!
//! `cargo test --release --test crashes -- --ignored --nocapture`. `PIMENTO_KILLS` sets how often, and `PIMENTO_SEED`
//! chooses the moments. What the process is doing at each of them still depends on the machine.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic, clippy::indexing_slicing, clippy::string_slice)]

mod checks;
#[path = "../support/crowd.rs"]
mod crowd;
#[allow(unused_imports, reason = "it exports more than this program uses")]
#[path = "../suite/fakes/discord/mod.rs"]
mod discord;
#[path = "../suite/process.rs"]
mod process;

use std::{
    collections::{HashMap, HashSet},
    time::Duration,
};

use crowd::{Crowd, with_store};
use discord::Call;
use pimento::internal::{
    access::State,
    store::{LIVE, OUTBOX, Store},
};
use rand::{RngExt, SeedableRng, rngs::StdRng};
use tokio::time::{Instant, sleep, sleep_until};

const GRAPH_LATENCY: Duration = Duration::from_millis(8);
const COMMAND_EVERY: Duration = Duration::from_millis(15);
const LONGEST_LIFE: Duration = Duration::from_millis(400);
/// Long enough for the servers to finish the calls of a process that has died.
const DOWNTIME: Duration = Duration::from_millis(50);
/// A write that never left is sent again only after Entra's lists have had time to show it.
const CATCH_UP_WITHIN: Duration = Duration::from_secs(180);

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().unwrap_or_else(|_| panic!("{name} must be a number")))
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "it takes minutes"]
async fn no_kill_loses_or_repeats_anything() {
    let (kills, seed) = (setting("PIMENTO_KILLS", 200), setting("PIMENTO_SEED", 0));
    assert!((1..=900).contains(&kills), "PIMENTO_KILLS must be 1 to 900: Discord allows 1,000 sessions a day");
    let mut dice = StdRng::seed_from_u64(seed);
    let lives: Vec<Duration> = (0..kills).map(|_| LONGEST_LIFE.mul_f64(dice.random())).collect();
    let commands_in = |life: Duration| life.div_duration_f64(COMMAND_EVERY).ceil() as u32;
    let mut crowd = Crowd::of(lives.iter().map(|life| commands_in(*life) as usize).sum(), "").await;
    crowd.tenant.edit_quirks(|quirks| quirks.latency = GRAPH_LATENCY);

    let (mut commands, mut while_starting, mut during_a_write) = (0, 0, 0);
    let mut discord_calls_by_kill = Vec::new();
    let mut start_takes = None;
    for life in lives {
        let is_early = dice.random_bool(0.1);
        if let Some(start) = start_takes.filter(|_| is_early) {
            crowd.service.start();
            sleep(Duration::mul_f64(start, life.div_duration_f64(LONGEST_LIFE))).await;
            while_starting += 1;
        } else {
            start_takes = Some(crowd.serve().await);
            let ready = Instant::now();
            for number in 0..commands_in(life) {
                sleep_until(ready + COMMAND_EVERY * number).await;
                crowd.newcomer().activates(&crowd.discord);
                commands += 1;
            }
            sleep_until(ready + life).await;
        }
        let answered = crowd.tenant.writes();
        crowd.service.kill().await;
        sleep(DOWNTIME).await;
        // The tenant carried out a write that it had not answered when the signal was sent.
        during_a_write += usize::from(crowd.tenant.writes().len() > answered.len());
        discord_calls_by_kill.push(crowd.discord.read(|world| world.requests.len()));
    }
    catch_up(&mut crowd).await;

    let during_a_post = kills_during_a_post(&crowd, &discord_calls_by_kill);
    println!(
        "Seed {seed}, {kills} kills: {during_a_write} during a write, {during_a_post} during a post, \
         {while_starting} at start-up."
    );
    let log = with_store(crowd.store_folder(), checks::whole_audit_log).await;
    let grants = checks::one_grant_and_one_card_for_each_request(&crowd, &log);
    println!("{commands} commands were sent, and {grants} were stored and granted. {} audit entries.", log.len());
    assert!(!crowd.service.log().contains("panicked"));
    assert!(during_a_write + during_a_post > 0, "no kill fell during a write or a post");
    assert!(kills < 100 || during_a_write.min(during_a_post) > 0, "the kills missed all writes or all posts");
}

/// Runs the process in spells, since its store can be opened only in between.
async fn catch_up(crowd: &mut Crowd) {
    let started = Instant::now();
    loop {
        crowd.serve().await;
        sleep(Duration::from_secs(5)).await;
        crowd.stop().await;
        let left = with_store(crowd.store_folder(), unfinished).await;
        if left.is_empty() {
            return;
        }
        assert!(started.elapsed() < CATCH_UP_WITHIN, "it never finished {left:#?}");
    }
}

async fn unfinished(store: &Store) -> Vec<String> {
    let mut left = Vec::new();
    let requests = store.each(&LIVE, |id, request| {
        if !matches!(request.state(), State::Active(_)) {
            left.push(format!("request {id}: {:?}", request.state()));
        }
    });
    requests.await.unwrap();
    store.each(&OUTBOX, |key, _| left.push(format!("letter {key}"))).await.unwrap();
    left
}

/// A post is repeated when Discord took it and the process died before it had stored that.
fn kills_during_a_post(crowd: &Crowd, calls_by_kill: &[usize]) -> usize {
    let (mut last_attempts, mut kills) = (HashMap::new(), HashSet::new());
    for (position, post) in crowd.discord.requests().iter().enumerate().filter(|(_, sent)| sent.call == Call::Post) {
        let life = calls_by_kill.partition_point(|calls| *calls <= position);
        let earlier = last_attempts.insert(post.body["nonce"].as_str().unwrap().to_owned(), life);
        kills.extend(earlier.filter(|earlier| *earlier < life));
    }
    kills.len()
}
