//! The simulated logs lag, page, throttle and refuse as the real ones do.

use chrono::Duration;
use pimento::internal::sim::{AzureRights, Deed};

use super::session::{Session, answer, outcome};

const AUDITS: &str = "auditLogs/directoryAudits";

#[tokio::test]
async fn entras_log_lags_and_pages_newest_first() {
    let app = Session::start().await;
    assert_eq!(outcome(app.get(AUDITS).await), "Authorization_RequestDenied");
    app.tenant.consent("AuditLog.Read.All");
    app.tenant.edit_quirks(|quirks| quirks.logs.entra_page_size = 2);
    app.tenant.perform("engineer", Deed::AddSecret { app: "Payroll" }).unwrap();
    app.wait(Duration::seconds(119));
    app.tenant.perform("engineer", Deed::Browse).unwrap();
    assert_eq!(app.get(AUDITS).await.1["value"], serde_json::json!([]));
    app.wait(Duration::minutes(2));
    let (_, first) = app.get(AUDITS).await;
    assert_eq!(first["value"][0]["activityDisplayName"], "GroupLifecyclePolicies_Get");
    let (_, second) = answer(app.http.get(first["@odata.nextLink"].as_str().unwrap()).bearer_auth(&app.token)).await;
    assert_eq!(second["value"][1]["activityDisplayName"], "Update application – Certificates and secrets management ");
    assert_eq!(second.get("@odata.nextLink"), None);
}

#[tokio::test]
async fn entras_log_takes_documented_filters_and_five_requests_in_ten_seconds() {
    let app = Session::start().await;
    app.tenant.consent("AuditLog.Read.All");
    for filter in ["activityDateTime gt 2026-03-02T09:00:00Z", "activityDateTime ge '2026-03-02T09:00:00Z'"] {
        assert_eq!(outcome(app.get(&format!("{AUDITS}?$filter={filter}")).await), "InvalidFilter");
    }
    assert_eq!(app.get("auditLogs/customSecurityAttributeAudits").await.0, 400);
    app.wait(Duration::seconds(3));
    for _ in 0..3 {
        assert_eq!(app.get(AUDITS).await.0, 200);
    }
    let refused = app.http.get(app.graph(AUDITS)).bearer_auth(&app.token).send().await.unwrap();
    assert_eq!((refused.status().as_u16(), refused.headers()["retry-after"].to_str().unwrap()), (429, "7"));
    app.wait(Duration::seconds(7));
    assert_eq!((app.get(AUDITS).await.0, app.tenant.log_reads_throttled()), (200, 1));
}

#[tokio::test]
async fn azures_log_lags_and_needs_a_start_and_a_read_right() {
    let app = Session::start().await;
    let scope = app.tenant.azure_scope("Staging").unwrap();
    let url = format!("{}{scope}/providers/Microsoft.Insights/eventtypes/management/values", app.tenant.url());
    let read = |filter: &str| {
        answer(app.http.get(&url).query(&[("api-version", "2015-04-01"), ("$filter", filter)]).bearer_auth(&app.token))
    };
    let today = "eventTimestamp ge '2026-03-02T00:00:00Z'";
    app.tenant.perform("engineer", Deed::Deploy { name: "site", scope: "Staging/rg-web" }).unwrap();
    assert_eq!(read(today).await.1["value"], serde_json::json!([]));
    app.wait(Duration::minutes(5));
    let (_, page) = read(today).await;
    assert_eq!([0, 1].map(|row| page["value"][row]["status"]["value"].as_str().unwrap()), ["Succeeded", "Started"]);
    for filter in ["resourceGroupName eq 'rg-web'", &format!("{today} and caller eq 'engineer@contoso.example'")] {
        assert_eq!(read(filter).await.0, 400);
    }
    app.tenant.set_azure_rights("Staging", AzureRights::None).unwrap();
    assert_eq!(outcome(read(today).await), "AuthorizationFailed");
}
