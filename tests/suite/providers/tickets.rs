//! Jira, ServiceNow and PagerDuty as ticket systems.

use pimento::internal::{
    Environment, ManualClock,
    access::{SourceError, TicketState, TicketState::Unknown},
    demo_settings, http_client,
    sim::{Calls, Fault, Tenant},
    tickets::{self, TicketSystem},
};

use super::{at, look_up_survives_failures, parse};
use crate::{
    fakes::{
        jira::{self, Jira},
        pagerduty::PagerDuty,
        servicenow::{self, Record, ServiceNow},
    },
    sandbox::noon,
};

const TOKEN: &str = "PIMENTO_TICKETS__ANY__TOKEN";

pub struct Desk(TicketSystem);

impl Desk {
    /// Its pattern lets anything through.
    fn at(server: &str, keys: &str, variables: &[(&str, &str)]) -> Self {
        let config = parse(server, &format!("[tickets.Any]\npattern = '(?s).*'\n{keys}"), variables).unwrap();
        Self(tickets::systems(&config, &http_client().unwrap()).remove(0))
    }

    fn cloud(jira: &Jira, token: &str) -> Self {
        Self::at(
            jira.url(),
            &format!("kind = 'jira'\nurl = '{}'\nuser = '{}'", jira.url(), jira::USER),
            &[(TOKEN, token)],
        )
    }

    fn servicenow(instance: &ServiceNow, more: &str) -> Self {
        let keys = format!("kind = 'servicenow'\nurl = '{}'\nuser = '{}'\n{more}", instance.url(), servicenow::USER);
        Self::at(instance.url(), &keys, &[(TOKEN, servicenow::PASSWORD)])
    }

    pub fn pagerduty(account: &PagerDuty) -> Self {
        Self::at(account.url(), &format!("kind = 'pagerduty'\nurl = '{}/site'", account.url()), &account.settings())
    }

    pub async fn asks(&self, ticket: &str) -> Result<TicketState, SourceError> {
        self.0.client.look_up(ticket).await
    }

    async fn finds(&self, expected: &[(&str, TicketState)]) {
        for (ticket, state) in expected {
            assert_eq!(self.asks(ticket).await.as_ref(), Ok(state), "{ticket}");
        }
    }
}

fn open(site: &str, path: &str) -> TicketState {
    TicketState::Open { url: format!("{site}{path}"), title: Some("An outage".into()) }
}

fn closed(status: &str) -> TicketState {
    TicketState::Closed { status: status.into() }
}

async fn jira() -> Jira {
    let jira = Jira::start().await;
    jira.world().issues = vec![
        ("OPS-1", "To Do", "new"),
        ("OPS-2", "Done?", "indeterminate"),
        ("OPS-3", "Won't\nFix", "done"),
        ("OPS-4", "Limbo", "undefined"),
        ("MY_APP2-7", "To Do", "new"),
    ];
    jira.world().moved = vec![("OLD-1", "OPS-1")];
    jira
}

#[tokio::test]
async fn jira_goes_by_the_category_of_that_very_issue() {
    let jira = jira().await;
    let data_center = format!("{}/jira", jira.url());
    let site = format!("{}/site", jira.url());
    let apart = format!("kind = 'jira'\nurl = '{site}'\napi_url = '{data_center}'");
    for (desk, site) in [
        (Desk::cloud(&jira, jira::TOKEN), jira.url()),
        (
            Desk::at(jira.url(), &format!("kind = 'jira'\nurl = '{data_center}/'"), &[(TOKEN, jira::TOKEN)]),
            &data_center,
        ),
        (Desk::at(jira.url(), &apart, &[(TOKEN, jira::TOKEN)]), &site),
    ] {
        desk.finds(&[
            ("OPS-1", open(site, "/browse/OPS-1")),
            ("ops-2", open(site, "/browse/OPS-2")),
            ("MY_APP2-7", open(site, "/browse/MY_APP2-7")),
            ("OPS-3", closed("Won't Fix")),
            ("OPS-4", closed("Limbo")),
            ("OPS-9", Unknown),
            ("OLD-1", Unknown),
        ])
        .await;
    }
}

