//! Seeded runs of the real engine and store against the simulated tenant, with crashes and faults, each
//! checked against the promises from the tenant's and the chat's side.
//!
//! `PIMENTO_SEEDS=0..10000` chooses the seeds. A single one, `PIMENTO_SEEDS=17`, also prints its story.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic, clippy::indexing_slicing, clippy::string_slice)]

mod azure;
mod chat;
mod deeds;
mod disk;
mod promises;
mod script;
mod story;
mod world;

use std::{
    collections::BTreeMap,
    ops::Range,
    sync::atomic::{AtomicU64, Ordering},
};

use parking_lot::Mutex;

struct Run {
    story: Vec<String>,
    /// The first breach of each kind, with the number of its promise.
    broken: Vec<(u8, String)>,
    /// How often each kind of thing happened.
    tally: BTreeMap<&'static str, usize>,
}

/// One thread, and timers that fire only when all else waits, so that a seed always takes the same course.
fn run(seed: u64) -> Run {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().start_paused(true).build().unwrap();
    runtime.block_on(async {
        // A paused runtime jumps to its next timer whenever it waits for a socket. This keeps each jump too
        // short for a timeout.
        tokio::spawn(async {
            loop {
                tokio::time::sleep(std::time::Duration::from_millis(1)).await;
            }
        });
        let mut world = world::World::new(seed).await;
        let statuses = script::play(&mut world).await;
        let records = world.records().await;
        Run {
            broken: promises::check(&world, &statuses, &records),
            story: story::story(&world),
            tally: story::tally(&world),
        }
    })
}

fn seeds() -> Range<u64> {
    let Ok(chosen) = std::env::var("PIMENTO_SEEDS") else { return 0..QUICK_BATCH };
    match chosen.split_once("..") {
        Some((first, end)) => first.parse().unwrap()..end.parse().unwrap(),
        None => chosen.parse().map(|seed| seed..seed + 1).unwrap(),
    }
}

const QUICK_BATCH: u64 = 40;
/// So many of the first seeds are run twice.
const REPLAYS: usize = 5;
/// A batch stops after so many failed seeds.
const MOST_FAILURES: usize = 4;

#[test]
fn the_promises_hold() {
    let seeds = seeds();
    let (next, failures, tally) = (AtomicU64::new(seeds.start), Mutex::new(Vec::new()), Mutex::new(BTreeMap::new()));
    let work = || {
        while let seed = next.fetch_add(1, Ordering::Relaxed)
            && seed < seeds.end
            && failures.lock().len() < MOST_FAILURES
        {
            let run = run(seed);
            if seeds.end - seeds.start == 1 {
                println!("{}", run.story.join("\n"));
            }
            let report =
                run.broken.iter().map(|(promise, what)| format!("PIMENTO_SEEDS={seed}: promise {promise}: {what}\n"));
            failures.lock().extend(Some(report.collect::<String>()).filter(|report| !report.is_empty()));
            for (what, count) in run.tally {
                *tally.lock().entry(what).or_insert(0) += count;
            }
        }
    };
    std::thread::scope(|scope| {
        (0..std::thread::available_parallelism().unwrap().get()).for_each(|_| drop(scope.spawn(work)))
    });
    let (failures, tally) = (failures.into_inner(), tally.into_inner());
    println!("{tally:#?}");
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
    if seeds.end - seeds.start >= QUICK_BATCH {
        for (what, count) in tally {
            assert!(count > 0, "the runs never reached: {what}");
        }
    }
}

#[test]
fn a_seed_replays_exactly() {
    let mut previous = Vec::new();
    for seed in seeds().take(REPLAYS) {
        let (first, second) = (run(seed).story, run(seed).story);
        let parting = first.iter().zip(&second).find(|(one, other)| one != other);
        assert!(first == second, "seed {seed} took two courses: {parting:#?}");
        assert_ne!(first, previous);
        previous = first;
    }
}
