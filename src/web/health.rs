//! What a supervisor, a load balancer and Prometheus ask.

use std::sync::Arc;

use axum::{
    Router,
    http::{StatusCode, header::CONTENT_TYPE},
    routing::get,
};

use crate::metrics::{self, Levels};

const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

/// Says why the bot cannot take commands, or nothing if it can. Anybody can read the reason.
pub type Readiness = Arc<dyn Fn() -> Option<&'static str> + Send + Sync>;

/// `ability` says why this instance neither leads nor could, or nothing if it does or could.
pub fn health(readiness: Readiness, ability: Readiness) -> Router {
    let answer = |check: Readiness| {
        get(move || async move {
            match check() {
                None => (StatusCode::OK, "ready\n".to_owned()),
                Some(why) => (StatusCode::SERVICE_UNAVAILABLE, format!("not ready: {why}\n")),
            }
        })
    };
    Router::new()
        .route("/healthz", get(async || "ok\n"))
        .route("/readyz", answer(readiness))
        .route("/standbyz", answer(ability))
}

pub fn metrics(readiness: Readiness, levels: impl Fn() -> Levels + Clone + Send + Sync + 'static) -> Router {
    let scrape = move || async move {
        let text = metrics::render(&levels(), readiness().is_none());
        text.map(|text| ([(CONTENT_TYPE, OPEN_METRICS)], text)).map_err(|_| StatusCode::INTERNAL_SERVER_ERROR)
    };
    Router::new().route("/metrics", get(scrape))
}
