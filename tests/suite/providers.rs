//! The on-call, ticket and alert clients, over HTTP against fakes.

mod alerts;
mod calendar;
mod conformance;
mod on_call;
mod sentinel;
mod settings;
mod tickets;

use std::{fmt::Debug, path::Path, sync::Arc};

use pimento::internal::{
    Config, Environment, Graph, ManualClock,
    access::{Length, Responder, Shift, SourceError, Time},
    http_client,
    oncall::{self, OnCall},
    sim,
};

use crate::{
    fakes::service::{Failure, Service, World},
    sandbox::noon,
};

const ACCOUNT: &str = "33333333-3333-4333-8333-333333333333";

/// `tables` start on line 1. Entra is given `url` as well, so that nothing points beyond the test's own server.
fn parse(url: &str, tables: &str, variables: &[(&str, &str)]) -> Result<Config, String> {
    let (tenant, client) = (sim::TENANT_ID, sim::CLIENT_ID);
    let text = format!(
        "{tables}\n[roles.Any]\nid = '{ACCOUNT}'\n\
         [entra]\ntenant_id = '{tenant}'\nclient_id = '{client}'\nlogin_url = '{url}'\ngraph_url = '{url}'"
    );
    let variables = [("PIMENTO_ENTRA__CLIENT_SECRET", sim::CLIENT_SECRET)].iter().chain(variables);
    let environment: Environment = variables.map(|(name, value)| (name.to_string(), value.to_string())).collect();
    Config::parse(&text, Path::new("pimento.toml"), &environment).map_err(|error| error.to_string())
}

fn primary(config: &Config) -> Box<dyn OnCall> {
    let http = http_client().unwrap();
    let graph = Graph::new(&config.entra, http.clone(), ManualClock::starting_at(noon()).clock());
    oncall::sources(config, &http, &Arc::new(graph)).remove("primary").unwrap()
}

fn at(time: &str) -> Time {
    format!("{time}:00Z").parse().unwrap()
}

fn email(address: &str) -> Responder {
    Responder::Email(address.into())
}

fn names(shifts: &[Shift]) -> Vec<&str> {
    shifts.iter().map(|shift| shift.name.split('@').next().unwrap()).collect()
}

/// Each refusal is an error of the right kind, which gives nothing away and is over when the service recovers.
async fn survives_refusals<W: World, T: Debug>(
    service: &Service<W>,
    wait: Option<u32>,
    call: impl AsyncFn() -> Result<T, SourceError>,
) {
    for (failure, transient, words) in [
        (Failure::Status(400), false, "HTTP 400"),
        (Failure::Status(401), false, "credentials"),
        (Failure::Status(403), false, "denied"),
        (Failure::Redirect, false, "redirects"),
        (Failure::Status(500), true, "HTTP 500"),
        (Failure::Status(503), true, "HTTP 503"),
        (Failure::Throttle(30), true, "limiting"),
    ] {
        let before = service.calls().len();
        service.fail(failure);
        let error = call().await.unwrap_err();
        let wait = wait.filter(|_| matches!(failure, Failure::Throttle(_))).map(Length::seconds);
        assert_eq!((error.transient, error.retry_after), (transient, wait), "{failure:?}");
        assert!(error.cause.contains(words), "{failure:?}: {error}");
        assert!(!error.cause.contains("s3cret") && !error.cause.contains("127.0.0.1"), "{error}");
        assert_eq!(service.calls().len(), before + 1, "{failure:?}");
    }
    service.recover();
    call().await.unwrap();
}

/// As above; and a maintenance page or silence is a passing error, never an answer.
async fn look_up_survives_failures<W: World, T: Debug>(
    service: &Service<W>,
    call: impl AsyncFn() -> Result<T, SourceError>,
) {
    survives_refusals(service, Some(30), &call).await;
    service.fail(Failure::Garbage);
    assert!(call().await.unwrap_err().transient);
    service.fail(Failure::Stall);
    assert_eq!(call().await.unwrap_err(), SourceError::passing("it did not answer in time"));
    service.recover();
}