#[tokio::test]
async fn an_expired_jira_token_is_not_taken_for_an_unknown_ticket() {
    let jira = jira().await;
    let error = Desk::cloud(&jira, "expired").asks("OPS-1").await.unwrap_err();
    assert_eq!(error, SourceError::lasting("it refused the bot's credentials"));
}

#[tokio::test]
async fn servicenow_needs_exactly_one_active_row_with_that_number() {
    let instance = ServiceNow::start().await;
    instance.world().records = vec![
        Record::new("incident", "INC001", true, 2, "In Progress"),
        Record::new("incident", "INC002", true, 6, "Resolved"),
        Record::new("incident", "INC003", false, 8, "Canceled"),
        Record::new("incident", "INC004", true, 1, "New"),
        Record::new("incident", "INC004", true, 1, "New"),
        Record::new("change_request", "CHG001", true, -5, "New"),
        Record::new("change_request", "CHG002", true, 0, "Review"),
        Record::new("sc_req_item", "RITM001", true, 6, "Waiting"),
    ];
    let desk = Desk::servicenow(&instance, "");
    desk.finds(&[
        ("inc001", open(instance.url(), "/incident.do?sys_id=inc001")),
        ("INC002", closed("Resolved")),
        ("INC003", closed("Canceled")),
        ("INC004", Unknown),
        ("INC009", Unknown),
        ("CHG001", open(instance.url(), "/change_request.do?sys_id=chg001")),
        ("CHG002", closed("Review")),
        ("RITM001", open(instance.url(), "/task.do?sys_id=ritm001")),
    ])
    .await;
    instance.world().is_version_1 = true;
    desk.finds(&[("INC009", Unknown)]).await;
    instance.world().drops_query = true;
    desk.finds(&[("INC009", Unknown), ("CHG009", Unknown)]).await;
}

#[tokio::test]
async fn a_change_can_be_held_to_its_approval_and_its_window() {
    let instance = ServiceNow::start().await;
    let change =
        |number, approval| Record::new("change_request", number, true, -1, "Implement").with("approval", approval);
    let planned =
        |record: Record| record.with("start_date", "2026-03-02 12:00:00").with("end_date", "2026-03-02 14:00:00");
    instance.world().records = vec![
        planned(change("CHG1", "approved")),
        planned(change("CHG2", "requested")),
        change("CHG3", "approved").with("start_date", "").with("end_date", ""),
        Record::new("incident", "INC1", true, 1, "New"),
    ];
    let url = format!("{}/change_request.do?sys_id=chg1", instance.url());
    let expected = [
        (
            "CHG1",
            TicketState::Planned {
                url,
                title: Some("An outage".into()),
                opens: at("2026-03-02T12:00"),
                closes: at("2026-03-02T14:00"),
            },
        ),
        ("CHG2", closed("not approved")),
        ("CHG3", closed("no planned window")),
        ("INC1", open(instance.url(), "/incident.do?sys_id=inc1")),
    ];
    Desk::servicenow(&instance, "change_window = true").finds(&expected).await;
}

