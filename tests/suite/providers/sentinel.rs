//! The client of the Logs Ingestion API, and its settings.

use pimento::internal::{
    Config, ManualClock, access::SourceError, alerts::Sentinel, demo_settings, http_client, sim::Tenant,
};
use serde_json::{Value, json};

use super::parse;
use crate::{
    fakes::{
        monitor::{Monitor, RULE, STREAM},
        service::Failure,
    },
    sandbox::noon,
};

struct Setup {
    clock: ManualClock,
    tenant: Tenant,
    monitor: Monitor,
}

impl Setup {
    async fn start() -> Self {
        let clock = ManualClock::starting_at(noon());
        let tenant = Tenant::start(clock.clock()).await.unwrap();
        let monitor = Monitor::trusting(&tenant, clock.clock()).await;
        Self { clock, tenant, monitor }
    }

    fn config(&self, cloud: &str) -> Config {
        parse(&self.tenant.url(), &self.monitor.table(), &[("PIMENTO_ENTRA__CLOUD", cloud)]).unwrap()
    }

    /// From a bot that was started with `started`, to the `[sentinel]` of `in_force`.
    async fn send_with(&self, started: &Config, in_force: &Config, event: Value) -> Result<(), SourceError> {
        let sentinel = Sentinel::new(&started.entra, &http_client().unwrap(), &self.clock.clock());
        sentinel.send(in_force.integrations.sentinel.as_ref().unwrap(), "event-1", noon(), &event).await
    }

    async fn send(&self, cloud: &str, event: Value) -> Result<(), SourceError> {
        let config = self.config(cloud);
        self.send_with(&config, &config, event).await
    }
}

#[tokio::test]
async fn each_cloud_has_its_own_audience() {
    let setup = Setup::start().await;
    for (cloud, audience, other_cloud) in [
        ("global", "https://monitor.azure.com", "china"),
        ("us-gov", "https://monitor.azure.us", "global"),
        ("us-dod", "https://monitor.azure.us", "china"),
        ("china", "https://monitor.azure.cn", "us-gov"),
    ] {
        setup.monitor.world().audience = audience;
        setup.send(cloud, json!({})).await.unwrap();
        assert!(setup.send(other_cloud, json!({})).await.unwrap_err().cause.contains("HTTP 401"));
    }
    assert_eq!(setup.monitor.rows().len(), 4);
}

#[tokio::test]
async fn a_reload_cannot_send_the_token_to_another_cloud() {
    let setup = Setup::start().await;
    let error = setup.send_with(&setup.config("us-gov"), &setup.config("global"), json!({})).await.unwrap_err();
    assert!(error.transient && error.cause.contains("another cloud") && setup.monitor.calls().is_empty());
}

#[tokio::test]
async fn a_managed_identity_needs_no_secret() {
    let setup = Setup::start().await;
    let identity = format!("{}/metadata/identity/oauth2/token", setup.tenant.url());
    let variables =
        [("PIMENTO_ENTRA__CREDENTIAL", "managed_identity"), ("PIMENTO_ENTRA__MANAGED_IDENTITY_URL", identity.as_str())];
    let environment = variables.into_iter().map(|(name, value)| (name.to_owned(), value.to_owned())).collect();
    let started = demo_settings(&setup.tenant, environment).unwrap();
    setup.send_with(&started, &setup.config("global"), json!({})).await.unwrap();
    assert_eq!(setup.monitor.rows().len(), 1);
}

#[tokio::test]
async fn only_a_413_is_final_and_neither_a_page_nor_a_redirect_is_success() {
    let setup = Setup::start().await;
    let statuses = [400, 401, 403, 404, 413, 429, 500, 503].map(Failure::Status);
    for failure in statuses.into_iter().chain([Failure::Garbage, Failure::Redirect]) {
        setup.monitor.fail(failure);
        let error = setup.send("global", json!({})).await.unwrap_err();
        assert_eq!(error.transient, !matches!(failure, Failure::Status(413)), "{failure:?}");
    }
    assert_eq!(setup.monitor.calls().len(), 10);
}

