//! From a command to its outcome in the channel.

use std::time::{Duration, Instant};

use pimento::internal::sim::{Calls, Fault};

use crate::{
    Scale,
    bare::Bare,
    crowd::{Card, Crowd, Eligible, Member},
    discord::{FakeDiscord, Shown, World},
    report::{Row, median},
};

pub const GRAPH_LATENCY: Duration = Duration::from_millis(100);
/// Lets the work that follows a post finish before the next sample.
pub const REST: Duration = Duration::from_millis(20);
const MOST_ROUND_TRIPS: usize = 10;
pub const SAMPLES: usize = 41;

pub async fn measure(scale: Scale) -> Vec<Row> {
    let mut rows =
        beside_a_bare_client(Crowd::of(people(scale), "").await, scale, "Command to outcome posted", "Graph").await;
    let mut crowd = Crowd::eligible(Eligible::ThroughAGroup, 2, "").await;
    warm_up(&mut crowd).await;
    rows.push(round_trips_row("The same, for someone eligible through a group", &round_trips(&mut crowd).await));
    crowd.stop().await;
    rows
}

/// How many [`beside_a_bare_client`] needs.
pub fn people(scale: Scale) -> usize {
    2 * scale.of(SAMPLES) + 4
}

/// The first grant opens the connections, and reads the role's policy.
async fn warm_up(crowd: &mut Crowd) {
    crowd.tenant.edit_quirks(|quirks| quirks.latency = GRAPH_LATENCY);
    crowd.serve().await;
    next_grant(crowd).await;
}

fn round_trips_row(measure: &str, trips: &[usize]) -> Row {
    let calls: Vec<String> = trips.iter().map(usize::to_string).collect();
    Row::new(measure, format!("{} ({} calls)", trips.len(), calls.join(" + "))).target("2", trips.len() <= 2)
}

/// `services` names those that a grant calls.
pub async fn beside_a_bare_client(mut crowd: Crowd, scale: Scale, measure: &str, services: &str) -> Vec<Row> {
    let samples = scale.of(SAMPLES);
    warm_up(&mut crowd).await;
    let bare = Bare::imitating(&mut crowd).await;
    bare.grant(&crowd.newcomer()).await;

    let trips = round_trips(&mut crowd).await;
    let (mut of_bot, mut of_bare) = (Vec::new(), Vec::new());
    for _ in 0..samples {
        of_bot.push(next_grant(&mut crowd).await);
        of_bare.push(bare.grant(&crowd.newcomer()).await);
    }
    crowd.stop().await;
    let measure = format!("{measure}, median of {samples}, {services} at 100 ms a call");
    vec![
        Row::ratio(measure, median(of_bot), median(of_bare), "of a bare client", Some(1.05)),
        round_trips_row(&format!("{services} round trips in it"), &trips),
    ]
}

pub async fn next_grant(crowd: &mut Crowd) -> Duration {
    let member = crowd.newcomer();
    grant(crowd, &member).await
}

pub async fn grant(crowd: &Crowd, member: &Member) -> Duration {
    let shown_before = crowd.discord.read(|world| world.shown.len());
    let started = Instant::now();
    let command = member.activates(&crowd.discord);
    card_of(&crowd.discord, member, shown_before).await;
    let took = started.elapsed();
    command.answered().await;
    tokio::time::sleep(REST).await;
    took
}

/// Waits for a card, after the first `skip` things shown, which says that the member has the role.
pub async fn card_of(discord: &FakeDiscord, member: &Member, skip: usize) {
    let is_theirs = |shown: &Shown| Card::read(shown).is_some_and(|card| card.holder.as_ref() == Some(&member.name));
    discord.until("a grant's card", |world: &World| world.shown[skip..].iter().any(is_theirs).then_some(())).await;
}

/// The number of calls in each round trip. The tenant holds every call until no more arrive, then answers them all.
async fn round_trips(crowd: &mut Crowd) -> Vec<usize> {
    let (member, mut trips) = (crowd.newcomer(), Vec::new());
    let hold = || {
        crowd.tenant.inject(Calls::Graph, usize::MAX, Fault::Stall);
        crowd.tenant.inject(Calls::Azure, usize::MAX, Fault::Stall);
    };
    let release_in_rounds = async {
        while trips.len() < MOST_ROUND_TRIPS {
            tokio::time::sleep(5 * GRAPH_LATENCY).await;
            if let held @ 1.. = crowd.tenant.stalled() {
                trips.push(held);
                // No call slips through in between, since each first waits out the latency.
                crowd.tenant.clear_faults();
                hold();
            }
        }
    };
    hold();
    tokio::select! {
        _ = grant(crowd, &member) => {}
        () = release_in_rounds => {}
    }
    crowd.tenant.clear_faults();
    trips
}
