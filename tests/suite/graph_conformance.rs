//! The Graph client against Microsoft's rules. The schema and example bodies are in the folder that `PIMENTO_SPECS` names.

use axum::{Router, http::Uri};
use parking_lot::Mutex;
use pimento::internal::{
    Graph,
    access::{EntraRequestId, Fault, Length, ObjectId, Progress, Target},
    demo_settings, http_client,
    sim::{self, Calls},
};
use serde_json::Value;

use crate::{conversations::ACTIVATE, csdl::violations, sandbox::Sandbox, specs};

fn example(name: &str) -> String {
    specs::text(&format!("graph/{name}.json"))
}

/// Checks every body that the tenant has been sent.
fn assert_conform(bodies: &[Value]) {
    for body in bodies.iter().filter(|body| !body.is_null()) {
        let kind = match body.get("groupId") {
            Some(_) => "privilegedAccessGroupAssignmentScheduleRequest",
            None => "unifiedRoleAssignmentScheduleRequest",
        };
        assert_eq!(violations(kind, body), Vec::<String>::new(), "{body}");
    }
}

#[tokio::test]
#[ignore = "needs PIMENTO_SPECS"]
async fn what_the_bot_sends_conforms() {
    let mut chat = Sandbox::start().await;
    chat.tenant.make_eligible("outsider", "AttrAdmin", "/", Some(crate::sandbox::noon_plus("1h"))).unwrap();
    chat.says("outsider", ACTIVATE).await.heard_by(&[("#ops", 1)]);
    chat.says("engineer", &format!("{ACTIVATE} system:Jira reason:why")).await.heard_by(&[("#ops", 1)]);
    chat.says("engineer", "/deactivate").await.heard_by(&[("#ops", 1), ("engineer", 1)]);
    chat.wait("5m").await.heard_by(&[("#ops", 1)]);
    chat.says("oncall", "/activate AttrAdmin start:1h until:3h scope:Asia ticket:T-1").await.heard_by(&[("#ops", 1)]);
    chat.says("oncall", "/activate ProdDb ticket:T-1").await.heard_by(&[("#ops", 1)]);
    assert_eq!(chat.actions(), ["adminAssign", "adminAssign", "adminRemove", "adminAssign", "adminAssign"]);
    assert_conform(&chat.sent());
}