/// One of each kind of system at this address, with a ticket of its shape.
fn desks_at(url: &str) -> [(Desk, &'static str); 3] {
    let desk = |keys: &str, variables: &[(&str, &str)]| Desk::at(url, &format!("{keys}\nurl = '{url}'"), variables);
    let pagerduty = [("PIMENTO_PAGERDUTY__TOKEN", "secret"), ("PIMENTO_PAGERDUTY__API_URL", url)];
    [
        (desk("kind = 'jira'", &[(TOKEN, "secret")]), "OPS-1"),
        (desk("kind = 'servicenow'\nuser = 'bot'", &[(TOKEN, "secret")]), "INC1"),
        (desk("kind = 'pagerduty'", &pagerduty), "7"),
    ]
}

#[tokio::test]
async fn a_404_that_is_not_the_systems_own_is_an_error() {
    for body in [r#"{"errorMessage":"Site temporarily unavailable"}"#, "<html>Not Found</html>", "", "{}"] {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let answer = axum::Router::new().fallback(async move || (axum::http::StatusCode::NOT_FOUND, body));
        let server = tokio::spawn(axum::serve(listener, answer).into_future());
        for (desk, ticket) in desks_at(&url) {
            assert!(desk.asks(ticket).await.unwrap_err().cause.contains("HTTP 404"), "{ticket}: {body}");
        }
        server.abort();
    }
}

#[tokio::test]
async fn an_untrusted_certificate_is_named() {
    for (desk, ticket) in desks_at(&crate::fakes::untrusted::start()) {
        assert_eq!(desk.asks(ticket).await, Err(SourceError::lasting("its TLS certificate is not trusted")));
    }
}

#[tokio::test]
async fn a_pagerduty_incident_goes_by_number_or_id() {
    let account = PagerDuty::start().await;
    account.world().incidents = vec![(7, "Q7", "triggered"), (8, "Q8", "acknowledged"), (9, "Q9", "resolved")];
    let link = |id| open(account.url(), &format!("/site/incidents/{id}"));
    let expected = [
        ("7", link("Q7")),
        ("#7", link("Q7")),
        ("PD-8", link("Q8")),
        ("q8", link("Q8")),
        ("9", closed("resolved")),
        ("10", Unknown),
        ("007", Unknown),
    ];
    Desk::pagerduty(&account).finds(&expected).await;
}

#[tokio::test]
async fn a_ticket_of_the_wrong_shape_is_sent_nowhere() {
    let (jira, instance, account) = (jira().await, ServiceNow::start().await, PagerDuty::start().await);
    let long = format!("OPS-{}", "1".repeat(500));
    let wrong =
        ["", "..", "-", "OPS-", "OPS-1/../2", "OPS-1?x", "OPS-1 ", "OPS-１", "INC1^ORactive=true", "7/notes", &long];
    for desk in [Desk::cloud(&jira, jira::TOKEN), Desk::servicenow(&instance, ""), Desk::pagerduty(&account)] {
        desk.finds(&wrong.map(|ticket| (ticket, Unknown))).await;
    }
    // Jira would take this for an issue's id.
    Desk::cloud(&jira, jira::TOKEN).finds(&[("10002", Unknown)]).await;
    assert_eq!((jira.calls().len(), instance.calls().len(), account.calls().len()), (0, 0, 0));
}

#[tokio::test]
async fn a_system_failing_is_an_error() {
    let (jira, instance, account) = (jira().await, ServiceNow::start().await, PagerDuty::start().await);
    let desks = (Desk::cloud(&jira, jira::TOKEN), Desk::servicenow(&instance, ""), Desk::pagerduty(&account));
    tokio::join!(
        look_up_survives_failures(&jira, async || desks.0.asks("OPS-1").await),
        look_up_survives_failures(&instance, async || desks.1.asks("INC1").await),
        look_up_survives_failures(&account, async || desks.2.asks("7").await),
    );
}

#[tokio::test]
async fn the_demo_has_a_jira() {
    let tenant = Tenant::start(ManualClock::starting_at(noon()).clock()).await.unwrap();
    let config = demo_settings(&tenant, Environment::new()).unwrap();
    let desk = Desk(tickets::systems(&config, &http_client().unwrap()).remove(0));
    assert!(desk.0.name == "Jira" && desk.0.pattern.matches("OPS-1") && !desk.0.pattern.matches("XOPS-1"));
    desk.finds(&[
        (
            "OPS-1",
            TicketState::Open {
                url: format!("{}/jira/browse/OPS-1", tenant.url()),
                title: Some("Staff cannot reset their passwords".into()),
            },
        ),
        ("OPS-2", closed("Done")),
        ("OPS-3", Unknown),
    ])
    .await;
    tenant.set_ticket("OPS-1", false);
    desk.finds(&[("OPS-1", closed("Done"))]).await;
    tenant.inject(Calls::PathContains("/jira/".into()), 1, Fault::LoseReply);
    assert_eq!(desk.asks("OPS-1").await, Err(SourceError::passing("it could not be reached")));
}
