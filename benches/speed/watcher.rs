//! One look of the watcher at a tenant where nothing has changed, at two sizes.
//!
//! The simulator goes through every assignment for each page, so the figure is the processor time of a thread that
//! runs the engine and nothing else.

use std::{sync::Arc, time::Duration};

use pimento::internal::{Clock, Config, Engine, ManualClock, access::Length, sim::Tenant, store::Store};

use crate::{
    Scale,
    crowd::{ROLE, with_store},
    fill::Filled,
    machine::thread_time,
    report::{NOISE, Row, median},
};

const PAGE_SIZE: usize = 100;
/// They end before the engine's other chores come round again.
const LOOKS: usize = 7;
const EVERY: Length = Length::seconds(30);

pub async fn measure(scale: Scale) -> Vec<Row> {
    let few = scale.of(1000);
    let many = 10 * few;
    let (short, long) = (median_look(few).await, median_look(many).await);
    let measure = format!("Watcher's processor time for one look, {many} assignments");
    vec![Row::ratio(measure, long, short, &format!("for {few}"), Some(10.0 * NOISE))]
}

/// Half of the assignments are the bot's live grants, and half were made elsewhere.
async fn median_look(assignments: usize) -> Duration {
    let filled = Filled::with_one_grant(0, &format!("[watcher]\nenabled = true\nevery = '{EVERY}'")).await;
    filled.add_live_grants(assignments / 2).await;
    let tenant = filled.crowd.tenant.clone();
    tenant.edit_quirks(|quirks| quirks.page_size = PAGE_SIZE);
    // The watcher would end the grant of a holder who is not eligible.
    for number in 0..assignments / 2 {
        tenant.make_eligible(&format!("holder{number}"), ROLE, "/", None).unwrap();
    }
    for number in assignments / 2..assignments {
        let name = format!("other{number}");
        tenant.add_account(&name);
        tenant.assign(&name, ROLE, "/", None).unwrap();
    }
    let (config, folder) = (filled.crowd.service.config(), filled.crowd.store_folder().to_owned());
    let on_its_own_thread = move || {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        runtime.block_on(with_store(&folder, async |store| looks(config, store, &tenant).await))
    };
    median(tokio::task::spawn_blocking(on_its_own_thread).await.unwrap())
}

async fn looks(config: Config, store: &Store, tenant: &Tenant) -> Vec<Duration> {
    let clock = ManualClock::starting_at(Clock::system().now());
    let engine = Engine::start(Arc::new(config), store.clone(), clock.clock(), Vec::new()).await.unwrap();
    // The first look finds all that is new.
    engine.settle().await;
    let (head, pages) = (store.audit_head().await.unwrap(), tenant.assignments().len().div_ceil(PAGE_SIZE));
    let listings =
        || tenant.calls().iter().filter(|call| call.path_and_query.contains("AssignmentScheduleInstances")).count();
    let mut times = Vec::new();
    for _ in 0..LOOKS {
        clock.advance_to(clock.now() + EVERY);
        let (listed, started) = (listings(), thread_time());
        engine.settle().await;
        times.push(thread_time() - started);
        assert_eq!(listings() - listed, pages, "a look reads each page once");
    }
    assert_eq!(store.audit_head().await.unwrap(), head, "the watcher saw a change");
    times
}
