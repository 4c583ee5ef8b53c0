//! What `doctor` says of `[sentinel]`.

use chrono::{DateTime, Utc};
use pimento::internal::Clock;

use super::{doctor, tenant, with_roles};
use crate::fakes::{monitor::Monitor, service::Failure};

#[tokio::test]
async fn the_rule_the_stream_and_the_role_are_tried_and_no_row_is_added() {
    let tenant = tenant().await;
    let monitor = Monitor::trusting(&tenant, Clock::system()).await;
    let service = || with_roles(&tenant, &["AttrAdmin"]).toml(&monitor.table());
    doctor(&service(), &[]).await.passed().has("ok", "sentinel: it took a call").has("warning", "gets no events");

    let other_rule = format!("dcr-{}", "0".repeat(32));
    for (variable, value, found, fix) in [
        ("PIMENTO_SENTINEL__STREAM", "Custom-Wrong", "HTTP 400 (InvalidStream)", "Set sentinel.stream"),
        ("PIMENTO_SENTINEL__RULE_ID", other_rule.as_str(), "HTTP 404", "sentinel.rule_id"),
    ] {
        let printed = doctor(&service().env(variable, value), &[]).await;
        assert!(printed.has("FAILED", found).report.contains(fix), "{}", printed.report);
    }
    monitor.world().role_from = DateTime::<Utc>::MAX_UTC;
    let printed = doctor(&service(), &[]).await;
    assert!(printed.has("FAILED", "HTTP 403").report.contains("Monitoring Metrics Publisher"));
    monitor.fail(Failure::Status(400));
    doctor(&service(), &[]).await.passed().has("warning", "sentinel: it answered HTTP 400");
    assert!(monitor.rows().is_empty() && monitor.calls().iter().all(|call| call.body == "[]"));
}