#[tokio::test]
#[ignore = "needs PIMENTO_SPECS"]
async fn every_example_response_is_read() {
    static TOKEN: Mutex<(u16, &str)> = Mutex::new((400, "token-error.response"));
    static ANSWER: Mutex<String> = Mutex::new(String::new());
    let serve = async |uri: Uri| {
        let (status, token) = *TOKEN.lock();
        let (status, body) = match uri.path().rsplit('/').next() {
            Some("token") => (status, example(token)),
            Some("transitiveMemberOf") => (200, r#"{"value":[]}"#.into()),
            _ => (200, ANSWER.lock().clone()),
        };
        (axum::http::StatusCode::from_u16(status).unwrap(), body)
    };
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(axum::serve(listener, Router::new().fallback(serve)).into_future());
    let chat = Sandbox::start().await;
    let environment = ["PIMENTO_ENTRA__LOGIN_URL", "PIMENTO_ENTRA__GRAPH_URL"].map(|key| (key.into(), url.clone()));
    let config = demo_settings(&chat.tenant, environment.into()).unwrap();
    let graph = Graph::new(&config.entra, crate::http::client_builder().build().unwrap(), chat.clock.clock());
    let answer = |name: &str| *ANSWER.lock() = example(&format!("{name}.response"));
    let id = |text: &str| text.parse::<ObjectId>().unwrap();
    let global = Target::Role(id("62e90394-69f5-4237-9190-012177145e10"));

    assert_eq!(graph.role_names().await.unwrap_err().fault, Fault::Credential(Some(70011)));
    *TOKEN.lock() = (200, "token.response");

    answer("policy-assignment-with-rules");
    let policy = graph.policy(global).await.unwrap();
    assert_eq!((policy.max, policy.mfa, policy.justification, policy.ticket), (Length::hours(8), true, true, false));
    assert!(policy.approval.is_none() && policy.unknown_rules.is_empty());

    answer("eligibility-instances");
    let attributes = Target::Role(id("8424c6f0-a189-499e-bbd0-26c1753c96d4"));
    let eligible = graph.eligibilities(id("071cc716-8147-4397-a5ba-b2105951cc0b"), &[attributes]).await.unwrap();
    assert_eq!(eligible[0].ends, "2024-04-10T00:00:00Z".parse().ok());

    for (name, rows) in [("assignment-instances", 2), ("assignment-schedules", 1)] {
        answer(name);
        assert_eq!(graph.holders(&[global]).await.unwrap().iter().filter(|held| held.ends.is_none()).count(), rows);
    }

    let any = EntraRequestId("any".into());
    for (name, status, hours) in [
        ("admin-assign-permanent", "Provisioned", None),
        ("admin-assign-timebound", "Provisioned", Some(3)),
        ("admin-extend", "Provisioned", Some(3)),
        ("group-admin-assign", "Provisioned", Some(2)),
        ("self-activate", "Granted", Some(5)),
        ("admin-remove", "Revoked", None),
    ] {
        answer(name);
        let read = graph.entra_request(global, &any).await.unwrap().unwrap();
        assert_eq!(
            (read.status.as_str(), read.ends().map(|ends| (ends - read.starts.unwrap()).num_hours())),
            (status, hours)
        );
    }
    let listed: Value = serde_json::from_str(&example("requests-pending-approval.response")).unwrap();
    *ANSWER.lock() = listed["value"][0].to_string();
    assert_eq!(graph.entra_request(global, &any).await.unwrap().unwrap().progress, Progress::AwaitsDecision);
}

/// The keys of a body, nested, with the values that must be the same.
fn shape(body: &Value) -> Value {
    let Value::Object(fields) = body else {
        return body.as_str().map_or(body.clone(), |text| text.to_lowercase().into());
    };
    // pimento adds its own marker, and leaves "now" to Entra's clock.
    let compared = fields.iter().filter(|(key, _)| !["customData", "startDateTime"].contains(&key.as_str()));
    compared
        .map(|(key, value)| {
            (key.clone(), if key == "justification" || key.ends_with("Id") { Value::Null } else { shape(value) })
        })
        .collect()
}

#[tokio::test]
#[ignore = "needs PIMENTO_SPECS"]
async fn native_and_permanent_requests_match_microsofts_examples() {
    let mut chat = Sandbox::start().await;
    chat.says(
        "engineer",
        r#"/activate role:ExchangeAdmin for:5h reason:mail ticket:CONTOSO:Normal-67890 system:"MS Project""#,
    )
    .await
    .heard_by(&[("engineer", 1)]);
    chat.signs_in("engineer").await.heard_by(&[("#ops", 1)]);
    let group = chat.tenant.id_of("helpdesk").unwrap();
    chat.says("admin", &format!("/admin assign user:{group} role:GroupsAdmin permanent:true reason:helpdesk"))
        .await
        .heard_by(&[("admin", 1)]);
    chat.clicks("admin", "Confirm").await.heard_by(&[("admin", 1)]);
    chat.signs_in("admin").await.heard_by(&[("#ops", 1), ("#security", 1)]);
    let examples = ["self-activate.request", "admin-assign-permanent.request"]
        .map(|name| shape(&serde_json::from_str(&example(name)).unwrap()));
    assert_eq!(chat.sent().iter().map(shape).collect::<Vec<_>>(), examples);
    assert_conform(&chat.sent());
}

#[tokio::test]
async fn the_longest_wait_that_graph_asks_for_is_kept() {
    let chat = Sandbox::start().await;
    let config = demo_settings(&chat.tenant, Default::default()).unwrap();
    let graph = Graph::new(&config.entra, http_client().unwrap(), chat.clock.clock());
    graph.role_names().await.unwrap();
    for retry_after in [Some(120), None, Some(1), Some(1)] {
        chat.tenant.inject(Calls::Reads, 1, sim::Fault::Throttle { retry_after });
    }
    futures::future::join_all([(); 4].map(|()| graph.role_names())).await;
    assert_eq!(graph.role_names().await.unwrap_err().retry_after, Some(Length::seconds(120)));
}
