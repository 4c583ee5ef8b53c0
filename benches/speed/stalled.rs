//! How the bot answers, and how much memory it takes, while Graph answers nothing or nobody asks.

use std::time::Duration;

use pimento::internal::sim::{Calls, Fault, Tenant};

use crate::{
    Scale,
    crowd::{Crowd, ROLE, comes_true},
    discord::Sent,
    machine::Memory,
    report::{Row, percentile},
};

const PATIENCE: Duration = Duration::from_secs(60);
/// For the chores of start-up to finish, and for a burst to pile up behind Graph.
const SETTLE: Duration = Duration::from_secs(1);

pub async fn burst(scale: Scale) -> Vec<Row> {
    let size = scale.of(500);
    let mut crowd = Crowd::of(size, "").await;
    crowd.serve().await;
    stall(&crowd.tenant).await;
    let commands: Vec<Sent> = (0..size).map(|_| crowd.newcomer().activates(&crowd.discord)).collect();
    let acknowledgements = || commands.iter().map(Sent::acknowledged_after).collect();
    let outcomes = || crowd.cards().iter().filter(|card| card.holder.is_some()).count();
    let mut rows = outcome_of_burst("Discord", &crowd.tenant, acknowledgements, outcomes).await;
    rows.push(memory("Resident memory, after that burst", Memory::of(crowd.service.pid()).unwrap(), 50.0));
    crowd.stop().await;
    rows
}

/// Lets a service that has just started settle, then has Graph answer nothing.
pub async fn stall(tenant: &Tenant) {
    tokio::time::sleep(SETTLE).await;
    tenant.inject(Calls::Graph, usize::MAX, Fault::Stall);
}

/// Follows commands sent after [`stall`], on any platform. `acknowledgements` gives how long each took, once all have
/// come, and `outcomes` counts the grants posted.
pub async fn outcome_of_burst(
    platform: &str,
    tenant: &Tenant,
    acknowledgements: impl Fn() -> Option<Vec<Duration>>,
    outcomes: impl Fn() -> usize,
) -> Vec<Row> {
    assert!(comes_true(PATIENCE, || acknowledgements().is_some()).await, "a command was never acknowledged");
    tokio::time::sleep(SETTLE).await;
    assert!(tenant.stalled() > 0 && tenant.writes().is_empty(), "Graph was not stalled");

    tenant.clear_faults();
    let times = acknowledgements().unwrap();
    let size = times.len();
    comes_true(PATIENCE, || outcomes() >= size).await;
    let (outcomes, p99) = (outcomes(), percentile(times, 99));
    vec![
        Row::time(
            format!("Acknowledgement p99, {size} commands at once on {platform}, Graph stalled"),
            p99,
            Duration::from_millis(250),
        ),
        Row::new("Of those, granted and posted afterwards", outcomes.to_string())
            .target(format!("all {size}"), outcomes == size),
    ]
}

/// Where the program is loaded decides which of its pages come in together, so each start differs.
pub async fn idle(scale: Scale) -> Vec<Row> {
    let (mut crowd, mut samples) = (Crowd::of(scale.of(500), "").await, Vec::new());
    for _ in 0..scale.of(9) {
        crowd.serve().await;
        tokio::time::sleep(SETTLE).await;
        samples.push(Memory::of(crowd.service.pid()).unwrap());
        crowd.stop().await;
    }
    samples.sort_by(|a, b| a.resident.total_cmp(&b.resident));
    let (count, least, most) = (samples.len(), samples[0].resident, samples[samples.len() - 1].resident);
    let measure = format!("Resident memory, idle, median of {count} starts from {least:.1} to {most:.1}");
    vec![memory(&measure, samples[count / 2], 30.0)]
}

fn memory(measure: &str, Memory { resident, anonymous, peak }: Memory, limit: f64) -> Row {
    Row::new(measure, format!("{resident:.1} MiB ({anonymous:.1} anonymous, peak {peak:.1})"))
        .target(format!("at most {limit} MiB"), resident <= limit)
}

/// Each comes from someone new, so that no cache helps.
pub async fn autocomplete(scale: Scale) -> Vec<Row> {
    let samples = scale.of(200);
    let mut crowd = Crowd::of(samples, "").await;
    crowd.serve().await;
    crowd.tenant.inject(Calls::Graph, usize::MAX, Fault::Stall);
    let mut times = Vec::new();
    for _ in 0..samples {
        let member = crowd.newcomer();
        let typing = crowd.discord.user(member.discord_id, &member.name).autocomplete("activate", "role", "att");
        assert_eq!(typing.choices().await, [ROLE]);
        times.push(typing.acknowledged_after().unwrap());
    }
    assert!(comes_true(PATIENCE, || crowd.tenant.stalled() > 0).await, "Graph was not stalled");
    crowd.tenant.clear_faults();
    crowd.stop().await;
    let measure = format!("Autocomplete p99 of {samples}, Graph stalled");
    vec![Row::time(measure, percentile(times, 99), Duration::from_millis(50))]
}
