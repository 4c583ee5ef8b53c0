//! A URL with several hosts, of which some are frozen or are replicas.

use std::{net::TcpListener, path::Path};

use pimento::internal::store::{Backend, Postgres, PostgresUrl};

use super::{Cluster, PASSWORD, failover::URL, lead_when_free, put};
use crate::{backup_sample::sample, desk::Desk, wait::wait_for};

fn url_of(ports: &[u16]) -> String {
    let hosts: Vec<_> = ports.iter().map(|port| format!("127.0.0.1:{port}")).collect();
    format!("postgres://pimento:{PASSWORD}@{}/postgres", hosts.join(","))
}

/// Like a frozen server: the kernel accepts connections, and nothing ever answers.
fn frozen() -> (TcpListener, u16) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    (listener, port)
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_promoted_replica_is_found_behind_a_frozen_host() {
    let primary = Cluster::start();
    Postgres::lead(&primary.parsed_url()).await.unwrap().commit(put("a", "1")).await.unwrap();
    let (replica, (_frozen, port)) = (primary.replica(), frozen());
    let url = PostgresUrl::parse(&url_of(&[port, replica.port]), Path::new("")).unwrap();
    let error = wait_for("both hosts to be tried", Postgres::lead(&url)).await.err().unwrap().to_string();
    assert!(error.contains(&format!("127.0.0.1:{port}: PostgreSQL did not answer in time")), "{error}");
    assert!(error.contains("does not allow writes") && !error.contains(PASSWORD), "{error}");

    assert!(replica.control("promote").status.success());
    let leader = lead_when_free(&url).await;
    assert_eq!(leader.get("live", "a").await.unwrap().as_deref(), Some("1"));
    leader.commit(put("a", "2")).await.unwrap();
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_backup_reads_the_primary_or_says_that_it_could_not() {
    let (primary, desk) = (Cluster::start(), Desk::new());
    desk.put("in", sample());
    desk.run_with(&["restore", "in"], &[(URL, &primary.url())], "").says("Restored");
    let replica = primary.replica();
    primary.sql(r#"INSERT INTO pimento VALUES ('zones', 'only on the primary', '"UTC"')"#);
    // A role that may only read must find the primary too.
    primary.sql("ALTER ROLE pimento SET default_transaction_read_only = on");
    let url = url_of(&[replica.port, primary.port]);
    let run = |args: &[&str]| desk.run_with(args, &[(URL, &url)], "");

    let fresh = run(&["backup", "fresh"]);
    assert_eq!(fresh.err, "");
    fresh.says("rows from the PostgreSQL database");
    assert!(desk.read("fresh").contains("only on the primary"));

    assert!(primary.control("stop -m immediate").status.success());
    let (stale, verified) = (run(&["backup", "stale"]), run(&["audit", "verify"]));
    for ran in [&stale, &verified] {
        assert!(ran.err.contains("warning: no primary answered, so this reads a replica"), "{}", ran.err);
    }
    stale.says("rows from a replica of the PostgreSQL database");
    assert!(!desk.read("stale").contains("only on the primary"));
    // `restore` tells its user what is undone by this date, so it must not be later than the data.
    let header: serde_json::Value = serde_json::from_str(desk.read("stale").lines().next().unwrap()).unwrap();
    let newest = "SELECT json::json->'entry'->>'at' FROM pimento WHERE kind = 'audit' ORDER BY key DESC LIMIT 1";
    assert_eq!(header["made"], replica.sql(newest));
}
