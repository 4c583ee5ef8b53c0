//! An Azure role: how long a grant takes, and how the calls of a grant and of the watcher grow with the subscriptions.

use std::sync::Arc;

use pimento::internal::{Clock, Engine, ManualClock, access::Length, sim::Call};

use crate::{
    Scale,
    crowd::{Crowd, Eligible, SUBSCRIPTION, with_store},
    latency,
    report::Row,
};

const SUBSCRIPTIONS: usize = 200;
const MANAGEMENT_GROUP: &str = "contoso";
/// The tightest limit that has been seen for `Microsoft.Authorization`. Resource Manager's own is far higher.
const CALLS_A_MINUTE: usize = 120;
const WATCHED_MINUTES: usize = 15;

pub async fn measure(scale: Scale) -> Vec<Row> {
    let (crowd, _) = with_subscriptions(1, latency::people(scale), "").await;
    let mut rows =
        latency::beside_a_bare_client(crowd, scale, "An Azure role, command to outcome", "Graph and Azure").await;
    let many = scale.of(SUBSCRIPTIONS);
    let (with_one, with_many) = (calls_of_two_grants(1).await, calls_of_two_grants(many).await);
    for (which, one, more) in [("the first grant", with_one.0, with_many.0), ("a later grant", with_one.1, with_many.1)]
    {
        let row = Row::new(
            format!("Calls to Azure for {which}, {many} subscriptions"),
            format!("{more}, and {one} with one"),
        );
        rows.push(row.target("no more", more <= one));
    }
    rows.push(watcher(many).await);
    rows
}

/// The role lists each of `count` subscriptions, whose paths are returned too.
async fn with_subscriptions(count: usize, people: usize, settings: &str) -> (Crowd, Vec<String>) {
    let crowd = Crowd::eligible(Eligible::InAzure, people, settings).await;
    let add = |number| crowd.tenant.add_subscription(&format!("team{number}"), MANAGEMENT_GROUP).unwrap();
    let mut paths = vec![crowd.tenant.azure_scope(SUBSCRIPTION).unwrap()];
    paths.extend((1..count).map(add));
    (crowd.listing_azure_role(&paths), paths)
}

fn azure_calls(crowd: &Crowd) -> Vec<Call> {
    crowd.tenant.calls().into_iter().filter(Call::is_azure).collect()
}

/// With empty caches, and then with full ones.
async fn calls_of_two_grants(subscriptions: usize) -> (usize, usize) {
    let (mut crowd, _) = with_subscriptions(subscriptions, 2, "").await;
    crowd.serve().await;
    latency::next_grant(&mut crowd).await;
    let first = azure_calls(&crowd).len();
    latency::next_grant(&mut crowd).await;
    let second = azure_calls(&crowd).len() - first;
    crowd.stop().await;
    (first, second)
}

/// The engine runs alone, on a clock that is moved by hand. Few calls count for nothing unless every subscription is read.
async fn watcher(subscriptions: usize) -> Row {
    let (crowd, paths) = with_subscriptions(subscriptions, 0, "[watcher]\nenabled = true").await;
    let config = Arc::new(crowd.service.config());
    let busiest = with_store(crowd.store_folder(), async |store| {
        let clock = ManualClock::starting_at(Clock::system().now());
        let engine = Engine::start(config, store.clone(), clock.clock(), Vec::new()).await.unwrap();
        let (mut before, mut busiest) = (0, 0);
        for _ in 0..WATCHED_MINUTES {
            for _ in 0..60 {
                engine.settle().await;
                clock.advance_to(clock.now() + Length::seconds(1));
            }
            let total = azure_calls(&crowd).len();
            (before, busiest) = (total, busiest.max(total - before));
        }
        busiest
    })
    .await;
    let calls = azure_calls(&crowd);
    let read = paths.iter().filter(|path| calls.iter().any(|call| call.path_and_query.starts_with(*path))).count();
    let measure =
        format!("Watcher's calls to Azure in the busiest of {WATCHED_MINUTES} minutes, {subscriptions} subscriptions");
    Row::new(measure, format!("{busiest}, and it read {read} of them"))
        .target(format!("at most {CALLS_A_MINUTE}, and all"), busiest <= CALLS_A_MINUTE && read == subscriptions)
}
