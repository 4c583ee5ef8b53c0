//! The PagerDuty clients against PagerDuty's own OpenAPI files, for the REST API and for Events v2.

use axum::response::Response;
use pimento::internal::{
    access::{Responder, TicketState},
    http_client,
    tickets::systems,
};
use serde_json::{Value, json};

use super::{ACCOUNT, alerts::pager, at, on_call::source, parse, primary, tickets::Desk};
use crate::{
    fakes::{
        pagerduty::PagerDuty,
        service::{Call, Service, World, reply},
    },
    sandbox::noon,
    specs,
};

/// Answers every call with one body.
#[derive(Default)]
struct Example(Value);

impl World for Example {
    fn answer(&mut self, _call: &Call) -> Response {
        reply(200, self.0.clone())
    }

    fn error(_call: &Call, status: u16) -> Response {
        reply(status, Value::Null)
    }
}

#[tokio::test]
#[ignore = "needs PIMENTO_SPECS"]
async fn every_parameter_sent_is_described() {
    let (rest, account) = (specs::json("pagerduty/rest.json"), PagerDuty::start().await);
    source(&account, "schedules = ['P1']\nescalation_policies = ['P2']").shifts(noon()).await.unwrap();
    Desk::pagerduty(&account).asks("7").await.unwrap();
    assert_eq!(account.calls().len(), 3);
    for call in account.calls() {
        let described = rest["paths"][call.uri.path().replace('7', "{id}")]["get"]["parameters"].as_array().unwrap();
        let described = described.iter().map(|it| it["$ref"].as_str().map_or(it, |to| rest.pointer(&to[1..]).unwrap()));
        for (name, value) in url::form_urlencoded::parse(call.uri.query().unwrap_or_default().as_bytes()) {
            let parameter = described.clone().find(|it| it["name"] == *name).unwrap_or_else(|| panic!("{name}"));
            assert!(parameter["schema"]["enum"].as_array().is_none_or(|all| all.contains(&json!(value))), "{name}");
        }
    }
}

#[tokio::test]
#[ignore = "needs PIMENTO_SPECS"]
async fn the_described_examples_are_understood() {
    let (rest, server) = (specs::json("pagerduty/rest.json"), Service::<Example>::start().await);
    let example = |path: &str| {
        rest["paths"][path]["get"]["responses"]["200"]["content"]["application/json"]["examples"]["response"]["value"]
            .clone()
    };
    let tables = format!(
        "[oncall.primary]\nkind = 'pagerduty'\nschedules = ['PI7DH85']\nlevels = [2]\n\
         [tickets.Incidents]\nkind = 'pagerduty'\npattern = '.*'\nurl = '{0}'\n[pagerduty]\napi_url = '{0}'\n\
         [[people]]\nentra_id = '{ACCOUNT}'\noncall_id = 'PT23IWX'",
        server.url()
    );
    let config = parse(server.url(), &tables, &[("PIMENTO_PAGERDUTY__TOKEN", "any")]).unwrap();

    server.world().0 = example("/oncalls");
    let shifts = primary(&config).shifts(at("2015-03-07T12:00")).await.unwrap();
    assert_eq!(shifts[0].who, Responder::Account(ACCOUNT.parse().unwrap()));
    assert_eq!(shifts[0].until, "2015-03-07T20:28:51Z".parse().ok());

    let mut incident = example("/incidents/{id}");
    incident["incident"]["status"] = "resolved".into();
    let number = incident["incident"]["incident_number"].to_string();
    server.world().0 = incident;
    let state = systems(&config, &http_client().unwrap())[0].client.look_up(&number).await;
    assert_eq!(state, Ok(TicketState::Closed { status: "resolved".into() }));
}

#[tokio::test]
#[ignore = "needs PIMENTO_SPECS"]
async fn a_page_fits_the_schema_of_an_event() {
    let (events, account) = (specs::json("pagerduty/events.json"), PagerDuty::start().await);
    let mut schema =
        events["paths"]["/enqueue"]["post"]["requestBody"]["content"]["application/json"]["schema"].clone();
    schema["components"] = events["components"].clone();
    let validator = jsonschema::draft4::new(&schema).unwrap();
    pager(&account).trigger("K7F2QX", "Emergency", &json!({ "role": "GlobalAdmin" })).await.unwrap();
    let mut event = account.events().remove(0);
    assert!(validator.is_valid(&event), "{event:#}");
    event["payload"]["severity"] = "dire".into();
    assert!(!validator.is_valid(&event));
}
