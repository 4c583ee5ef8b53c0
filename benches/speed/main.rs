//! Measures the real `pimento serve` on loopback, against fake chat platforms and the simulated tenant. Linux only.
//!
//! `cargo bench` runs every measure, and `cargo bench -- burst` only that one. `PIMENTO_BENCH_SCALE=0.02` shrinks the
//! sizes for a trial.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic, clippy::indexing_slicing, clippy::string_slice)]

mod azure;
mod bare;
#[path = "../../tests/support/crowd.rs"]
mod crowd;
#[allow(unused_imports, reason = "it exports more than this program uses")]
#[path = "../../tests/suite/fakes/discord/mod.rs"]
mod discord;
mod export;
mod fill;
mod large;
mod latency;
mod machine;
mod on_slack;
#[path = "../../tests/suite/process.rs"]
mod process;
mod report;
#[allow(dead_code, unused_imports, reason = "it exports more than this program uses")]
#[path = "../../tests/suite/fakes/slack/mod.rs"]
mod slack;
mod stalled;
mod start;
mod watcher;

use std::time::Instant;

use anyhow::{Context, ensure};
use fill::Filled;

/// `export` comes before `large`, because they share a store that only grows.
const MEASURES: [&str; 10] =
    ["latency", "azure", "burst", "slack", "idle", "autocomplete", "start", "watcher", "export", "large"];

/// The fraction of the full sizes to run at.
#[derive(Clone, Copy)]
struct Scale(f64);

impl Scale {
    fn from_environment() -> anyhow::Result<Self> {
        let Ok(text) = std::env::var("PIMENTO_BENCH_SCALE") else { return Ok(Self(1.0)) };
        let fraction = text.parse().ok().filter(|fraction| *fraction > 0.0 && *fraction <= 1.0);
        fraction.map(Self).context("PIMENTO_BENCH_SCALE must be above 0 and at most 1")
    }

    fn of(self, full: usize) -> usize {
        ((full as f64 * self.0).round() as usize).max(3)
    }
}

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let (flags, names): (Vec<String>, Vec<String>) = std::env::args().skip(1).partition(|word| word.starts_with('-'));
    // `cargo test --all-targets` starts this program too, but without the flag.
    if !flags.iter().any(|flag| flag == "--bench") {
        return Ok(());
    }
    for name in &names {
        ensure!(MEASURES.contains(&name.as_str()), "there is no measure {name}; choose from {}", MEASURES.join(", "));
    }
    let scale = Scale::from_environment()?;
    let mut filled = None;
    println!("| Measure | Figure | Target | Result |\n|---|---|---|---|");
    let started = Instant::now();
    for measure in MEASURES.into_iter().filter(|measure| names.is_empty() || names.iter().any(|name| name == measure)) {
        if matches!(measure, "export" | "large") && filled.is_none() {
            filled = Some(Filled::with_one_grant(large::people(scale), "").await);
        }
        let rows = match measure {
            "latency" => latency::measure(scale).await,
            "azure" => azure::measure(scale).await,
            "burst" => stalled::burst(scale).await,
            "autocomplete" => stalled::autocomplete(scale).await,
            "slack" => on_slack::measure(scale).await,
            "idle" => stalled::idle(scale).await,
            "start" => start::measure(scale).await,
            "watcher" => watcher::measure(scale).await,
            "export" => export::measure(scale, filled.as_mut().unwrap()).await,
            _ => large::measure(scale, filled.as_mut().unwrap()).await,
        };
        rows.iter().for_each(|row| println!("{row}"));
    }
    println!("\n{} The run took {} s.", machine::describe(), started.elapsed().as_secs());
    if scale.0 < 1.0 || cfg!(debug_assertions) {
        println!("This was a trial, scaled down or unoptimised. Its figures say nothing about the targets.");
    }
    Ok(())
}
