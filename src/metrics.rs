//! The process's Prometheus metrics. Every label's value is a word from the source code or a status
//! code, never a person or anything typed.

use std::{sync::LazyLock, time::Duration};

use prometheus_client::{
    encoding::text::encode,
    metrics::{counter::Counter, family::Family, gauge::Gauge, histogram::Histogram},
    registry::Registry,
};
use reqwest::StatusCode;

use crate::{
    access::{Length, Time},
    store::AuditEvent,
};

const GRAPH_BUCKETS: [f64; 9] = [0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0, 15.0];

static COUNTS: LazyLock<Counts> = LazyLock::new(Counts::new);

type Labels<const N: usize> = [(&'static str, String); N];

struct Counts {
    events: Family<Labels<1>, Counter>,
    graph_calls: Family<Labels<2>, Counter>,
    graph_seconds: Family<Labels<1>, Histogram>,
    azure_calls: Family<Labels<2>, Counter>,
    throttled: Counter,
    undeliverable: Counter,
    watcher_succeeded: Gauge,
    azure_watcher_succeeded: Gauge,
}

impl Counts {
    fn new() -> Self {
        let events = Family::<_, Counter>::default();
        // These are shown from the start, because Prometheus sees no increase in a series' first sample.
        for outcome in AuditEvent::OUTCOMES.into_iter().chain([AuditEvent::Granted]) {
            events.get_or_create(&[("event", outcome.into())]).inc_by(0);
        }
        Self {
            events,
            graph_calls: Family::default(),
            azure_calls: Family::default(),
            graph_seconds: Family::new_with_constructor(|| Histogram::new(GRAPH_BUCKETS)),
            throttled: Counter::default(),
            undeliverable: Counter::default(),
            watcher_succeeded: Gauge::default(),
            azure_watcher_succeeded: Gauge::default(),
        }
    }
}

/// What is read at the moment of a scrape. A standby has the default.
#[derive(Default)]
pub struct Levels {
    pub leads: bool,
    pub outbox_depth: usize,
    pub outbox_age: Option<Length>,
}

/// Counts a request's step that has just been committed.
pub fn request_event(event: AuditEvent) {
    COUNTS.events.get_or_create(&[("event", event.into())]).inc();
}

/// `status` is `None` for a call that got no answer.
pub fn graph_call(is_write: bool, status: Option<StatusCode>, took: Duration) {
    let labels @ [kind, _] = &call_labels(is_write, status);
    COUNTS.graph_seconds.get_or_create(std::array::from_ref(kind)).observe(took.as_secs_f64());
    COUNTS.graph_calls.get_or_create(labels).inc();
    if status == Some(StatusCode::TOO_MANY_REQUESTS) {
        COUNTS.throttled.inc();
    }
}

pub fn azure_call(is_write: bool, status: Option<StatusCode>) {
    COUNTS.azure_calls.get_or_create(&call_labels(is_write, status)).inc();
}

fn call_labels(is_write: bool, status: Option<StatusCode>) -> Labels<2> {
    let code = status.as_ref().map_or("none", StatusCode::as_str);
    [("kind", if is_write { "write" } else { "read" }.to_owned()), ("status", code.to_owned())]
}

pub fn undeliverable() {
    COUNTS.undeliverable.inc();
}

/// The watcher has read all that it should.
pub fn watcher_succeeded(at: Time) {
    COUNTS.watcher_succeeded.set(at.timestamp());
}

pub fn azure_watcher_succeeded(at: Time) {
    COUNTS.azure_watcher_succeeded.set(at.timestamp());
}

/// In the OpenMetrics text format.
pub fn render(levels: &Levels, is_ready: bool) -> Result<String, std::fmt::Error> {
    let mut registry = Registry::with_prefix("pimento");
    for (name, help, value) in [
        ("leader", "1 while this instance holds the store", levels.leads.into()),
        ("ready", "1 while this instance can take commands", is_ready.into()),
        ("outbox_depth", "Messages not yet delivered", levels.outbox_depth.try_into().unwrap_or(i64::MAX)),
        (
            "outbox_age_seconds",
            "Age of the oldest undelivered message",
            levels.outbox_age.map_or(0, |age| age.as_seconds().into()),
        ),
    ] {
        let gauge: Gauge = Gauge::default();
        gauge.set(value);
        registry.register(name, help, gauge);
    }
    registry.register("outbox_undeliverable", "Messages given up on", COUNTS.undeliverable.clone());
    registry.register("request_events", "What happened to requests", COUNTS.events.clone());
    registry.register("graph_calls", "Calls to Graph", COUNTS.graph_calls.clone());
    registry.register("azure_calls", "Calls to Azure Resource Manager", COUNTS.azure_calls.clone());
    registry.register("graph_duration_seconds", "Time until Graph's answer began", COUNTS.graph_seconds.clone());
    registry.register("graph_throttled", "Calls that Graph answered with 429", COUNTS.throttled.clone());
    let help = "When the watcher last read all that it should, or 0";
    registry.register("watcher_last_success_timestamp_seconds", help, COUNTS.watcher_succeeded.clone());
    let help = "When the watcher last looked at Azure roles with no listing failing";
    registry.register("azure_watcher_last_success_timestamp_seconds", help, COUNTS.azure_watcher_succeeded.clone());
    let mut text = String::new();
    encode(&mut text, &registry)?;
    Ok(text)
}