#[tokio::test]
async fn an_event_of_any_size_arrives_and_says_what_it_lacks() {
    let setup = Setup::start().await;
    let huge = "\u{1}\"🔑".repeat(300_000);
    let data = json!({ "request": "K7F2QX", "problem": huge.repeat(2), "changes": ["first", huge, "last"] });
    setup.send("global", json!({ "type": "settings", "text": huge, "data": data })).await.unwrap();
    let row = setup.monitor.rows().remove(0);
    assert_eq!(row["Data"], json!({ "request": "K7F2QX", "problem": null, "changes": ["first", "last"] }));
    assert!(huge.starts_with(row["Text"].as_str().unwrap().strip_suffix('…').unwrap()));
    assert_eq!(
        row["Truncated"],
        "Text: 31994 of 1800000 bytes kept; Data.problem: left out; Data.changes: 2 of 3 kept"
    );
}

/// It only reads the settings, and calls no endpoint.
fn load(cloud: &str, [endpoint, rule, stream]: [&str; 3], more: &str) -> Result<Config, String> {
    let tables = format!("[sentinel]\nendpoint = '{endpoint}'\nrule_id = '{rule}'\nstream = '{stream}'\n{more}");
    parse("http://localhost", &tables, &[("PIMENTO_ENTRA__CLOUD", cloud)])
}

#[test]
fn the_endpoint_must_be_an_ingestion_host_of_the_bots_cloud() {
    for (cloud, ending) in [("global", "com"), ("us-gov", "us"), ("us-dod", "us"), ("china", "cn")] {
        for other in ["com", "us", "cn"] {
            let loaded = load(cloud, [&format!("https://a.b-1.ingest.monitor.azure.{other}/"), RULE, STREAM], "");
            assert_eq!(loaded.is_ok(), other == ending, "{cloud} {other}");
        }
    }
    for (endpoint, words) in [
        ("https://siem.example", "must be https://NAME.ingest.monitor.azure.com"),
        ("https://a.ingest.monitor.azure.com.example", "only to its own cloud"),
        ("https://aingest.monitor.azure.com", "only to its own cloud"),
        ("https://a.ingest.monitor.azure.com:8443", "only to its own cloud"),
        ("https://a.ingest.monitor.azure.com@siem.example", "no user name"),
        ("https://siem.example/.ingest.monitor.azure.com", "no path"),
        ("http://a.ingest.monitor.azure.com", "https"),
        ("https://a.b-1.metrics.ingest.monitor.azure.com", "for metrics"),
    ] {
        let error = load("global", [endpoint, RULE, STREAM], "").err().unwrap();
        assert!(error.contains(words) && error.contains("line 2:"), "{endpoint}: {error}");
    }
}

#[test]
fn other_mistakes_are_explained() {
    for (rule, stream, words) in [
        ("pimento", STREAM, "immutable id"),
        ("dcr-0123", STREAM, "immutable id"),
        (RULE, "Pimento_CL", "streamDeclarations"),
        (RULE, "Custom-a/../b", "streamDeclarations"),
    ] {
        let error = load("global", ["http://localhost", rule, stream], "").err().unwrap();
        assert!(error.contains(words), "{error}");
    }
    let route = "[[notices.routes]]\nsentinel = true";
    assert!(parse("http://localhost", route, &[]).err().unwrap().contains("there is no [sentinel] table"));
    for (routes, is_warned) in [("", true), (route, false)] {
        let warnings = load("global", ["http://localhost", RULE, STREAM], routes).unwrap().warnings;
        assert_eq!(warnings.iter().any(|warning| warning.contains("[sentinel] gets no events")), is_warned);
    }
}

#[test]
fn a_route_without_sentinel_has_the_outline_that_stores_already_hold() {
    let route = "[[notices.routes]]\nchannels = ['slack:C1']";
    let outline = parse("http://localhost", route, &[]).unwrap().outline;
    assert_eq!(outline["notices"]["routes"], json!([{ "channels": ["slack:C1"], "webhook": false }]));
}
